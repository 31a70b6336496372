"""The search: differential evolution over trials that are ranked by what they meet.

A trial that fails an earlier demand ranks behind every one that meets it, whatever its gap error.
So nothing is traded against a margin. Trials are ranked by their rough margins, and only one that
would lead is looked at closely. The evolution is written out here, since SciPy's neither tells
whom a trial has to beat, nor tries the very ends of a range, where the best constants often lie.
"""

import math
from bisect import insort_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from platoon_nodes.analysis.frequency.response import NO_GROWTH
from platoon_nodes.analysis.tuning.knobs import Knob
from platoon_nodes.analysis.tuning.trial import Course, Margins, Trial
from platoon_nodes.core.progress import Progress

_POPULATION = 16  # half of it will do for one constant
_FIRST_SHARE = 0.4  # of the trials go to finding out what the law can manage
_CROSSOVER = 0.9
_TO_THE_END = 0.25  # the share of moves past an end of a range that stop at it
_GATHERED = 1e-4  # the spread of a population's ranks at which it has settled, over their mean
LEAST_ERROR = 1e-6  # m, below which rounding would choose


@dataclass(frozen=True)
class Demand:
    """That a figure be at most `most`. `eased` gives a new `most` from the least one found."""

    name: str
    most: float
    eased: Callable[[float], float] | None = None  # None for one that is never eased
    rule: Callable[[Trial], float] | None = None  # unless the trial has a figure of this name

    def measure(self, trial: Trial) -> float:
        """The figure. It is infinite where the platoon is not stable, or the run breaks."""
        if self.rule:
            return self.rule(trial)
        figures = trial.margins if self.name in Margins._fields else trial.drive
        return getattr(figures, self.name, math.inf)

    def excess(self, trial: Trial) -> float:
        """By how much the trial misses it."""
        return max(self.measure(trial) - self.most, 0.0)


_ERROR = Demand("peak_gap_error", LEAST_ERROR)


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
    margin = Demand("peak_sensitivity", max_sensitivity)
    constraints = [margin, Demand("drift", max_drift)]
    if proved:
        constraints.append(Demand("certified", 0.0, rule=partial(_unproved, start=start)))
    safe_run = [
        Demand("completed", 0.0, rule=lambda trial: float(trial.drive is None)),
        Demand("collision_count", 0.0, lambda x: x),
        Demand("failed_checks", 0.0, lambda x: x),
    ]
    aims = [
        Demand("inner_gain", NO_GROWTH, _near),
        # Beyond the inner gain, this may be a ratio of tiny swings, which is not worth lowering.
        Demand("peak_gain", NO_GROWTH, _dropped),
        Demand("share_at_limits", 0.0, _dropped),
    ]
    no_worse = [
        replace(demand, most=max(demand.most, demand.measure(start)), eased=_dropped)
        for demand in [_ERROR, *aims]
        if start.drive and not margin.excess(start)
    ]
    return [*constraints, *safe_run, *no_worse, *aims]


def _met(trial: Trial, wanted: list[Demand]) -> int:
    """How many demands it meets, up to the first that it fails."""
    return next((place for place, x in enumerate(wanted) if x.excess(trial)), len(wanted))


def _rank(trial: Trial, wanted: list[Demand]) -> float:
    """Lower is better: the count of demands from the first that fails, plus a share below 1."""
    if (met := _met(trial, wanted)) < len(wanted):
        return len(wanted) - met + 0.999 * (1 - 1 / (1 + wanted[met].excess(trial)))
    return 1 - 1 / (1 + max(_ERROR.measure(trial), LEAST_ERROR))


