"""Refusing a table that holds the rows of several senders or vehicles as if they were one's."""

import re
from itertools import pairwise

import numpy as np

from platoon_nodes.tables.cells import is_value
from platoon_nodes.tables.choices import EVERY, count_values, list_values
from platoon_nodes.tables.table import Column, Table
from platoon_nodes.tables.units import Quantity, split_words

_WHO = (
    "vehicle|veh|car|truck|robot|agent|sender|transmitter|source|src|from|receiver|destination|"
    "dest|dst|obu|rsu|node|device|host|peer|ue|trip|run|fahrzeug|absender|vehicule|vehiculo"
)
_NUMBER = "id|name|no|nr|num|number|index|idx|address|addr|mac|ip"
_SOURCE = re.compile(
    rf"({_WHO})({_NUMBER}){{0,2}}|(tx|rx|station|track|object|temp|temporary)(id|mac|addr|address)"
    rf"|({_WHO}|tx|rx|ego)({_WHO}|station)({_NUMBER})|id|uid|vin|mac|imei"
)
_WHOLE = re.compile(r"\d+([.,]0+)?")
_FEWEST_TURNS = 5  # from which taking turns is more than chance


def is_named_as_source(column: Column) -> bool:
    """A path, such as vehicle/0/_id or ip.src, goes by its end; but lane.id names no source."""
    parts = ["".join(split_words(part)) for part in re.split(r"[/.:]", column.label.text)]
    parts = [part for part in parts if not part.isdecimal()]
    names = {"".join(parts), "".join(parts[-2:]), *({*parts[-1:]} - {"id"})}
    return any(map(_SOURCE.fullmatch, names)) and _holds_names(column)


def _holds_names(column: Column) -> bool:
    return not column.has_moments and all(
        _WHOLE.fullmatch(cell) or cell.isalnum() or not is_value(cell) for cell in column.examples
    )


def _is_unexplained(column: Column) -> bool:
    """Of the counts, only an id: a counter that wraps takes turns too."""
    is_id = column.quantity is Quantity.COUNT and "id" in column.label.words
    return (column.quantity is None or is_id) and _holds_names(column)


def check_one_source(table: Table, *used: Column, leaps: np.ndarray | None = None) -> None:
    """A column tells sources apart if its name says so, or if its values take regular turns.

    So does one that changes at the `leaps`: the steps from row to row that no one source can make.
    """
    taken = {*used, table.clock}
    for column in table.columns:
        is_named = is_named_as_source(column)
        if column in taken or not (is_named or _is_unexplained(column)):
            continue
        counts = count_values(column)
        is_row_number = len(counts) == counts.total() and column.has_values
        if len(counts) < 2 or is_row_number:
            continue
        follows = leaps is not None and _changes_at(column, leaps)
        if is_named or follows or _takes_turns(column, *counts.most_common(2)[1]):
            name = column.label.text or column.number
            raise table.error(
                f"{column} {'names' if is_named else 'seems to name'} {len(counts)} senders or "
                f"vehicles: {list_values(counts)}. Set `where` to keep one, as in "
                f"{f'{name}={next(iter(counts))[:60]}'!r}; "
                f"if all the rows are of one, set it to {f'{name}={EVERY}'!r}"
            )


def _changes_at(column: Column, leaps: np.ndarray) -> bool:
    """Whether at least half of its changes are at leaps."""
    if not leaps.any():
        return False
    changes = np.array([before != after for before, after in pairwise(column.cells)])
    return bool(2 * np.sum(changes & leaps) >= changes.sum())


def _takes_turns(column: Column, value: str, count: int) -> bool:
    """Whether the value comes back after the same number of other rows, most of the time."""
    if count < _FEWEST_TURNS:
        return False
    steps = np.diff([row for row, cell in enumerate(column.cells) if cell == value])
    usual = np.median(steps)
    return bool(usual >= 2 and np.mean(np.abs(steps - usual) <= usual / 4) > 0.5)
