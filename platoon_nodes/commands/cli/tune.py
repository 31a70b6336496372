"""`platoon tune`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click

from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import (
    json_option,
    overwrite_option,
    set_option,
    speed_option,
)
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar, say
from platoon_nodes.core.errors import EXIT_VERDICT_NO
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.rounding import figure
from platoon_nodes.results import summary

if TYPE_CHECKING:
    from platoon_nodes.analysis.tuning.tuner import TuneResult
    from platoon_nodes.scenario.vehicle_schema import Controller

_LABELS = {
    "peak_gap_error": "peak gap error, m",
    "mean_gap": "mean gap, m",
    "min_gap": "least gap, m",
    "collision_count": "collisions",
    "failed_checks": "failed checks",
    "share_at_limits": "share of time at a limit",
    "stable": "stable",
    "peak_sensitivity": "peak sensitivity",
    "drift": "drift of a gap on a 1% slope, m",
    "string_stable": "string stable in L2",
    "leader_gain": "gain from the leader",
    "inner_gain": "inner gain of a hop",
    "certified": "certified",
}


@click.command("tune")
@click.argument("scenario", required=False)
@click.option(
    "--max-sensitivity",
    type=float,
    default=TuningOptions.max_sensitivity,
    show_default=True,
    help="The stability margin: the most that a vehicle's sensitivity may be, at any frequency.",
)
@click.option(
    "--max-drift",
    type=float,
    help="The most that a slope of 1% may move a gap, m.  [default: 2, or a third of the gap]",
)
@click.option("--certified", is_flag=True, help="Take only gains of the protocol that are proved.")
@click.option(
    "--within",
    type=(str, float, float),
    multiple=True,
    metavar="NAME LEAST GREATEST",
    help="Search this constant in this range. May be repeated.",
)
@click.option(
    "--keep", multiple=True, metavar="NAME", help="Leave this constant as it is. May be repeated."
)
@speed_option
@click.option(
    "--trials",
    type=int,
    default=TuningOptions.trials,
    show_default=True,
    help="About how many sets of constants to try.",
)
@click.option("--out", type=click.Path(path_type=Path), help="Write the law to this gains file.")
@overwrite_option
@set_option
@json_option
def command(scenario: str | None, as_json: bool, out: Path | None, **options: object) -> int:
    """Search any law's constants for the least gap error in a run; measured, not proved.

    The gaps stay as they are. The result keeps a stability margin, holds its gaps on a slope, and
    is no worse than a start that does so too. Where the law allows, it also lets no wave grow, and
    keeps its commands clear of the limits. The exit code is 1 where no constants will do.
    """
    from platoon_nodes.commands.api.tune import tune

    verb = "Replaced" if out and out.exists() else "Wrote"
    with progress_bar("Tuning") as advance:
        result = pass_on(tune, scenario, out=out, progress=advance, **options)
    if as_json:
        print_json(result.to_dict())
    elif result.feasible:
        _print(result)
    if not result.feasible:
        say(f"Not tuned: {result.reason}.")
        return EXIT_VERDICT_NO
    for note in result.notes:
        say(note)
    if out:
        click.echo(f"{verb} {out}. Use it as platoon.controller: {{gains: FILE}}.", err=as_json)
    elif not as_json:
        click.echo("--out FILE writes these to a gains file.")
    if not as_json:
        suggest_next("`platoon run` with them. For a proof, use `platoon certify` or `design`.")
    return 0


def constants(controller: "Controller", names: list[str]) -> str:
    """These constants of a law, as text."""
    values: Mapping[str, object] = controller.get("parameters", controller)
    return ", ".join(f"{name} {values[name]:g}" for name in names)


def _cell(value: float | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if isinstance(value, int) else figure(value)


def _print(result: "TuneResult") -> None:
    assert result.controller and result.after
    found = constants(result.controller, result.tuned)
    click.echo(f"{result.scenario}, the best of {result.trials} trials: {found}\n")
    sides = result.before, result.after
    print_table(
        ["", "before", "after"],
        [
            [label, *(_cell(summary.figure(side, name)) for side in sides)]
            for name, label in _LABELS.items()
            if name in result.after
        ],
    )
