"""`platoon identify`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from platoon_nodes.cli.common import json_option, overwrite_option, plot_option, print_json
from platoon_nodes.cli.inspect import time_option, where_option

if TYPE_CHECKING:
    from platoon_nodes.api.identify import IdentifyResult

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
    from platoon_nodes.api.identify import identify

    result = identify(log, say=lambda text: click.echo(text, err=True), **options)
    if as_json:
        print_json(result.to_dict())
    else:
        _print(result)


def _print(result: "IdentifyResult") -> None:
    from platoon_nodes.identification.identify import AVERAGING

    def span(times: list[float]) -> str:
        return f"{times[0]:.1f} to {times[1]:.1f} s"

    lines = [
        f"From commanded {result.commanded} to speed, fitted on {span(result.fitted)}, "
        f"with {result.confidence:.0%} intervals"
    ]
    for name, value, unit, (low, high) in (
        ("lag", result.lag, "s", result.lag_interval),
        ("dead time", result.dead_time, "s", result.dead_time_interval),
        ("gain", result.gain, "", result.gain_interval),
    ):
        lines.append(f"  {name:<11}{value:.3f} {unit:<3}{low:.3f} to {high:.3f}")
    lines += [
        f"On {span(result.held_back)}, which it was not fitted to, it is off by "
        f"{result.rms_error:.3f} m/s RMS and explains {max(result.explained, 0):.1%} of the "
        "speed's swings.",
        "",
        "For a scenario",
        f"  platoon: {{lag: {result.lag:g}, dead_time: {result.dead_time:g}}}",
        f"  shield: {{disturbance: {result.disturbance:g}}}",
        f"Such a vehicle leaves at most {result.disturbance:g} m/s² of this log unexplained, as a "
        f"mean over {AVERAGING:g} s. Give that to `platoon certify --disturbance` too.",
        "It is measured, not proved: other roads and harder commands can leave more.",
    ]
    low, high = result.gain_interval
    if abs(result.gain - 1) > _NOTABLE_GAIN_ERROR and not low <= 1 <= high:
        lines.append(
            "A scenario's vehicle has a gain of 1, so the difference is in that figure. Divide "
            f"the vehicle's commands by {result.gain:g} to be rid of it."
        )
    lines += ["", "How it was read", *(f"  {note}" for note in result.notes)]
    lines.append(f"Plot: {result.plot}" if result.plot else "Add --plot fit.png to see the fit.")
    click.echo("\n".join(lines))
