"""The report's section on a platoon that changes: each manoeuvre, and who led whom."""

from functools import partial
from xml.etree.ElementTree import Element

from platoon_nodes.commands.reporting.history import History
from platoon_nodes.commands.reporting.markup import (
    Child,
    listing,
    note,
    seconds,
    section,
    tag,
    when,
)
from platoon_nodes.results.manoeuvres import COMPLETED, NOT_REACHED, danger, failures, title
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import Collision, Manoeuvre

_HEADER = ["Manoeuvre", "Start", "Entered", "Duration", "Outcome", "Cause"]
_ERRORS = (
    "Errors are against each vehicle's own plan and the head of its own platoon, so a gap that "
    "opens as planned has none. A curve stops while its vehicle is off the road."
)


def _cells(collisions: list[Collision], entry: Manoeuvre) -> list[Child]:
    outcome, unsafe = entry["outcome"].replace("_", " "), danger(entry, collisions)
    tone = "b.bad" if unsafe or failures([entry]) else "b.good" if outcome == COMPLETED else "b"
    if unsafe:
        outcome = "unsafe" if outcome == COMPLETED else f"unsafe, and {outcome}"
    start = entry["start"]
    return [
        title(entry).capitalize(),
        seconds(start) if entry["outcome"] == NOT_REACHED else when(start, entry["vehicle"]),
        when(entry["entered"], entry["vehicle"]),
        "–" if entry["duration"] is None else seconds(entry["duration"]),
        tag(tone, outcome),
        "; ".join(filter(None, [unsafe, entry["cause"]])),
    ]


def manoeuvres(run: Run, history: History | None) -> Element | None:
    """The section, or None for a run with no manoeuvre."""
    if not (entries := run.summary.get("manoeuvres")):
        return None
    listed = listing("In order", _HEADER, entries, partial(_cells, run.summary["collisions"]))
    drawn = history.leaders() if history and "leader" in run.fields else []
    return section("Manoeuvres", listed, *drawn, note(_ERRORS))
