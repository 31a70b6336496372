"""What happened at one time in a run: the marks on its charts, and the replay's jumps.

Every event of a run is marked, whatever its kind, unless that is in `_UNMARKED`. A row in
`_COLOURS` gives a kind a colour of its own.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.reporting import colours
from platoon_nodes.reporting.markup import key
from platoon_nodes.results.blocks import blocks, stamps
from platoon_nodes.results.manoeuvres import NOT_REACHED
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import Summary

_COLOURS = {"collision": colours.ALARM, "safe_stop": colours.STOPPED, "fault": "#8e44ad"}
_OTHER_COLOUR = "#009e73"
_UNMARKED = ("mode", "note", "collision", "safe_stop", "manoeuvre")  # the last three have lists
_MOST_OF_A_KIND, _MOST_NAMED = 12, 4


class Mark(NamedTuple):
    kind: str
    time: float
    vehicle: int | None
    """None for all."""
    cause: str = ""
    until: float | None = None
    """When a safe stop was lifted."""

    @property
    def name(self) -> str:
        return self.kind.replace("cut_in", "cut-in").replace("_", " ")

    @property
    def colour(self) -> str:
        return _COLOURS.get(self.kind, _OTHER_COLOUR)

    @property
    def who(self) -> str:
        return "every vehicle" if self.vehicle is None else f"vehicle {self.vehicle}"

    @property
    def text(self) -> str:
        when = f"{self.who} at {round(self.time, 6):.10g} s"
        return f"{when} ({self.cause})" if self.cause else when


def collision_count(summary: Summary) -> int:
    """The summary lists only each vehicle's first few."""
    return max(summary.get("collision_count") or 0, len(summary["collisions"]))


def marks_by_kind(summary: Summary) -> dict[str, list[Mark]]:
    """Each kind's marks in order of time, and the kinds in order of their first."""
    events = [e for e in summary.get("events") or [] if e["kind"] not in _UNMARKED]
    found = [Mark("collision", crash["time"], crash["vehicle"]) for crash in summary["collisions"]]
    for event in [*(summary.get("safe_stops") or []), *events]:
        cause = event["cause"].removeprefix("injected fault: ")
        found.append(
            Mark(event["kind"], event["time"], event["vehicle"], cause, event.get("until"))
        )
    for entry in summary.get("manoeuvres") or []:
        if entry["outcome"] != NOT_REACHED:
            time = entry["start"] if entry["entered"] is None else entry["entered"]
            found.append(
                Mark(entry["type"], time, entry["vehicle"], entry["outcome"].replace("_", " "))
            )
    kinds: dict[str, list[Mark]] = {}
    for mark in sorted(found, key=lambda mark: mark.time):
        kinds.setdefault(mark.kind, []).append(mark)
    return kinds


def drawn_marks(kinds: dict[str, list[Mark]]) -> list[Mark]:
    return [mark for marks in kinds.values() for mark in marks[:_MOST_OF_A_KIND]]


def listed(marks: Sequence[Mark]) -> str:
    """The first few in words, and the number of the rest."""
    more = len(marks) - _MOST_NAMED
    return "; ".join(mark.text for mark in marks[:_MOST_NAMED]) + f"; {more:,} more" * (more > 0)


def marks_key(kinds: dict[str, list[Mark]]) -> Element | None:
    entries = [
        (
            f"{marks[0].name.capitalize()}: {listed(marks)}."
            + f" The first {_MOST_OF_A_KIND} are marked." * (len(marks) > _MOST_OF_A_KIND),
            marks[0].colour,
        )
        for marks in kinds.values()
    ]
    return key(entries, shape="upright") if entries else None


def jumps(run: Run, error: str, kinds: dict[str, list[Mark]]) -> dict[str, Mark]:
    """By its button's label. `error` is the field of the trace whose peak is of interest."""
    found = dict(_extremes(run, error))
    for marks in kinds.values():
        name = marks[0].name
        is_alone = len(marks) == 1 and marks[0].kind != "collision"
        found[name.capitalize() if is_alone else f"First {name}"] = marks[0]
    return found


def _extremes(run: Run, error: str) -> Iterator[tuple[str, Mark]]:
    """Where the trace is at its worst, within the span that the run's figures cover."""
    start = run.document["metrics"]["from"] - 1e-9
    worst: dict[str, tuple[float, Mark]] = {}
    for first, block in blocks(run):
        times = stamps(run, np.arange(first, first + len(block["gap"]))) / 1e9
        for label, values in (("Peak error", np.abs(block[error])), ("Least gap", -block["gap"])):
            badness = np.fmax(values[:, 1:], -np.inf)  # passes over NaN
            badness[times < start] = -np.inf
            row, follower = np.unravel_index(badness.argmax(), badness.shape)
            if badness[row, follower] > (worst[label][0] if label in worst else -np.inf):
                mark = Mark(label.lower(), float(times[row]), int(follower) + 1)
                worst[label] = float(badness[row, follower]), mark
    return ((label, mark) for label, (_, mark) in worst.items())
