"""Rows of text cells, as a text file or a sheet gives them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from platoon_nodes.tables.source import check_size

Item = TypeVar("Item")
Row = list[str]


@dataclass(frozen=True)
class CellGrid:
    """The rows that are not empty, with the line of the file on which each begins."""

    rows: list[Row]
    lines: list[int]
    form: str
    separator: str | None = None


def collect(
    path: Path, numbered: Iterable[tuple[int, Row]], form: str, separator: str | None = None
) -> CellGrid:
    rows, lines, width = [], [], 0
    for line, cells in numbered:
        row = [cell.strip() for cell in cells]
        if any(row):
            rows.append(row)
            lines.append(line)
            width = max(width, len(row))
            check_size(path, rows=len(rows), cells=len(rows) * width)
    return CellGrid(rows, lines, form, separator)


def sample(items: Sequence[Item], count: int = 40) -> Sequence[Item]:
    """About `count` items, spread from the first to the last."""
    return items[:: max(1, len(items) // count)]
