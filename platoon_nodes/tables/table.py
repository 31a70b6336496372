"""A user's file as named columns. Only the columns that are used are converted."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, zip_longest
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.cells import decimal_mark, is_missing, is_value, parse_numbers
from platoon_nodes.tables.dates import is_date_or_clock
from platoon_nodes.tables.delimited import SPACES, split_text
from platoon_nodes.tables.errors import CellError
from platoon_nodes.tables.grid import CellGrid, Row, sample
from platoon_nodes.tables.labels import Label, parse_label
from platoon_nodes.tables.layout import TableLayout, find_layout
from platoon_nodes.tables.source import decode, read_bytes
from platoon_nodes.tables.units import USUAL_UNITS, Quantity, Unit, find_unit, split_words
from platoon_nodes.tables.workbook import ZIP_SIGNATURE, read_sheet

_MOST_LISTED = 30
_FACTOR = re.compile(r"(\bx|[×*/])\s*10+\s*[)\]]?$")


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # From 1, as users count.
    label: Label
    cells: Sequence[str]

    def __str__(self) -> str:
        return f"column {self.number}" + (f" {self.label.text!r}" if self.label.text else "")

    @cached_property
    def examples(self) -> list[str]:
        """The first few cells that are not missing."""
        return list(islice((cell for cell in self.cells if not is_missing(cell)), 9))

    @cached_property
    def has_values(self) -> bool:
        return any(map(is_value, self.examples))

    @cached_property
    def has_moments(self) -> bool:
        """Whether it holds dates or clock times."""
        return 2 * sum(map(is_date_or_clock, self.examples)) > len(self.examples)

    @property
    def quantity(self) -> Quantity | None:
        named = self.label.quantity
        if self.has_moments and named not in (Quantity.DELAY, Quantity.DURATION):
            return Quantity.TIME
        return named


def listing(columns: Iterable[Column]) -> str:
    """Each by its name, or by its number where that alone tells it apart."""
    listed = list(columns)
    uses = Counter(column.label.text for column in listed)
    names = [
        repr(c.label.text) if c.label.text and uses[c.label.text] == 1 else str(c.number)
        for c in listed
    ]
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


@dataclass(frozen=True)
class Table:
    """`chosen` is the column that the user asked for; `lines` has each row's line in the file."""

    path: Path
    columns: list[Column]
    lines: list[int]
    preamble: list[Row]
    mark: str | None
    notes: list[str]
    chosen: Column | None = None

    @property
    def has_header(self) -> bool:
        return any(column.label.text for column in self.columns)

    def holding(self, *quantities: Quantity | None) -> list[Column]:
        """The columns with values of these quantities; None stands for an unknown one."""
        return [c for c in self.columns if c.quantity in quantities and c.has_values]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")

    def cell_error(self, column: Column, row: int, problem: str) -> InputError:
        cell = column.cells[row][:60]
        return InputError(f"{self.path}, line {self.lines[row]}, {column}: {cell!r} {problem}")

    @contextmanager
    def reading(self, column: Column) -> Iterator[None]:
        """Give a faulty cell its file, line and column."""
        try:
            yield
        except CellError as error:
            raise self.cell_error(column, error.row, error.problem) from None

    def numbers(self, column: Column) -> tuple[np.ndarray, Unit | None]:
        """The column's numbers as written, and their unit if the header or the cells give it."""
        with self.reading(column):
            values, typed = parse_numbers(column.cells, self.mark)
        stated = column.label.unit
        if typed and stated and typed != stated:
            raise self.error(f"the cells of {column} are in {typed.name}; correct the header")
        return values, stated or typed

    def measure(
        self, column: Column, quantity: Quantity, given: str | None, default: Unit | None = None
    ) -> tuple[np.ndarray, str]:
        """The column in SI, and a phrase that says which unit it was in and who said so."""
        values, stated = self.numbers(column)
        asked = self.given_unit(given, quantity)
        if _FACTOR.search(column.label.text):
            raise self.error(
                f"{column} has a factor, which may multiply or divide; "
                "write what one step is worth instead, as in 'speed (0.1 km/h)'"
            )
        if stated and stated.quantity is not quantity:
            raise self.error(f"{column} is in {stated.name}, so it is not {quantity.value}")
        if stated and asked and stated.size != asked.size:
            raise self.error(
                f"{column} is in {stated.name}, but `unit` says {asked.name}; "
                "leave `unit` out, or correct the header"
            )
        unit = stated or asked or default
        if unit is None and column.label.bracketed:
            raise self.error(
                f"what {column} has in brackets is no known unit of {quantity.value}; if it is "
                f"{USUAL_UNITS[quantity]}, set `unit` to that, and otherwise convert the column"
            )
        if unit is None:
            raise self.error(
                f"the file does not give the unit of {column}; "
                f"set `unit` to {USUAL_UNITS[quantity]}"
            )
        source = " as `unit` says" if asked and not stated else ""
        return unit.to_si(values), f"{column}, in {unit.name}{source}"

    def given_unit(self, text: str | None, quantity: Quantity) -> Unit | None:
        unit = None if text is None else find_unit(text)
        if text is not None and (unit is None or unit.quantity is not quantity):
            raise self.error(
                f"`unit` is {text!r}, but {quantity.value} is in {USUAL_UNITS[quantity]}"
            )
        return unit

    def only(self, candidates: list[Column], what: str) -> Column:
        if len(candidates) > 1:
            raise self.error(
                f"several columns could hold {what}; set `column` to one of {listing(candidates)}"
            )
        return candidates[0]

    def unused(self, *used: Column) -> list[str]:
        """A note that names the columns which played no part."""
        taken = set(used)
        others = [column for column in self.columns if column not in taken and column.examples]
        return [f"columns not used: {listing(others)}"] if others else []


