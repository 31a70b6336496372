"""The CSV tables of sweeps, comparisons and studies, which a spreadsheet may open."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

from platoon_nodes.core.files import replacing
from platoon_nodes.core.text import printable

Row = dict[str, object]  # of a table whose columns are known only at run time
_AnyRow = Mapping[str, object]

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def safe_cell(text: str) -> str:
    """Put an apostrophe before text that would be taken as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _cell(value: object) -> object:
    if isinstance(value, str):
        return safe_cell(printable(value))
    return str(value).lower() if isinstance(value, bool) else value


def _write_rows(path: Path, columns: list[str], rows: Iterable[_AnyRow]) -> list[str]:
    """Gives the columns that these rows call for."""
    shapes: dict[tuple[str, ...], None] = {}
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, columns))
        for row in rows:
            shapes[tuple(row)] = None
            cells = map(row.get, columns)
            writer.writerow([cell if type(cell) is float else _cell(cell) for cell in cells])
    return list(dict.fromkeys(key for shape in [max(shapes, key=len), *shapes] for key in shape))


def stream_csv(path: Path, rows: Iterator[_AnyRow], again: Callable[[], Iterable[_AnyRow]]) -> None:
    """Write rows as they come, and keep none.

    The columns are those of the widest row, then any others, and a missing value is empty. `again`
    gives the rows once more, if the first turns out to lack a column.
    """
    first = next(rows)
    with replacing(path) as scratch:
        columns = _write_rows(scratch, list(first), chain([first], rows))
        if columns != list(first):
            _write_rows(scratch, columns, again())


def write_csv(path: Path, rows: Sequence[_AnyRow]) -> None:
    """Write a table from rows that are in memory."""
    stream_csv(path, iter(rows), lambda: rows)
