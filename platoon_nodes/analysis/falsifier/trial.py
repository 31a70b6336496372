"""Trying a disturbance on the batch engine, and scoring what it did."""

import math
from dataclasses import dataclass, replace

import numpy as np

from platoon_nodes.analysis.falsifier.aims import AIMS
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import by_name
from platoon_nodes.engine.batch import check_batch, simulate
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.disturbance import Disturbance, Disturbances, Held

MOST_STEPS = 1_000_000


@dataclass(frozen=True)
class Target:
    """Make `sign` times the signal of one vehicle as large as can be at one step."""

    step: int
    column: int  # the vehicle's place among those that are pushed
    sign: float


@dataclass(frozen=True)
class PushTrial:
    """One set of pushes, with its run and its score."""

    pushes: np.ndarray  # m/s², as [step, pushed vehicle]; the last row holds to the end
    run: Run
    score: float  # infinite where the run diverged


def check_searchable(scenario: Scenario) -> None:
    """Refuse a scenario that batch cannot run, or that is too long to search."""
    check_batch(scenario)
    if scenario.steps > MOST_STEPS:
        raise InputError(
            f"{scenario.name}: the search takes at most {MOST_STEPS:,} steps, not "
            f"{scenario.steps:,}; shorten the duration"
        )


def changes(pushes: np.ndarray) -> np.ndarray:
    """The steps at which any push takes a new value."""
    return np.flatnonzero(np.append(True, (pushes[1:] != pushes[:-1]).any(axis=1)))


class PushTrials:
    """A scenario whose disturbances are replaced by pushes on a run of neighbouring followers."""

    def __init__(
        self, scenario: Scenario, aim: str, vehicles: np.ndarray, *, record: bool = True
    ) -> None:
        document: Document = {**scenario.document, "record": record, "expect": {}}
        self.scenario, self.aim, self.vehicles = replace(scenario, document=document), aim, vehicles
        self.shape = scenario.steps, len(vehicles)
        self.first_step = scenario.step_at(document["metrics"]["from"])

    def attempt(self, pushes: np.ndarray) -> PushTrial:
        """Run the scenario under these pushes."""
        count, steps = self.scenario.count, changes(pushes)
        weights, columns = np.zeros(count + 1), np.zeros(count + 1, np.int64)
        weights[self.vehicles], columns[self.vehicles] = 1.0, np.arange(len(self.vehicles))
        part = Disturbance(Held(steps * self.scenario.period_ns, pushes[steps]), weights, columns)
        run = simulate(replace(self.scenario, disturbances=Disturbances([part], count)))
        name, sign = AIMS[self.aim]
        finished = run.summary["status"] == "completed"
        return PushTrial(pushes, run, sign * by_name(run.summary, name) if finished else math.inf)

    def column(self, trial: PushTrial, name: str, shift: int = 0) -> np.ndarray:
        """A column of the trace at every step, for the pushed vehicles or their neighbours."""
        vehicles = (self.vehicles + shift).clip(0, self.scenario.count)
        rows = np.repeat(trial.run.column(name)[:, vehicles], trial.run.stride, axis=0)
        return rows[: self.scenario.steps + 1]

    def signal(self, trial: PushTrial) -> np.ndarray:
        """What the aim is about, as [step, pushed vehicle]. For the gap, it is minus the gap."""
        if self.aim == "gap":
            return -self.column(trial, "gap")
        if self.aim == "speed":
            return self.column(trial, "speed") - self.column(trial, "speed", -self.scenario.count)
        return self.column(trial, "position_error")

    def harm(self, signal: np.ndarray) -> np.ndarray:
        """How bad a signal is at each step. Steps before `metrics.from` do not count."""
        harm = signal.copy() if self.aim == "gap" else np.abs(signal)
        harm[: self.first_step] = -math.inf
        return harm

    def target(self, signal: np.ndarray, harm: np.ndarray, column: int | None = None) -> Target:
        """Where the harm is greatest; of equal steps the last, which leaves most time to act."""
        column = int(harm.max(axis=0).argmax()) if column is None else column
        step = len(harm) - 1 - int(harm[::-1, column].argmax())
        return Target(step, column, -1.0 if self.aim != "gap" and signal[step, column] < 0 else 1.0)