def read_table(path: Path | str, column: str | int | None = None) -> Table:
    """Read a text table or a workbook. `column` is a name, or a place counted from 1."""
    path = Path(path)
    data = read_bytes(path)
    if data.startswith(ZIP_SIGNATURE):
        grid, column = read_sheet(path, data, column)
    else:
        grid = split_text(path, *decode(path, data))
    table = _tabulate(path, grid, find_layout(path, grid))
    return table if column is None else replace(table, chosen=_find_column(table, column))


def _tabulate(path: Path, grid: CellGrid, layout: TableLayout) -> Table:
    rows = [grid.rows[index] for index in layout.body]
    lines = [grid.lines[index] for index in layout.body]
    _check_widths(path, rows, lines, len(layout.names), grid.separator)
    cells = list(zip_longest(*rows, fillvalue=""))
    cells += [("",) * len(rows)] * (len(layout.names) - len(cells))
    columns = [
        Column(place + 1, parse_label("".join(layout.names[place : place + 1])), column)
        for place, column in enumerate(cells)
    ]
    sampled = [cell for row in sample(rows) for cell in row[:100]]
    mark = decimal_mark(sampled)
    if mark is None and grid.separator == ";" and not any("." in cell for cell in sampled):
        mark = ","  # That is why such files have semicolons.
    commas = mark == "," and any("," in cell for cell in sampled)
    form = f"{grid.form}{', with decimal commas' if commas else ''}, {len(rows)} rows"
    notes = [f"{form}; {layout.notes[0]}", *layout.notes[1:]]
    return Table(path, columns, lines, layout.preamble, mark, notes)


def _check_widths(
    path: Path, rows: list[Row], lines: list[int], named: int, separator: str | None
) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    if separator is None:
        return
    width = named or len(rows[0])
    for row, line in zip(rows, lines, strict=True):
        if len(row) > width and any(row[width:]):
            advice = "quote a cell that holds the separator, such as a number with a decimal comma"
        elif len(row) < width and (separator == SPACES or (separator == "," and not named)):
            advice = "write nan for a missing value"
        else:
            continue
        model = "the header" if named else "the first row"
        raise InputError(
            f"{path}, line {line}: has {len(row)} cells, but {model} has {width}; {advice}"
        )


def _find_column(table: Table, wanted: str | int) -> Column:
    """By its whole name, its place, its name without the unit, or some words of its name."""
    text = " ".join(str(wanted).split())
    words = parse_label(text).words
    columns = table.columns
    by_place = [c for c in columns if str(c.number) == text]
    searches = [
        [c for c in columns if c.label.text == text],
        [c for c in columns if split_words(c.label.text) == split_words(text)],
        by_place,
        [c for c in columns if c.label.words == words],
        [
            c
            for c in columns
            if set(split_words(text)) <= {*c.label.words} and c.quantity is not Quantity.TIME
        ],
    ]
    if isinstance(wanted, int) or text.isdigit():
        searches = [by_place] if isinstance(wanted, int) else searches[:3]
    found = next(filter(None, searches), []) if split_words(text) else []
    if len(found) > 1:
        raise table.error(
            f"`column` {wanted!r} fits {', '.join(map(str, found[:_MOST_LISTED]))}; "
            "set it to one whole name, or to a column's number"
        )
    if not found:
        choices = listing(c for c in columns if c.has_values)
        raise table.error(f"has no column {wanted!r}; set `column` to one of {choices}")
    if not found[0].examples:
        raise table.error(f"{found[0]} is empty")
    return found[0]
