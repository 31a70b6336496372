"""The outcomes of manoeuvres, and the figures and checks that follow from them."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice

from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.results.summary import Collision, Manoeuvre, Summary

COMPLETED, TIMED_OUT, IMPOSSIBLE = "completed", "timed_out", "impossible"
SUPERSEDED, UNFINISHED, NOT_REACHED = "superseded", "unfinished", "not_reached"
_FAILED = (TIMED_OUT, IMPOSSIBLE, UNFINISHED)
RECENT = 10.0  # s, for which what has happened is held to blame for a collision


def title(entry: Manoeuvre) -> str:
    """A manoeuvre in a few words."""
    if entry["vehicle"] is None:
        return "new spacing"
    return f"{entry['type'].replace('_', '-')} of vehicle {entry['vehicle']}"


def failures(entries: Iterable[Manoeuvre]) -> list[Manoeuvre]:
    """The manoeuvres that timed out, were impossible or were not finished."""
    return [entry for entry in entries if entry["outcome"] in _FAILED]


def slowest(entries: list[Manoeuvre]) -> Manoeuvre | None:
    """The first that failed, or else the longest. One that a later event replaced has no time."""
    completed = [entry for entry in entries if entry["outcome"] == COMPLETED]
    longest = max(completed, key=lambda entry: entry["duration"] or 0.0, default=None)
    return next(iter(failures(entries)), longest)


def manoeuvre_figures(entries: list[Manoeuvre]) -> Summary:
    """The summary's figures on manoeuvres."""
    worst = slowest(entries)
    return {
        "manoeuvres": entries,
        "manoeuvre_time": worst["duration"] if worst and worst["outcome"] == COMPLETED else None,
        "failed_manoeuvres": len(failures(entries)),
    }


def _shortfall(entry: Manoeuvre) -> Iterator[str]:
    if place := entry.get("place"):
        for who, gap, safe in (
            ("the vehicle behind", place["gap"], place["safe_gap"]),
            ("the stranger", place["own_gap"], place["own_safe_gap"]),
        ):
            if safe is None or gap < safe:
                needs = "no gap is safe" if safe is None else f"it needs {at_most(safe)} m"
                yield f"{who} had {at_least(round(gap, 9))} m where {needs}"


def _crash(entry: Manoeuvre, collisions: Iterable[Collision]) -> Iterator[str]:
    """Those of its vehicle while it was under way. A cut-in may end before its harm is done."""
    start, end = entry["start"], entry.get("end")
    until = math.inf if end is None else end
    if entry["type"] == "cut_in":
        until = max(until, start + RECENT)
    for hit in collisions:
        pair = hit["vehicle"], hit["ahead"]
        if entry["vehicle"] in pair and start <= hit["time"] <= until:
            yield f"vehicle {pair[0]} hit {pair[1]} at {hit['time']:g} s"


def danger(entry: Manoeuvre, collisions: Iterable[Collision]) -> str | None:
    """Why a manoeuvre was unsafe, whatever its outcome: too short a gap, or its vehicle's crash."""
    if entry["outcome"] in (NOT_REACHED, IMPOSSIBLE):
        return None
    reasons = []
    if entry.get("safe") is False:
        reasons = list(_shortfall(entry)) or ["it came inside a safe gap"]
    return ", and ".join([*reasons, *islice(_crash(entry, collisions), 1)]) or None


def describe(entry: Manoeuvre, collisions: Iterable[Collision]) -> str:
    """A manoeuvre in words, such as: the join of vehicle 9 at 10 s was completed in 12.4 s."""
    how = {
        COMPLETED: f"was completed in {entry['duration'] or 0:.3g} s",
        TIMED_OUT: f"timed out after {entry['duration'] or 0:.3g} s",
    }.get(entry["outcome"], f"was {entry['outcome'].replace('_', ' ')}")
    if entry["cause"]:
        how += f": {entry['cause']}"
    if why := danger(entry, collisions):
        how = f"was unsafe: {why}" + ("" if entry["outcome"] == COMPLETED else f"; it {how}")
    return f"the {title(entry)} at {entry['start']:g} s {how}"


def worst_first(summary: Summary) -> list[Manoeuvre]:
    """The manoeuvres that were unsafe, then those that failed, then the rest."""
    return sorted(
        summary.get("manoeuvres") or [],
        key=lambda entry: (not danger(entry, summary["collisions"]), not failures([entry])),
    )
