"""Opening a user's file as a table whichever form it has, or saying how to convert it."""

import re
from itertools import zip_longest
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.process import without_collection
from platoon_nodes.tables.bag import is_bag, read_bag
from platoon_nodes.tables.cells import decimal_mark
from platoon_nodes.tables.choices import Name, Where, choose, first_of_series
from platoon_nodes.tables.delimited import SPACES, split_text
from platoon_nodes.tables.labels import parse_label, with_known_units
from platoon_nodes.tables.layout import find_layout
from platoon_nodes.tables.ping import is_ping, read_ping
from platoon_nodes.tables.source import SAVE_AS, CellGrid, Row, decode, read_bytes, sample
from platoon_nodes.tables.sumo import is_floating_car_data, read_floating_car_data
from platoon_nodes.tables.table import Column, Table
from platoon_nodes.tables.units import Quantity
from platoon_nodes.tables.workbook import ZIP_SIGNATURE, read_sheet

# Formats of the field that are not read, each with the way from it to a table.
_CAPTURE = "a packet capture; export times and sequence numbers with `tshark -T fields`"
_CAN = "decode its signals with a DBC, as with cantools, and save the time and the speed as CSV"
_SIGNATURES = {
    (b"\xd0\xcf\x11\xe0",): f"an .xls or password-protected workbook; {SAVE_AS}",
    (b"\x1f\x8b",): "compressed with gzip; unpack it first",
    (b"\x28\xb5\x2f\xfd",): "compressed with zstd; unpack it, or for a bag give its folder",
    (b"%PDF-",): f"a PDF document; {SAVE_AS}",
    (b"PAR1",): f"a Parquet file; {SAVE_AS}",
    (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"): f"a MATLAB file; {SAVE_AS}",
    (b"\x89HDF",): f"an HDF5 file; {SAVE_AS}",
    (b"\x93NUMPY",): "a NumPy array; save it with numpy.savetxt",
    (b"TDSm",): f"a TDMS file of LabVIEW; {SAVE_AS}",
    (b"MDF     ", b"UnFinMF "): "an ASAM MDF measurement (MDF3 or MDF4); export the channels "
    "that you need as CSV, as with asammdf",
    (b"LOGG\x90\0",): f"a Vector BLF log of CAN frames; {_CAN}",
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n\x1c\0"): _CAPTURE,
    (b"#ROSBAG V",): "a ROS 1 bag; make it a ROS 2 bag with `rosbags-convert`",
}
# Each is looked for in the first lines.
_PATTERNS = {
    r"(^[$!][A-Z]{5},.*\*[0-9A-Fa-f]{2}\s*\n\s*){2}|^\$G[A-Z](RMC|GGA|VTG),": "a log of NMEA "
    "sentences; convert it to CSV, as with `gpsbabel -t -i nmea -f FILE -o unicsv -F FILE.csv`",
    r"\A\s*version \d\s+run \S": "an OMNeT++ result file; export the vector that you need with "
    "`opp_scavetool export -F CSV-S`",
    r"^ *[a-z_]+:.*\n(?:.*\n){0,200}?---\s*\n[a-z_]+:": "the output of `ros2 topic echo`, or other "
    "YAML; record the topic with `ros2 bag record`, or echo it with `--csv`",
    r"\Arosbag2_bagfile_information:": "the index of a ROS 2 bag; give its folder",
    r"^\s*(\(\d+\.\d+\) +)?\w*can\d+ +[0-9A-F]{3,8}(#| +\[\d+\])": f"a candump log; {_CAN}",
    r"^base (hex|dec) +timestamps": f"a Vector ASC log of CAN frames; {_CAN}",
    r"<gpx[\s>]": "a GPX track; convert it to CSV, as with `gpsbabel -t -i gpx -o unicsv`",
    r"\A\s*<(\?xml|!--|!DOCTYPE|html)": "XML or HTML, of which only SUMO's floating car data "
    f"(--fcd-output) is read; {SAVE_AS}",
    r'\A\s*(\[\s*)?\{\s*"': f"JSON; {SAVE_AS}",
}
_OPENING = 8000  # characters


def read_table(
    path: Path | str,
    column: Name | None = None,
    *,
    time: Name | None = None,
    where: Where = None,
    seeks: Quantity | None = None,
    series: bool = False,
) -> Table:
    """Read a file. `column` and `time` are names or places from 1, and `where` keeps rows.

    In a bag, `seeks` picks the topic if only one can hold that quantity. With `series`, `column`
    may be what numbered columns share, such as "v" for v1 and v2, and the first is then chosen.
    """
    path = Path(path)
    table, column = read_bag(path, column, seeks) if is_bag(path) else _read_file(path, column)
    if series and column is not None:
        column = first_of_series(table, column)
    return choose(table, column, time, where)


@without_collection()
def _read_file(path: Path, column: Name | None) -> tuple[Table, Name | None]:
    """The table, and what is left of `column` once it has chosen a sheet."""
    data = read_bytes(path)
    if data.startswith(ZIP_SIGNATURE):
        grid, column = read_sheet(path, data, column)
        return _tabulate(path, grid), column
    _refuse_binary(path, data)
    text, encoding = decode(data)
    if "\0" in text:
        raise InputError(f"{path}: is not text, or is damaged; {SAVE_AS}")
    if is_floating_car_data(text):
        return read_floating_car_data(path, text), column
    if is_ping(text):
        return read_ping(path, text), column
    _refuse_text(path, text)
    return _tabulate(path, split_text(path, text, encoding)), column


def _tabulate(path: Path, grid: CellGrid) -> Table:
    layout = find_layout(path, grid)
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


def _refuse_binary(path: Path, data: bytes) -> None:
    for signatures, description in _SIGNATURES.items():
        if data.startswith(signatures):
            raise InputError(f"{path}: is {description}")


def _refuse_text(path: Path, text: str) -> None:
    for pattern, description in _PATTERNS.items():
        if re.search(pattern, text[:_OPENING], re.MULTILINE):
            raise InputError(f"{path}: is {description}")
