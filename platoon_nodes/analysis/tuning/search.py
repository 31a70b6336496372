"""The search: differential evolution over trials that are ranked by what they meet.

A trial that fails an earlier demand ranks behind every one that meets it, whatever its gap error.
So nothing is traded against a margin, and a trial that fails one is never simulated.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from platoon_nodes.analysis.frequency.response import NO_GROWTH
from platoon_nodes.analysis.tuning.knobs import Knob
from platoon_nodes.analysis.tuning.trial import Course, Trial
from platoon_nodes.core.progress import Progress

_POPULATION = 16
_FIRST_SHARE = 0.4  # of the trials go to finding out what the law can manage
LEAST_ERROR = 1e-6  # m, below which rounding would choose


@dataclass(frozen=True)
class Demand:
    """That `measure` be at most `most`. `eased` gives a new `most` from the least one found."""

    name: str
    measure: Callable[[Trial], float]
    most: float
    eased: Callable[[float], float] | None = None  # None for one that is never eased

    def excess(self, trial: Trial) -> float:
        return max(self.measure(trial) - self.most, 0.0)


def _margin(name: str) -> Callable[[Trial], float]:
    return lambda trial: getattr(trial.margins, name, math.inf)


def _driven(name: str) -> Callable[[Trial], float]:
    return lambda trial: getattr(trial.drive, name, math.inf)


def _unproved(trial: Trial, start: Trial) -> float:
    """The shield holds under any gains, so it does not stand in for bounds that the start had."""
    proof, first = trial.certificate, start.certificate
    if proof.bounds if first.bounds else proof.certified:
        return float(first.keeps_gap and not proof.keeps_gap)
    return 1.0 + (proof.error_gains.loop_gain or 1e3)


def _near(least_gain: float) -> float:
    """Twice the least growth, which leaves the gap error some room in which to choose."""
    return least_gain + max(least_gain - 1, 1e-3)


def _dropped(least: float) -> float:
    return math.inf


def demands(start: Trial, max_sensitivity: float, max_drift: float, proved: bool) -> list[Demand]:
    """The demands in order: the constraints, a safe run, no worse than the start, the aims.

    With `proved`, the start's proof is to be kept. A start without the margin sets no standard.
    """
    margin = Demand("peak_sensitivity", _margin("peak_sensitivity"), max_sensitivity)
    constraints = [margin, Demand("drift", _margin("drift"), max_drift)]
    if proved:
        constraints.append(Demand("certified", partial(_unproved, start=start), 0.0))
    safe_run = [
        Demand("completed", lambda trial: float(trial.drive is None), 0.0),
        Demand("collision_count", _driven("collision_count"), 0.0, lambda x: x),
        Demand("failed_checks", _driven("failed_checks"), 0.0, lambda x: x),
    ]
    error = Demand("peak_gap_error", _driven("peak_gap_error"), LEAST_ERROR)
    aims = [
        Demand("inner_gain", _margin("inner_gain"), NO_GROWTH, _near),
        # Beyond the inner gain, this may be a ratio of tiny swings, which is not worth lowering.
        Demand("peak_gain", _margin("peak_gain"), NO_GROWTH, _dropped),
        Demand("share_at_limits", _driven("share_at_limits"), 0.0, _dropped),
    ]
    no_worse = [
        replace(demand, most=max(demand.most, demand.measure(start)), eased=_dropped)
        for demand in [error, *aims]
        if start.drive and not margin.excess(start)
    ]
    return [*constraints, *safe_run, *no_worse, *aims]


def _rank(trial: Trial, wanted: list[Demand]) -> float:
    """Lower is better: the count of demands from the first that fails, plus a share below 1."""
    for place, demand in enumerate(wanted):
        if excess := demand.excess(trial):
            return len(wanted) - place + 0.999 * (1 - 1 / (1 + excess))
    error = max(_driven("peak_gap_error")(trial), LEAST_ERROR)
    return 1 - 1 / (1 + error)


def _within_reach(trials: list[Trial], wanted: list[Demand]) -> list[Demand]:
    """The demands, with each that no trial has met eased until one does."""
    reached = []
    for demand in wanted:
        least = min(map(demand.measure, trials), default=math.inf)
        if demand.eased and demand.most < least < math.inf:
            demand = replace(demand, most=demand.eased(least))
        trials = [trial for trial in trials if not demand.excess(trial)]
        reached.append(demand)
    return reached


class Search:
    """A search for constants. `starts` are ranked with its own trials, and win among equals."""

    def __init__(
        self,
        course: Course,
        knobs: list[Knob],
        starts: list[Trial],
        budget: int,
        progress: Progress,
    ) -> None:
        self.course, self.knobs, self.budget, self.progress = course, knobs, budget, progress
        self.trials = {tuple(trial.values.values()): trial for trial in starts}
        self._asked = 0

    def _trial(self, values: tuple[float, ...]) -> Trial:
        if values not in self.trials:
            named = {knob.name: value for knob, value in zip(self.knobs, values, strict=True)}
            self.trials[values] = Trial(self.course, named)
        return self.trials[values]

    def _rank_at(self, shares: np.ndarray, wanted: list[Demand]) -> float:
        self._asked += 1
        self.progress(min(self._asked, self.budget), self.budget)
        values = (knob.value(float(x)) for knob, x in zip(self.knobs, shares, strict=True))
        return _rank(self._trial(tuple(values)), wanted)

    def _best(self, wanted: list[Demand]) -> list[Trial]:
        return sorted(self.trials.values(), key=lambda trial: _rank(trial, wanted))

    def _evolve(self, wanted: list[Demand], trials: int, parents: list[Trial]) -> None:
        from scipy.optimize import differential_evolution

        shares = [
            [knob.share(trial.values.get(knob.name, knob.start)) for knob in self.knobs]
            for trial in parents
        ]
        differential_evolution(
            partial(self._rank_at, wanted=wanted),
            [(0.0, 1.0)] * len(self.knobs),
            init=np.array(shares * -(-5 // len(shares))),  # it takes no fewer than five
            maxiter=max(trials // _POPULATION, 1),
            recombination=0.9,
            tol=1e-4,
            polish=False,
            seed=0,
        )

    def run(self, wanted: list[Demand]) -> tuple[Trial, list[Demand]]:
        """The best trial, and the demands as far as they could be met."""
        from scipy.stats import qmc

        samples = max(self.budget // 8, _POPULATION)
        for shares in qmc.Halton(len(self.knobs), seed=0).random(samples):
            self._rank_at(shares, wanted)
        scattered = list(self.trials.values())
        first = round(_FIRST_SHARE * self.budget)
        self._evolve(wanted, first - samples, self._best(wanted)[:_POPULATION])
        reached = _within_reach(list(self.trials.values()), wanted)
        # The first population has gathered where a demand is nearest to being met, so half of the
        # second comes from the scattered trials.
        scattered.sort(key=lambda trial: _rank(trial, reached))
        parents = [*self._best(reached)[: _POPULATION // 2], *scattered[: _POPULATION // 2]]
        self._evolve(reached, self.budget - first, parents)
        reached = _within_reach(list(self.trials.values()), wanted)
        return self._best(reached)[0], reached
