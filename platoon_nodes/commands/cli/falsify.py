"""`platoon falsify`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from platoon_nodes.analysis.falsifier.aims import DEFAULT_EDITS, EVERY_AIM
from platoon_nodes.commands.api.arguments import MOST_EDITS
from platoon_nodes.commands.cli.options import json_option, set_option
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.rounding import at_least, at_most, figure
from platoon_nodes.core.text import command_line

if TYPE_CHECKING:
    from platoon_nodes.analysis.falsifier.braking import EmergencyKeys
    from platoon_nodes.commands.api.falsify import FalsifyResult

Cells = tuple[str, str, str]


@click.command("falsify")
@click.argument("scenario")
@click.option(
    "--amplitude",
    type=float,
    help="The greatest disturbance, m/s². Every aim but braking needs it.",
)
@click.option(
    "--aim",
    type=click.Choice(EVERY_AIM),
    default="position",
    show_default=True,
    help="The largest position or speed error, or the least gap, by disturbances. Or `braking`: "
    "the least gap by who brakes, when and how hard, and when radios fail.",
)
@click.option(
    "--edits",
    type=click.IntRange(0, MOST_EDITS),
    default=DEFAULT_EDITS,
    show_default=True,
    help="Random changes to try at the end, each with one run.",
)
@click.option("--out", type=click.Path(path_type=Path), required=True, help="The replay's folder.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier search in that folder.")
@set_option
@json_option
def command(scenario: str, as_json: bool, **options: object) -> None:
    """Search for the worst disturbance, or the worst emergency stop, and write its replay."""
    from platoon_nodes.commands.api.falsify import falsify

    with progress_bar("Searching") as advance:
        found = pass_on(falsify, scenario, progress=advance, **options)
    if as_json:
        print_json(found.to_dict())
    else:
        _print(found)


def _print_worst(found: "FalsifyResult", title: str, rows: list[Cells], what: str) -> None:
    least = "least gap, m", figure(found.min_gap), at_least(found.min_gap_bound)
    print_table([title, "found", "proved"], [*rows, least])
    worse = f"another {what} may do more harm"
    click.echo(f"What was found is a lower bound on the worst case: {worse}.")


def _print_pushes(found: "FalsifyResult") -> None:
    rows = [
        ("position error, m", figure(found.peak_position_error), at_most(found.position_bound)),
        ("speed error, m/s", figure(found.peak_speed_error), at_most(found.speed_bound)),
    ]
    _print_worst(found, f"Within ±{found.amplitude:g} m/s²", rows, "disturbance")


def _print_stop(found: "FalsifyResult", emergency: "EmergencyKeys") -> None:
    brake, outage = emergency["brake"], emergency["outage"]
    radios = "No radio is made to fail."
    if outage:
        chosen = outage["vehicles"]
        whose = f"The radio of vehicle {chosen[0]}" if isinstance(chosen, list) else "Every radio"
        until = "on" if outage["end"] is None else f"to {outage['end']:g} s"
        radios = f"{whose} fails from {outage['start']:g} s {until}."
    click.echo(
        f"The worst found: vehicle {brake['vehicle']} brakes at {brake['deceleration']:.4g} m/s² "
        f"from {brake['time']:g} s. {radios}\n"
    )
    _print_worst(found, "In an emergency stop", [], "emergency")


def _print(found: "FalsifyResult") -> None:
    if found.emergency:
        _print_stop(found, found.emergency)
    else:
        _print_pushes(found)
    if found.min_gap_bound is not None and found.conditional_on:
        click.echo(f"What is proved is conditional on this: {found.conditional_on}.")
    for note in found.notes:
        click.echo(note)
    if found.diverged:
        click.echo("The run diverges: these figures are from before it stopped.")
    if found.collisions:
        first = found.collisions[0]
        click.echo(f"Vehicle {first['vehicle']} collides at {first['time']:g} s.")
    click.echo(f"Replay it with: {command_line(['platoon', 'run', str(found.scenario)])}")
