"""The outcomes of manoeuvres, and the figures and checks that follow from them."""

from collections.abc import Iterable

from platoon_nodes.results.summary import Manoeuvre, Summary

COMPLETED, TIMED_OUT, IMPOSSIBLE = "completed", "timed_out", "impossible"
SUPERSEDED, UNFINISHED, NOT_REACHED = "superseded", "unfinished", "not_reached"
_FAILED = (TIMED_OUT, IMPOSSIBLE, UNFINISHED)


def title(entry: Manoeuvre) -> str:
    if entry["vehicle"] is None:
        return "new spacing"
    return f"{entry['type'].replace('_', '-')} of vehicle {entry['vehicle']}"


def failures(entries: Iterable[Manoeuvre]) -> list[Manoeuvre]:
    return [entry for entry in entries if entry["outcome"] in _FAILED]


def slowest(entries: list[Manoeuvre]) -> Manoeuvre | None:
    """The first that failed, or else the longest. One that a later event replaced has no time."""
    completed = [entry for entry in entries if entry["outcome"] == COMPLETED]
    longest = max(completed, key=lambda entry: entry["duration"] or 0.0, default=None)
    return next(iter(failures(entries)), longest)


def manoeuvre_figures(entries: list[Manoeuvre]) -> Summary:
    worst = slowest(entries)
    return {
        "manoeuvres": entries,
        "manoeuvre_time": worst["duration"] if worst and worst["outcome"] == COMPLETED else None,
        "failed_manoeuvres": len(failures(entries)),
    }


def describe(entry: Manoeuvre) -> str:
    """Such as: the join of vehicle 9 at 10 s was completed in 12.4 s."""
    how = {
        COMPLETED: f"was completed in {entry['duration'] or 0:.3g} s",
        TIMED_OUT: f"timed out after {entry['duration'] or 0:.3g} s",
    }.get(entry["outcome"], f"was {entry['outcome'].replace('_', ' ')}")
    cause = f": {entry['cause']}" if entry["cause"] else ""
    unsafe = ", inside a safe gap" if entry.get("safe") is False else ""
    return f"the {title(entry)} at {entry['start']:g} s{unsafe}{',' * bool(unsafe)} {how}{cause}"
