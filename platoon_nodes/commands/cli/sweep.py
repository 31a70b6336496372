"""`platoon sweep`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from platoon_nodes.commands.api.arguments import DEFAULT_PLOTS, MOST_PROCESSES
from platoon_nodes.commands.cli.guidance import suggest_report
from platoon_nodes.commands.cli.options import format_option, json_option, set_option
from platoon_nodes.commands.cli.printing import (
    counting_runs,
    print_json,
    print_table,
    say,
)
from platoon_nodes.core.errors import EXIT_INTERRUPTED, RunError
from platoon_nodes.core.keywords import pass_on

if TYPE_CHECKING:
    from platoon_nodes.commands.experiments.sweep import SweepResult

_MAX_PRINTED_POINTS = 40


@click.command("sweep")
@click.argument("scenario", required=False)
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=V1,V2,...",
    help="A scenario key and its values, such as network.loss=0,0.1. May be repeated.",
)
@click.option(
    "--cases", type=click.Path(path_type=Path), metavar="FILE", help="Named sets of overrides."
)
@click.option(
    "--seeds", type=click.IntRange(1), default=1, help="Runs at each point, from the seed upward."
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    required=True,
    metavar="DIR",
    help="The sweep's folder. The same command resumes in it.",
)
@click.option("--overwrite", is_flag=True, help="Discard an earlier sweep in that folder.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option(
    "--processes", type=click.IntRange(1, MOST_PROCESSES), help="Local cores to use; default all."
)
@click.option(
    "--plot",
    multiple=True,
    default=DEFAULT_PLOTS,
    show_default=True,
    metavar="FIELD",
    help="A field to plot. May be repeated.",
)
@format_option
@set_option
@json_option
def command(scenario: str | None, as_json: bool, out: Path, **options: object) -> None:
    """Run a scenario over values of its keys, named cases and seeds."""
    from platoon_nodes.commands.api.sweep import SweepInterrupted, sweep

    try:
        with counting_runs() as advance:
            result = pass_on(sweep, scenario, out=out, progress=advance, say=say, **options)
    except SweepInterrupted as stop:
        result = stop.result
    if as_json:
        print_json(result.to_dict())
    if result.status == "interrupted":
        say(f"Interrupted after {result.runs} of {result.total} runs; the same command resumes.")
        raise click.exceptions.Exit(EXIT_INTERRUPTED)
    if not as_json:
        _print(result)
        suggest_report(out, "puts the plots, the table and the worst run on one page")
    if result.failed == result.total and (first := result.tables.first_failure):
        raise RunError(f"every run failed; the first: {first['error']}")


def _print(sweep: "SweepResult") -> None:
    from platoon_nodes.commands.experiments import sweep_words as words

    if len(sweep.medians) <= _MAX_PRINTED_POINTS:
        print_table(*words.medians_table(sweep.medians, sweep.keys))
        click.echo(f"{words.ABOUT_MEDIANS}\n")
    click.echo(f"Table: {sweep.table}, with medians.csv beside it")
    if sweep.plots:
        click.echo(f"Plots: {sweep.plots[0].parent}")
    for finding in words.findings(sweep.tables):
        click.echo(finding)
    click.echo("The table's last column replays each row on the nodes.")
    for name, replay in sweep.replay.items():
        row = sweep.tables.least_gap if name == "least_gap" else None
        click.echo(
            f"The run with the {name.replace('_', ' ')}{words.whose_gap(row or {})}:\n  {replay}"
        )
