"""The units that DBC files give their signals, which are free text."""

import re
import unicodedata

from platoon_nodes.core.errors import InputError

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
