"""Tuning the law of a scenario's platoon, and saying what came of it."""

import os
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict

from platoon_nodes.analysis.frequency.cruise import cruise_speed, cruising
from platoon_nodes.analysis.frequency.model import linearise
from platoon_nodes.analysis.frequency.response import NO_GROWTH
from platoon_nodes.analysis.tuning.knobs import Knob, Values, as_keys, knobs_of
from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.analysis.tuning.search import LEAST_ERROR, Demand, Search, demands
from platoon_nodes.analysis.tuning.trial import Course, Margins, RunFigures, Trial
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import write_text
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.rounding import at_most
from platoon_nodes.engine.batch import check_batch
from platoon_nodes.onboard.control.laws import LAWS, PROTOCOL
from platoon_nodes.results.result import Result
from platoon_nodes.scenario.gains import TUNED_VERSION
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_checks import require_fixed
from platoon_nodes.scenario.variants import drivers_of_own_law
from platoon_nodes.scenario.vehicle_schema import Controller
from platoon_nodes.scenario.yaml_file import dump_yaml

_MOST_DRIFT = 2.0  # m
_MOST_DRIFT_SHARE = 1 / 3  # of the least gap in cruise
HEADER = "# Written by `platoon tune`.\n"


class TuningFigures(TypedDict, total=False):
    """The tuned vehicles' figures. An unstable platoon has no gains, and a broken run no gaps."""

    stable: bool
    string_stable: bool
    peak_sensitivity: float | None
    peak_gain: float | None
    inner_gain: float | None
    leader_gain: float | None
    drift: float | None
    peak_gap_error: float | None
    mean_gap: float | None
    min_gap: float | None
    collision_count: int | None
    failed_checks: int | None
    share_at_limits: float | None
    certified: bool  # only where the certificate was to be kept


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TuneResult(Result):
    """A law's tuned constants, and its figures before and after.

    Where no constants will do, `reason` says why, and `controller` and `after` are None.
    """

    scenario: str
    feasible: bool
    reason: str | None
    controller: Controller | None
    tuned: list[str]  # the constants that were searched
    before: TuningFigures
    after: TuningFigures | None
    trials: int
    notes: list[str]
    tuned_scenario: Scenario | None = field(default=None, repr=False)
    values: Values = field(default_factory=dict, repr=False)  # of those that were searched


def untuned(scenario: Scenario, reason: str, before: TuningFigures, trials: int) -> TuneResult:
    """The result where no constants will do."""
    return TuneResult(
        scenario=scenario.name,
        feasible=False,
        reason=reason,
        controller=None,
        tuned=[],
        before=before,
        after=None,
        trials=trials,
        notes=[],
    )


def _figures(trial: Trial, with_proof: bool) -> TuningFigures:
    margins, drive = trial.margins, trial.drive
    figures: TuningFigures = {
        "stable": margins is not None,
        "string_stable": margins is not None and margins.growth <= NO_GROWTH,
        **(margins._asdict() if margins else dict.fromkeys(Margins._fields)),  # type: ignore[typeddict-item]
        **(drive._asdict() if drive else dict.fromkeys(RunFigures._fields)),
    }
    if with_proof:
        figures["certified"] = trial.certificate.certified
    return figures


def _own_constants(scenario: Scenario, names: Collection[str]) -> list[int]:
    """The tuned vehicles for which `vehicles` gives any of these constants."""
    listed = scenario.document["vehicles"]
    laws = {i: listed[i].get("controller", {}) for i in drivers_of_own_law(scenario) if i in listed}
    return [i for i, law in laws.items() if {*law, *law.get("parameters", ())} & set(names)]


def with_values(scenario: Scenario, values: Values) -> Scenario:
    """The scenario with these constants, read and checked anew as a user's would be."""
    is_nested = "parameters" in as_keys(scenario.document["platoon"]["controller"], {})
    blocks = ["platoon", *(f"vehicles.{index}" for index in _own_constants(scenario, values))]
    path = "controller.parameters" if is_nested else "controller"
    return load_scenario(
        scenario, {f"{block}.{path}.{name}": x for block in blocks for name, x in values.items()}
    )


def _refusal(best: Trial, failed: Demand) -> str:
    if best.margins is None:
        return "no constants that were tried make the platoon stable; widen them with --within"
    if failed.name == "peak_sensitivity":
        return (
            f"the least peak sensitivity found is {best.margins.peak_sensitivity:.3g}, over the "
            f"limit of {failed.most:g}; raise --max-sensitivity, or give the law a longer headway"
        )
    if failed.name == "drift":
        return (
            f"under the stiffest constants that keep the margin, a slope of 1% moves a gap by "
            f"{at_most(best.margins.drift, 3)} m, over the limit of {failed.most:.3g} m; raise "
            "--max-drift or --max-sensitivity, or widen the search with --within"
        )
    if failed.name == "certified":
        return "no constants that were tried keep the certificate; see `platoon design`"
    return "the run breaks under all the constants that are stable in cruise"


