"""What a report says first: the verdict, why, and the main figures."""

import math
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.reporting.marks import collision_count, listed, marks_by_kind
from platoon_nodes.reporting.markup import note, table, tag
from platoon_nodes.reporting.places import main_error
from platoon_nodes.results import manoeuvres
from platoon_nodes.results.expect import FAILED, INVALID, PASSED, describe
from platoon_nodes.results.growth import describe_growth
from platoon_nodes.results.shield import describe_shield
from platoon_nodes.results.summary import Outcome, Summary, figure
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.metrics import METRICS

_TILES = ("peak_speed_error", "min_gap", "min_time_to_collision", "peak_deceleration")


def amount(value: float | None, unit: str = "") -> str:
    """Three significant digits, or all of the whole ones; rounding noise reads as 0."""
    if value is None:
        return "–"
    text = f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{round(value, 6) + 0.0:.3g}"
    return f"{text} {unit}".rstrip()


def seconds(time: float) -> str:
    return f"{round(time, 6):.10g} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(summary: Summary) -> tuple[str, str]:
    """The verdict, and its tone: good, warning or bad."""
    checks, verdict = summary.get("expect") or [], summary.get("verdict")
    crashes = counted(collision_count(summary), "collision") if summary["collisions"] else None
    if summary["status"] != "completed":
        reached = seconds(summary["steps"] * summary["period"])
        if summary["status"] == "interrupted":
            return f"Interrupted at {reached}", "warning"
        return f"The run broke at {reached}", "bad"
    if verdict == INVALID:
        return "Invalid: the rig was late", "warning"
    of_all = f"of {counted(len(checks), 'check')}"
    met = f"{len(checks)} {of_all} met"
    if verdict == FAILED:
        return f"Failed: {sum(not check['met'] for check in checks)} {of_all} not met", "bad"
    stops = counted(len(found), "safe stop") if (found := summary.get("safe_stops")) else None
    if verdict == PASSED and (crashes or stops):
        return f"Passed: {met}, but {crashes or stops}", "warning"
    if verdict == PASSED:
        return f"Passed: {met}", "good"
    if stops and not crashes:
        return f"Completed with no collision, but {stops}", "warning"
    return f"Completed with {crashes or 'no collision'}", "bad" if crashes else "good"


def proved(summary: Summary, name: str) -> float | None:
    """A bound of the certificate, if it is proved for the scenario as simulated."""
    certificate = summary.get("certificate")
    return figure(certificate, name) if certificate and certificate["certified"] else None


def bound_text(bound: float, name: str) -> str:
    """A proved bound on a metric, rounded away from what it bounds."""
    return (at_least if METRICS[name].lower_is_worse else at_most)(bound, 3)


def _proof(summary: Summary) -> str:
    certificate = summary["certificate"]
    if not certificate["certified"]:
        reasons = (certificate.get("reasons") or [])[:3]
        return f"No bound is proved{': ' if reasons else ''}{'; '.join(reasons)}."
    error, gap = proved(summary, "position_bound"), proved(summary, "min_gap_bound")
    text = f"Certified: no position error exceeds {at_most(error, 3)} m"
    if error is None:
        text = f"Certified by the shield: no gap falls below {at_least(gap, 3)} m, whoever brakes."
    elif gap is not None and gap > 0:
        text += f" and no gap falls below {at_least(gap, 3)} m."
    else:
        text += "; the proof does not rule out a collision."
    if condition := certificate.get("conditional_on"):
        text += f" This holds provided that {condition}."
    if error is not None and (summary.get("peak_position_error") or 0.0) > error + 1e-6:
        text += " Yet this run exceeds that error, so the proof does not describe it."
    elif gap is not None and (summary.get("whole_run_min_gap") or math.inf) < gap - 1e-6:
        text += " Yet this run has a smaller gap, so the proof does not describe it."
    return text


def _findings(summary: Summary) -> Iterator[str]:
    if summary["status"] != "completed":
        error = summary.get("error")
        yield (f"{error[0].upper()}{error[1:].rstrip('.')}. " if error else "") + (
            "The figures cover the steps until then, and no check counts as met."
        )
    if summary.get("valid") is False:
        share = summary.get("missed_share") or 0.0
        yield f"{share:.1%} of the deadlines were missed, more than rig.max_missed allows."
    if crashes := summary["collisions"]:
        first, total = crashes[0], counted(collision_count(summary), "collision")
        yield (
            f"{total}. At {seconds(first['time'])}, vehicle "
            f"{first['vehicle']} ran into vehicle {first.get('ahead', first['vehicle'] - 1)}"
            + (f": {first['cause']}." if first.get("cause") else ".")
        )
    elif summary.get("verdict") and summary["steps"]:
        yield "No collision."
    if entries := summary.get("manoeuvres"):
        failed = manoeuvres.failures(entries)
        first_failure = f": {manoeuvres.describe(failed[0])}" if failed else ""
        total = counted(len(entries), "manoeuvre")
        yield f"Of {total}, {len(failed) or 'none'} failed{first_failure}."
    marks = marks_by_kind(summary)
    for kind in ("safe_stop", "fault"):
        if found := marks.get(kind):
            yield f"{counted(len(found), found[0].name)}: {listed(found)}."
    if changes := summary.get("mode_changes"):
        yield f"The safety logic made {counted(changes, 'mode change')}."
    if acting := describe_shield(summary):
        yield f"The shield {acting}."
    if (growth := describe_growth(summary)) and not crashes:
        yield f"Along the string, {growth}."
    if summary.get("certificate"):
        yield _proof(summary)


def _tile(summary: Summary, name: str) -> Element:
    label, unit = METRICS[name].label, METRICS[name].unit
    value, whose = figure(summary, name), None
    if value is not None and (METRICS[name].lower_is_worse or round(value, 6)):
        owners = (entry["vehicle"] for entry in summary["per_vehicle"] if entry.get(name) == value)
        whose = next((f"vehicle {index}" for index in owners), None)
    whole = summary.get("whole_run_min_gap")
    if name == "min_gap" and whole is not None and value is not None and whole < value:
        whose = f"{whose or 'measured'}; {amount(whole, unit)} over the whole run"
    return tag("div", tag("span", label), tag("b", amount(value, unit)), tag("span", whose))


def _checks(summary: Summary) -> Element | None:
    def outcome(check: Outcome) -> Element:
        if summary.get("verdict") == INVALID:
            return tag("b.warning", "not judged")
        return tag("b.good", "met") if check["met"] else tag("b.bad", "not met")

    rows = [(outcome(c), c["check"], describe(c)) for c in summary.get("expect") or []]
    return table(["Outcome", "Check", "Result"], rows) if rows else None


def verdict(summary: Summary, document: Document) -> Element:
    text, tone = headline(summary)
    notes = list(summary.get("notes") or [])
    if summary["collisions"]:
        notes.insert(
            0, "The run goes on after a collision, with vehicles passing through each other."
        )
    if measured_from := document["metrics"]["from"]:
        notes.insert(0, f"Peaks and ratios leave out the first {seconds(measured_from)}.")
    tiles = (f"peak_{main_error(document)}", *_TILES)
    findings = tag("ul", *(tag("li", finding) for finding in _findings(summary)))
    return tag(
        "section.verdict",
        tag(f"div.banner.{tone}", tag("div", tag("h2", text), findings), _checks(summary)),
        tag("div.tiles", *(_tile(summary, name) for name in tiles)),
        *map(note, notes),
    )
