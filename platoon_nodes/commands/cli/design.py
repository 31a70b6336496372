"""`platoon design`."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.synthesis.options import (
    DEFAULT_EPSILON,
    DEFAULT_MARGIN,
    DesignOptions,
    GainBounds,
)
from platoon_nodes.commands.cli.certify import describe
from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import (
    json_option,
    overwrite_option,
    plot_option,
    set_option,
)
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar, say
from platoon_nodes.core.errors import EXIT_VERDICT_NO
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.rounding import figure
from platoon_nodes.core.text import abridged

if TYPE_CHECKING:
    from platoon_nodes.analysis.synthesis.result import DesignResult

NUMBERS = {
    "epsilon": f"Weight of the follower's term.  [default: the scenario's, or {DEFAULT_EPSILON}]",
    "margin": f"Margin of the paper's C3, 1/s.  [default: {DEFAULT_MARGIN}; none with --min-gap]",
    "alpha": "The α that all vehicles share, s.  [default: searched]",
    "kp1": "The most that a neighbour's gap error commands, m/s².",
    "loop_gain": "The greatest loop gain of any vehicle. The proof needs one below 1.",
    "min_gap": "Seek the strongest coupling for which this gap is certified, m.",
    "disturbance": "The disturbance to design for, m/s².  "
    "[default: the scenario's, or shield.disturbance if that is more]",
    "leader_acceleration": "The leader's acceleration to design for, m/s².  "
    "[default: the scenario's]",
    "max_age": "The beacon age to design for, s.  [default: the network's limit]",
    "position_budget": "With --min-gap, the position error that each vehicle may have, m.  "
    "[default: up to half the spare gap]",
    "speed_budget": "With --min-gap, the speed error that each vehicle may have, m/s.  "
    "[default: the position budget per second]",
}


def _number_options(function: Callable[..., int | None]) -> Callable[..., int | None]:
    for name, (least, greatest) in reversed(vars(GainBounds()).items()):
        function = click.option(
            f"--{name}",
            type=(float, float),
            metavar="LEAST GREATEST",
            help=f"Bounds on {name}.  [default: {least:g} {greatest:g}, and wider where needed]",
        )(function)
    for name, text in reversed(NUMBERS.items()):
        default = getattr(DesignOptions(), name)
        function = click.option(
            f"--{name.replace('_', '-')}", type=float, default=default, show_default=True, help=text
        )(function)
    return function


@click.command("design")
@click.argument("scenario", required=False)
@_number_options
@click.option("--search-epsilon", is_flag=True, help="Take the ε with the strongest coupling.")
@plot_option("Draw the trade between ε, coupling and bound.")
@click.option("--out", type=click.Path(path_type=Path), help="Write the gains to this file.")
@overwrite_option
@set_option
@json_option
def command(scenario: str | None, as_json: bool, out: Path | None, **options: object) -> None:
    """Solve for gains of the paper's protocol whose bounds can be proved.

    Without a scenario it gives the paper's optimum, and with one each vehicle's own gains. The
    exit code is 1, and no file is written, where no gains meet the demands.
    """
    from platoon_nodes.commands.api.design import design

    verb = "Replaced" if out and out.exists() else "Wrote"
    with progress_bar("Designing") as advance:
        result = pass_on(design, scenario, out=out, progress=advance, say=say, **options)
    if as_json:
        print_json(result.to_dict())
    if not result.feasible:
        say(f"Infeasible: {result.reason}.")
        raise click.exceptions.Exit(EXIT_VERDICT_NO)
    if not as_json:
        _print(result)
    if out:
        click.echo(
            f"{verb} {out}. Name it in platoon.controller.gains, in place of any gains.",
            err=as_json,
        )
    elif not as_json:
        click.echo("Add --out FILE to write these gains.")
    if not as_json:
        suggest_next("`platoon run` with them. For the least error in a run, use `platoon tune`.")


def _print(found: "DesignResult") -> None:
    if found.trade:
        header = ["ε", "ḡ", "m per m/s², small gain", "the paper's"]
        print_table(header, [[*map(figure, row.values())] for row in found.trade])
        click.echo()
    members: dict[tuple[Gains, float | None], list[int]] = {}
    for index, own in (found.vehicles or {}).items():
        members.setdefault((Gains.from_mapping(own), own["margin"]), []).append(index)
    members = members or {(found.gains, found.margin): []}
    paper_holds = all(margin is not None and margin >= 0 for _, margin in members)
    header = ["vehicles", *asdict(found.gains), "ḡ", *(["margin"] if paper_holds else [])]
    rows = [
        [abridged(vehicles, 6) or "all", *map(figure, [*vars(gains).values(), gains.slope, margin])]
        for (gains, margin), vehicles in members.items()
    ]
    print_table(header, [row[: len(header)] for row in rows])
    if paper_holds:
        click.echo(f"The margin is that of the paper's C3 at α = {found.alpha:g}.")
    if found.budget:
        click.echo(
            f"Each vehicle keeps within {found.budget['position']:.4g} m and "
            f"{found.budget['speed']:.4g} m/s, as long as its neighbours do."
        )
    for note in found.notes:
        click.echo(note)
    if found.certificate:
        click.echo()
        describe(found.certificate)
    else:
        click.echo("C3 is about continuous control with no lag, delay or limits.")
        click.echo("For gains that allow for those, give a scenario.")
