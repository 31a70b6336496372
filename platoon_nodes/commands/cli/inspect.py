"""`platoon inspect`: say how a data file is read."""

from pathlib import Path

import click

from platoon_nodes.commands.api.inspect import inspect
from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import json_option, time_option, where_option
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.tables.describe import KINDS

# Each kind's title, and the keys that name such a file in a scenario.
_KINDS = {
    "profile": ("A speed profile", "leader: {type: file, path: FILE}"),
    "platoon": ("A recorded platoon", "leader: {type: file, path: FILE}"),
    "trace": ("A link trace", "network: {trace: {path: FILE}}"),
    "disturbance": ("A disturbance", "disturbances: [{type: file, path: FILE}]"),
    "road": ("A road", "road: {grade: {path: FILE}}"),
    "delivery": ("Delivery by distance", "network: {radio: {type: measured, path: FILE}}"),
}
# Each figure's label, unit, and factor from SI.
_FIGURES = {
    "rows": ("rows", "", 1),
    "columns": ("columns", "", 1),
    "packets": ("packets received", "", 1),
    "sent": ("packets sent", "", 1),
    "loss": ("loss", "%", 100),
    "duration": ("duration", "s", 1),
    "start": ("first row", "s", 1),
    "end": ("last row", "s", 1),
    "length": ("length", "m", 1),
    "min_grade": ("least grade", "%", 100),
    "max_grade": ("greatest grade", "%", 100),
    "climb": ("climb", "m", 1),
    "stops": ("stops", "", 1),
    "top_speed": ("top speed", "m/s", 1),
    "distance": ("distance", "m", 1),
    "interval": ("interval", "ms", 1000),
    "longest_interval": ("longest interval", "ms", 1000),
    "median_delay": ("median delay", "ms", 1000),
    "p99_delay": ("99th percentile", "ms", 1000),
    "max_delay": ("greatest delay", "ms", 1000),
    "peak": ("peak, in SI", "", 1),
    "min_delivery": ("least delivery", "%", 100),
    "max_delivery": ("greatest delivery", "%", 100),
}


@click.command("inspect")
@click.argument("file", type=click.Path(path_type=Path))
@click.option(
    "--unit",
    metavar="U",
    help="The unit, where the file does not say: m/s, km/h or mph; s or ms for a trace; "
    "%, degrees or ratio for a road's grade, with any others as in 'km, %'.",
)
@click.option(
    "--column",
    metavar="NAME",
    help="The column to read, by name or number from 1. In a bag, TOPIC or TOPIC:FIELD. "
    "With --kind platoon, the name that its numbered speeds share.",
)
@time_option
@where_option
@click.option(
    "--kind", type=click.Choice(list(KINDS)), help="Read it as this, whatever its header suggests."
)
@json_option
def command(file: Path, as_json: bool, **options: object) -> None:
    """Say how a speed profile, recorded platoon, link trace, disturbance or road is read."""
    with progress_bar("Reading"):
        found = pass_on(inspect, file, **options)
    if as_json:
        print_json(found.to_dict())
        return
    title, keys = _KINDS[found.kind]
    click.echo(title)
    for key, (label, symbol, factor) in _FIGURES.items():
        if (value := getattr(found, key)) is not None:
            click.echo(f"  {label:<18}{_number(value * factor)} {symbol}".rstrip())
    if found.cars and found.names and found.speed_std and found.min_gap:
        names = [name if name.isprintable() else repr(name) for name in found.names]
        spreads, gaps = map(_number, found.speed_std), map(_number, found.min_gap)
        click.echo()
        header = ["car", "name", "speed s.d. (m/s)", "least gap (m)"]
        print_table(header, zip(found.cars, names, spreads, gaps, strict=True))
    click.echo("\nHow it was read")
    for note in found.notes:
        click.echo(f"  {note}")
    suggest_next(f"name it in a scenario, as `{keys}`.")


def _number(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.6g}"
