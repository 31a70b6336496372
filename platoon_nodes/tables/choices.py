"""What the user chose in a table: `column`, `time` and `where`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.text import abridged
from platoon_nodes.tables.cells import is_missing
from platoon_nodes.tables.labels import parse_label
from platoon_nodes.tables.table import MOST_LISTED, Column, Table, listing
from platoon_nodes.tables.units import Quantity, split_words

Name = str | int  # a column's name, or its place from 1
Where = Mapping[str, object] | Sequence[str] | str | None  # {COLUMN: VALUE}, or "COLUMN=VALUE"
EVERY = "*"

_WITH_FORM = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")


def conditions(where: Where) -> dict[str, str]:
    """`where` as the value that each column must have."""
    if isinstance(where, Mapping):
        return {str(name): str(value) for name, value in where.items()}
    found: dict[str, str] = {}
    for condition in [where] if isinstance(where, str) else where or ():
        name, equals, value = (part.strip() for part in condition.partition("="))
        if not (name and equals):
            raise InputError(f"`where` is COLUMN=VALUE, such as vehicle=3, not {condition!r}")
        if found.setdefault(name, value) != value:
            raise InputError(f"`where` gives {name!r} two values; it keeps the rows of one")
    return found


def choose(table: Table, column: Name | None, time: Name | None, where: Where) -> Table:
    """The table with the user's choices applied."""
    for name, value in conditions(where).items():
        table = _keep_rows(table, find_column(table, name, "where"), value)
    if time is not None:
        table = _with_clock(table, time)
    return table if column is None else replace(table, chosen=find_column(table, column, "column"))


def first_of_series(table: Table, stem: Name) -> Name:
    """The place of the first column that is named as `stem` and a number, or else `stem` itself."""
    words = parse_label(str(stem)).words
    found = (c.number for c in table.columns if c.examples and c.label.series[0] == words)
    return next(found, stem) if words else stem


def count_values(column: Column) -> Counter[str]:
    """In how many rows the column has each value."""
    counts = Counter(column.cells)
    return Counter({cell: rows for cell, rows in counts.items() if not is_missing(cell)})


def list_values(counts: Counter[str]) -> str:
    """The values in words, each with its number of rows."""
    return abridged([f"{cell[:60]!r} ({rows} rows)" for cell, rows in counts.items()], MOST_LISTED)


def _keep_rows(table: Table, selector: Column, value: str) -> Table:
    """The column itself is dropped: it has said all that it can."""
    others = [column for column in table.columns if column is not selector]
    if not any(column.has_values for column in others):
        raise table.error(f"`where` names {selector}, and the file has no other with numbers")
    if value == EVERY:
        return replace(table, columns=others, notes=[*table.notes, f"every value of {selector}"])
    counts = count_values(selector)
    alike = [cell for cell in counts if _plain(cell) == _plain(value)]
    if value not in counts and len(alike) != 1:
        raise table.error(
            f"no row has {value!r} in {selector}; set `where` to one of {list_values(counts)}"
        )
    value = value if value in counts else alike[0]
    kept = [cell == value for cell in selector.cells]
    columns = [replace(column, cells=tuple(compress(column.cells, kept))) for column in others]
    if not any(column.has_values for column in columns):
        raise table.error(f"the rows that have {value!r} in {selector} hold no numbers")
    note = f"rows kept, which have {value!r} in {selector}: {counts[value]}"
    lines = list(compress(table.lines, kept))
    return replace(table, columns=columns, lines=lines, notes=[*table.notes, note])


def _plain(value: str) -> str:
    """So that 3 finds a spreadsheet's 3.0 and a logger's 003, and aa01 finds AA01."""
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", value)
    return whole[1] if whole else value.casefold()


def _with_clock(table: Table, time: Name) -> Table:
    """The name may end in a unit or a form that the header lacks, as in "t (ms)"."""
    added = _WITH_FORM.fullmatch(str(time))
    if not added or any(split_words(c.label.text) == split_words(added[0]) for c in table.columns):
        return replace(table, clock=find_column(table, time, "time"))
    found = find_column(table, added[1], "time")
    label = parse_label(f"{found.label.text} ({added[2]})".strip())
    if found.label.unit and found.label.unit != parse_label(added[0]).unit:
        raise table.error(f"{found} is in {found.label.unit.name}, but `time` says {added[2]}")
    clock = replace(found, label=label if table.has_header else replace(label, text=""))
    return replace(table, columns=[clock if c is found else c for c in table.columns], clock=clock)


def find_column(table: Table, wanted: Name, key: str) -> Column:
    """The column with this name, place, name without the unit, or some words of its name."""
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
            if set(split_words(text)) <= {*c.label.words}
            and (key == "time" or c.quantity is not Quantity.TIME)
        ],
    ]
    if isinstance(wanted, int) or text.isdigit():
        searches = [by_place] if isinstance(wanted, int) else searches[:3]
    found = next(filter(None, searches), []) if split_words(text) else []
    if len(found) > 1:
        raise table.error(
            f"`{key}` {wanted!r} fits {', '.join(map(str, found[:MOST_LISTED]))}; "
            "set it to one whole name, or to a column's number"
        )
    if not found:
        choices = listing(c for c in columns if (c.examples if key == "where" else c.has_values))
        raise table.error(f"has no column {wanted!r}; set `{key}` to one of {choices}")
    if not found[0].examples:
        raise table.error(f"{found[0]} is empty")
    return found[0]