def _matches(trial: Trial, holder: Trial, wanted: list[Demand]) -> bool:
    """Whether it ranks no lower. Its margins are asked first, which may spare its run."""
    *met, deciding = [*wanted, _ERROR][: _met(holder, wanted) + 1]
    bar = [*met, replace(deciding, most=max(deciding.most, deciding.measure(holder)))]
    bar.sort(key=lambda demand: demand.name not in Margins._fields)
    return _met(trial, bar) == len(bar)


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
        self._ranked = list(starts)  # all but those that lost to the trial that they challenged
        self._random = np.random.default_rng(0)
        self._asked = 0

    def _trial_at(self, shares: np.ndarray) -> Trial:
        self._asked += 1
        self.progress(min(self._asked, self.budget), self.budget)
        pairs = zip(self.knobs, shares.tolist(), strict=True)
        values = {knob.name: knob.value(share) for knob, share in pairs}
        return self.trials.setdefault(
            tuple(values.values()), Trial(self.course, values, is_rough=True)
        )

    def _best(self, wanted: list[Demand]) -> list[Trial]:
        """The trials in order. The first has been looked at closely."""
        rank = partial(_rank, wanted=wanted)
        trials = sorted(dict.fromkeys(self._ranked), key=rank)
        while trials[0].is_rough:
            trials[0].look_closely()
            insort_left(trials, trials.pop(0), key=rank)
        return trials

    def _within_reach(self, wanted: list[Demand]) -> list[Demand]:
        """The demands, with each that no trial has met eased until one does."""
        reached = list(wanted)
        while (met := _met(best := self._best(reached)[0], reached)) < len(reached):
            demand, least = reached[met], reached[met].measure(best)
            if not (demand.eased and least < math.inf):
                break
            reached[met] = replace(demand, most=demand.eased(least))
        return reached

    def _challenger(self, shares: np.ndarray, place: int, best: int) -> np.ndarray:
        """The best member, moved by the difference of two others, and crossed with this one."""
        random, own = self._random, shares[place]
        one, other = random.permutation(np.delete(shares, place, axis=0))[:2]
        moved = shares[best] + random.uniform(0.5, 1) * (one - other)
        is_taken = random.random(len(own)) < _CROSSOVER
        is_taken[random.integers(len(own))] = True
        # Most of what passes an end goes half of the way there, or all members would stick to it.
        inside = moved.clip(0, 1)
        is_halved = (inside != moved) & (random.random(len(own)) > _TO_THE_END)
        return np.where(is_taken, np.where(is_halved, (own + inside) / 2, inside), own)

    def _evolve(self, wanted: list[Demand], trials: int, members: list[Trial]) -> None:
        members = members * -(-5 // len(members))  # no fewer than five
        shares = np.array(
            [[k.share(x.values.get(k.name, k.start)) for k in self.knobs] for x in members]
        )
        ranks = np.array([_rank(trial, wanted) for trial in members])
        for _ in range(max(trials // len(members), 1)):
            for place, holder in enumerate(members):
                tried = self._challenger(shares, place, int(ranks.argmin()))
                trial = self._trial_at(tried)
                if _matches(trial, holder, wanted) and _rank(trial, wanted) < ranks.min():
                    trial.look_closely()
                if _matches(trial, holder, wanted):
                    members[place], shares[place], ranks[place] = trial, tried, _rank(trial, wanted)
                    self._ranked.append(trial)
            if ranks.std() <= _GATHERED * ranks.mean():
                break

    def run(self, wanted: list[Demand]) -> tuple[Trial, list[Demand]]:
        """The best trial, and the demands as far as they could be met."""
        samples = max(self.budget // 8, _POPULATION)
        hypercube = [self._random.permutation(np.linspace(0, 1, samples)) for _ in self.knobs]
        for shares in np.transpose(hypercube):
            self._ranked.append(trial := self._trial_at(shares))
            _rank(trial, wanted)  # now, so that the progress is true
        scattered = list(self._ranked)
        first = round(_FIRST_SHARE * self.budget)
        size = _POPULATION if len(self.knobs) > 1 else _POPULATION // 2
        self._evolve(wanted, first - samples, self._best(wanted)[:size])
        reached = self._within_reach(wanted)
        # The first population has gathered where a demand is nearest to being met, so half of the
        # second comes from the scattered trials.
        scattered.sort(key=lambda trial: _rank(trial, reached))
        parents = [*self._best(reached)[: size // 2], *scattered[: size // 2]]
        self._evolve(reached, self.budget - first, parents)
        reached = self._within_reach(wanted)
        return self._best(reached)[0], reached
