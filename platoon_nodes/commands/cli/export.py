"""`platoon export`: write a run's trace for another program."""

from pathlib import Path

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import json_option
from platoon_nodes.commands.cli.printing import print_json, progress_bar


@click.command("export")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
@json_option
def command(folder: Path, file: Path, overwrite: bool, as_json: bool) -> None:
    """Write a run as .csv, .parquet or .mcap, by the extension of FILE.

    The tables have a row for each step and vehicle. The MCAP is a ROS 2 bag of the run's topics.
    """
    from platoon_nodes.results.export import export

    with progress_bar("Exporting") as advance:
        result = export(folder, file, overwrite=overwrite, progress=advance)
    if as_json:
        print_json(result.to_dict())
        return
    click.echo(f"Wrote {file}: {result.steps:,} steps of {result.vehicles:,} vehicles.")
    for note in result.notes:
        click.echo(note)
    reader = "`ros2 bag play` or Foxglove" if file.suffix.lower() == ".mcap" else "pandas"
    suggest_next(f"open it with {reader}.")
