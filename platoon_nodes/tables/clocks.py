"""Which column is a table's clock. Where two could be and they disagree, the user is asked."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.cells import is_value, known
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.timeline import (
    FRAMES,
    Timeline,
    ask_frame_rate,
    is_date_alone,
    read_timeline,
)
from platoon_nodes.tables.units import MOTION, Quantity, find_unit

_AGREEMENT = 1.0  # s: a logger's date column often drops the fraction.
_STEP_WORDS = frozenset({"step", "timestep"})


def time_columns(table: Table) -> list[Column]:
    """The columns that could be the time. A date alone is not one."""
    if table.clock:
        return [table.clock]
    named = [c for c in table.holding(Quantity.TIME) if not is_date_alone(c)]
    if not table.has_header:
        return named or table.filled[:1]
    # "s" is the time beside "km/h" or "N", but the path length beside "v".
    if any((unit := find_unit(c.label.text)) and unit.quantity in MOTION for c in table.filled):
        named += [c for c in table.filled if c.label.words == ("s",) and c not in named]
    steps = [
        column
        for column in table.holding(Quantity.DURATION)
        if column.label.unit and (column.label.has(_STEP_WORDS) or not named)
    ]
    return named + [column for column in steps if _rises(table, column, share=1)]


def _rises(table: Table, column: Column, share: float) -> bool:
    """Whether it never falls, and rises in this share of its steps."""
    with suppress(InputError):
        steps = np.diff(known(table.numbers(column)[0]))
        return len(steps) > 0 and bool((steps >= 0).all() and np.mean(steps > 0) >= share)
    return False


def find_timeline(table: Table, beside: Column | None = None) -> Timeline:
    """The time of the values in `beside`, where cycles side by side each have their own."""
    candidates = [column for column in time_columns(table) if column is not beside]
    if not candidates:
        raise table.error(_why_no_time(table, beside))
    if beside:
        candidates = _own_times(table, candidates, beside)
    return choose_clock(table, sorted(candidates, key=_rank), beside)


def choose_clock(
    table: Table, candidates: list[Column], beside: Column | None, slack: float = 0.0
) -> Timeline:
    """The first candidate that can be the clock, if the others agree with it to `slack` s more.

    `beside` is the column whose values it is to time, or None where all the others are values.
    """
    first = read_timeline(table, candidates[0])
    if table.clock:
        return first
    if beside and not table.has_header and not candidates[0].has_moments:
        others = [c for c in table.filled if c not in (beside, *first.columns)]
        if rising := [column for column in others if _rises(table, column, share=0.5)]:
            raise _question(table, [candidates[0], *rising], "the file has no header to say which")
    timelines, unread = [first], {}
    for column in candidates[1:]:
        try:
            timelines.append(read_timeline(table, column))
        except InputError as error:
            if _rank(column) <= _rank(candidates[0]):
                raise
            unread[column] = error
    parts = {part for timeline in timelines for part in timeline.columns[1:]}
    timelines = [timeline for timeline in timelines if timeline.columns[0] not in parts]
    best, *rivals = [timeline for timeline in timelines if _runs_on(timeline)] or timelines[:1]
    rivals = [rival for rival in rivals if not _is_in_a_smaller_unit(rival, best, slack)]
    if not all(_agree(best.seconds, rival.seconds, slack) for rival in rivals):
        raise _question(table, [clock.columns[0] for clock in (best, *rivals)], "they disagree")
    best = min([best, *rivals], key=_coarseness)
    for column, fault in unread.items():
        if _would_matter(table, column, best, slack):
            raise InputError(f"{fault}; or if {best.columns[0]} is the clock, set `time` to it")
    return best


def _would_matter(table: Table, damaged: Column, best: Timeline, slack: float) -> bool:
    """Whether its sound cells disagree with `best`, or run on where that stalls."""
    cells = [cell if is_value(cell) else "" for cell in damaged.cells]
    with suppress(InputError):
        rival = read_timeline(table, replace(damaged, cells=cells))
        if _runs_on(rival) and not _is_in_a_smaller_unit(rival, best, slack):
            is_finer = _coarseness(best) > max(1, _coarseness(rival))
            return is_finer or not _agree(best.seconds, rival.seconds, slack)
    return False


def _question(table: Table, columns: list[Column], why: str) -> InputError:
    return table.error(
        f"several columns could be the time, and {why}; set `time` to one of {listing(columns)}"
    )


def _runs_on(timeline: Timeline) -> bool:
    """Not a constant, nor the time within a phase, which starts again and again.

    A clock that steps back now and then still counts, so that no other silently takes its place.
    """
    seconds = known(timeline.seconds)
    steps = np.diff(seconds)
    if not (steps > 0).any() or not (steps < 0).any():
        return bool(steps.any())
    restarts = seconds[1:][steps < 0] <= seconds.min() + np.median(steps[steps > 0])
    return bool(np.mean(steps < 0) < 1 / 3 and not restarts.all())


def _agree(one: np.ndarray, other: np.ndarray, slack: float) -> bool:
    both = ~np.isnan(one - other)
    if not both.any():
        return False
    one, other = one[both], other[both]
    drops_fractions = _is_whole(one) or _is_whole(other)
    allowed = _AGREEMENT if drops_fractions else min(_AGREEMENT, np.ptp(one) / 10)
    return bool(np.ptp(one - other) <= allowed + slack + 1e-6)


def _is_whole(seconds: np.ndarray) -> bool:
    return bool(np.all(seconds == np.round(seconds)))


def _is_in_a_smaller_unit(rival: Timeline, best: Timeline, slack: float) -> bool:
    """Whether numbers without a unit are the same clock as a surer one, in ms, us or ns."""
    return _rank(rival.columns[0]) == 2 > _rank(best.columns[0]) and any(
        _agree(best.seconds, rival.seconds / factor, slack) for factor in (1e3, 1e6, 1e9)
    )


def _coarseness(timeline: Timeline) -> float:
    """0, except for whole seconds that stall or jump, as those of a rounded clock do."""
    seconds = known(timeline.seconds)
    steps = np.diff(seconds)
    is_rounded = len(steps) > 0 and _is_whole(seconds) and np.ptp(steps) > 0
    return 1 + float(np.mean(steps == 0)) if is_rounded else 0.0


def _why_no_time(table: Table, beside: Column | None) -> str:
    if frames := [column for column in table.holding(Quantity.COUNT) if column.label.has(FRAMES)]:
        return f"has no time column, and {ask_frame_rate(frames[0])}"
    paths = [column for column in table.holding(None) if column.label.words == ("s",)]
    if along := [c for c in table.holding(Quantity.DISTANCE) + paths if c is not beside]:
        return (
            f"its values are given against distance ({along[0]}), not against time; "
            "add a column such as 'time (s)', or set `time` (--time) to the one that is the clock. "
            "A route goes in road: {grade: {path: FILE}}, with leader: {type: road}"
        )
    return (
        f"has no time column among {listing(c for c in table.columns if c.examples)}; "
        "set `time` (--time) to the one that is, or add a column 'time (s)'"
    )


def _own_times(table: Table, candidates: list[Column], beside: Column) -> list[Column]:
    """Where time columns alternate with columns like `beside`, those in its own group."""
    times = set(candidates)
    peers = [column for column in table.holding(beside.quantity) if column not in times]
    if not any(candidates[0].number < peer.number < candidates[-1].number for peer in peers):
        return candidates
    before = [column for column in candidates if column.number < beside.number]
    after = [column for column in candidates if column.number > beside.number]
    if len(peers) < 2:
        return candidates
    time_leads = candidates[0].number < peers[0].number
    return before[-1:] if (time_leads and before) or not after else after[:1]


def _rank(column: Column) -> int:
    """Stated units are surest, then clock times; bare numbers come last."""
    return 1 if column.has_moments else 0 if column.label.unit else 2
