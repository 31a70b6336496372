"""`platoon compare`."""

from typing import TYPE_CHECKING

import click

from platoon_nodes.commands.cli.guidance import suggest_report
from platoon_nodes.commands.cli.options import (
    format_option,
    json_option,
    new_folder_option,
    set_option,
)
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar, say
from platoon_nodes.commands.cli.tune import constants
from platoon_nodes.core.errors import RunError
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.rounding import number
from platoon_nodes.core.text import printable

if TYPE_CHECKING:
    from platoon_nodes.commands.experiments.compare import CompareResult


@click.command("compare")
@click.argument("scenario", required=False)
@click.option(
    "--controller",
    multiple=True,
    metavar="[NAME=]LAW",
    help="A type such as acc, module:name, or a block such as '{type: acc, headway: 0.8}'. "
    "May be repeated. By default, every built-in law but flatbed and linear.",
)
@click.option("--tune", is_flag=True, help="First tune each law, as `platoon tune` does.")
@new_folder_option("comparison")
@click.option("--overwrite", is_flag=True, help="Replace an earlier comparison in that folder.")
@format_option
@set_option
@json_option
def command(scenario: str | None, as_json: bool, **options: object) -> None:
    """Compare controllers on one scenario and seed, and with recorded cars."""
    from platoon_nodes.commands.api.compare import compare
    from platoon_nodes.tables.routine import for_display

    with progress_bar("Comparing") as advance:
        result = pass_on(compare, scenario, progress=advance, say=say, **options)
    for note in for_display(result.notes):
        say(note)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)
    rows = result.controllers
    if failed := [f"{row['controller']}: {row['error']}" for row in rows if row.get("error")]:
        raise RunError("\n".join(failed))


def _print(comparison: "CompareResult") -> None:
    from platoon_nodes.results.standings import compared_metrics, describe_ranking
    from platoon_nodes.results.summary import figure
    from platoon_nodes.scenario.metrics import METRICS

    rows, lines = comparison.controllers, []
    for name in compared_metrics(rows):
        cells = ["failed" if row.get("error") else number(figure(row, name)) for row in rows]
        plain = name.removesuffix("_1s")
        heading = METRICS[plain].heading
        lines.append([heading if name == plain else f"{heading}, over 1 s", *cells])
    names = [str(row["controller"]) for row in rows]
    print_table(["", *names], lines)
    saving = " and the saving" if any("saving" in row for row in rows) else ""
    click.echo(f"Each figure is the worst follower's, but for the mean gap{saving}.")
    for sentence in describe_ranking(rows, names):
        click.echo(printable(sentence))
    for name, tuning in (comparison.tuning or {}).items():
        found = tuning["controller"] and constants(tuning["controller"], tuning["tuned"])
        click.echo(f"{name} is tuned to {found}." if found else f"{name} is not tuned.")
    click.echo(f"Tables, plots and each run: {comparison.folder}")
    suggest_report(comparison.folder, "puts the laws on one page")
