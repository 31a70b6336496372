"""One set of constants, and what is known of it. Each figure is worked out when first asked for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platoon_nodes.analysis.certificate.certify import CertifyResult, certify
from platoon_nodes.analysis.frequency.drift import gap_drifts
from platoon_nodes.analysis.frequency.model import Model
from platoon_nodes.analysis.frequency.response import respond
from platoon_nodes.analysis.tuning.knobs import Values, as_keys
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.process import core_count
from platoon_nodes.engine.batch import run_to_end, simulate
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.layout.controllers import limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.variants import drivers_of_own_law, with_constants

_STILL = 1e-6  # m/s


class Margins(NamedTuple):
    """A trial's figures in cruise. Each is the worst of the tuned vehicles, and of the cases."""

    peak_sensitivity: float
    peak_gain: float
    inner_gain: float
    leader_gain: float
    drift: float  # m, by which a slope of 1% changes a gap for good

    @property
    def growth(self) -> float:
        """The greatest gain of any wave over a hop."""
        return max(self.peak_gain, self.inner_gain)


class RunFigures(NamedTuple):
    """A trial's figures in a run. Gaps are of the tuned vehicles, collisions and checks of all."""

    peak_gap_error: float
    mean_gap: float
    min_gap: float
    collision_count: int
    failed_checks: int
    share_at_limits: float  # of the time, for the vehicle that is there longest


@dataclass(frozen=True)
class Course:
    """What every trial drives: the scenario, and its cruise in linear form."""

    scenario: Scenario
    model: Model

    @cached_property
    def tuned(self) -> np.ndarray:
        """The numbers of the vehicles whose constants are searched."""
        return np.array(drivers_of_own_law(self.scenario))

    @cached_property
    def _simulation(self) -> Simulation:
        return Simulation(self.scenario, threads=core_count())

    def run(self, changed: Scenario, values: Values) -> Run:
        """Drive the scenario with these constants. To lay it out takes longer than its steps."""
        if changed.uses_plugins:
            return simulate(changed)
        self._simulation.restart(changed)
        self._simulation.set_constants(self.tuned, values)
        return run_to_end(self._simulation)


def _drive(course: Course, run: Run) -> RunFigures:
    scenario, summary, tuned = course.scenario, run.summary, course.tuned
    counted = run.time >= scenario.document["metrics"]["from"]
    counted[-1] = True
    commands = run.command[counted][:, tuned]
    least, greatest = (limit(scenario, "acceleration_limits", side)[tuned] for side in (0, 1))
    at_limit = ((commands <= least) & (least < 0)) | ((commands >= greatest) & (greatest > 0))
    change = scenario.column(lambda v: v["jerk_limit"] or math.inf)[tuned] * scenario.period
    at_limit[1:] |= np.abs(np.diff(commands, axis=0)) >= change * run.stride * (1 - 1e-9)
    rows = [summary["per_vehicle"][index - 1] for index in tuned]
    return RunFigures(
        peak_gap_error=max(row["peak_gap_error"] or 0.0 for row in rows),
        mean_gap=float(np.nanmean(run.column("gap")[counted][:, tuned])),
        min_gap=min(row["min_gap"] or 0.0 for row in rows),
        collision_count=summary["collision_count"],
        failed_checks=sum(not outcome["met"] for outcome in summary["expect"]),
        share_at_limits=float(at_limit.mean(axis=0).max()),
    )


@dataclass(eq=False)
class Trial:
    """One set of constants on a course. With no `values`, the scenario as it was given."""

    course: Course
    values: Values
    is_rough: bool = False  # its peaks are then sought on a coarse grid, and may be too low

    def look_closely(self) -> None:
        """From now on, give the margins that `platoon stability` finds."""
        if self.is_rough:
            self.is_rough = False
            vars(self).pop("margins", None)

    def _changed(self, scenario: Scenario) -> Scenario:
        law = scenario.document["platoon"]["controller"]
        return with_constants(scenario, as_keys(law, self.values))

    @cached_property
    def margins(self) -> Margins | None:
        """None where the platoon is not stable."""
        rows = self.course.tuned - 1
        try:
            cruise = self._changed(self.course.model.cruise)
            model = self.course.model.with_gains(cruise, is_rough=self.is_rough)
            response = respond(model, is_rough=self.is_rough)
        except (InputError, RunError):  # a user's law may refuse these values, or break on them
            return None
        if not response.is_stable:
            return None
        hops = rows[rows > 0]
        drifts = (gap_drifts(case, self.course.tuned) for case in model.cases().values())
        return Margins(
            float(response.sensitivity[rows].max()),
            float(response.hop[hops].max(initial=0.0)),
            float(response.inner[hops].max(initial=0.0)),
            float(response.from_leader[rows].max()),
            max(float(np.abs(drift[rows]).max()) for drift in drifts),
        )

    @cached_property
    def drive(self) -> RunFigures | None:
        """None where the run breaks."""
        run = self.course.run(self._changed(self.course.scenario), self.values)
        return _drive(self.course, run) if run.summary["status"] == "completed" else None

    @property
    def is_still(self) -> bool:
        """Whether no vehicle's speed changes where the figures are taken."""
        run = simulate(self._changed(self.course.scenario))
        counted = run.time >= self.course.scenario.document["metrics"]["from"]
        speeds = run.speed[counted]
        is_whole = run.summary["status"] == "completed" and len(speeds) > 1
        return is_whole and not (np.ptp(speeds, axis=0) > _STILL).any()

    @cached_property
    def certificate(self) -> CertifyResult:
        return certify(self._changed(self.course.scenario))
