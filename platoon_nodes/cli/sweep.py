"""`platoon sweep`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from platoon_nodes.cli.common import json_option, print_json, print_table, progress_bar, set_option
from platoon_nodes.core.errors import EXIT_INTERRUPTED, InputError, RunError, suggest

if TYPE_CHECKING:
    from platoon_nodes.experiments.sweep import Sweep

_DEFAULT_PLOTS = ("peak_position_error", "min_gap", "collision_rate")
_MAX_PRINTED_POINTS = 40
_MAX_PRINTED_NOTES = 8
_LOG_SECONDS = 10.0

format_option = click.option(
    "--format",
    "form",
    type=click.Choice(["pdf", "svg", "png"]),
    default="pdf",
    show_default=True,
    help="Of the plots.",
)


def say(message: str) -> None:
    click.echo(message, err=True)


def number(value: float | None) -> str:
    return "-" if value is None else f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.3g}"


@contextmanager
def counting_runs() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    due = 0.0

    def log(done: int, total: int) -> None:
        nonlocal due
        if done == total or time.monotonic() >= due:
            say(f"{done} of {total} runs")
            due = time.monotonic() + _LOG_SECONDS

    with progress_bar("Running") as advance:
        yield advance if sys.stderr.isatty() else log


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
@click.option("--processes", type=click.IntRange(1, 1024), help="Local cores to use; default all.")
@click.option(
    "--plot",
    "metrics",
    multiple=True,
    default=_DEFAULT_PLOTS,
    show_default=True,
    metavar="FIELD",
    help="A field to plot. May be repeated.",
)
@format_option
@set_option
@json_option
def command(
    scenario: str | None,
    vary: tuple[str, ...],
    cases: Path | None,
    seeds: int,
    out: Path,
    metrics: tuple[str, ...],
    form: str,
    overrides: tuple[str, ...],
    as_json: bool,
    **placing: Any,
) -> None:
    """Run a scenario over values of its keys, named cases and seeds."""
    from platoon_nodes.experiments import sweep_folder
    from platoon_nodes.experiments.grid import Grid, parse_varied, read_cases
    from platoon_nodes.experiments.medians import METRICS
    from platoon_nodes.experiments.plan import make_plan
    from platoon_nodes.experiments.sweep import run_sweep

    for metric in set(metrics).difference(known := (*METRICS, "collision_rate")):
        raise InputError(f"--plot {metric}: no such field; {suggest(metric, known)}")
    if placing["scheduler"] is not None and placing["processes"]:
        raise InputError("--processes is for local sweeps; a cluster uses all of its workers")
    grid = Grid(parse_varied(vary), read_cases(cases) if cases else {}, seeds)
    with redirect_stdout(sys.stderr):  # a user's class may print
        plan = make_plan(scenario, grid, overrides)
    for note in plan.notes[:_MAX_PRINTED_NOTES]:
        say(note)
    with counting_runs() as advance:
        sweep = run_sweep(plan, out, progress=advance, say=say, **placing)
    plots = [] if sweep.interrupted else _plot(sweep, grid.keys, metrics, form)
    outcome = {
        "status": "interrupted" if sweep.interrupted else "completed",
        "runs": len(sweep.rows),
        "total": sweep.total,
        "resumed": sweep.resumed,
        "failed": len(sweep.failed),
        "table": str(out / sweep_folder.TABLE) if sweep.rows else None,
        "plots": [str(out / path.relative_to(sweep.folder)) for path in plots],
        "replay": _replays(sweep),
    }
    if as_json:
        print_json(outcome)
    elif not sweep.interrupted:
        _print(sweep, grid.keys, outcome)
    if sweep.interrupted:
        say(f"Interrupted after {len(sweep.rows)} of {sweep.total} runs; the same command resumes.")
        raise click.exceptions.Exit(EXIT_INTERRUPTED)
    if len(sweep.failed) == sweep.total:
        raise RunError(f"every run failed; the first: {sweep.failed[0]['error']}")


def _plot(sweep: "Sweep", keys: list[str], metrics: tuple[str, ...], form: str) -> list[Path]:
    from platoon_nodes.experiments.sweep_folder import PLOTS, written
    from platoon_nodes.reporting.sweep_plots import MAX_PANELS, plot_sweep

    paths = []
    for metric in dict.fromkeys(metrics):
        drawn = plot_sweep(sweep.medians, keys, metric, sweep.folder / PLOTS, form)
        written(sweep.folder).add(drawn)
        if not drawn:
            say(f"No plot of {metric}: it has no values, or needs over {MAX_PANELS} panels.")
        paths += drawn
    return paths


def _replays(sweep: "Sweep") -> dict[str, str]:
    completed = [row for row in sweep.rows if row["status"] == "completed"]
    closest = sorted(completed, key=lambda row: row["min_gap"])
    chosen = {"least_gap": closest, "first_failure": sweep.failed}
    return {name: rows[0]["replay"] for name, rows in chosen.items() if rows}


def _print(sweep: "Sweep", keys: list[str], outcome: dict[str, Any]) -> None:
    titles = {
        "peak_position_error": "position error, m",
        "min_gap": "least gap, m",
        "head_to_tail_gap_l2": "gap error, tail ÷ head",
    }
    if len(sweep.medians) <= _MAX_PRINTED_POINTS:
        print_table(
            [*keys, *titles.values(), "collided"],
            (
                [
                    *(point[key] for key in keys),
                    *(number(point[name]) for name in titles),
                    f"{point['collided']} of {point['runs']}"
                    + f", {point['failed']} failed" * bool(point["failed"]),
                ]
                for point in sweep.medians
            ),
        )
        click.echo("Figures are medians over seeds.\n")
    click.echo(f"Table: {outcome['table']}, with medians.csv beside it")
    if outcome["plots"]:
        click.echo(f"Plots: {Path(outcome['plots'][0]).parent}")
    if sweep.failed:
        click.echo(f"Failed runs: {len(sweep.failed)}. The first: {sweep.failed[0]['error']}")
    click.echo("The table's last column replays each row on the nodes.")
    for name, replay in outcome["replay"].items():
        click.echo(f"The run with the {name.replace('_', ' ')}:\n  {replay}")
