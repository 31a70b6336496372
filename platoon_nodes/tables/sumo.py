"""SUMO's floating car data, the XML that `--fcd-output` writes, as a table."""

from pathlib import Path
from xml.parsers import expat

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.labels import parse_label
from platoon_nodes.tables.source import Row, check_size
from platoon_nodes.tables.table import Table, table_of

_NAMES = ("time (s)", "id", "speed (m/s)", "acceleration (m/s²)")
_OPENING = 100_000  # characters; SUMO first repeats its options, in a comment


def is_floating_car_data(text: str) -> bool:
    """Whether the text is SUMO's floating car data."""
    return "<fcd-export" in text[:_OPENING]


def read_floating_car_data(path: Path, text: str) -> Table:
    """The data as a table, with a row for each vehicle at each time."""
    rows: list[Row] = []
    lines: list[int] = []
    time = ""
    parser = expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal time
        if tag == "timestep":
            time = attributes.get("time", "")
        elif tag == "vehicle":
            rows.append([time, *(attributes.get(name.split()[0], "") for name in _NAMES[1:])])
            lines.append(parser.CurrentLineNumber)
            check_size(path, rows=len(rows))

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{path}: declares XML entities, which SUMO's output never does")

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    try:
        parser.Parse(text.lstrip(" "), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{path}: is SUMO's floating car data, but is damaged or cut short ({error})"
        ) from None
    if not rows:
        raise InputError(f"{path}: is SUMO's floating car data, with no vehicle in it")
    labels = [parse_label(name) for name in _NAMES]
    return table_of(path, labels, rows, lines, f"SUMO's floating car data, {len(rows)} rows")
