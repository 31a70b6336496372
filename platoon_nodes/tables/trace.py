"""What a radio link did to each packet: from delays, or from times of sending and reception."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from platoon_nodes.tables.cells import known
from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.clocks import choose_clock, time_columns
from platoon_nodes.tables.labels import RECEIVING, SENDING
from platoon_nodes.tables.packet_columns import (
    counters,
    flags,
    lost_rows,
    refuse_statistics,
    refuse_tallies,
    stamps,
    tallies,
)
from platoon_nodes.tables.packet_sequence import (
    HOLE,
    is_periodic,
    reception_slots,
    restarts,
    sending_period,
    sending_slots,
    unwrap_counter,
)
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.senders import check_one_source
from platoon_nodes.tables.source import MAX_CELLS
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.timeline import Timeline, is_newest_first, read_timeline
from platoon_nodes.tables.units import MOTION, USUAL_UNITS, Quantity

_ROUND_TRIP = frozenset({"rtt", "roundtrip", "round", "ping"})
_FEWEST_UNLABELLED_TIMES = 10
_LONGEST_UNLABELLED_DELAY = 1.0  # s
_IF_NEGATIVE = "correct the clocks' offset, or leave a lost packet's cell empty"


@dataclass(frozen=True)
class LinkTrace:
    """A delay in s for each packet sent, or NaN if it was lost. Round trips are not halved.

    A packet was sent every `interval` s; `times` are those that the log gives, from 0. Both are
    None where it gives no time. Without `has_delays`, each packet that came has a delay of 0.
    """

    interval: float | None
    delays: np.ndarray
    notes: list[str]
    times: np.ndarray | None = None
    has_delays: bool = True


@dataclass
class _Log:
    """The table's rows as packets. `times` are of sending, except in a log without delays."""

    delays: np.ndarray
    times: np.ndarray | None
    used: list[Column]
    notes: list[str] = field(default_factory=list)
    has_delays: bool = True


def read_trace(
    path: Path,
    *,
    unit: str | None = None,
    column: Name | None = None,
    time: Name | None = None,
    where: Where = None,
) -> LinkTrace:
    """Read a link's log. `column` names the delays or times of reception, and `unit` theirs."""
    return trace_from(read_table(path, column, time=time, where=where), unit=unit)


def holds_trace(table: Table) -> bool:
    """Whether the header shows a link's log, rather than any other table with a time."""
    if table.holding(Quantity.DELAY) or stamps(table, RECEIVING):
        return True
    if any(column.quantity in MOTION for column in table.columns):
        return False
    signs = table.holding(Quantity.SIGNAL, Quantity.COORDINATE) or counters(table) or flags(table)
    return bool(tallies(table) or (signs and time_columns(table)))


def trace_from(table: Table, *, unit: str | None = None) -> LinkTrace:
    """The link trace in a table that has been read."""
    refuse_tallies(table)
    log = _read_log(table, unit)
    _apply_flags(table, log)
    if np.isnan(log.delays).all():
        raise table.error("every packet in it is lost; a trace needs one that arrived")
    rows, slots, interval = _place_packets(table, log)
    if slots.max() >= MAX_CELLS:
        raise table.error(
            f"its holes stand for over {MAX_CELLS:,} lost packets; keep one unbroken recording"
        )
    delays = np.full(int(slots.max()) + 1, np.nan)
    np.fmin.at(delays, slots.astype(int), log.delays[rows])  # Of duplicates, the first to come.
    times = None if log.times is None else np.sort(known(log.times)) - np.nanmin(log.times)
    notes = [*table.notes, *log.notes, *table.unused(*log.used)]
    return LinkTrace(interval, delays, notes, times, log.has_delays)


def _read_log(table: Table, unit: str | None) -> _Log:
    sent, received = stamps(table, SENDING), stamps(table, RECEIVING)
    column = table.chosen or _main_column(table, sent, received)
    check_one_source(table, column, *sent, *received, *flags(table))
    if not _holds_times(table, column, received):
        refuse_statistics(table, column)
        return _from_delays(table, column, unit, sent, received)
    if table.clock and table.clock is not column and table.clock not in received:
        sent = [table.clock]
    if not sent or column in sent:
        return _from_receptions(table, column, unit)
    sending = choose_clock(table, sent, column).columns[0] if len(sent) > 1 else sent[0]
    return _from_stamps(table, sending, column, unit)


