"""`platoon falsify`."""

import shlex
from pathlib import Path
from typing import Any

import click

from platoon_nodes.cli.common import json_option, print_json, print_table, progress_bar, set_option
from platoon_nodes.core.rounding import at_least, at_most, figure
from platoon_nodes.falsifier.aims import AIMS, DEFAULT_EDITS


@click.command("falsify")
@click.argument("scenario")
@click.option("--amplitude", type=float, required=True, help="The most on each follower, m/s².")
@click.option(
    "--aim",
    type=click.Choice(list(AIMS)),
    default="position",
    show_default=True,
    help="The largest position or speed error, or the least gap.",
)
@click.option(
    "--edits",
    type=click.IntRange(0, 1_000_000),
    default=DEFAULT_EDITS,
    show_default=True,
    help="Random changes to try at the end, each with one run.",
)
@click.option("--out", type=click.Path(path_type=Path), required=True, help="The replay's folder.")
@click.option("--overwrite", is_flag=True, help="Replace an earlier search in that folder.")
@set_option
@json_option
def command(
    scenario: str,
    amplitude: float,
    aim: str,
    edits: int,
    out: Path,
    overwrite: bool,
    overrides: tuple[str, ...],
    as_json: bool,
) -> None:
    """Search for the worst disturbance, in place of the scenario's own, and write its replay."""
    from platoon_nodes.certificate.certify import certify
    from platoon_nodes.falsifier.replay import check_folder, write_replay
    from platoon_nodes.falsifier.search import falsify
    from platoon_nodes.scenario.load import load_scenario

    loaded = load_scenario(scenario, overrides)
    check_folder(out, overwrite=overwrite)
    with progress_bar("Searching") as advance:
        attack = falsify(loaded, amplitude, aim=aim, edits=edits, progress=advance)
    replay = write_replay(loaded, attack, out)
    proved = certify(loaded, disturbance=amplitude).to_json()
    found = {
        "aim": aim,
        "amplitude": amplitude,
        **{name: attack.summary.get(name) for name, _ in AIMS.values()},
        "collisions": attack.summary["collisions"],
        "diverged": attack.summary["status"] != "completed",
        "linear_start": attack.linear_start,
        **{name: proved[name] for name in ("position_bound", "speed_bound", "min_gap_bound")},
        "conditional_on": proved["conditional_on"],
        "scenario": str(replay),
    }
    if as_json:
        print_json(found)
    else:
        _print(found)


def _print(found: dict[str, Any]) -> None:
    least = at_least(found["min_gap_bound"])
    print_table(
        [f"Within ±{found['amplitude']:g} m/s²", "found", "proved"],
        [
            (
                "position error, m",
                figure(found["peak_position_error"]),
                at_most(found["position_bound"]),
            ),
            ("speed error, m/s", figure(found["peak_speed_error"]), at_most(found["speed_bound"])),
            ("least gap, m", figure(found["min_gap"]), least),
        ],
    )
    click.echo(
        "What was found is a lower bound on the worst case: another disturbance may do more harm."
    )
    if found["diverged"]:
        click.echo("The run diverges: these figures are from before it stopped.")
    if found["collisions"]:
        first = min(found["collisions"], key=lambda collision: collision["time"])
        click.echo(f"Vehicle {first['vehicle']} collides at {first['time']:g} s.")
    click.echo(f"Replay it with: platoon run {shlex.quote(found['scenario'])}")
