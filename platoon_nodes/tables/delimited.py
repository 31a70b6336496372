"""Splitting text into cells at whichever separator it uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.cells import is_value
from platoon_nodes.tables.labels import parse_label
from platoon_nodes.tables.source import CellGrid, Row, check_size, collect, sample
from platoon_nodes.tables.units import Quantity

ONE_COLUMN = "\x1f"
SPACES = " "
# Where two explain a file equally well, the earlier wins.
_SEPARATORS = {
    "\t": "separated by tabs",
    ";": "separated by semicolons",
    "|": "separated by bars",
    ",": "separated by commas",
    ONE_COLUMN: "in one column",
    SPACES: "separated by spaces",
}
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4} (?=\d\d?:))?[^ \t]+)')
_DECORATION = re.compile(r"```|sep=.?$|[-=+|: ]{4,}$")
_SAMPLED_CHARACTERS = 2000


def split_text(path: Path, text: str, encoding: str) -> CellGrid:
    """The text as rows of cells. `encoding` is only for the note on how it was read."""
    check_size(path, rows=text.count("\n"))
    lines = ["" if _DECORATION.match(line) else line for line in text.split("\n")]
    separator = _find_separator([*filter(str.strip, lines)])
    check_size(path, cells=0 if separator == SPACES else text.count(separator))
    numbered = (
        enumerate(_spaced_rows(lines), start=1)
        if separator == SPACES
        else _records(path, lines, separator)
    )
    return collect(path, numbered, f"{encoding} text {_SEPARATORS[separator]}", separator)


def _split_at_spaces(line: str) -> Row:
    """A date stays in one cell with its clock time, and so does quoted text."""
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _spaced_rows(lines: list[str]) -> Iterator[Row]:
    """Where every full row has single spaces, two in a row stand on each side of an empty cell."""
    shapes = Counter(
        (len(cells), line.count(" "), "  " in line)
        for line in sample(lines, 200)
        if any(map(is_value, cells := _split_at_spaces(line)))
    )
    width, spaces, _ = next((shape for shape, _ in shapes.most_common() if not shape[2]), (0, 0, 0))
    is_aligned = any(cells >= width and wide for cells, _, wide in shapes)
    for line in lines:
        row = _split_at_spaces(line)
        has_holes = not is_aligned and len(row) < width and line.count(" ") == spaces
        plain = line.split(" ") if has_holes else []
        yield plain[:width] if [*filter(None, plain[:width])] == row else row


def _split_line(line: str, separator: str) -> Row:
    if separator == SPACES:
        return _split_at_spaces(line)
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_separator(lines: list[str]) -> str:
    """The separator that leaves the most digits inside well-formed numbers and times.

    Spaces are a last resort, since they also stand inside names such as "car 1".
    """
    chosen = [line[:_SAMPLED_CHARACTERS] for line in sample(lines)]
    if _is_one_column_with_decimal_commas(chosen):
        return ONE_COLUMN
    rows = {mark: [_split_line(line, mark) for line in chosen] for mark in _SEPARATORS}
    digits = {mark: _digits_in_values(rows[mark]) for mark in _SEPARATORS}
    splitting = [mark for mark in _SEPARATORS if mark != SPACES and _splits(rows[mark])]
    best = max(splitting, key=digits.__getitem__, default=ONE_COLUMN)
    if splitting and not _has_spaced_values(rows[best]):
        return best
    return max([best, SPACES], key=digits.__getitem__)


def _digits_in_values(rows: list[Row]) -> int:
    return sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_value(cell))


def _splits(rows: list[Row]) -> bool:
    split = [len(row) > 1 for row in rows if any(map(is_value, row))]
    return 2 * sum(split) > len(split)


def _has_spaced_values(rows: list[Row]) -> bool:
    """Whether half the rows have a cell such as "5 4", which "1,5 4,5" leaves between commas."""
    crowded = sum(
        any(not is_value(cell) and sum(map(is_value, cell.split())) > 1 for cell in row)
        for row in rows
    )
    return 2 * crowded >= sum(any(map(is_value, row)) for row in rows)


def _is_one_column_with_decimal_commas(lines: list[str]) -> bool:
    """Only the header tells "12,5" below "delay (ms)" from two columns."""
    if len(lines) < 2 or re.search(r"[,;\t|]", lines[0]):
        return False
    label = parse_label(lines[0])
    return (
        label.unit is not None
        and label.unit.quantity is Quantity.TIME
        and label.quantity in (Quantity.TIME, Quantity.DELAY)
        and all(re.fullmatch(r"-?\d+(,\d+)?|[^\d,]*", line.strip()) for line in lines[1:])
    )


def _records(path: Path, lines: list[str], separator: str) -> Iterator[tuple[int, Row]]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for row in reader:
            if reader.line_num > start + 1:  # A stray quote would swallow the rows below it.
                spanned = lines[start : reader.line_num]
                list(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
            yield start + 1, row
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"{path}, line {start + 1}: a quote is not closed, or a cell is far too long ({error})"
        ) from error
