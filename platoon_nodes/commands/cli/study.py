"""`platoon study`."""

from pathlib import Path

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import json_option, new_folder_option
from platoon_nodes.commands.cli.printing import counting_runs, print_json, print_table
from platoon_nodes.core.rounding import number


@click.command("study")
@click.argument(
    "name",
    type=click.Choice(
        ["links", "length", "paper", "bounds", "join", "topologies", "radio", "fuel"]
    ),
)
@new_folder_option("study")
@json_option
def command(name: str, out: Path | None, as_json: bool) -> None:
    """Run a shipped study, and write its table and figures.

    \b
    links       How much delay and loss can a platoon take, and what does ε buy?
    length      Peak error against length, with and without the leader link
    paper       The paper's experiment, beside its published peaks
    bounds      How tight the proved bounds are
    join        How long a join takes, as more beacons are lost
    topologies  The usual topologies, against loss and length
    radio       ITS-G5 beside C-V2X, as other traffic grows
    fuel        What trucks save at their safe gaps
    """
    from platoon_nodes.commands.api.study import study

    with counting_runs() as advance:
        result = study(name, out=out, progress=advance)
    if as_json:
        print_json(result.to_dict())
        return

    def cell(value: object) -> object:
        return number(value) if value is None or isinstance(value, float) else value

    click.echo(result.title)
    print_table(list(result.rows[0]), ([*map(cell, row.values())] for row in result.rows))
    click.echo(f"Written to {result.folder}")
    suggest_next("`platoon sweep` asks such a question of your own scenario.")
