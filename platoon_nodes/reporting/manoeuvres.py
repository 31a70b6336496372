"""The report's section on a platoon that changes: each manoeuvre, and who led whom."""

from xml.etree.ElementTree import Element

from platoon_nodes.reporting.history import History
from platoon_nodes.reporting.markup import Child, listing, note, section, tag
from platoon_nodes.reporting.verdict import seconds
from platoon_nodes.results.manoeuvres import COMPLETED, failures, title
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import Manoeuvre

_HEADER = ["Manoeuvre", "Start", "Entered", "Duration", "Outcome", "Cause"]
_ERRORS = (
    "Errors are against each vehicle's own plan and the head of its own platoon, so a gap that "
    "opens as planned has none. A curve stops while its vehicle is off the road."
)


def _cells(entry: Manoeuvre) -> list[Child]:
    times = [entry["start"], entry["entered"], entry["duration"]]
    tone = "b.good" if entry["outcome"] == COMPLETED else "b.bad" if failures([entry]) else "b"
    return [
        title(entry).capitalize(),
        *("–" if time is None else seconds(time) for time in times),
        tag(tone, entry["outcome"].replace("_", " ")),
        "; ".join(
            filter(None, [entry["cause"], "inside a safe gap" * (entry.get("safe") is False)])
        ),
    ]


def manoeuvres(run: Run, history: History | None) -> Element | None:
    if not (entries := run.summary.get("manoeuvres")):
        return None
    drawn = []
    if history and "leader" in run.fields:
        style = {"colorscale": "Viridis", "zmin": 0, "colorbar": {"thickness": 10}}
        drawn.append(tag("div.grid", history.follower_map("Who leads it", "leader", **style)))
    return section(
        "Manoeuvres", listing("In order", _HEADER, entries, _cells), *drawn, note(_ERRORS)
    )
