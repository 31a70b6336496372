"""Judging a run against its scenario's `expect`, and giving the outcome as words and as JUnit."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from platoon_nodes.core.files import replacing
from platoon_nodes.core.rounding import finite
from platoon_nodes.results.energy import EnergyLog
from platoon_nodes.results.figures import applies, of_vehicles, worst
from platoon_nodes.results.manoeuvres import COMPLETED, slowest
from platoon_nodes.results.summary import Outcome, Summary, collision_count
from platoon_nodes.results.window_totals import WindowTotals
from platoon_nodes.scenario.scenario import Check, Scenario

PASSED, FAILED, INVALID = "passed", "failed", "invalid"


def _collisions(
    scenario: Scenario, check: Check, counts: np.ndarray, summary: Summary
) -> tuple[float, int | None]:
    """How many the window holds, and the vehicle that was the first to collide in it."""
    involved = check.vehicles[counts[check.vehicles] > 0].tolist()
    start, first_times = scenario.time_of(check.first_step), dict.fromkeys(involved, -1.0)
    for entry in reversed(summary["collisions"]):
        if entry["vehicle"] in first_times and entry["time"] >= start:
            first_times[entry["vehicle"]] = entry["time"]
    first = min(involved, key=first_times.__getitem__, default=None)
    return float(counts[check.vehicles].sum()), first


def _manoeuvre_time(
    scenario: Scenario, check: Check, summary: Summary
) -> tuple[float, int | None] | None:
    """Of those that begin in the window. One that failed takes for ever."""
    start, end = scenario.time_of(check.first_step), scenario.time_of(check.last_step)
    is_all = len(check.vehicles) == scenario.own_count
    found = slowest(
        [
            entry
            for entry in summary.get("manoeuvres", [])
            if start <= entry["start"] <= end and (is_all or entry["vehicle"] in check.vehicles)
        ]
    )
    if found is None:
        return None
    duration = (found["duration"] or 0.0) if found["outcome"] == COMPLETED else math.inf
    return duration, found["vehicle"]


def _saving(check: Check, energy: EnergyLog, summary: Summary) -> tuple[float, int | None] | None:
    """The whole platoon's, or the least of the vehicles that the check names."""
    account = energy.account((check.first_step, check.last_step), bool(summary["collisions"]))
    if account is None:
        return None
    if check.is_of_all:
        return None if account.saving is None else (account.saving, None)
    savings = account.savings[check.vehicles]
    least = int(savings.argmin())  # which is a NaN, if there is one
    return (
        None if math.isnan(savings[least]) else (float(savings[least]), int(check.vehicles[least]))
    )


def _measure(
    scenario: Scenario, check: Check, windows: WindowTotals, summary: Summary
) -> tuple[float, int | None] | None:
    """The worst value and whose it is, or None where nothing was measured."""
    chosen = set(check.vehicles.tolist())
    if check.name == "safe_stops":
        start, end = scenario.time_of(check.first_step), scenario.time_of(check.last_step)
        if len(chosen) == scenario.own_count:
            chosen |= {0, None}
        found = [
            entry["vehicle"]
            for entry in summary["safe_stops"]
            if entry["vehicle"] in chosen and start <= entry["time"] <= end
        ]
        return len(found), found[0] if found else None
    if check.name == "manoeuvre_time":
        return _manoeuvre_time(scenario, check, summary)
    if check.name == "reaction_time":
        times = [
            (entry.get("reaction_time"), entry["vehicle"])
            for entry in summary.get("per_vehicle", [])
            if entry["vehicle"] in chosen and scenario.vehicles[entry["vehicle"]]["can"]
        ]
        measured = [(time, vehicle) for time, vehicle in times if time is not None]
        return max(measured) if measured and len(measured) == len(times) else None
    totals = windows.totals((check.first_step, check.last_step))
    if totals is None:
        return None
    if check.name == "collisions":
        return _collisions(scenario, check, totals.columns["sum_collisions"], summary)
    vehicles = check.vehicles[applies(scenario, totals, check.name)[check.vehicles]]
    values = of_vehicles(check.name, totals, scenario.period)[vehicles]
    at = worst(check.name, values)
    if at is None or np.isnan(values).any():
        return None
    return float(values[at]), int(vehicles[at])


