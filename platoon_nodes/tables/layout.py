"""Where in a grid the title, the header and the data are."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.cells import is_missing, is_value
from platoon_nodes.tables.delimited import SPACES
from platoon_nodes.tables.header import is_unit_row, qualify, spread_names, with_units
from platoon_nodes.tables.labels import parse_label
from platoon_nodes.tables.source import CellGrid, Row, sample
from platoon_nodes.tables.units import Quantity

_COMMENT = re.compile(r"(#|%|//)(?![A-Z/0]+[!?]|N/A)")  # But not a spreadsheet's #DIV/0!
_LONGEST_PREAMBLE = 2000
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|max(imum)?|min(imum)?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class TableLayout:
    """`names` is empty where there is no header. `body` holds indices into the grid's rows."""

    preamble: list[Row]
    names: Row
    body: list[int]
    notes: list[str]


def find_layout(path: Path, grid: CellGrid) -> TableLayout:
    rows = grid.rows
    places, width = _value_places(_below_header(rows))
    if not places and rows and not _names_time(rows[-1]):
        places, width = _value_places(rows)
    if not places:
        problem = "has no rows of numbers" if rows else "is empty"
        raise InputError(f"{path}: {problem}; it should hold a table, with a row for each time")
    first = next(index for index, row in enumerate(rows) if _is_data(row, places))
    top, start, names = _find_header(grid, first, places, width)
    end = len(rows)
    while end > first + 1 and _is_footer(rows[end - 1], width):
        end -= 1
    heading = rows[top:start]
    body = [
        index
        for index in range(start, end)
        if not _COMMENT.match(rows[index][0]) and rows[index] not in heading
    ]
    skipped = sorted(set(range(len(rows))).difference(range(top, start), body))
    notes = [f"the header is on line {grid.lines[top]}" if names else "there is no header"]
    if skipped:
        listed = ", ".join(str(grid.lines[index]) for index in skipped[:8])
        more = f" and {len(skipped) - 8} more" if len(skipped) > 8 else ""
        notes.append(f"lines skipped as titles, metadata, comments or totals: {listed}{more}")
    return TableLayout(rows[:top], names, body, notes)


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _below_header(rows: list[Row]) -> list[Row]:
    """The rows below a likely header, so that long metadata does not outvote a short table."""
    for index, row in enumerate(rows[:_LONGEST_PREAMBLE]):
        if not any(map(is_value, row)) and _names_time(row):
            return rows[index + 1 :]
    return rows


def _value_places(rows: list[Row]) -> tuple[set[int], int]:
    """The columns in which the commonest kind of row has values, and that kind's width."""
    weights: Counter[frozenset[int]] = Counter()
    places: dict[frozenset[int], set[int]] = defaultdict(set)
    widths = {}
    filled = [row for row in sample(rows) if not _COMMENT.match(row[0])]
    for order, row in enumerate(filled):
        values = {place for place, cell in enumerate(row) if is_value(cell)}
        kind = frozenset(
            place for place, cell in enumerate(row) if place not in values and not is_missing(cell)
        )
        weights[kind] += len(values) * (len(filled) + 2 * order)  # Metadata comes early.
        places[kind] |= values
        widths[kind] = max(values | kind | {0}) + 1
    if not weights:
        return set(), 0
    kind = weights.most_common(1)[0][0]
    return places[kind], max(places[kind] | {widths[kind] - 1}) + 1


def _cells(row: Row, places: set[int]) -> Row:
    return [cell for place, cell in enumerate(row) if place in places]


def _is_data(row: Row, places: set[int]) -> bool:
    cells = _cells(row, places)
    if _COMMENT.match(row[0]) or any(map(_is_text, cells)):
        return False
    values = sum(map(is_value, cells))
    return values > 1 or (values == 1 and (len(cells) == len(places) or is_value(row[0])))


def _is_footer(row: Row, width: int) -> bool:
    if any(map(is_value, row)):
        return bool(_SUMMARY.match(next(filter(None, row))))
    return any(map(_is_text, row)) and (width > 1 or " " in row[0])


def _names_time(row: Row) -> bool:
    return any(_is_text(cell) and parse_label(cell).quantity is Quantity.TIME for cell in row)


def _as_names(grid: CellGrid, index: int, places: set[int], width: int) -> Row:
    """The row as names for the columns, or nothing if it cannot be that."""
    row = list(grid.rows[index])
    row[0] = _COMMENT.sub("", row[0], count=1).strip() if _COMMENT.match(row[0]) else row[0]
    row = spread_names(row, width, spaced=grid.separator == SPACES)
    cells = _cells(row, places)
    if any(map(is_value, cells)):  # Columns may be named by number: time,1,2,3.
        return row if _names_time(cells) and len(cells) == len(places) else []
    named = sum(map(_is_text, cells))
    return row if 2 * named > len(places) or (named and is_unit_row(row)) or named > 1 else []


def _find_header(grid: CellGrid, first: int, places: set[int], width: int) -> tuple[int, int, Row]:
    """Where the header begins, where the data begins, and the columns' names."""
    start, found = first, None
    for index in range(first - 1, -1, -1):
        names = _as_names(grid, index, places, width)
        if names and (_names_time(names) or not _COMMENT.match(grid.rows[index][0])):
            found = (index, names) if not found or _names_time(names) else found
            break
        if names and index == start - 1:
            found = index, names  # A comment, which a better header above it may yet replace.
        elif index == start - 1 and _is_faulty_data(grid.rows[index], places):
            start = index
    if not found:
        return start, start, []
    top, names = _join_rows_above(grid, *found, places, width)
    return top, found[0] + 1, names


def _is_faulty_data(row: Row, places: set[int]) -> bool:
    """A first row with a slip in it must be reported, not taken for a title."""
    cells = _cells(row, places)
    if _COMMENT.match(row[0]) or len(cells) < len(places):
        return False
    return all(is_missing(cell) or re.search(r"\d|^#|inf", cell) for cell in cells) and (
        any(map(is_value, cells)) or not any(map(_is_text, cells))
    )


def _join_rows_above(
    grid: CellGrid, top: int, names: Row, places: set[int], width: int
) -> tuple[int, Row]:
    """Join a row of units to the names above it, and repeated names to their groups."""
    above = _as_names(grid, top - 1, places, width) if top else []
    if above and is_unit_row(names, lenient=_names_time(above)):
        top, names = top - 1, with_units(above, names)
    named = _cells(names, places)
    incomplete = len(set(filter(None, named))) < len(named)
    if top and incomplete and sum(map(_is_text, grid.rows[top - 1])) > 1:
        top, names = top - 1, qualify(grid.rows[top - 1], names)
    return top, names
