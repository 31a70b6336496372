"""The columns of a link's log, and the signs that its rows are not single packets."""

import re

import numpy as np

from platoon_nodes.tables.cells import is_value, known
from platoon_nodes.tables.choices import EVERY
from platoon_nodes.tables.clocks import time_columns
from platoon_nodes.tables.labels import LOST, RECEIVING, SENDING, SEQUENCE
from platoon_nodes.tables.table import Column, Table
from platoon_nodes.tables.timeline import read_timeline
from platoon_nodes.tables.units import Quantity, split_words

_DELIVERED = frozenset("received delivered delivery success ok ack acked".split())
_ANSWERS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_FAILED = LOST | frozenset("timeout fail failed failure error not".split())
_OUTCOME = frozenset({"status", "result", "outcome"})
_PACKET_NUMBER = re.compile(r"(packet|pkt|beacon)(id|no|nr|num|number|index|idx)?|sn")
_PACKETS = frozenset("packets pkts messages msgs beacons".split())
_TALLY = _PACKETS | frozenset("count total num n ratio % percent pct".split())
_TALLIED = re.compile(
    rf"(packet |pkt )?({'|'.join(SENDING | RECEIVING | _DELIVERED)})( packet| pkt)?"
    r"|(packet |pkt )?(reception|success) rate|packet error( rate)?|per"
)
_STATISTICS = frozenset("mean average avg median min max p percentile".split())
_FEWEST_SORTED = 5  # rows, from which their order is more than chance
_INSTEAD = (
    "A trace needs a row for each packet; for figures such as these, use the keys `loss`, "
    "`delay` and `range` of `network`"
)


def stamps(table: Table, words: frozenset[str]) -> list[Column]:
    """The columns of times of sending, or of reception."""
    return [
        column
        for column in table.holding(Quantity.TIME, None)
        if column.label.has(words) and (column.quantity or _is_bare_stamp(table, column))
    ]


def _is_bare_stamp(table: Table, column: Column) -> bool:
    """A column named only "sent" or "received at" is a time if it runs on, at the clock's pace."""
    if (len(column.label.words) > 1 and "at" not in column.label.words) or _is_yes_or_no(column):
        return False
    values = table.numbers(column)[0]
    steps = _steps(values)
    if abs(np.sign(steps).sum()) < len(steps) / 2:
        return False
    clocks = [clock for clock in time_columns(table) if clock is not column]
    if not clocks or (steps != np.round(steps)).any():
        return True
    passed = abs(_steps(read_timeline(table, clocks[0]).seconds[~np.isnan(values)]).sum())
    return any(abs(abs(steps.sum()) / per - passed) <= passed / 10 for per in (1, 1e3, 1e6, 1e9))


def _steps(values: np.ndarray) -> np.ndarray:
    return np.diff(known(values))


def _whole_steps(column: Column) -> np.ndarray:
    """From each cell to the next, or none unless all are whole numbers."""
    cells = [cell.removesuffix(".0") for cell in column.cells]
    return np.diff([float(cell) for cell in cells] if all(map(str.isdecimal, cells)) else [])


def _counts_rows(column: Column) -> bool:
    is_count, steps = column.quantity in (None, Quantity.COUNT), _whole_steps(column)
    return is_count and len(steps) > 0 and bool(np.median(steps) == 1)


def counters(table: Table) -> list[Column]:
    """The columns of the sender's sequence numbers."""
    named = [column for column in table.holding(Quantity.COUNT) if column.label.has(SEQUENCE)]
    return named or [
        column
        for column in table.holding(Quantity.COUNT, None)
        if _PACKET_NUMBER.fullmatch("".join(column.label.words))
        and 1 in (steps := _whole_steps(column))
        and np.mean(steps > 0) > 0.9
    ]


def _plain(cell: str) -> str:
    return cell.lower().removesuffix(".0")


def _is_yes_or_no(column: Column) -> bool:
    return all(_plain(cell) in _ANSWERS for cell in column.cells)