def _main_column(table: Table, sent: list[Column], received: list[Column]) -> Column:
    if delays := [column for column in table.columns if column.quantity is Quantity.DELAY]:
        return table.only([column for column in delays if column.examples] or delays, "the delay")
    filled, clocks = table.filled, time_columns(table)
    if not table.has_header:
        return table.only([c for c in filled if c not in clocks[:1]] or filled, "the delay")
    if table.clock and not (received and table.clock in sent):
        return table.clock
    if holds_trace(table) or filled == clocks:
        if received or sent or len(clocks) == 1:
            return table.only(received or clocks, "the times of reception")
        return choose_clock(table, clocks, None).columns[0]
    raise table.error(
        "no column is named as a delay or as a time of reception; "
        f"if one of {listing(filled)} is either, set `column` to it"
    )


def _holds_times(table: Table, column: Column, received: list[Column]) -> bool:
    if column.has_moments or column in received or column is table.clock:
        return True
    if column.quantity is Quantity.DELAY:
        return False
    if column.label.words:
        return column.quantity is Quantity.TIME and (table.chosen is None or _rises(table, column))
    if column is not table.filled[0] or not _rises(table, column):
        return False
    if len(column.cells) < _FEWEST_UNLABELLED_TIMES:
        raise table.error(
            f"{column} may hold delays or times of reception; "
            "put a header such as 'delay (ms)' or 'reception time (s)' above it"
        )
    return True


def _rises(table: Table, column: Column) -> bool:
    steps = np.diff(known(table.numbers(column)[0]))
    return len(steps) > 0 and bool(np.mean(steps > 0) > 0.9)


def _from_start(timeline: Timeline) -> np.ndarray:
    return timeline.since(np.nanmin(timeline.seconds))


def _from_delays(
    table: Table, column: Column, unit: str | None, sent: list[Column], received: list[Column]
) -> _Log:
    delays, description = table.measure(column, Quantity.TIME, unit)
    log = _Log(delays, None, [column], [f"delay: {description}"])
    if len(table.columns) == 1 and np.any(np.diff(table.lines) > 1):
        log.notes.append("empty lines are skipped; to mark a lost packet, write nan")
    if column.label.has(_ROUND_TRIP):
        log.notes.append("the header calls the delays round trips; they are given whole")
    marked = table.numbers(column)[0] == -1
    delays[marked] = np.nan
    log.notes += table.counted("delays of -1, read as lost", marked)
    table.refuse(column, delays < 0, f"is a negative delay; {_IF_NEGATIVE}")
    others = [c for c in time_columns(table) if c not in (column, *sent, *received)]
    if clocks := [table.clock] if table.clock else sent + others + received:
        # A time of reception runs behind one of sending by as much as the delay.
        timeline = choose_clock(table, clocks, column, slack=np.nan_to_num(delays).max())
        log.times, description = _from_start(timeline), timeline.description
        if timeline.columns[0] in received:
            log.times = log.times - delays
            description += ", less the delay"
        log.used += timeline.columns
        log.notes.append(f"time of sending: {description}")
    return log


def _from_stamps(table: Table, sent: Column, received: Column, unit: str | None) -> _Log:
    sending, reception = read_timeline(table, sent, unit), read_timeline(table, received, unit)
    delays = reception.since(sending.seconds)
    unsent = np.isnan(sending.seconds) & ~np.isnan(reception.seconds)
    table.refuse(sent, unsent, "is no time, yet the packet arrived")
    table.refuse(received, delays < 0, f"is before the packet was sent; {_IF_NEGATIVE}")
    unlabelled = not (unit or received.label.unit or reception.is_clock)
    if unlabelled and (delays > _LONGEST_UNLABELLED_DELAY).any():
        raise table.error(
            f"the file does not give the unit of {received}, and its delays are long for "
            f"seconds; set `unit` to {USUAL_UNITS[Quantity.TIME]}"
        )
    note = f"delay: from {sending.description}, to {reception.description}"
    return _Log(delays, _from_start(sending), [sent, received], [note])


def _from_receptions(table: Table, column: Column, unit: str | None) -> _Log:
    timeline = read_timeline(table, column, unit)
    times, description = _from_start(timeline), timeline.description
    notes = [f"time of reception: {description}", "it holds no delays, so each is taken as 0"]
    return _Log(np.where(np.isnan(times), np.nan, 0.0), times, [column], notes, has_delays=False)


