"""The drive and the brakes, fitted apart to a whole log of commanded accelerations.

Brakes give their gain times a command, up to their capacity. Once it is known which commands are
beyond that, the capacity enters linearly, as a gain does. So only that knee is searched for.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from platoon_nodes.analysis.identification.drive import Samples
from platoon_nodes.analysis.identification.fit import Answer, Fit
from platoon_nodes.analysis.identification.models import BRAKES, CAPACITY, DRIVE, apart
from platoon_nodes.analysis.identification.selection import Candidate

_SHORTEST_HOLD = 0.3  # s in all, for a command to count as tried
_LEAST_CAPACITY = 0.3  # m/s²
_LEAST_SHORTFALL = 0.25  # m/s², of the hardest command, that shows a capacity
_KNEES = 12  # that are tried before the best is refined


@dataclass(frozen=True)
class Actuators:
    """The fit, and the hardest commands that it was tried by, in m/s² and positive."""

    best: Candidate
    hardest_drive: float
    hardest_braking: float

    @property
    def answers(self) -> dict[str, Answer]:
        """Of the brakes, and of the drive unless the log has none."""
        return {name: answer for name, answer in self.best.answers.items() if name != CAPACITY}

    @property
    def brakes(self) -> Answer:
        return self.answers[BRAKES]

    @property
    def drive(self) -> Answer:
        """The drive's answer, or that of the brakes where the log shows no drive."""
        return self.answers.get(DRIVE, self.brakes)

    @property
    def capacity(self) -> Answer | None:
        """Its `gain` is the capacity, in m/s²."""
        return self.best.answers.get(CAPACITY)

    @property
    def shares_gain(self) -> bool:
        """Whether the log has too few levels of command to give each a gain of its own."""
        first, *others = self.best.fit.model.parts
        return first.name == DRIVE and others[0].gain == first.gain


def fit_actuators(plain: list[Candidate], samples: Samples) -> Actuators | None:
    """From the plain fits, the best first. None if the log shows too little of the brakes."""
    first, held = plain[0], plain[0].command.at(samples.times)
    rows = min(round(_SHORTEST_HOLD * len(samples) / samples.seconds), len(held) - 1)
    hardest = -float(np.sort(held)[rows])
    if hardest <= 0:
        return None

    def in_best_reading(near: Fit, knee: float) -> Actuators:
        fits = [
            replace(each, fit=near.of(apart(each.command, each.reading, held, knee), samples))
            for each in sorted(plain, key=lambda each: -each.reading.lead)
        ]
        # The commands are taken as they are logged, unless ramps between the rows fit better.
        best = fits[-1] if len(fits) > 1 and fits[-1].fit.beats(fits[0].fit) else fits[0]
        most = max(float(held.max()), 0.0)
        return Actuators(replace(best, fit=best.fit.settled()), most, hardest)

    found = in_best_reading(first.fit, np.inf)
    limited = found
    for _ in range(2):  # The first timings were fitted with no capacity, and may be far out.
        if (knee := _knee(limited.best, held, hardest)) is None:
            break
        limited = in_best_reading(limited.best.fit, knee)
    if capacity := limited.capacity:
        asked = limited.brakes.gain_interval[0] * hardest
        if 0 < capacity.gain_interval[0] and capacity.gain_interval[1] < asked - _LEAST_SHORTFALL:
            found = limited
    return found if found.brakes.gain_interval[0] > abs(found.brakes.gain) / 2 else None


def _knee(near: Candidate, held: np.ndarray, hardest: float) -> float | None:
    """The braking command beyond which the brakes seem to give no more, if there is one."""
    least = max(float(np.percentile(-held[held < 0], 10)), _LEAST_CAPACITY)
    if least > hardest - _LEAST_SHORTFALL:
        return None

    def cost(knee: float) -> float:
        return near.fit.cost_of(apart(near.command, near.reading, held, knee, is_tied=True))

    knees = np.linspace(least, hardest, _KNEES)
    best = int(np.argmin([cost(knee) for knee in knees]))
    around = knees[max(best - 1, 0)], knees[min(best + 1, _KNEES - 1)]
    knee = float(minimize_scalar(cost, bounds=around, options={"xatol": 0.01}).x)
    return knee if knee < hardest - _LEAST_SHORTFALL / 2 else None
