"""The sheets of an .xlsx workbook as rows of text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.tables.cells import is_value
from platoon_nodes.tables.source import (
    SAVE_AS,
    CellGrid,
    Row,
    check_size,
    collect,
    opening_as,
    sample,
)
from platoon_nodes.tables.unread_units import looks_like_unit

ZIP_SIGNATURE = b"PK\x03\x04"


def read_sheet(
    path: Path, data: bytes, column: str | int | None
) -> tuple[CellGrid, str | int | None]:
    """The sheet that `column` names as SHEET or SHEET!COLUMN, and what is left of `column`."""
    sheets = _read_sheets(path, data)
    wanted = "" if column is None else str(column)
    for title, grid in sheets.items():
        if wanted.casefold().startswith(f"{title.casefold()}!"):
            return grid, wanted[len(title) + 1 :] or None
    filled = {title: grid for title, grid in sheets.items() if _has_values(grid)}
    if not filled:
        raise InputError(
            f"{path}: no sheet holds numbers. Formulas count only once a spreadsheet program "
            "has computed and saved them"
        )
    if len(filled) == 1:
        return next(iter(filled.values())), column
    for title, grid in filled.items():
        if wanted.casefold() == title.casefold():
            return grid, None
    raise InputError(
        f"{path}: several sheets hold numbers: {', '.join(map(repr, filled))}. "
        "Set `column` to SHEET or SHEET!COLUMN, or save one sheet by itself"
    )


def _has_values(grid: CellGrid) -> bool:
    return any(is_value(cell) for row in sample(grid.rows) for cell in row)


def _read_sheets(path: Path, data: bytes) -> dict[str, CellGrid]:
    openpyxl = require("openpyxl", purpose=f"{path}: a workbook")
    with opening_as(path, "an .xlsx workbook", f"; {SAVE_AS}"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(path, size=sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions, not values.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {
                sheet.title: collect(path, _rows(sheet), f"sheet {sheet.title!r} of a workbook")
                for sheet in book.worksheets
            }


def _rows(sheet: Any) -> Iterator[tuple[int, Row]]:
    sheet.reset_dimensions()  # Some programs declare too few rows, or a million empty ones.
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        row = [_shown(cell) for cell in cells]
        while row and not row[-1]:
            row.pop()
        yield line, row


def _shown(cell: Any) -> str:
    """A cell's value, with the unit that its format shows. One that shows 5% holds 0.05."""
    if type(cell.value) not in (int, float) or not (unit := _format_unit(cell.number_format)):
        return _text(cell.value)
    is_share = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    return f"{cell.value * (100 if is_share else 1):.15g} {unit}"


@lru_cache(maxsize=256)
def _format_unit(form: str) -> str:
    text = re.sub(r'^(General|[#0.,?]+)|["\\]', "", form.partition(";")[0]).strip()
    return text if looks_like_unit(text) else ""


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)