def _apply_flags(table: Table, log: _Log) -> None:
    for flag in flags(table):
        log.delays[lost_rows(table, flag)] = np.nan
        log.used.append(flag)
        log.notes.append(f"loss: as {flag} says")


def _place_packets(table: Table, log: _Log) -> tuple[np.ndarray, np.ndarray, float | None]:
    """The rows, the slot of each among the packets sent, and the time between slots."""
    rows = np.arange(len(log.delays))
    times = np.full(len(rows), np.nan) if log.times is None else log.times
    timed = ~np.isnan(times)
    if timed.any() and is_newest_first(times[timed]):
        rows = rows[::-1]
    if numbered := counters(table):
        slots, *others = (_counted_slots(table, c, rows, times[rows]) for c in numbered)
        if not all(np.array_equal(slots, other) for other in others):
            raise table.error(
                f"{listing(numbered)} could each be the sender's sequence number, and they skip "
                "different packets; remove or rename all but one"
            )
        log.used += numbered
        log.notes.append(f"loss: the numbers that {numbered[0]} skips")
        if timed.all() and np.all(np.diff(slots) == 1) and _has_holes(times[rows]):
            log.notes.append(
                f"the times have holes, yet {numbered[0]} skips nothing; if it counts the rows "
                "of the log and not the packets sent, remove it, or the loss is too low"
            )
    elif np.isnan(log.delays).any() and (log.has_delays or flags(table)):
        rows = np.argsort(times, kind="stable") if timed.all() else rows
        slots = np.arange(len(rows))
        log.notes.append("loss: the rows marked as lost, or without a delay")
    else:
        return _place_by_time(table, log, times)
    return rows, slots, _interval(times[rows], slots)


def _has_holes(times: np.ndarray) -> bool:
    steps = np.diff(times)
    return len(steps) > 2 and bool(steps.max() >= HOLE * np.median(steps) > 0)


def _counted_slots(
    table: Table, counter: Column, rows: np.ndarray, times: np.ndarray
) -> np.ndarray:
    numbers = table.numbers(counter)[0]
    faulty = ~(numbers >= 0) | (numbers != np.round(numbers))
    table.refuse(counter, faulty, "is not a whole sequence number")
    slots = unwrap_counter(numbers[rows], times)
    for step in np.flatnonzero(restarts(numbers[rows], slots, times))[:1]:
        raise table.cell_error(
            counter,
            rows[step + 1],
            "starts the count again, so what was lost here is unknown; keep one unbroken recording",
        )
    return slots


def _interval(times: np.ndarray, slots: np.ndarray) -> float | None:
    """The median time from one slot to the next."""
    taken, first = np.unique(slots[~np.isnan(times)], return_index=True)
    steps = np.diff(known(times)[first]) / np.diff(taken)
    if not len(steps) or steps.sum() <= 0:
        return None
    # A clock coarser than the packets stands still for most steps.
    return round(float(np.median(steps) if np.mean(steps > 0) > 0.9 else np.mean(steps)), 9)


def _place_by_time(
    table: Table, log: _Log, times: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float | None]:
    untimed = np.isnan(times)
    if log.has_delays and untimed.any():
        slots = np.arange(len(times))
        return slots, slots, _interval(times, slots)
    log.notes += table.counted("rows left out for lack of a time", untimed)
    rows = np.argsort(times, kind="stable")[: np.sum(~untimed)]
    times = times[rows]
    slots = np.arange(len(rows))
    if len(rows) < 2 or np.mean(np.diff(times) > 0) < 0.75:
        if log.has_delays:
            return rows, slots, _interval(times, slots)
        raise table.error(
            f"{log.used[0]} has too few different times to show a period; it should hold "
            "one sender's packets, timed more finely than they are sent"
        )
    if log.has_delays:
        period = round(float(np.median(np.diff(times))), 9)
        if _has_holes(times) and is_periodic(times, fitted := sending_period(times)):
            period = fitted
        slots = sending_slots(times, period)
    else:
        period = sending_period(times)
        if not is_periodic(times, period):
            raise table.error(
                f"the times in {log.used[0]} keep to no period, so they cannot show what was "
                "lost; add a column 'seq' of sequence numbers"
            )
        slots = reception_slots(times, period)
    log.notes.append(f"loss: estimated from the holes in a stream of one packet every {period:g} s")
    return rows, slots, period