def _came(cell: str) -> bool | None:
    """What words such as "ok" and "timeout" say of a packet, if anything."""
    words = set(split_words(cell))
    return False if words & _FAILED else True if words & _DELIVERED else None


def _holds_outcomes(column: Column) -> bool:
    said = set() if column.has_values else set(map(_came, set(column.cells)))
    return False in said and (True in said or column.label.has(_OUTCOME))


def flags(table: Table) -> list[Column]:
    """The columns that say of each packet whether it came."""
    return [
        column
        for column in table.columns
        if column.quantity in (None, Quantity.LOSS)
        and not (column.label.unit or column.label.has(_TALLY))
        and (
            (column.label.has(LOST | _DELIVERED | RECEIVING) and _is_yes_or_no(column))
            or _holds_outcomes(column)
        )
    ]


def lost_rows(table: Table, flag: Column) -> np.ndarray:
    """Whether the flag calls each row's packet lost."""
    if _is_yes_or_no(flag):
        return np.array([_ANSWERS[_plain(cell)] == flag.label.has(LOST) for cell in flag.cells])
    came = list(map(_came, flag.cells))
    if None in came:
        advice = f"write ok or lost, or set `where` to {_without(flag)} to ignore the column"
        raise table.cell_error(flag, came.index(None), f"does not say if the packet came; {advice}")
    return ~np.array(came)


def tallies(table: Table) -> list[Column]:
    """The columns that give a number or a share of packets, such as "loss (%)" or "received"."""
    taken = {*flags(table), *stamps(table, SENDING | RECEIVING), *counters(table), table.clock}
    return [c for c in table.columns if c.examples and c not in taken and _is_named_as_tally(c)]


def _is_named_as_tally(column: Column) -> bool:
    if column.quantity not in (None, Quantity.COUNT, Quantity.LOSS, Quantity.OTHER):
        return False
    words = [word for word in column.label.words if word not in _TALLY]
    if not words:
        return column.label.has(_PACKETS)
    return column.quantity is Quantity.LOSS or bool(_TALLIED.fullmatch(" ".join(words)))


def refuse_tallies(table: Table) -> None:
    """Refuse rows that each count several packets, unless sequence numbers show the loss."""
    if any((_whole_steps(counter) > 1).any() for counter in counters(table)):
        return
    for column in tallies(table):
        # One packet more in each row, one in each, or none lost, agrees with a row for each.
        harmless = {"0"} if column.label.has(LOST) else {"1"} if not column.label.unit else set()
        if not (_counts_rows(column) or set(map(_plain, column.cells)) <= harmless):
            raise table.error(
                f"{column} tells of several packets in each row. {_INSTEAD}. "
                f"If each row is one packet, set `where` to {_without(column)}"
            )


def refuse_statistics(table: Table, delay: Column) -> None:
    """Refuse delays that are averages, a histogram, or a curve against anything but time."""
    if delay is not table.chosen and delay.label.has(_STATISTICS):
        raise table.error(
            f"{delay} is a figure of several packets. {_INSTEAD}. "
            "To replay each row as one packet, set `column` to it"
        )
    filled = table.filled
    if len(filled) < 2 or len(table.lines) < _FEWEST_SORTED:
        return
    if time_columns(table) or counters(table) or stamps(table, SENDING | RECEIVING):
        return
    for column in filled:
        if all(map(is_value, column.cells)) and not _counts_rows(column):
            if (_steps(table.numbers(column)[0]) > 0).all():
                other = next(c for c in filled if c is not delay) if column is delay else column
                raise table.error(
                    f"has no time, and its rows are in the order of {column}. {_INSTEAD}. If each "
                    f"row is one packet, set `time` to the clock, or `where` to {_without(other)}"
                )


def _without(column: Column) -> str:
    """The `where` that keeps every row, and drops the column."""
    return repr(f"{column.label.text or column.number}={EVERY}")
