"""What a scenario can map to CAN signals: each quantity's dimension, units and signs.

A DBC's units are free text, and real DBCs often declare wrong ranges.
"""

import re
import unicodedata

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.can.field import Field

NEIGHBOURS = ("predecessor", "follower", "leader")

_OF_A_NEIGHBOUR = {
    "position": "length",
    "distance": "length",
    "speed": "speed",
    "acceleration": "acceleration",
    "age": "time",
    "present": "count",
}

TO_ECU = {
    "time": "time",
    "index": "count",
    "position": "length",
    "speed": "speed",
    "acceleration": "acceleration",
    "gap": "length",
    "relative_speed": "speed",
    "target_speed": "speed",
    **{
        f"{neighbour}_{name}": dimension
        for neighbour in NEIGHBOURS
        for name, dimension in _OF_A_NEIGHBOUR.items()
    },
}

BOTH_SIGNS = {"relative_speed", "acceleration", *(f"{name}_acceleration" for name in NEIGHBOURS)}
NEGATIVE = {"follower_distance"}
POSITIVE = (
    {"time", "index", "speed", "gap", "target_speed"}
    | {f"{neighbour}_{name}" for neighbour in NEIGHBOURS for name in ("speed", "age", "present")}
    | {"predecessor_distance", "leader_distance"}
)

FROM_ECU = {"command": "acceleration", "brake": "acceleration", "torque": "share"}
_FOOT = 0.3048
_MILE = 1609.344

# For each dimension: a unit's spellings, the usual one first, and its size in SI units.
_UNITS: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres": 1.0,
        "dm": 0.1,
        "cm": 0.01,
        "mm": 0.001,
        "km": 1000.0,
        "ft feet": _FOOT,
        "mi mile miles": _MILE,
    },
    "speed": {
        "m/s mps ms-1": 1.0,
        "km/h kph kmh kmph kmh-1": 1 / 3.6,
        "mph mi/h": _MILE / 3600,
        "cm/s": 0.01,
        "mm/s": 0.001,
        "ft/s": _FOOT,
    },
    "acceleration": {
        "m/s2 m/s/s m/ss mps2 mpss ms-2": 1.0,
        "g": 9.80665,
        "cm/s2": 0.01,
        "mm/s2": 0.001,
        "km/h/s kph/s": 1 / 3.6,
        "ft/s2": _FOOT,
    },
    "time": {"s second seconds": 1.0, "ms": 0.001, "us μs": 1e-6, "min": 60.0},
    "share": {"% percent pct": 0.01},
}
_PLACEHOLDER = (0, 1)  # what DBC editors write for a new signal
_LEAST_DOUBTFUL_CAPACITY = 100  # in the DBC's unit


def si_factor(unit: str | None, dimension: str) -> float:
    """What a value in `unit` is multiplied by to give SI units, or a share of 1."""
    if dimension == "count":
        return 1.0
    spelling = _normalised(unit or "")
    for spellings, factor in _UNITS[dimension].items():
        if spelling in spellings.split():
            return factor
    known = ", ".join(spellings.split()[0] for spellings in _UNITS[dimension])
    problem = f"{unit!r} is not a known unit of {dimension}" if spelling else "it has no unit"
    raise InputError(f"{problem}. Give one of {known}, as in {{signal: ..., unit: ...}}")


def _normalised(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).lower().replace("−", "-")  # NFKC turns ² into 2
    text = re.sub(r"[\s^*·()\[\]]", "", text)
    return re.sub(r"hr|hour", "h", re.sub(r"sec(?!ond)", "s", text))


def check_range(
    field: Field, quantity: str, name: str, *, is_negated: bool, is_range_given: bool
) -> None:
    """A range that the scenario gives is taken at its word, unless it rules out braking."""
    low, high = field.limits
    other_sign = f"negate: {str(not is_negated).lower()}"
    if quantity in ("command", "brake") and low >= 0:
        raise InputError(
            f"{name} cannot be negative, so it could never slow the vehicle. "
            f"If it is a deceleration, set {other_sign}{_wider(field)}"
        )
    if is_range_given:
        return
    lost = None
    if quantity in BOTH_SIGNS | NEGATIVE and low >= 0:
        lost = "negative"
    elif quantity in BOTH_SIGNS | POSITIVE and high <= 0:
        lost = "positive"
    if lost:
        remedy = (
            "Map a signal that has both signs" if quantity in BOTH_SIGNS else f"Set {other_sign}"
        )
        raise InputError(
            f"{name} cannot carry a {lost} {quantity}, so the ECU would be sent a wrong one. "
            f"{remedy}{_wider(field)}. If the ECU does expect that, repeat the range in `range`"
        )
    is_placeholder = (field.signal.minimum, field.signal.maximum) == _PLACEHOLDER
    is_flag = quantity.endswith("_present")
    if is_placeholder and not is_flag and field.capacity[1] >= _LEAST_DOUBTFUL_CAPACITY:
        raise InputError(
            f"{name} would be cut off at 1, which looks like a range that was never filled in"
            f"{_wider(field)}"
        )


def _wider(field: Field) -> str:
    """Advice for where the bits hold more than the DBC declares."""
    minimum, maximum = field.signal.minimum, field.signal.maximum
    low, high = field.capacity
    if minimum is None or maximum is None or (minimum <= low and high <= maximum):
        return ""
    return (
        f". The DBC declares [{minimum:g}, {maximum:g}]; if that is wrong, give the true range, "
        f"as in {{signal: ..., range: [{low:g}, {high:g}]}}"
    )
