"""`platoon identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from platoon_nodes.commands.cli.common import json_option, overwrite_option, plot_option, print_json
from platoon_nodes.commands.cli.inspect import time_option, where_option

if TYPE_CHECKING:
    from platoon_nodes.analysis.identification.identify import IdentifyResult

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
def command(log: Path, as_json: bool, **options: Any) -> None:
    """Fit a vehicle's lag, dead time and gain to a table, a bag or a run folder."""
    from platoon_nodes.commands.api.identify import identify

    result = identify(log, say=lambda text: click.echo(text, err=as_json), **options)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)


def _rows(figures: dict[str, Any]) -> list[str]:
    return [
        "{:<11}{:.3f} {:<3}{:.3f} to {:.3f}".format(
            name.replace("_", " "), figures[name], unit, *figures[f"{name}_interval"]
        )
        for name, unit in (("lag", "s"), ("dead_time", "s"), ("gain", ""))
    ]


def _is_not_one(gain: float, least: float, greatest: float) -> bool:
    return abs(gain - 1) > _NOTABLE_GAIN_ERROR and not least <= 1 <= greatest


def _print(result: "IdentifyResult") -> None:
    from platoon_nodes.analysis.identification.identify import AVERAGING
    from platoon_nodes.analysis.identification.keys import HARDEST_COMMAND

    def span(times: list[float]) -> str:
        return f"{times[0]:.1f} to {times[1]:.1f} s"

    lines = [
        f"From commanded {result.commanded} to speed, fitted on {span(result.fitted)}, "
        f"with {result.confidence:.0%} intervals"
    ]
    for part, figures in result.parts.items():
        lines += [f"  {part}", *(f"    {row}" for row in _rows(figures))]
    if not result.parts:
        lines += [f"  {row}" for row in _rows(result.to_dict())]
    lines += [
        f"On {span(result.held_back)}, which it was not fitted to, it is off by "
        f"{result.rms_error:.3f} m/s RMS and explains {max(result.explained, 0):.1%} of the "
        "speed's swings.",
        "",
        "For a scenario",
        "  platoon: {{lag: {lag:g}, dead_time: {dead_time:g}}}".format(**result.keys),
        f"  shield: {{disturbance: {result.disturbance:g}}}",
        f"Such a vehicle, on the slow side of those intervals, leaves at most {result.leftover:g} "
        f"m/s² of this log unexplained, as a mean over {AVERAGING:g} s. Give that to "
        "`platoon certify --disturbance`.",
        f"The shield's figure adds {result.gain_error:.2%} of {HARDEST_COMMAND:g} m/s², by which "
        "the gain may change full braking.",
        "It is measured, not proved: other roads and harder commands can leave more.",
    ]
    answers = [*result.parts.values()] or [result.to_dict()]
    if any(_is_not_one(each["gain"], *each["gain_interval"]) for each in answers):
        lines.append(
            "A scenario's vehicle has a gain of 1, and lower `acceleration_limits` do not make up "
            "for another. For shorter gaps, calibrate the vehicle's commands and log it again."
        )
    notes = [note for note in result.notes if note not in result.doubts]
    lines += ["", "How it was read", *(f"  {note}" for note in notes)]
    lines.append(f"Plot: {result.plot}" if result.plot else "Add --plot fit.png to see the fit.")
    click.echo("\n".join(lines))
