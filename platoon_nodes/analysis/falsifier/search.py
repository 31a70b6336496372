"""The search for the worst bounded disturbance. Every candidate is judged by a real run.

It starts from the linearised platoon's exact worst case. On the protocol it then follows the
adjoint's gradient along the nonlinear run. Where a limit acts those mislead, so on any law it also
tries constant pushes. It ends by moving switching times at random.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from platoon_nodes.analysis.certificate.coverage import other_laws
from platoon_nodes.analysis.falsifier.aims import AIMS, DEFAULT_EDITS, EVERY_AIM
from platoon_nodes.analysis.falsifier.sensitivity import Adjoint, Linearised
from platoon_nodes.analysis.falsifier.trial import PushTrial, PushTrials, Target, check_searchable
from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.engine.batch import simulate
from platoon_nodes.results.summary import Summary, figure
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

MOST_PUSHED = 64  # in a longer platoon, the search pushes a stretch of this many followers
LARGEST_AMPLITUDE = 1e4  # m/s²
CLIMBS = 8
REVERSALS = 12  # times at which the worst constant push is tried after its opposite
MOST_COMBINED = 8  # followers: up to here, every combination of forward and backward is tried


@dataclass(frozen=True)
class WorstPushes:
    """The worst pushes that a search found, and what they did."""

    vehicles: np.ndarray
    pushes: np.ndarray  # m/s², as [step, vehicle]; the last row holds to the end
    summary: Summary  # of its run
    linear_start: float | None  # the aim's figure under the linearised platoon's worst case


def falsify(
    scenario: Scenario,
    amplitude: float,
    *,
    aim: str = "position",
    edits: int = DEFAULT_EDITS,
    constants: bool = True,
    progress: Progress = no_progress,
) -> WorstPushes:
    """The worst pushes found within ±amplitude, in place of the scenario's own disturbances.

    Without `constants` the search is about twice as quick, and may miss more where a limit acts.
    """
    _check(scenario, amplitude, aim)
    everyone = np.arange(1, scenario.count + 1)
    steady = _on_everyone(scenario, aim, amplitude) if scenario.count > MOST_PUSHED else None
    pushed = _stretch(scenario, aim, amplitude, steady) if steady else everyone
    trials = PushTrials(scenario, aim, pushed)
    search = _Search(trials, amplitude)
    first = None
    if search.best.score < math.inf and amplitude > 0:
        first = search.climb_from_starts()
        if constants:
            search.try_constants()
        random = np.random.default_rng(scenario.seed)
        for done in range(edits):
            progress(done, edits)
            search.edit(random)
    start = None if first is None or first == math.inf else AIMS[aim][1] * first
    if steady and steady.score > search.best.score:
        return WorstPushes(everyone, steady.pushes, steady.run.summary, start)
    return WorstPushes(trials.vehicles, search.best.pushes, search.best.run.summary, start)


def _check(scenario: Scenario, amplitude: float, aim: str) -> None:
    check_searchable(scenario)
    if aim not in AIMS:
        raise InputError(f"there is no aim {aim!r}; {suggest(aim, EVERY_AIM)}")
    if not 0 <= amplitude <= LARGEST_AMPLITUDE:
        raise InputError(f"--amplitude: expected 0 to {LARGEST_AMPLITUDE:g} m/s², not {amplitude}")


def _on_everyone(scenario: Scenario, aim: str, amplitude: float) -> PushTrial:
    """The worst of a few constant pushes on all followers."""
    trials = PushTrials(scenario, aim, np.arange(1, scenario.count + 1), record=False)
    patterns = _steady_for_any_length(scenario.count)
    tried = (trials.attempt(amplitude * pattern[None] + 0.0) for pattern in patterns)
    return max(tried, key=lambda trial: trial.score)


def _stretch(scenario: Scenario, aim: str, amplitude: float, steady: PushTrial) -> np.ndarray:
    """The followers around the one that suffers most when all are shaken, or pushed steadily."""
    shake = {"type": "damped_sine", "acceleration": amplitude, "decay": 0, "random_scale": True}
    shaken = simulate(load_scenario(scenario, {"disturbances": [shake], "record": False}))
    name, sign = AIMS[aim]
    figures = [
        [sign * (figure(vehicle, name) or 0.0) for vehicle in run.summary["per_vehicle"]] or [0.0]
        for run in (shaken, steady.run)
    ]
    # Most of what moves a vehicle comes from ahead of it.
    first = int(np.argmax(max(figures, key=max))) - 3 * MOST_PUSHED // 4
    return np.arange(1, MOST_PUSHED + 1) + np.clip(first, 0, scenario.count - MOST_PUSHED)


class _Search:
    def __init__(self, trials: PushTrials, amplitude: float) -> None:
        self.trials, self.amplitude = trials, amplitude
        self.best = trials.attempt(np.zeros(trials.shape))
        self.adjoint = None if other_laws(trials.scenario) else Adjoint(trials)

    def climb_from_starts(self) -> float:
        """Gives the score of the linearised platoon's worst case."""
        linear = Linearised(self.trials, self.best)
        reach = linear.reach(self.amplitude)
        worst = self.trials.target(linear.calm, reach)
        first = self._attempt(self._extreme(linear.gradient(worst), worst))
        self._climb(first)
        # Large errors saturate g, and then another vehicle may fare worse.
        width = self.trials.shape[1]
        for column in sorted({worst.column, width // 2, width - 1}):
            target = self.trials.target(linear.calm, reach, column)
            saturated = self.adjoint.gradient(target, None) if self.adjoint else None
            gradient = linear.gradient(target) if saturated is None else saturated
            self._climb(self._attempt(self._extreme(gradient, target)))
        return first.score

    def try_constants(self) -> None:
        """Constant pushes; then the worst of them, changed one follower at a time."""
        steps, width = self.trials.shape

        @cache
        def score(pattern: tuple[float, ...]) -> float:
            if self.best.score == math.inf:
                return -math.inf
            return self._attempt(np.tile(self.amplitude * np.array(pattern), (steps, 1))).score

        worst = max(map(tuple, _steady_patterns(width)), key=score)
        for column in range(width):
            others = map(tuple, _variations(np.array(worst), column))
            worst = max([worst, *others], key=score)
        if score(worst) < self.best.score or self.best.score == math.inf:
            return
        # The linearised platoon has misled. A swing from the other side may go further still.
        for turn in np.linspace(0, steps, REVERSALS + 2)[1:-1]:
            self._attempt(self.amplitude * np.outer(np.sign(np.arange(steps) - turn), worst))
        self._climb(self.best)

    def edit(self, random: np.random.Generator) -> None:
        """Move one switch of a vehicle near the target, or now and then reverse a stretch."""
        if self.best.score == math.inf:
            return
        target, pushes = self._peak(self.best), self.best.pushes.copy()
        column = np.clip(target.column + round(random.laplace(0, 2)), 0, pushes.shape[1] - 1)
        own = pushes[:, column]
        length = math.ceil(random.exponential(0.3 / self.trials.scenario.period))
        switches = np.flatnonzero(np.diff(own[: target.step])) + 1
        if len(switches) and random.random() < 0.8:
            at = switches[-min(random.geometric(0.3), len(switches))]
            own[max(at - length, 0) : at + length] = own[at - random.integers(2)]
        else:
            at = random.integers(max(target.step, 1))
            own[at : at + 4 * length] = -math.copysign(self.amplitude, own[at])
        self._attempt(pushes)

    def _climb(self, trial: PushTrial) -> None:
        """Frank-Wolfe: step towards the extreme pushes that the gradient favours."""
        for _ in range(CLIMBS):
            if self.adjoint is None or trial.score == math.inf:
                return
            target = self._peak(trial)
            extreme = self._extreme(self.adjoint.gradient(target, trial), target)
            mixes = (trial.pushes + share * (extreme - trial.pushes) for share in (1, 0.5, 0.125))
            floor = trial.score + 1e-5 * self.amplitude
            better = next((t for t in map(self._attempt, mixes) if t.score > floor), None)
            if better is None:
                return
            trial = better

    def _peak(self, trial: PushTrial) -> Target:
        signal = self.trials.signal(trial)
        return self.trials.target(signal, self.trials.harm(signal))

    def _extreme(self, gradient: np.ndarray, target: Target) -> np.ndarray:
        """Full pushes wherever they count. They stay on after the target, to let the peak move."""
        counts = np.abs(gradient) > 1e-6 * np.abs(gradient).max()
        pushes = self.amplitude * np.sign(gradient) * counts
        pushes[target.step :] = pushes[max(target.step - 1, 0)]
        return pushes

    def _attempt(self, pushes: np.ndarray) -> PushTrial:
        trial = self.trials.attempt(pushes.clip(-self.amplitude, self.amplitude) + 0.0)
        if trial.score > self.best.score:
            self.best = trial
        return trial


def _steady_for_any_length(count: int) -> list[np.ndarray]:
    """All pushed one way, and each pushed against its neighbours."""
    alike, alternating = np.ones(count), (-1.0) ** np.arange(count)
    return [alike, -alike, alternating, -alternating]


def _steady_patterns(count: int) -> Iterator[np.ndarray]:
    """Each follower alone, each two neighbours against each other, and then all at once."""
    alone = np.eye(count)
    chosen = [*alone, *(alone[1:] - alone[:-1])]
    if count <= MOST_COMBINED:
        chosen += [np.array([1.0, *rest]) for rest in product((1, -1), repeat=count - 1)]
    else:
        chosen += [*(2 * np.tri(count) - 1), _steady_for_any_length(count)[2]]
    for pattern in chosen:
        yield from (pattern, -pattern)


def _variations(pattern: np.ndarray, column: int) -> Iterator[np.ndarray]:
    """The pattern with one follower pushed in the other ways."""
    for share in sorted({-1.0, 0.0, 1.0} - {pattern[column]}):
        yield np.where(np.arange(len(pattern)) == column, share, pattern)
