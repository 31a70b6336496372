"""From a file's bytes to rows of text cells, within the limits on size."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from platoon_nodes.core.errors import InputError

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 10_000_000

SAVE_AS = "save the table as CSV or .xlsx"
Item = TypeVar("Item")
Row = list[str]


def check_size(path: Path, *, size: int = 0, rows: int = 0, cells: int = 0) -> None:
    """Refuse a file that has more bytes, rows or cells than the limits allow."""
    if size > MAX_BYTES or rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{path}: is over the limit of {MAX_BYTES / 1e6:g} MB, {MAX_ROWS:,} rows or "
            f"{MAX_CELLS:,} cells; keep only the rows and columns that you need"
        )


def read_bytes(path: Path) -> bytes:
    """The content of a file or a pipe, if it is within the limit."""
    try:
        check_size(path, size=path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # A pipe does not tell its size.
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    check_size(path, size=len(data))
    return data


@contextmanager
def opening_as(path: Path, form: str, advice: str) -> Iterator[None]:
    """Blame the file for any failure: its library passes on whatever its own parsers raise."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is not {form}, or is damaged ({error}){advice}") from error


def decode(data: bytes) -> tuple[str, str]:
    """The text with its lines ended by LF, and the name of its encoding.

    What is not Unicode is Windows-1252, as Excel and Vector's tools write it. Detectors that go by
    statistics misread short files.
    """
    try:
        text = data.decode(encoding := json.detect_encoding(data))
        name = encoding.upper().removesuffix("-SIG")
    except UnicodeError:
        text = data.decode(name := "Windows-1252", errors="replace")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    return text.replace("\r\n", "\n").replace("\r", "\n"), name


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
    """The grid of some rows, each of which comes with the number of its line."""
    rows, lines, width = [], [], 0
    for line, cells in numbered:
        row = [*map(str.strip, cells)]
        if any(row):
            rows.append(row)
            lines.append(line)
            if len(row) > width or len(rows) % 1000 == 0:
                width = max(width, len(row))
                check_size(path, rows=len(rows), cells=len(rows) * width)
    check_size(path, rows=len(rows), cells=len(rows) * width)
    return CellGrid(rows, lines, form, separator)


def sample(items: Sequence[Item], count: int = 40) -> Sequence[Item]:
    """About `count` items, spread from the first to the last."""
    return items[:: max(1, len(items) // count)]


class CellError(Exception):
    """A fault in a cell whose file is not yet known. `problem` follows the cell's text."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row
