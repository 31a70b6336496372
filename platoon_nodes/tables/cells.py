"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np

from platoon_nodes.tables.dates import is_date_or_clock
from platoon_nodes.tables.source import CellError
from platoon_nodes.tables.units import Unit, find_unit
from platoon_nodes.tables.unread_units import looks_like_unit

MISSING = frozenset(
    ["", *"- -- – — ? nan -nan na n/a n.a. #n/a <na> null none lost timeout dropped".split()]
)
LONGEST_VALUE = 100
_LARGEST = 1e30  # Above it are only the markers that loggers write for "no value".

_NUMBER = re.compile(r"([-+]?)([.,]?\d[\d.,]*)(e[-+]?\d+)?\s*(\D.*)?", re.IGNORECASE)
_GROUP_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009'’](?=\d{3})")
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    ".": re.compile(r"(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?"),
    ",": re.compile(r"(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?"),
}


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that there is no value."""
    return cell.lower() in MISSING


def is_value(cell: str) -> bool:
    """Whether the cell holds a number, a date or a clock time."""
    return len(cell) <= LONGEST_VALUE and (_parts(cell) is not None or is_date_or_clock(cell))


def known(values: np.ndarray) -> np.ndarray:
    """The values that are not missing."""
    return values[~np.isnan(values)]


def _parts(cell: str) -> tuple[str, str, str, str] | None:
    """A number's sign, digits with their marks, exponent and unit, which may be an unknown one."""
    if len(cell) > LONGEST_VALUE:
        return None
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", _GROUP_SPACE.sub("", cell)).replace("−", "-")
    match = _NUMBER.fullmatch(cell)
    if not match or not any(form.fullmatch(match[2]) for form in _WITH_MARK.values()):
        return None
    unit = match[4] or ""
    if unit and (unit[0] in "/-" or re.search(r"[,;|\t]", cell[match.end(2) :])):
        return None
    if unit and not (find_unit(unit) or looks_like_unit(unit)):
        return None
    return match[1], match[2], match[3] or "", unit


def _proved_mark(digits: str) -> str | None:
    """The decimal mark of "1,5" or "1,234.5"; "1,234" and "12" prove none."""
    if digits.isdigit() or _EITHER_MARK.fullmatch(digits):
        return None
    return "." if _WITH_MARK["."].fullmatch(digits) else ","


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The one decimal mark that these cells prove, if there is one."""
    marks = {_proved_mark(parts[1]) for parts in map(_parts, cells) if parts} - {None}
    return marks.pop() if len(marks) == 1 else None


def parse_numbers(cells: Sequence[str], table_mark: str | None) -> tuple[np.ndarray, Unit | None]:
    """A column's numbers, NaN where one is missing, and the unit typed beside them, if any.

    `table_mark` settles a number such as 1,234 where the column's other cells do not.
    """
    plain = _parse_plain(cells, table_mark)
    if plain is not None:
        return plain, None
    mark = decimal_mark(cells) or table_mark
    values = np.full(len(cells), np.nan)
    column_unit = None
    for row, cell in enumerate(cells):
        if not is_missing(cell):
            values[row], unit = _parse_number(row, cell, mark)
            if unit and column_unit and unit != column_unit:
                raise CellError(row, f"is not in {column_unit.name} like the cells above it")
            column_unit = column_unit or unit
    if len(cells) > 1 and find_unit(cells[0]) and not any(map(_has_unit, cells[1:])):
        raise CellError(0, "may be a value, or the unit of the cells below; put a unit in brackets")
    return values, column_unit


def _has_unit(cell: str) -> bool:
    return bool((parts := _parts(cell)) and parts[3])


def _parse_plain(cells: Sequence[str], mark: str | None) -> np.ndarray | None:
    """The quick way, for a column of nothing but bare numbers and empty cells."""
    text = "".join(cells)
    if "_" in text or (mark == "," and "." in text):
        return None
    if mark == "," and "," in text:
        cells = [cell.replace(",", ".") for cell in cells]
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if (np.abs(values) > _LARGEST).any() else values


def _parse_number(row: int, cell: str, mark: str | None) -> tuple[float, Unit | None]:
    parts = _parts(cell)
    if parts is None:
        raise CellError(row, "is not a number; correct it, or leave the cell empty")
    sign, digits, exponent, typed = parts
    unit = find_unit(typed) if typed else None
    if typed and not unit:
        raise CellError(row, f"is in {typed}, which is no known unit; convert the column")
    mark = _proved_mark(digits) or mark
    if mark is None and "," in digits:
        raise CellError(
            row, "has a comma that may mark decimals or thousands; write it with a point or none"
        )
    digits = digits.replace(".", "").replace(",", ".") if mark == "," else digits.replace(",", "")
    value = float(sign + digits + exponent)
    if abs(value) > _LARGEST:
        raise CellError(row, "is too large a number")
    return value, unit