def _notes(start: Trial, best: Trial, knobs: list[Knob], wanted: list[Demand]) -> Iterator[str]:
    margins, drive, scenario = best.margins, best.drive, start.course.scenario
    assert margins and drive
    if start.course.model.braking:
        yield (
            "The margins are the worst of the drive and of the brakes at the ends of their gain. "
            "The run has the brakes of this seed, or those of `brakes.actual`."
        )
    if margins.growth > NO_GROWTH:
        yield (
            "No constants that were tried keep every wave from growing and meet the earlier "
            "demands. `platoon stability` says where one grows under these."
        )
    if drive.collision_count:
        yield "Vehicles collide under these constants, and under all others that met the margins."
    if drive.failed_checks:
        yield "These constants fail a check of `expect`, as did all others that met the margins."
    if drive.share_at_limits:
        yield (
            f"No constants that were tried stay off the limits. Under these, a command is at one "
            f"for {100 * drive.share_at_limits:.2g}% of the time."
        )
    if best is start:
        yield "No constants that were tried do better than the first ones, which are kept."
    if drive.peak_gap_error <= LEAST_ERROR:
        yield (
            "No gap strays under these constants, so the scenario cannot tell them from others "
            "that meet the demands. Unequal vehicles, delay or disturbances would."
        )
    elif start.drive and drive.peak_gap_error > start.drive.peak_gap_error:
        broken = next((demand.name for demand in wanted if demand.excess(start)), None)
        why = f"do not meet the demand on {broken}" if broken else "lie outside the search"
        yield f"The gap error is greater than under the first constants, which {why}."
    known = LAWS[scenario.document["platoon"]["controller"]["type"]].constants
    for knob in knobs:
        share, bounds = knob.share(best.values[knob.name]), known.get(knob.name)
        end = knob.low if share < 0.5 else knob.high
        is_final = best is start or (bounds and end in (bounds.low, bounds.high))
        if not (0.02 < share < 0.98 or is_final):
            yield f"{knob.name} is at an end of its range, {end:g}; --within widens that."
    if own := _own_constants(scenario, best.values):
        yield (
            f"Vehicle {own[0]} had constants of its own. The figures are for one set on all: where "
            "`vehicles` lists others, remove them, or they override the tuned ones."
        )


def _course(scenario: Scenario, options: TuningOptions) -> Course:
    check_batch(scenario)
    require_fixed(scenario, "tuning")
    law = scenario.document["platoon"]["controller"]["type"]
    cruise = cruising(scenario, options.speed or cruise_speed(scenario))
    if not drivers_of_own_law(cruise):
        raise InputError(f"no follower runs the law of platoon.controller ({law})")
    if options.certified and law != PROTOCOL:
        raise InputError(f"--certified goes with the protocol, and this platoon runs {law}")
    return Course(load_scenario(scenario, {"record": True}), linearise(cruise))


def _usual_drift(course: Course) -> float:
    """The most that a slope of 1% may move a gap, in m, unless the user says."""
    cruise = course.model.cruise
    speed, vehicles = cruise.start_speed, cruise.vehicles
    gap = min(rest_gap(vehicles[i], vehicles[i - 1]["length"], speed) for i in course.tuned)
    return min(_MOST_DRIFT, _MOST_DRIFT_SHARE * gap)


def tune(
    scenario: Scenario, options: TuningOptions, progress: Progress = no_progress
) -> TuneResult:
    """Search for the constants with the least peak gap error that meet the demands."""
    knobs = knobs_of(scenario.document["platoon"]["controller"], options.within, options.keep)
    course = _course(scenario, options)
    first = {knob.name: knob.start for knob in knobs}
    start = Trial(course, {} if _own_constants(scenario, first) else first)
    if options.certified and start.certificate.verdict == "not covered":
        reasons = "; ".join(start.certificate.reasons)
        raise InputError(f"--certified: the certificate does not cover this scenario: {reasons}")
    if start.margins and start.is_still:
        raise InputError(
            f"nothing happens in {scenario.name}, so there is nothing to tune for; let the leader "
            "change its speed, or add disturbances"
        )
    before = _figures(start, options.certified)
    is_allowed = all(low <= first[name] <= high for name, (low, high) in options.within.items())
    search = Search(course, knobs, [start] if is_allowed else [], options.trials, progress)
    max_drift = options.max_drift or _usual_drift(course)
    best, reached = search.run(
        demands(start, options.max_sensitivity, max_drift, options.certified)
    )
    if failed := next((demand for demand in reached if demand.excess(best)), None):
        return untuned(scenario, _refusal(best, failed), before, len(search.trials))
    if not best.values:
        reason = "no one set of constants that was tried does better than the vehicles' own"
        return untuned(scenario, reason, before, len(search.trials))
    tuned = with_values(scenario, best.values)
    return TuneResult(
        scenario=scenario.name,
        feasible=True,
        reason=None,
        controller=tuned.document["platoon"]["controller"],
        tuned_scenario=tuned,
        trials=len(search.trials),
        before=before,
        after=_figures(best, options.certified),
        tuned=list(best.values),
        values=best.values,
        notes=list(_notes(start, best, knobs, reached)),
    )


def write_tuning(tuning: TuneResult, path: Path) -> None:
    """Write the tuned law, with its figures before and after."""
    assert tuning.tuned_scenario and tuning.controller
    block = {k: x for k, x in tuning.controller.items() if x is not None}
    if "file" in block:  # so that the two can move together
        block["file"] = os.path.relpath(str(block["file"]), path.resolve().parent)
    document = {
        "version": TUNED_VERSION,
        "controller": block,
        "tuned": tuning.tuned,
        "scenario": tuning.tuned_scenario.name,
        "before": tuning.before,
        "after": tuning.after,
    }
    write_text(path, HEADER + dump_yaml(document, compact=False))
