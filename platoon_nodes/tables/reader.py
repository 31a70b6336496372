"""Opening a user's file as a table, whichever form it has."""

from itertools import zip_longest
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.bag import is_bag, read_bag
from platoon_nodes.tables.cells import decimal_mark
from platoon_nodes.tables.choices import Name, Where, choose, first_of_series
from platoon_nodes.tables.delimited import SPACES, split_text
from platoon_nodes.tables.grid import CellGrid, Row, sample
from platoon_nodes.tables.labels import parse_label, with_known_units
from platoon_nodes.tables.layout import TableLayout, find_layout
from platoon_nodes.tables.other_formats import refuse_binary, refuse_text
from platoon_nodes.tables.ping import is_ping, read_ping
from platoon_nodes.tables.source import SAVE_AS, decode, read_bytes
from platoon_nodes.tables.sumo import is_floating_car_data, read_floating_car_data
from platoon_nodes.tables.table import Column, Table
from platoon_nodes.tables.units import Quantity
from platoon_nodes.tables.workbook import ZIP_SIGNATURE, read_sheet


def read_table(
    path: Path | str,
    column: Name | None = None,
    *,
    time: Name | None = None,
    where: Where = None,
    seeks: Quantity | None = None,
    series: bool = False,
) -> Table:
    """`column` and `time` are names, or places counted from 1. `where` keeps some of the rows.

    In a bag, `seeks` picks the topic if only one can hold that quantity. With `series`, `column`
    may be what numbered columns share, such as "v" for v1 and v2, and the first is then chosen.
    """
    path = Path(path)
    table, column = read_bag(path, column, seeks) if is_bag(path) else _read_file(path, column)
    if series and column is not None:
        column = first_of_series(table, column)
    return choose(table, column, time, where)


def _read_file(path: Path, column: Name | None) -> tuple[Table, Name | None]:
    """The table, and what is left of `column` once it has chosen a sheet."""
    data = read_bytes(path)
    if data.startswith(ZIP_SIGNATURE):
        grid, column = read_sheet(path, data, column)
        return _tabulate(path, grid, find_layout(path, grid)), column
    refuse_binary(path, data)
    text, encoding = decode(data)
    if "\0" in text:
        raise InputError(f"{path}: is not text, or is damaged; {SAVE_AS}")
    if is_floating_car_data(text):
        return read_floating_car_data(path, text), column
    if is_ping(text):
        return read_ping(path, text), column
    refuse_text(path, text)
    grid = split_text(path, text, encoding)
    return _tabulate(path, grid, find_layout(path, grid)), column


def _tabulate(path: Path, grid: CellGrid, layout: TableLayout) -> Table:
    rows = [grid.rows[index] for index in layout.body]
    lines = [grid.lines[index] for index in layout.body]
    _check_widths(path, rows, lines, len(layout.names), grid.separator)
    cells = list(zip_longest(*rows, fillvalue=""))
    cells += [("",) * len(rows)] * (len(layout.names) - len(cells))
    labels = with_known_units([parse_label(name) for name in layout.names])
    labels += [parse_label("")] * (len(cells) - len(labels))
    columns = [Column(place + 1, labels[place], column) for place, column in enumerate(cells)]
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
