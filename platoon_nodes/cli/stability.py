"""`platoon stability`."""

import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

import click

from platoon_nodes.cli.common import (
    json_option,
    overwrite_option,
    plot_option,
    print_json,
    print_table,
    say,
    set_option,
)
from platoon_nodes.core.errors import EXIT_VERDICT_NO
from platoon_nodes.core.rounding import at_most, figure

if TYPE_CHECKING:
    from platoon_nodes.api.stability import StabilityResult

_MOST_ROWS = 12

speed_option = click.option(
    "--speed", type=float, help="The cruising speed, m/s. By default the leader's starting speed."
)


@click.command("stability")
@click.argument("scenario", required=False)
@speed_option
@click.option(
    "--delay",
    type=float,
    multiple=True,
    metavar="SECONDS",
    help="Also find the least headway with this delay of the beacons, and with this dead time. "
    "May be repeated.",
)
@plot_option("Draw gain against frequency, and the least headway against delay (.png, .svg, .pdf).")
@overwrite_option
@set_option
@json_option
def command(scenario: str | None, as_json: bool, **options: Any) -> int:
    """Find whether a platoon is stable, whether waves grow along it, and its least headway.

    The exit code is 1 where it is not stable. Waves that grow are a result, not a failure.
    """
    from platoon_nodes.api.stability import stability

    with redirect_stdout(sys.stderr):  # a user's law may print
        result = stability(scenario, say=say, **options)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_verdicts(result)
        _print_headways(result)
    for note in result.notes:
        say(note)
    return 0 if result.stable else EXIT_VERDICT_NO


def _print_verdicts(result: "StabilityResult") -> None:
    from platoon_nodes.frequency.response import NO_GROWTH

    opening = f"{result.scenario}, in cruise at {result.speed:.4g} m/s:"
    if not result.stable:
        alone = [str(row["vehicle"]) for row in result.per_vehicle if not row["stable"]]
        named = ", ".join(alone[:_MOST_ROWS]) + ", …" * (len(alone) > _MOST_ROWS)
        why = f"errors do not die out in vehicle{'s' * (len(alone) > 1)} {named}"
        why = why if alone else "each vehicle is stable by itself, but not with its neighbours"
        click.echo(f"{opening} not stable: {why}. `platoon tune` looks for constants that are.")
        return
    click.echo(
        f"{opening} stable, with a peak sensitivity of {figure(result.peak_sensitivity, 3)}."
    )
    if result.string_stable:
        click.echo("String stable in L2: no wave grows over a hop, at any frequency.")
    elif (result.peak_gain or 0.0) <= NO_GROWTH:
        click.echo("Not string stable in L2, though no wave from the leader grows.")
    else:
        click.echo(
            f"Not string stable in L2: a wave of {figure(result.peak_frequency, 3)} Hz from the "
            f"leader is multiplied by {figure(result.peak_gain, 5)} on reaching vehicle "
            f"{result.peak_vehicle}."
        )
    if result.inner_gain != result.peak_gain:
        click.echo(
            "A wave that starts at a follower is multiplied by at most "
            f"{at_most(result.inner_gain)} over a hop."
        )
    verdict = {True: "String stable", False: "Not string stable", None: "Not judged"}
    opening = f"{verdict[result.string_stable_linf]} in L∞"
    peak = "A peak of speed that starts at a follower"
    if result.linf_gain is None:
        click.echo(f"{opening}. {peak} dies out too slowly to be followed.")
    else:
        opening = opening if result.string_stable else "So it is not string stable in L∞ either"
        click.echo(
            f"{opening}. {peak} is multiplied by at most {at_most(result.linf_gain)} over a hop."
        )
    click.echo(
        f"From head to tail the gain is {figure(result.head_to_tail_peak_gain)} in L2, and "
        f"{figure(result.head_to_tail_linf_gain)} in L∞.\n"
    )
    rows = result.per_vehicle
    shown = {*range(1, _MOST_ROWS - 1), result.peak_vehicle, len(rows)}
    print_table(
        ["hop", "peak gain", "at, Hz", "inner gain", "in L∞", "sensitivity"],
        [
            [
                f"{row['vehicle'] - 1} → {row['vehicle']}",
                *(figure(row["peak_gain"]), figure(row["peak_frequency"], 3)),
                *(figure(row["inner_gain"]), figure(row["linf_gain"])),
                figure(row["peak_sensitivity"], 3),
            ]
            for row in rows
            if row["vehicle"] in shown or len(rows) <= _MOST_ROWS
        ],
    )


def _print_headways(result: "StabilityResult") -> None:
    if result.min_headway is not None:
        click.echo(
            f"The least headway at which no wave grows is {at_most(result.min_headway, 3)} s."
        )
    if result.delays:
        print_table(
            ["delay, s", "least headway with it on beacons, s", "with it as dead time, s"],
            [
                [f"{delay:g}", at_most(beacons, 3), at_most(dead, 3)]
                for delay, beacons, dead in zip(
                    result.delays,
                    result.min_headway_by_delay,
                    result.min_headway_by_dead_time,
                    strict=True,
                )
            ],
        )
