"""Disturbances against time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.clocks import find_timeline, time_columns
from platoon_nodes.tables.packet_columns import tallies
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.senders import check_one_source, is_named_as_source
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.timeline import Timeline, ordered_rows, read_timeline
from platoon_nodes.tables.units import METRE_PER_SECOND_SQUARED, PUSHES, UNITS, Quantity

_PUSH_WORDS = frozenset("a f w disturbance push gust drag".split())
_CAUSES = frozenset("wind slope grade gradient".split())
_AXES = frozenset("y z ay az fy fz".split())  # Columns for x, y and z are not three vehicles.
_NOT_PUSHES = frozenset(Quantity) - {*PUSHES, Quantity.TIME, Quantity.DURATION, Quantity.COUNT}


@dataclass(frozen=True)
class DisturbanceTable:
    """Pushes: `values[row, column]` holds from `times[row]` on, in m/s² or N by `quantity`.

    Times are those of the run, as written; only dates and clock times count from the first row.
    """

    times: np.ndarray
    values: np.ndarray
    quantity: str | None
    notes: list[str]


def read_disturbance(
    path: Path, *, column: Name | None = None, time: Name | None = None, where: Where = None
) -> DisturbanceTable:
    """Read a file of pushes. `column` takes one for all vehicles, and leaves out the others."""
    return disturbance_from(read_table(path, column, time=time, where=where))


def disturbance_from(table: Table) -> DisturbanceTable:
    """The pushes in a table that has been read."""
    timeline = _timeline(table)
    found = _value_columns(table, timeline)
    pushes = {column: _read_push(table, column) for column in found}
    columns, order_notes = _by_vehicle(table, found)
    check_one_source(table, *columns)
    quantity = _common_quantity(table, {pushes[column][1]: column for column in columns})
    values = np.column_stack([pushes[column][0] for column in columns])
    rows, row_notes = ordered_rows(table, timeline, values)
    times = timeline.elapsed(rows) if timeline.is_clock else timeline.seconds[rows]
    values = values[rows]
    notes = [
        *table.notes,
        f"time: {timeline.description}; the first row is at t = {times[0]:g} s",
        f"{quantity or 'values without a unit'}: {listing(columns)}; held between rows",
        *order_notes,
        *row_notes,
        *table.unused(*columns, *timeline.columns),
    ]
    if empty := int(np.isnan(values).sum()):
        notes.append(f"empty cells, which hold the value above them or else 0: {empty}")
    return DisturbanceTable(times, _held(values), quantity, notes)


def _timeline(table: Table) -> Timeline:
    """The first column is the time, unless its name says otherwise, as a symbol such as s does."""
    first = table.filled[0]
    unexplained = first.quantity is None and all(
        word.isalpha() and len(word) > 1 for word in first.label.words
    )
    if unexplained and not time_columns(table):
        return read_timeline(table, first)
    return find_timeline(table, table.chosen)


def _value_columns(table: Table, timeline: Timeline) -> list[Column]:
    """An empty column that names a vehicle stays, so that the others keep their places."""
    if table.chosen:
        return [table.chosen]
    others = _may_push(table, [c for c in table.columns if c not in timeline.columns])
    if others and (table.is_bag or any(column.label.has(_AXES) for column in others)):
        given = [column for column in others if column.has_values] or others
        return [table.only(table.holding(*PUSHES) or given, "the disturbance")]
    others = [column for column in others if not is_named_as_source(column)] or others
    if any(column.label.text for column in others):
        others = [column for column in others if column.label.text]
    if table.has_header:
        columns = [c for c in others if c.has_values or c.quantity or _vehicle(c) is not None]
    else:
        filled = [column.number for column in others if column.has_values]
        columns = [
            c for c in others if filled and timeline.columns[0].number < c.number <= filled[-1]
        ]
    if not columns:
        raise table.error(
            f"has no disturbance among its columns {listing(table.columns)}; after the time it "
            "needs accelerations or forces, in a unit such as m/s² or N, in one column or in one "
            "for each vehicle. If one of these holds them, set `column` to it"
        )
    return columns


def _may_push(table: Table, columns: list[Column]) -> list[Column]:
    """In a log of other things, such as speeds or packets, a push must be named as one."""
    possible = [c for c in columns if c.quantity in (None, *PUSHES) or _is_cause_or_vehicle(c)]
    if tallies(table) or not {*possible}.issuperset(table.holding(*_NOT_PUSHES)):
        possible = [c for c in possible if c.quantity in PUSHES or c.label.has(_PUSH_WORDS)]
    # "car 2 (kg)" beside "car 1 (N)" is to be refused, or car 1's push would act on both.
    stems, vehicles = {c.label.series[0] for c in possible} - {()}, {*map(_vehicle, possible)}
    odd = [c for c in columns if c.quantity is Quantity.OTHER and c.label.series[0] in stems]
    return possible + [column for column in odd if _vehicle(column) not in vehicles]


def _is_cause_or_vehicle(column: Column) -> bool:
    """Here "v3" is a vehicle rather than a speed, and "wind" or "slope" names the cause."""
    label = column.label
    is_cause = label.has(_CAUSES) and "speed" not in label.words
    return not label.unit and (is_cause or label.series[0] == ("v",))


def _vehicle(column: Column) -> int | None:
    return column.label.series[1]


def _by_vehicle(table: Table, columns: list[Column]) -> tuple[list[Column], list[str]]:
    """Columns that are numbered go by their numbers, wherever they stand."""
    numbered = {number: c for c in columns if (number := _vehicle(c)) is not None}
    unnumbered = [column for column in columns if _vehicle(column) is None]
    if unnumbered and len(numbered) > 1:
        raise table.error(
            f"{unnumbered[0]} has no vehicle's number, unlike the other columns; "
            "number it or remove it"
        )
    if len(numbered) < len(columns):
        return columns, []
    ordered = [numbered[number] for number in sorted(numbered)]
    return ordered, [] if ordered == columns else ["the columns are put in order of their numbers"]


def _read_push(table: Table, column: Column) -> tuple[np.ndarray, Quantity | None]:
    """A column in SI, and the quantity that its unit or its name gives."""
    numbers, stated = table.numbers(column)
    if stated and stated.quantity not in PUSHES:
        raise table.error(f"{column} is in {stated.name}; a disturbance is in m/s² or N")
    unit = stated or (UNITS["n"] if column.quantity is Quantity.FORCE else METRE_PER_SECOND_SQUARED)
    table.check_unit(column, unit.quantity, unit, said=bool(stated))
    return unit.to_si(numbers), unit.quantity if stated or column.quantity in PUSHES else None


def _common_quantity(table: Table, quantities: dict[Quantity | None, Column]) -> str | None:
    if len(quantities) > 1:
        one, other, *_ = quantities.values()
        raise table.error(
            f"{one} and {other} do not name the same quantity; "
            "label all the columns with (m/s²) or all with (N), and remove any others"
        )
    quantity = next(iter(quantities))
    return quantity.name.lower() if quantity else None


def _held(values: np.ndarray) -> np.ndarray:
    rows = np.where(np.isnan(values), 0, np.arange(len(values))[:, None])
    latest = np.maximum.accumulate(rows, axis=0)
    return np.nan_to_num(np.take_along_axis(values, latest, axis=0))
