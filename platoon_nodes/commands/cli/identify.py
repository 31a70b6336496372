"""`platoon identify`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import click
import yaml

from platoon_nodes.commands.cli.guidance import suggest_next
from platoon_nodes.commands.cli.options import (
    json_option,
    overwrite_option,
    plot_option,
    time_option,
    where_option,
)
from platoon_nodes.commands.cli.printing import print_json, progress_bar
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.tables.routine import notable

if TYPE_CHECKING:
    from platoon_nodes.analysis.identification.identify import AnswerFigures, IdentifyResult

_PATH = click.Path(path_type=Path)
_NOTABLE_GAIN_ERROR = 0.05


@click.command("identify")
@click.argument("log", type=_PATH)
@click.option(
    "--command",
    metavar="NAME",
    help="The column of the commanded acceleration or speed. In a bag, TOPIC or TOPIC:FIELD.",
)
@click.option("--speed", metavar="NAME", help="The column or topic of the measured speed.")
@click.option(
    "--command-log", type=_PATH, metavar="FILE", help="A second file that holds the commands."
)
@click.option("--unit", metavar="U", help="The speed's unit, where the file does not say.")
@click.option("--command-unit", metavar="U", help="The command's unit, such as m/s2 or km/h.")
@time_option
@where_option
@click.option("--vehicle", type=int, metavar="N", help="Which vehicle, in a run or its export.")
@click.option("--start", type=float, metavar="S", help="Use the log from this many seconds in.")
@click.option("--end", type=float, metavar="S", help="Use it up to this many seconds in.")
@plot_option("Plot the fit, as .png, .svg or .pdf.")
@overwrite_option
@json_option
def command(log: Path, as_json: bool, **options: object) -> None:
    """Fit a vehicle's drive and brakes to a table, a bag or a run folder."""
    from platoon_nodes.commands.api.identify import identify

    remarks: list[str] = []
    try:
        with progress_bar("Fitting"):
            result = pass_on(identify, log, say=remarks.append, **options)
    finally:
        for remark in remarks:
            click.echo(remark, err=as_json)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)


def _rows(fit: "AnswerFigures") -> list[str]:
    rows = [
        ("lag", fit["lag"], "s", fit["lag_interval"]),
        ("dead time", fit["dead_time"], "s", fit["dead_time_interval"]),
        ("gain", fit["gain"], "", fit["gain_interval"]),
    ]
    return [
        f"{name:<11}{x:.3f} {unit:<3}{ends[0]:.3f} to {ends[1]:.3f}" for name, x, unit, ends in rows
    ]


def _blocks(answers: dict[str, "AnswerFigures"]) -> list[str]:
    return [
        line
        for name, figures in answers.items()
        for line in (f"  {name}", *(f"    {row}" for row in _rows(figures)))
    ]


def _span(times: list[float]) -> str:
    return f"{times[0]:.1f} to {times[1]:.1f} s"


def _fit(result: "IdentifyResult") -> list[str]:
    answers = result.actuators
    lines = [f"From commanded {result.commanded} to speed, with {result.confidence:.0%} intervals"]
    lines += _blocks(answers)
    if result.capacity_interval:
        least, most = result.capacity_interval
        lines.append(f"    capacity   {result.capacity:.2f} m/s², {least:.2f} to {most:.2f}")
    lines += _blocks({name: part for name, part in result.parts.items() if name not in answers})
    if not (answers or result.parts):
        lines += [f"  {row}" for row in _rows(result.overall)]
    lines.append(
        f"A fit of {_span(result.fitted)} alone is off by {result.rms_error:.3f} m/s RMS on "
        f"{_span(result.held_back)}, and explains {max(result.explained, 0):.1%} of the speed's "
        "swings there."
    )
    return lines


def _flow(keys: Mapping[str, object]) -> str:
    return yaml.safe_dump(keys, default_flow_style=True, sort_keys=False, width=400).strip()


def _keys(result: "IdentifyResult") -> list[str]:
    from platoon_nodes.analysis.identification.identify import AVERAGING

    disturbance = (
        f"The disturbance is the {result.leftover:g} m/s² of this log that is unexplained, as a "
        f"mean over {AVERAGING:g} s"
    )
    if result.actuators:
        safe_for = "and as the vehicle ahead, if the intervals hold the truth."
    else:
        safe_for = (
            "only: the dead time is the longest that the log allows, and it may brake sooner than "
            "a shield behind it expects."
        )
        disturbance += (
            f", and {result.gain_error:.2%} of {result.hardest_command:.3g} m/s², by which the "
            "gain may change full braking"
        )
    lines = [
        "For a scenario",
        f"  platoon: {_flow(result.keys)}",
        f"  shield: {{disturbance: {result.disturbance:g}}}",
        f"These keys are safe for this vehicle as a follower {safe_for}",
        f"{disturbance}.",
        "It is measured, not proved: other roads, loads and commands can leave more.",
    ]
    has_unit_gain = abs(result.gain - 1) <= _NOTABLE_GAIN_ERROR
    if result.actuators and has_unit_gain and not result.doubts:
        lines.append(
            "Drive and brakes answer alike. For an analysis that does not cover `brakes`, the "
            f"nearest vehicle is {_flow({'lag': result.lag, 'dead_time': result.dead_time})}."
        )
    elif not (result.actuators or has_unit_gain):
        lines.append(
            "These keys have a gain of 1, and lower `acceleration_limits` do not make up for "
            "another. For shorter gaps, calibrate the vehicle's commands and log it again."
        )
    return lines


def _print(result: "IdentifyResult") -> None:
    lines = [*_fit(result), "", *_keys(result)]
    if result.unshown:
        lines += ["", "What this log cannot show", *(f"  {each}" for each in result.unshown)]
    notes = notable(note for note in result.notes if note not in result.doubts)
    lines += ["", "How it was read", *(f"  {note}" for note in notes)]
    lines.append(f"Plot: {result.plot}" if result.plot else "Add --plot fit.png to see the fit.")
    click.echo("\n".join(lines))
    suggest_next("put the keys in a scenario, and `platoon certify` finds its safe gaps.")
