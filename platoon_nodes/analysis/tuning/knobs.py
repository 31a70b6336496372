"""The constants of a law that the tuner may turn, and how far."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.keys import by_name
from platoon_nodes.onboard.control.laws import LAWS, USERS_LAW
from platoon_nodes.onboard.control.plugins import load_function
from platoon_nodes.scenario.vehicle_schema import Controller

_USERS_REACH = 30.0  # a user's parameter is tried from this many times less to as many times more
_DIGITS = 4
_SET_THE_GAP = ("headway", "standstill_gap", "desired_speed", "exponent")

Values = dict[str, float]


@dataclass(frozen=True)
class Knob:
    """A constant and its range. One of one sign is searched by ratios, and any other evenly."""

    name: str
    start: float
    low: float
    high: float

    def value(self, share: float) -> float:
        """Rounded, so that a file holds just what was tried."""
        if self.low * self.high > 0:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + (self.high - self.low) * share
        return min(max(float(f"{value:.{_DIGITS}g}"), self.low), self.high)

    def share(self, value: float) -> float:
        """Where the value lies in the range, from 0 to 1."""
        value = min(max(value, self.low), self.high)
        if self.low * self.high > 0:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def _usual(law: Controller) -> dict[str, tuple[float, tuple[float, float] | None]]:
    """Each number that could be turned: its value, and its usual range if it has one."""
    if law["type"] != USERS_LAW:
        constants = LAWS[law["type"]].constants.items()
        return {name: (by_name(law, name), c.search) for name, c in constants if not c.is_flag}
    given = load_function(law).constants if "function" in law else law["parameters"]
    return {
        name: (x, (min(ends), max(ends)) if x and isinstance(x, float) else None)
        for name, x in given.items()
        if isinstance(x, int | float) and not isinstance(x, bool)
        for ends in [(x / _USERS_REACH, x * _USERS_REACH)]
    }


def _check_range(law: Controller, name: str, low: float, high: float) -> None:
    known = LAWS[law["type"]].constants.get(name)
    least, greatest = (known.low, known.high) if known else (-1e12, 1e12)
    if not least <= low < high <= greatest:
        raise InputError(
            f"--within {name}: expected a lesser and then a greater number, from {least:g} to "
            f"{greatest:g}"
        )


def knobs_of(
    law: Controller, within: Mapping[str, Sequence[float]], keep: Collection[str]
) -> list[Knob]:
    """The constants to tune: all but those to `keep`, in their usual ranges or `within` these."""
    usual = _usual(law)
    for flag, names in (("--within", within), ("--keep", keep)):
        for name in names:
            if name not in usual:
                hint = suggest(name, usual) if usual else "it has no numeric `parameters`"
                raise InputError(f"{flag} {name}: the law has no such constant; {hint}")
    for name, (low, high) in within.items():
        if name in _SET_THE_GAP:
            raise InputError(f"--within {name}: this sets the gap, which tuning keeps as it is")
        if name in keep:
            raise InputError(f"give {name} either --within or --keep")
        _check_range(law, name, low, high)
    knobs = [
        Knob(name, value, *ends)
        for name, (value, search) in usual.items()
        if name not in (*keep, *_SET_THE_GAP) and (ends := within.get(name) or search)
    ]
    if not knobs:
        raise InputError(
            "the law has nothing to tune. Of your own law, the `parameters` with a decimal point "
            "are tuned, and those that --within names"
        )
    return knobs


def as_keys(law: Controller, values: Values) -> Mapping[str, object]:
    """The values as keys of a controller block."""
    return {"parameters": values} if law["type"] == USERS_LAW else values
