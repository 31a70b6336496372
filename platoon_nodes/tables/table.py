"""A user's file as named columns. Only the columns that are used are converted."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.text import abridged
from platoon_nodes.tables.cells import is_missing, is_value, parse_numbers
from platoon_nodes.tables.dates import is_date_or_clock
from platoon_nodes.tables.labels import Label
from platoon_nodes.tables.source import CellError, Row
from platoon_nodes.tables.units import USUAL_UNITS, Quantity, Unit, find_unit
from platoon_nodes.tables.unread_units import unread_scale, unread_unit

MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class Column:
    """One column's cells as text, with what its name says of them."""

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
        """Whether it holds numbers, dates or clock times."""
        return any(map(is_value, self.examples))

    @cached_property
    def has_moments(self) -> bool:
        """Whether it holds dates or clock times."""
        return 2 * sum(map(is_date_or_clock, self.examples)) > len(self.examples)

    @property
    def quantity(self) -> Quantity | None:
        """What its name says that it holds, unless its cells show it to be a time."""
        named = self.label.quantity
        if self.has_moments and named not in (Quantity.DELAY, Quantity.DURATION):
            return Quantity.TIME
        return named


def listing(columns: Iterable[Column]) -> str:
    """The columns in words: each by its name, or by its number where that alone tells it apart."""
    listed = list(columns)
    uses = Counter(column.label.text for column in listed)
    names = [
        repr(c.label.text) if c.label.text and uses[c.label.text] == 1 else str(c.number)
        for c in listed
    ]
    return abridged(names, MOST_LISTED)


@dataclass(frozen=True)
class Table:
    """A file's columns. The user named `chosen` as `column`, and `clock` as `time`.

    `lines` has each row's line in the file, or in a bag its number among the topic's messages.
    """

    path: Path
    columns: list[Column]
    lines: list[int]
    preamble: list[Row]
    mark: str | None
    notes: list[str]
    chosen: Column | None = None
    clock: Column | None = None
    is_bag: bool = False

    @property
    def has_header(self) -> bool:
        return any(column.label.text for column in self.columns)

    @property
    def filled(self) -> list[Column]:
        """The columns that have values."""
        return [column for column in self.columns if column.has_values]

    def holding(self, *quantities: Quantity | None) -> list[Column]:
        """The columns with values of these quantities; None stands for an unknown one."""
        return [column for column in self.filled if column.quantity in quantities]

    def error(self, problem: str) -> InputError:
        """An error that names the file."""
        return InputError(f"{self.path}: {problem}")

    def cell_error(self, column: Column, row: int, problem: str) -> InputError:
        """An error that names the file, the line and the column, and quotes the cell."""
        cell = column.cells[row][:60]
        return InputError(f"{self.path}, {self.place(row)}, {column}: {cell!r} {problem}")

    def refuse(self, column: Column, is_wrong: np.ndarray, problem: str) -> None:
        """Raise the `cell_error` of the first row that is wrong, if any is."""
        if is_wrong.any():
            raise self.cell_error(column, int(is_wrong.argmax()), problem)

    def counted(self, what: str, marked: np.ndarray) -> list[str]:
        """A note on how many rows are marked and where the first is, if any is."""
        first = self.place(int(marked.argmax()))
        return [f"{what}: {marked.sum()}, the first on {first}"] if marked.any() else []

    def place(self, row: int) -> str:
        """Where a row is in the file, such as "line 7"."""
        return f"{'message' if self.is_bag else 'line'} {self.lines[row]}"

    @contextmanager
    def reading(self, column: Column) -> Iterator[None]:
        """Give a faulty cell its file, line and column."""
        try:
            yield
        except CellError as error:
            raise self.cell_error(column, error.row, str(error)) from None

    def numbers(self, column: Column) -> tuple[np.ndarray, Unit | None]:
        """The column's numbers as written, and their unit if the header or the cells give it."""
        with self.reading(column):
            values, typed = parse_numbers(column.cells, self.mark)
        stated = column.label.unit
        if typed and stated and typed != stated:
            raise self.error(f"the cells of {column} are in {typed.name}; correct the header")
        return values, stated or typed

    def check_unit(
        self, column: Column, quantity: Quantity | None, unit: Unit | None, *, said: bool
    ) -> None:
        """Refuse to read a column in `unit` if its name states another, or a scale.

        Every column that is measured passes here. `said` is false where `unit` is only a default.
        Without a `quantity`, only a scale is looked for.
        """
        example = f"'(0.1 {unit.name.split()[-1] if unit else '%'})'"
        # Beside "force_x_9", the 10 of "force_x_10" is a vehicle and no factor.
        label = column.label
        if ten := re.search(r"10+(?!\d)", label.text):
            previous = label.text.replace(ten[0], str(int(ten[0]) - 1), 1)
            label = next((c.label for c in self.columns if c.label.text == previous), label)
        if scale := unread_scale(label, unit):
            raise self.error(
                f"{column} has a factor, {scale!r}, which may multiply or divide; "
                f"write what one step is worth instead, as in {example}"
            )
        if quantity and (other := unread_unit(label, quantity, unit, said=said)):
            raise self.error(
                f"{column} seems to be in {other!r}, which is no known unit for it as written; "
                f"convert the column, or write its unit alone in brackets, as in {example}"
            )

    def measure(
        self, column: Column, quantity: Quantity, given: str | None, default: Unit | None = None
    ) -> tuple[np.ndarray, str]:
        """The column in SI, and a phrase that says which unit it was in and who said so."""
        values, stated = self.numbers(column)
        asked = None if given is None else find_unit(given)
        if given is not None and (asked is None or asked.quantity is not quantity):
            raise self.error(
                f"`unit` is {given!r}, but {quantity.value} is in {USUAL_UNITS[quantity]}"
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
        self.check_unit(column, quantity, unit, said=bool(stated or asked))
        source = " as `unit` says" if asked and not stated else ""
        return unit.to_si(values), f"{column}, in {unit.name}{source}"

    def only(self, found: list[Column], what: str, key: str = "column") -> Column:
        """The one column that was found. Otherwise the user is asked to set `key`."""
        if len(found) != 1:
            problem = "several columns could hold" if found else "no column is named as"
            choices = listing(found or self.filled)
            raise self.error(f"{problem} {what}; set `{key}` to one of {choices}")
        return found[0]

    def unused(self, *used: Column) -> list[str]:
        """A note that names the columns which played no part."""
        taken = set(used)
        others = [column for column in self.columns if column not in taken and column.examples]
        return [f"columns not used: {listing(others)}"] if others else []


def table_of(
    path: Path, labels: Sequence[Label], rows: Sequence[Row], lines: list[int], form: str
) -> Table:
    """The table of a format that names its own columns, and writes its numbers with points."""
    cells = zip(*rows, strict=True)
    columns = [Column(place + 1, labels[place], column) for place, column in enumerate(cells)]
    return Table(path, columns, lines, [], ".", [form])
