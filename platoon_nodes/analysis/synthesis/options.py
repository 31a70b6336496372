"""What a design may be asked for."""

import math
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.core.errors import LARGEST, InputError, check_range

SIGNIFICANT_DIGITS = 6
DEFAULT_EPSILON = 0.5
DEFAULT_MARGIN = 0.1  # 1/s
_LEAST_DAMPING = 1e-3  # 1/s, of kv0 and kv where the paper's range gives way
_LEAST_KP0 = 0.005  # 1/s², which must still outweigh the weakest coupling
_KP0_STEPS = tuple(0.6 * 4**step for step in range(6))  # 1/s², up from the paper's greatest


def rounded(value: float) -> float:
    """The value as a gains file holds it."""
    return float(f"{value:.{SIGNIFICANT_DIGITS}g}")


class Usual(NamedTuple):
    """A range that the user did not state: that of the paper's authors."""

    least: float
    greatest: float


@dataclass(frozen=True)
class GainBounds:
    """The least and greatest value of each linear gain."""

    kp0: tuple[float, float] = Usual(0.1, 0.6)
    kv0: tuple[float, float] = Usual(0.1, math.inf)
    kv: tuple[float, float] = Usual(0.1, math.inf)

    def __post_init__(self) -> None:
        for name, (low, high) in vars(self).items():
            # Without a ceiling on kp0, the coupling has none either.
            ceiling_fits = 0 < high <= LARGEST if name == "kp0" else True
            if not (0 <= low <= min(high, LARGEST) and ceiling_fits):
                most = "above 0 and at most" if name == "kp0" else "`inf` or up to"
                raise InputError(
                    f"--{name} {low:g} {high:g}: expected a least value from 0 on, "
                    f"and then a greatest that is no smaller, and {most} {LARGEST:g}"
                )

    @property
    def stated(self) -> list[str]:
        return [name for name, ends in vars(self).items() if not isinstance(ends, Usual)]

    def in_turn(self) -> list["GainBounds"]:
        """The bounds to try: these, then less damping, a softer kp0 and ever stiffer ones.

        A stated range stays as it is.
        """
        loose = replace(self.widest(), kp0=self.kp0)
        found = [self] if loose == self else [self, loose]
        if "kp0" not in self.stated:
            found.append(replace(loose, kp0=(_LEAST_KP0, self.kp0[0])))
            found += [replace(loose, kp0=ends) for ends in pairwise(_KP0_STEPS)]
        return found

    def widest(self) -> "GainBounds":
        """The stated ranges, and all that `in_turn` tries of the others."""
        usual = {"kp0": (_LEAST_KP0, _KP0_STEPS[-1])}
        usual |= dict.fromkeys(("kv0", "kv"), (_LEAST_DAMPING, math.inf))
        return replace(self, **{name: x for name, x in usual.items() if name not in self.stated})

    def outside(self, gains: Gains) -> list[str]:
        """The names of the gains that lie outside their ranges."""
        ranges = vars(self).items()
        return [name for name, (low, high) in ranges if not low <= getattr(gains, name) <= high]

    def rounded(self, gains: Gains) -> Gains:
        """The gains as a file holds them: to six digits, and within the bounds."""
        linear = {
            name: min(max(rounded(getattr(gains, name)), low), high)
            for name, (low, high) in vars(self).items()
        }
        return replace(gains, kp2=rounded(gains.kp2), **linear)


@dataclass(frozen=True)
class DesignOptions:
    """What a design is asked for. None takes the scenario's value, or searches for one."""

    epsilon: float | None = None
    margin: float | None = None  # 1/s, of the paper's C3
    alpha: float | None = None  # s
    kp1: float = 0.5  # m/s²
    bounds: GainBounds = field(default_factory=GainBounds)
    loop_gain: float = 0.95  # the most that the small-gain loop of a vehicle may have
    min_gap: float | None = None  # m; given, it replaces the paper's objective
    disturbance: float | None = None  # m/s²
    leader_acceleration: float | None = None  # m/s²
    max_age: float | None = None  # s
    position_budget: float | None = None  # m
    speed_budget: float | None = None  # m/s

    def __post_init__(self) -> None:
        ranges = {
            "epsilon": (0, 1),
            "margin": (1e-6, LARGEST),
            "loop_gain": (0.01, 0.99),
            **dict.fromkeys(("alpha", "kp1", "position_budget", "speed_budget"), (1e-3, LARGEST)),
            **dict.fromkeys(("min_gap", "disturbance", "leader_acceleration"), (0, LARGEST)),
            "max_age": (0, LARGEST),
        }
        for name, (low, high) in ranges.items():
            check_range(name, getattr(self, name), low, high)
        if self.min_gap is None and (self.position_budget or self.speed_budget):
            raise InputError("a budget is the share of a gap that errors may use: add --min-gap")

    @property
    def required_margin(self) -> float | None:
        """A design for a gap meets C3 only where that is asked for."""
        return DEFAULT_MARGIN if self.margin is None and self.min_gap is None else self.margin
