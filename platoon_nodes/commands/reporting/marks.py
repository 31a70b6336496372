"""What happened at one time in a run: the marks on its charts, and the replay's jumps.

Every event of a run is marked, whatever its kind, unless that is in `_UNMARKED`. A row in
`_COLOURS` gives a kind a colour of its own.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import colours
from platoon_nodes.commands.reporting.markup import key, seconds
from platoon_nodes.onboard.state import FALLBACK
from platoon_nodes.results.events import ATTACK, FAULT
from platoon_nodes.results.fallback import foremost_in_fallback
from platoon_nodes.results.manoeuvres import NOT_REACHED, danger
from platoon_nodes.results.run import Run, blocks, row_count, stamps
from platoon_nodes.results.summary import RunEvent, Summary, followers
from platoon_nodes.results.trace import Block
from platoon_nodes.scenario.radio_schema import Attack

_COLOURS = {
    **{"collision": colours.ALARM, "safe_stop": colours.STOPPED, "fallback": colours.FALLBACK},
    **dict.fromkeys(("fault", "attack", "jammer"), "#8e44ad"),
    "shield": colours.ERROR,
}
_OTHER_COLOUR = "#009e73"
_UNMARKED = ("mode", "note", "collision", "safe_stop", "manoeuvre")  # the last three have lists
_OF_NO_VEHICLE = ("jammer", "spacing")
_UNSAFE = "unsafe"
_MOST_OF_A_KIND, _MOST_JUMPS, _MOST_NAMED = 12, 6, 4


class Mark(NamedTuple):
    """Something that happened at one time."""

    kind: str
    time: float
    vehicle: int | None
    """None for all."""
    cause: str = ""
    until: float | None = None
    """When a safe stop was lifted."""

    @property
    def name(self) -> str:
        """Its kind in words."""
        return self.kind.replace("cut_in", "cut-in").replace("_", " ")

    @property
    def colour(self) -> str:
        """Its colour on the charts."""
        return colours.ALARM if self.cause == _UNSAFE else _COLOURS.get(self.kind, _OTHER_COLOUR)

    @property
    def text(self) -> str:
        """To whom it happened, when, and why."""
        when = f"at {seconds(self.time)}"
        if self.kind in _OF_NO_VEHICLE:
            return f"{self.cause} {when}" if self.kind == "jammer" else f"{when} ({self.cause})"
        who = "every vehicle" if self.vehicle is None else f"vehicle {self.vehicle}"
        return f"{who} {when} ({self.cause})" if self.cause else f"{who} {when}"


Marks = dict[str, list[Mark]]  # each kind's in order of time, and the kinds in order of their first


def kind_of(event: RunEvent) -> str:
    """An event's kind. The summary has attacks among the faults, and a jammer has no vehicle."""
    if not event["cause"].startswith(ATTACK):
        return event["kind"]
    return "jammer" if event["vehicle"] is None else "attack"


def jammers(run: Run) -> list[Attack]:
    """The jammers of a run's scenario."""
    return [a for a in run.document["network"].get("attacks") or [] if a["type"] == "jammer"]


def first_times(run: Run, holds: Callable[[Block], np.ndarray]) -> np.ndarray:
    """When the trace first shows something of each vehicle, from the leader on; or infinity."""
    times = np.full(run.summary["count"] + 1, np.inf)
    for first, block in blocks(run):
        found = holds(block)
        rows = stamps(run, first + found.argmax(axis=0)) / 1e9
        times = np.minimum(times, np.where(found.any(axis=0), rows, np.inf))
    return times


def _passing(run: Run, jammer: Attack) -> Mark:
    """When the platoon is nearest to a jammer that is on; with no trace, when that comes on."""
    what, start = f"{jammer['power']:g} dBm at {jammer['position']:g} m", jammer["start"]
    if not row_count(run):
        return Mark("jammer", start, None, f"{what}, switched on")
    passed = first_times(run, lambda block: block["position"] >= jammer["position"])
    end = min(run.time[-1], math.inf if jammer["end"] is None else jammer["end"])
    time = float(min(max(passed.min(), start), end))
    how = "reached" if time == passed.min() else "switched on" if time == start else "nearest"
    return Mark("jammer", time, None, f"{what}, {how}")


