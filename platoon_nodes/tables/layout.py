"""Where in a grid the title, the header and the data are.

The data is found first, as the commonest shape of row. The header is then looked for upward from
the first such row, and totals are dropped from the end.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.text import abridged
from platoon_nodes.tables.cells import is_missing, is_value
from platoon_nodes.tables.delimited import SPACES
from platoon_nodes.tables.labels import BRACKETS, parse_label
from platoon_nodes.tables.source import CellGrid, Row, sample
from platoon_nodes.tables.units import Quantity, find_unit
from platoon_nodes.tables.unread_units import looks_like_unit

_COMMENT = re.compile(r"(#|%|//)(?![A-Z/0]+[!?]|N/A)")  # But not a spreadsheet's #DIV/0!
_SUMMARY = re.compile(r"(total|sum|mean|average|avg|max(imum)?|min(imum)?)\b", re.IGNORECASE)
_LONGEST_PREAMBLE = 2000  # rows
_MOST_LINES_LISTED = 8
_IN_BRACKETS = re.compile(r"[(\[].*[)\]]")


@dataclass(frozen=True)
class TableLayout:
    """The parts of a grid, and notes on them for the user."""

    preamble: list[Row]
    names: Row  # empty where there is no header
    body: list[int]  # indices into the grid's rows
    notes: list[str]


class _Header(NamedTuple):
    """The rows from `top` up to `end`, where the data begins. With no header, the two are equal."""

    top: int
    end: int
    names: Row


class _Shape(NamedTuple):
    """What a row of data looks like: which of its `width` columns hold values."""

    places: set[int]
    width: int

    def cells(self, row: Row) -> Row:
        return [cell for place, cell in enumerate(row) if place in self.places]

    def is_data(self, row: Row) -> bool:
        cells = self.cells(row)
        if _is_comment(row) or any(map(_is_text, cells)):
            return False
        values = sum(map(is_value, cells))
        return values > 1 or (values == 1 and (len(cells) == len(self.places) or is_value(row[0])))

    def is_faulty_data(self, row: Row) -> bool:
        """A first row with a slip in it must be reported, and not taken for a title."""
        cells = self.cells(row)
        if _is_comment(row) or len(cells) < len(self.places):
            return False
        is_numeric = all(is_missing(cell) or re.search(r"\d|^#|inf", cell) for cell in cells)
        return is_numeric and (any(map(is_value, cells)) or not any(map(_is_text, cells)))

    def is_footer(self, row: Row) -> bool:
        if any(map(is_value, row)):
            return bool(_SUMMARY.match(next(filter(None, row))))
        return any(map(_is_text, row)) and (self.width > 1 or " " in row[0])


def find_layout(path: Path, grid: CellGrid) -> TableLayout:
    """Which rows of a grid are its preamble, its header and its data."""
    rows, shape = grid.rows, _shape_of_data(path, grid.rows)
    first = next(index for index, row in enumerate(rows) if shape.is_data(row))
    header, end = _find_header(grid, shape, first), len(rows)
    while end > first + 1 and shape.is_footer(rows[end - 1]):
        end -= 1
    heading = rows[header.top : header.end]  # which a logger may repeat further down
    body = [i for i in range(header.end, end) if not (_is_comment(rows[i]) or rows[i] in heading)]
    return TableLayout(rows[: header.top], header.names, body, _notes(grid, header, body))


def _notes(grid: CellGrid, header: _Header, body: list[int]) -> list[str]:
    line = grid.lines[header.top]
    notes = [f"the header is on line {line}" if header.names else "there is no header"]
    if skipped := sorted(set(range(len(grid.rows))) - {*range(header.top, header.end), *body}):
        listed = abridged([grid.lines[index] for index in skipped], _MOST_LINES_LISTED)
        notes.append(f"lines skipped as titles, metadata, comments or totals: {listed}")
    return notes


def _is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row[0]))


def _is_text(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)


def _names_time(row: Row) -> bool:
    return any(_is_text(cell) and parse_label(cell).quantity is Quantity.TIME for cell in row)


def _shape_of_data(path: Path, rows: list[Row]) -> _Shape:
    """Rows below a likely header decide, so that long metadata does not outvote a short table."""
    below_headers = (
        rows[index + 1 :]
        for index, row in enumerate(rows[:_LONGEST_PREAMBLE])
        if not any(map(is_value, row)) and _names_time(row)
    )
    shape = _commonest_shape(next(below_headers, rows))
    if not shape.places and rows and not _names_time(rows[-1]):
        shape = _commonest_shape(rows)
    if not shape.places:
        problem = "has no rows of numbers" if rows else "is empty"
        raise InputError(
            f"{path}: {problem}; it should hold a table, with a row for each time or place"
        )
    return shape


def _commonest_shape(rows: list[Row]) -> _Shape:
    """Rows are alike if they have text in the same columns. Each of their values is a vote."""
    votes: Counter[frozenset[int]] = Counter()
    places: dict[frozenset[int], set[int]] = defaultdict(set)
    voters = [row for row in sample(rows) if not _is_comment(row)]
    for order, row in enumerate(voters):
        values = {place for place, cell in enumerate(row) if is_value(cell)}
        texts = frozenset(place for place, cell in enumerate(row) if _is_text(cell))
        votes[texts] += len(values) * (len(voters) + 2 * order)  # Metadata comes early.
        places[texts] |= values
    texts = max(votes, key=votes.__getitem__, default=frozenset())
    return _Shape(places[texts], max(places[texts] | texts, default=0) + 1)


def _find_header(grid: CellGrid, shape: _Shape, first: int) -> _Header:
    """The nearest row of names above the `first` sound row of data.

    A comment counts if it names the time. Any other comment counts only just above the data, and
    gives way to a row further up that does name the time.
    """
    rows = grid.rows
    while first and shape.is_faulty_data(rows[first - 1]) and not _names(grid, shape, first - 1):
        first -= 1
    comment = None
    for index in reversed(range(first)):
        if not (names := _names(grid, shape, index)):
            continue
        if _names_time(names):
            return _with_rows_above(grid, shape, index, names)
        if not _is_comment(rows[index]):
            return comment or _with_rows_above(grid, shape, index, names)
        if index == first - 1:
            comment = _with_rows_above(grid, shape, index, names)
    return comment or _Header(first, first, [])


def _names(grid: CellGrid, shape: _Shape, index: int) -> Row:
    """A row as names for the columns, or nothing if it cannot be that."""
    row = grid.rows[index]
    if mark := _COMMENT.match(row[0]):
        row = [row[0][mark.end() :].strip(), *row[1:]]
    row = spread_names(row, shape.width, spaced=grid.separator == SPACES)
    cells = shape.cells(row)
    if any(map(is_value, cells)):  # Columns may be named by number: time,1,2,3.
        return row if _names_time(cells) and len(cells) == len(shape.places) else []
    named = sum(map(_is_text, cells))
    is_enough = named > 1 or (named == 1 and (len(shape.places) == 1 or is_unit_row(row)))
    return row if is_enough else []


def _with_rows_above(grid: CellGrid, shape: _Shape, index: int, names: Row) -> _Header:
    """Join a row of units to the names above it, and repeated or missing names to their groups."""
    top, above = index, _names(grid, shape, index - 1) if index else []
    if above and is_unit_row(names, lenient=_names_time(above)):
        top, names = top - 1, with_units(above, names)
    elif above and is_unit_row(above) and not any(parse_label(name).unit for name in names):
        top, names = top - 1, with_units(names, above)
    own = shape.cells(names)
    is_incomplete = len(set(filter(None, own))) < len(own)
    groups = grid.rows[top - 1] if top else []
    if (is_incomplete and sum(map(_is_text, groups)) > 1) or _gives_unit(shape.cells(groups), own):
        top, names = top - 1, qualify(groups, names)
    return _Header(top, index + 1, names)


def _gives_unit(groups: Row, names: Row) -> bool:
    """As "Force (kN)" does above "car 1" and "car 2". A title starts in the first column."""
    has_own = any(parse_label(name).unit for name in names[1:])
    if not groups or groups[0] or has_own or any(map(is_value, groups)):
        return False
    return any(map(looks_like_unit, BRACKETS.findall(" ".join(groups))))


def spread_names(row: Row, width: int, *, spaced: bool) -> Row:
    """Give each column its name, where all share one cell or spaces have split some of them."""
    return _join_spaced(row, width) if spaced else _spread_first(row, width)


def _spread_first(row: Row, width: int) -> Row:
    """The first cell may name the columns of the empty cells that follow it."""
    count = next((place for place, cell in enumerate(row) if place and cell), width)
    for names in (_end_at_units(row[0].split()), re.split(r"[,;\t]", row[0])):
        if len(names) == count > 1:
            return [name.strip() for name in names] + row[count:]
    return row


def _join_spaced(row: Row, width: int) -> Row:
    cells = [cell for cell in row if cell]
    if len(cells) == width and not any(map(_IN_BRACKETS.fullmatch, cells[1:])):
        return cells
    attempts = (_end_at_units(cells), _attach_suffixes(cells), cells)
    return next((names for names in attempts if len(names) == width), [" ".join(cells)])


def _end_at_units(words: list[str]) -> Row:
    """A name ends with its unit, as in "Test Time, secs Target Speed, mph"."""
    names: list[list[str]] = [[]]
    for word in words:
        names[-1].append(word)
        if word.endswith((")", "]")) or (len(names[-1]) > 1 and find_unit(word)):
            names.append([])
    return [" ".join(name) for name in names if name] if len(names) > 1 else []


def _attach_suffixes(words: list[str]) -> Row:
    """A number or a bracket belongs to the name before it, as in "car 1 (N)"."""
    names: Row = []
    for word in words:
        dated = bool(names) and (names[-1].lower(), word.lower()) == ("date", "time")
        if dated or (names and (word.isdigit() or word.startswith(("(", "[")))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def is_unit_row(row: Row, *, lenient: bool = False) -> bool:
    """Whether most cells are units; or any is a known one, if `lenient`."""
    cells = [cell for cell in row if not is_missing(cell)]
    others = [cell for cell in cells if not (find_unit(cell) or _IN_BRACKETS.fullmatch(cell))]
    if lenient and len(others) < len(cells):
        return True
    return sum(not looks_like_unit(cell) for cell in others) < len(cells) / 2


def with_units(names: Row, units: Row) -> Row:
    """The names, each with its unit from the row below in brackets."""
    return [
        name if is_missing(unit) or unit in name.split() else f"{name} ({unit.strip('()[]')})"
        for name, unit in zip_longest(names, units, fillvalue="")
    ]


def qualify(groups: Row, names: Row) -> Row:
    """Put its group before each name. A group lasts until the next begins, as merged cells do."""
    qualified, current = [], ""
    for group, name in zip_longest(groups, names, fillvalue=""):
        current = group or current
        qualified.append(f"{current} {name}".strip() if name else group)
    return qualified