def outcome_of(check: Check, value: float | None = None, vehicle: int | None = None) -> Outcome:
    """What became of a check that found this value. With none, it is not met."""
    met = value is not None and (value >= check.limit if check.is_floor else value <= check.limit)
    return {
        "check": check.label,
        "name": check.name,
        "limit": check.limit,
        "value": None if value is None else finite(value),
        "vehicle": vehicle,
        "met": met,
    }


def judge(
    scenario: Scenario, windows: WindowTotals, summary: Summary, energy: EnergyLog | None = None
) -> Summary:
    """The fields `expect` and `verdict`. A run that broke, or whose rig was late, never passes."""
    outcomes: list[Outcome] = []
    for check in scenario.checks:
        if energy and check.name == "saving":
            found = _saving(check, energy, summary)
        else:
            found = _measure(scenario, check, windows, summary)
        outcomes.append(outcome_of(check, *found) if found else outcome_of(check))
    if summary.get("valid") is False or (outcomes and summary["status"] != "completed"):
        verdict = INVALID
    elif outcomes:
        verdict = PASSED if all(outcome["met"] for outcome in outcomes) else FAILED
    else:
        verdict = None
    return {"verdict": verdict, "expect": outcomes}


def describe(outcome: Outcome) -> str:
    """What a check found, in words."""
    if outcome["value"] is None and outcome["name"] == "manoeuvre_time":
        return "a manoeuvre failed, or none was completed"
    if outcome["value"] is None:
        return "never at risk" if outcome["met"] else "nothing was measured"
    whose = "" if outcome["vehicle"] is None else f" (vehicle {outcome['vehicle']})"
    return f"found {outcome['value']:.4g}{whose}"


def unchecked_collisions(summary: Summary) -> str | None:
    """What must be said beside a verdict of `passed`."""
    count = collision_count(summary)
    if summary.get("verdict") != PASSED or not count:
        return None
    what = "a collision, at" if count == 1 else f"{count:,} collisions, the first at"
    return f"the run has {what} {summary['collisions'][0]['time']:g} s, which its checks allow"


def why_invalid(summary: Summary) -> str:
    """Why a run has the verdict `invalid`."""
    if summary["status"] != "completed":
        return str(summary.get("error") or f"the run was {summary['status']}")
    return (
        f"the rig missed {summary['missed_share']:.1%} of its deadlines, more than rig.max_missed "
        "allows"
    )


def _legal(text: str) -> str:
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", "?", text)


def _explain(case: ElementTree.Element, kind: str, why: str) -> None:
    """GitLab shows only the text, and others the attribute."""
    ElementTree.SubElement(case, kind, message=_legal(why)).text = _legal(why)


def write_junit(path: Path, summary: Summary) -> None:
    """Write the checks as JUnit XML. In an invalid run each is an error, so that none passes."""
    name = _legal(summary["scenario"])
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=name)
    for outcome in summary["expect"]:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=outcome["check"])
        if summary["verdict"] == INVALID:
            _explain(case, "error", why_invalid(summary))
        elif not outcome["met"]:
            _explain(case, "failure", describe(outcome))
        ElementTree.SubElement(case, "system-out").text = describe(outcome)
    if caveat := unchecked_collisions(summary):
        ElementTree.SubElement(suite, "system-err").text = caveat
    counts = {"tests": "testcase", "failures": "*/failure", "errors": "*/error"}
    for key, pattern in counts.items():
        suite.set(key, str(len(suite.findall(pattern))))
    suite.set("time", f"{summary['loop_seconds']:.3f}")
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
