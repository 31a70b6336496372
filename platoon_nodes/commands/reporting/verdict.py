"""What a report says first: the verdict, why, and the main figures."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from platoon_nodes.commands.reporting.claims import describe_proof, withdrawn
from platoon_nodes.commands.reporting.marks import Marks, listed
from platoon_nodes.commands.reporting.markup import (
    Child,
    amount,
    jump,
    note,
    prose,
    seconds,
    table,
    tag,
)
from platoon_nodes.commands.reporting.places import main_error
from platoon_nodes.results import manoeuvres
from platoon_nodes.results.expect import FAILED, INVALID, PASSED, describe
from platoon_nodes.results.fallback import describe_fallback, mostly_in_fallback
from platoon_nodes.results.figures import is_strangers_gap, whose
from platoon_nodes.results.growth import describe_growth
from platoon_nodes.results.links import describe_links
from platoon_nodes.results.summary import Outcome, Summary, collision_count, figure, followers
from platoon_nodes.results.words import (
    counted,
    describe_energy,
    describe_plants,
    describe_shield,
    describe_traffic,
    joined,
)
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.tables.routine import for_display

_TILES = ("peak_speed_error", "min_gap", "min_time_to_collision", "peak_deceleration")
_MOST_PLANTS = 5


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."


def _troubled_manoeuvres(summary: Summary) -> dict[str, int]:
    """How many were unsafe, and how many failed."""
    entries = summary.get("manoeuvres") or []
    unsafe = sum(bool(manoeuvres.danger(entry, summary["collisions"])) for entry in entries)
    counts = {"unsafe": unsafe, "failed": len(manoeuvres.failures(entries))}
    return {word: count for word, count in counts.items() if count}


def _caveats(summary: Summary) -> Iterator[str]:
    """What keeps a run from being green, short of a collision."""
    if stops := summary.get("safe_stops"):
        yield counted(len(stops), "safe stop")
    for word, count in _troubled_manoeuvres(summary).items():
        yield counted(count, f"{word} manoeuvre")
    if strays := sum(plant["as_stated"] is False for plant in summary.get("plants", [])):
        yield f"{counted(strays, 'vehicle')} did not move as stated"
    if mostly := mostly_in_fallback(summary):
        yield f"{len(mostly):,} of {counted(followers(summary), 'follower')} mostly in fallback"


def _outcome(summary: Summary) -> tuple[str, str]:
    checks, verdict = summary.get("expect") or [], summary.get("verdict")
    if summary["status"] != "completed":
        reached = seconds(summary["steps"] * summary["period"])
        if summary["status"] == "interrupted":
            return f"Interrupted at {reached}", "warning"
        return f"The run broke at {reached}", "bad"
    if verdict == INVALID:
        return "Invalid: the rig was late", "warning"
    of_all = f"of {counted(len(checks), 'check')}"
    if verdict == FAILED:
        return f"Failed: {sum(not check['met'] for check in checks)} {of_all} not met", "bad"
    crashes = [counted(collision_count(summary), "collision")] if summary["collisions"] else []
    if verdict == PASSED:
        text = f"Passed: {len(checks)} {of_all} met"
    elif crashes:
        return f"Completed with {crashes[0]}", "bad"
    else:
        text = "Completed with no collision"
    caveats = crashes or list(_caveats(summary))
    return (f"{text}, but {joined(caveats)}", "warning") if caveats else (text, "good")


def headline(summary: Summary) -> tuple[str, str]:
    """The verdict, and its tone: good, warning or bad."""
    text, tone = _outcome(summary)
    return (f"Certificate withdrawn. {text}", "bad") if withdrawn(summary) else (text, tone)


def _findings(summary: Summary, marks: Marks) -> Iterator[tuple[str, str | None]]:
    """Each sentence, and the kind of mark that shows it."""
    if summary["status"] != "completed":
        error = f"{_sentence(said)} " if (said := summary.get("error")) else ""
        yield f"{error}The figures cover the steps until then, and no check counts as met.", None
    if summary.get("valid") is False:
        share = summary.get("missed_share") or 0.0
        yield f"{share:.1%} of the deadlines were missed, more than rig.max_missed allows.", None
    if crashes := summary["collisions"]:
        first, total = crashes[0], counted(collision_count(summary), "collision")
        who = f"vehicle {first['vehicle']} ran into vehicle {first['ahead']}"
        yield f"{total}. At {seconds(first['time'])}, {who}: {first['cause']}.", "collision"
    elif summary.get("verdict") and summary["steps"]:
        yield "No collision.", None
    yield from ((_sentence(text), None) for text in describe_plants(summary)[:_MOST_PLANTS])
    yield from ((_sentence(text), None) for text in describe_traffic(summary))
    if entries := manoeuvres.worst_first(summary):
        counts = [f"{count} {word}" for word, count in _troubled_manoeuvres(summary).items()]
        text = f"Of {counted(len(entries), 'manoeuvre')}, none failed."
        if counts:
            worst = _sentence(manoeuvres.describe(entries[0], crashes))
            text = f"{counted(len(entries), 'manoeuvre')}: {joined(counts)}. {worst}"
        yield text, None
    for kind in ("safe_stop", "fault", "attack", "jammer"):
        if found := marks.get(kind):
            yield f"{counted(len(found), found[0].name)}: {listed(found)}.", kind
    if fallen := describe_fallback(summary):
        yield _sentence(fallen), "fallback"
    elif changes := summary.get("mode_changes"):
        yield f"The safety logic made {counted(changes, 'mode change')}.", None
    if (links := describe_links(summary)) and summary["delivery_ratio"] != 1:
        yield f"Beacons: {links}.", None
    if acting := describe_shield(summary):
        yield f"The shield {acting}.", "shield"
    if energy := describe_energy(summary):
        yield f"Energy: {energy}.", None
    if (growth := describe_growth(summary)) and not crashes:
        yield f"Along the string, {growth}.", None
    yield from ((sentence, None) for sentence in describe_proof(summary))


def _bullets(summary: Summary, marks: Marks) -> Iterator[Element]:
    for reason in withdrawn(summary):
        yield tag("li", tag("b.bad", *prose(_sentence(reason))))
    for text, kind in _findings(summary, marks):
        shown: list[Child] = []
        if kind in marks:
            first = marks[kind][0]
            shown = [" ", jump("Show", first.time, first.vehicle, first.text)]
        yield tag("li", *prose(text), *shown)


def _tile(summary: Summary, name: str) -> Element:
    label, unit, value = METRICS[name].label, METRICS[name].unit, figure(summary, name)
    remarks = [whose(summary, name)] if METRICS[name].lower_is_worse or round(value or 0, 6) else []
    if name == "min_gap" and value is not None:
        if is_strangers_gap(summary):
            remarks.append(f"{amount(summary['min_member_gap'], unit)} of a member")
        if (whole := summary.get("whole_run_min_gap")) is not None and whole < value:
            remarks.append(f"{amount(whole, unit)} over the whole run")
    remark = "; ".join(filter(None, remarks))
    return tag("div", tag("span", label), tag("b", amount(value, unit)), tag("span", remark))


def _checks(summary: Summary) -> Element | None:
    def outcome(check: Outcome) -> Element:
        if summary.get("verdict") == INVALID:
            return tag("b.warning", "not judged")
        return tag("b.good", "met") if check["met"] else tag("b.bad", "not met")

    rows = [(outcome(c), c["check"], describe(c)) for c in summary.get("expect") or []]
    return table(["Outcome", "Check", "Result"], rows) if rows else None


def verdict(summary: Summary, document: Document, marks: Marks) -> Element:
    """The first section: the headline, the findings, the checks and the main figures."""
    text, tone = headline(summary)
    notes = for_display(summary.get("notes") or [])
    if summary["collisions"]:
        notes.insert(
            0, "The run goes on after a collision, with vehicles passing through each other."
        )
    if measured_from := document["metrics"]["from"]:
        notes.insert(0, f"Peaks and ratios leave out the first {seconds(measured_from)}.")
    tiles = (f"peak_{main_error(document)}", *_TILES)
    findings = tag("ul", *_bullets(summary, marks))
    return tag(
        "section.verdict",
        tag(f"div.banner.{tone}", tag("div", tag("h2", text), findings), _checks(summary)),
        tag("div.tiles", *(_tile(summary, name) for name in tiles)),
        *map(note, notes),
    )
