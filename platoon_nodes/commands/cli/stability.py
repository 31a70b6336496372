"""`platoon stability`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import (
    json_option,
    overwrite_option,
    plot_option,
    set_option,
    speed_option,
)
from platoon_nodes.commands.cli.printing import print_json, print_table, progress_bar, say
from platoon_nodes.core.errors import EXIT_VERDICT_NO
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.rounding import at_most, figure
from platoon_nodes.core.text import named_vehicles

if TYPE_CHECKING:
    from platoon_nodes.analysis.frequency.analysis import StabilityResult

_MOST_ROWS = 12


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
def command(scenario: str | None, as_json: bool, **options: object) -> int:
    """Find whether a platoon is stable, whether waves grow along it, and its least headway.

    The exit code is 1 where it is not stable. Waves that grow are a result, not a failure.
    """
    from platoon_nodes.commands.api.stability import stability

    with progress_bar("Analysing") as advance:
        result = pass_on(stability, scenario, progress=advance, say=say, **options)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_verdicts(result)
        _print_cases(result)
        _print_headways(result)
    for note in result.notes:
        say(note)
    if result.stable and not as_json:  # where it is not, its one line has named `tune`
        suggest_next(
            "`platoon certify` finds the gaps for a full stop."
            if result.string_stable
            else "`platoon tune` seeks constants with which no wave grows."
        )
    return 0 if result.stable else EXIT_VERDICT_NO


def _print_verdicts(result: "StabilityResult") -> None:
    opening = f"{result.scenario}, in cruise at {result.speed:.4g} m/s:"
    if not result.stable:
        alone = [row["vehicle"] for row in result.per_vehicle if not row["stable"]]
        why = f"errors do not die out in {named_vehicles(alone, _MOST_ROWS)}"
        why = why if alone else "each vehicle is stable by itself, but not with its neighbours"
        click.echo(f"{opening} not stable: {why}. `platoon tune` looks for constants that are.")
        return
    click.echo(
        f"{opening} stable, with a peak sensitivity of {figure(result.peak_sensitivity, 3)}."
    )
    for sentence in _gain_sentences(result):
        click.echo(sentence)
    click.echo()
    rows = result.per_vehicle
    worst = [max(rows, key=lambda row: row[x] or 0.0) for x in ("leader_gain", "inner_gain")]
    shown = {*range(1, _MOST_ROWS - 2), *(row["vehicle"] for row in worst), len(rows)}
    print_table(
        ["hop", "gain from the leader", "at, Hz", "inner gain", "in L∞", "sensitivity"],
        [
            [
                f"{row['vehicle'] - 1} → {row['vehicle']}",
                *(figure(row["leader_gain"]), figure(row["leader_gain_frequency"], 3)),
                *(figure(row["inner_gain"]), figure(row["linf_gain"])),
                figure(row["peak_sensitivity"], 3),
            ]
            for row in rows
            if row["vehicle"] in shown or len(rows) <= _MOST_ROWS
        ],
    )


def _gain_sentences(result: "StabilityResult") -> Iterator[str]:
    """Each verdict stands beside the figure that decides it, and beside no other."""
    from platoon_nodes.analysis.frequency.response import NO_GROWTH, NO_GROWTH_LINF

    most = max(result.per_vehicle, key=lambda row: row["leader_gain"] or 0.0)
    if (gain := result.leader_gain or 0.0) <= NO_GROWTH:
        yield "No vehicle swings more than the leader, at any frequency."
    else:
        factor = figure(gain, _digits_apart(gain, 1))
        yield (
            f"A wave from the leader grows by a factor of up to {factor}, at "
            f"{figure(most['leader_gain_frequency'], 3)} Hz in vehicle {most['vehicle']}."
        )
    hop = "a hop between followers" if len(result.per_vehicle) > 1 else "the hop"
    if result.string_stable:
        yield f"String stable in L2: no wave grows over {hop}, at any frequency."
    elif (result.inner_gain or 0.0) > NO_GROWTH:
        factor = at_most(result.inner_gain, 5)
        yield f"Not string stable in L2: a wave is multiplied by up to {factor} over {hop}."
    elif growth := result.growth:
        digits = _digits_apart(growth["swing"], growth["swing_ahead"])
        yield (
            f"Not string stable in L2: at {figure(growth['frequency'], 3)} Hz, vehicle "
            f"{growth['vehicle']} swings {figure(growth['swing'], digits)} times as much as the "
            f"leader, and the one ahead of it only {figure(growth['swing_ahead'], digits)} times."
        )
        yield "A wave that starts at a follower does not grow."
    peak = "peak of speed that starts at a follower"
    if result.linf_gain is None:
        yield f"Not judged in L∞: a {peak} dies out too slowly to be followed."
    elif result.linf_gain > NO_GROWTH_LINF:
        factor = at_most(result.linf_gain)
        yield f"Not string stable in L∞: a {peak} is multiplied by up to {factor} over a hop."
    elif result.string_stable_linf:
        yield f"String stable in L∞: no {peak} grows by more than 0.1% over a hop."
    else:
        yield f"In L∞, a {peak} is multiplied by at most {at_most(result.linf_gain)} over a hop."
    yield (
        f"From head to tail the gain is {figure(result.head_to_tail_peak_gain)} in L2, and "
        f"{figure(result.head_to_tail_linf_gain)} in L∞."
    )


def _digits_apart(one: float, other: float) -> int:
    """How many digits it takes to show that two figures differ."""
    return next((n for n in (4, 5) if figure(one, n) != figure(other, n)), 6)


def _print_cases(result: "StabilityResult") -> None:
    if result.cases:
        click.echo()
        print_table(
            ["case", "stable", "gain from the leader", "sensitivity"],
            [
                [
                    *(row["case"], "yes" if row["stable"] else "no"),
                    *(figure(row["leader_gain"]), figure(row["peak_sensitivity"], 3)),
                ]
                for row in result.cases
            ],
        )


def _print_headways(result: "StabilityResult") -> None:
    if result.min_headway is not None:
        click.echo(
            f"On the platoon's own law, the least headway at which no wave grows is "
            f"{at_most(result.min_headway, 3)} s."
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