def _of_summary(summary: Summary) -> Iterator[Mark]:
    yield from (Mark("collision", hit["time"], hit["vehicle"]) for hit in summary["collisions"])
    events = [e for e in summary.get("events") or [] if kind_of(e) not in (*_UNMARKED, "jammer")]
    for event in [*(summary.get("safe_stops") or []), *events]:
        cause = event["cause"].removeprefix(FAULT).removeprefix(ATTACK)
        yield Mark(kind_of(event), event["time"], event["vehicle"], cause, event.get("until"))
    for entry in summary.get("manoeuvres") or []:
        if entry["outcome"] != NOT_REACHED:
            time = entry["start"] if entry["entered"] is None else entry["entered"]
            how = _UNSAFE if danger(entry, summary["collisions"]) else entry["outcome"]
            yield Mark(entry["type"], time, entry["vehicle"], how.replace("_", " "))


def _of_trace(run: Run) -> Iterator[Mark]:
    """Where the platoon came apart, and the first shield to act."""
    if vehicle := foremost_in_fallback(run.summary):
        time = first_times(run, lambda block: block["mode"] == FALLBACK)[vehicle]
        yield Mark("fallback", float(time), vehicle)
    if "shielded" in run.fields:
        times = first_times(run, lambda block: block["shielded"] == 1)
        yield Mark("shield", float(times.min()), int(times.argmin()), "the first to act")


def marks_by_kind(run: Run) -> Marks:
    """Every mark of a run."""
    end = run.summary["steps"] * run.summary["period"]
    found = [*_of_summary(run.summary), *(_of_trace(run) if row_count(run) else ())]
    found += [_passing(run, jammer) for jammer in jammers(run) if jammer["start"] <= end]
    kinds: Marks = {}
    for mark in sorted(found, key=lambda mark: mark.time):
        if mark.time < math.inf:
            kinds.setdefault(mark.kind, []).append(mark)
    return kinds


def drawn_marks(kinds: Marks) -> list[Mark]:
    """The marks that charts show: the first few of each kind."""
    return [mark for marks in kinds.values() for mark in marks[:_MOST_OF_A_KIND]]


def listed(marks: Sequence[Mark]) -> str:
    """The first few in words, and the number of the rest."""
    more = len(marks) - _MOST_NAMED
    return "; ".join(mark.text for mark in marks[:_MOST_NAMED]) + (
        f"; {more:,} more" if more > 0 else ""
    )


def marks_key(kinds: Marks) -> Element | None:
    """What the marks on the charts mean, if there are any."""
    entries = [
        (
            f"{marks[0].name.capitalize()}: {listed(marks)}."
            + (f" The first {_MOST_OF_A_KIND} are marked." if len(marks) > _MOST_OF_A_KIND else ""),
            marks[0].colour,
        )
        for marks in kinds.values()
    ]
    return key(entries, shape="upright") if entries else None


def jumps(run: Run, error: str, kinds: Marks) -> dict[str, Mark]:
    """The marks that the replay can jump to, by the label of each button.

    `error` is the field of the trace whose peak is of interest. Of a kind with many marks, the
    others have their jumps in the tables.
    """
    found = dict(_extremes(run, error))
    chosen = [mark for marks in kinds.values() for mark in marks[:_MOST_JUMPS]]
    for mark in sorted(chosen, key=lambda mark: mark.time):
        label, fellows = mark.name.capitalize(), kinds[mark.kind]
        if mark.kind == "collision" and mark is fellows[0]:
            label = "First collision"
        elif len(fellows) > 1:
            label += "" if mark.vehicle is None else f" of {mark.vehicle}"
            label += f" at {seconds(mark.time)}"
        found[label] = mark
    return found


def _extremes(run: Run, error: str) -> Iterator[tuple[str, Mark]]:
    """Where the trace is at its worst, within the span that the run's figures cover."""
    start = run.document["metrics"]["from"] - 1e-9
    worst: dict[str, tuple[float, Mark]] = {}
    foremost = 0 if "sumo" in run.summary else 1  # only there has the leader a gap
    for first, block in blocks(run):
        times = stamps(run, np.arange(first, first + len(block["gap"]))) / 1e9
        for label, values in (("Peak error", np.abs(block[error])), ("Least gap", -block["gap"])):
            own = values[:, foremost : followers(run.summary) + 1]
            badness = np.fmax(own, -np.inf)  # passes over NaN
            badness[times < start] = -np.inf
            row, follower = np.unravel_index(badness.argmax(), badness.shape)
            if badness[row, follower] > (worst[label][0] if label in worst else -np.inf):
                mark = Mark(label.lower(), float(times[row]), int(follower) + foremost)
                worst[label] = float(badness[row, follower]), mark
    return ((label, mark) for label, (_, mark) in worst.items())
