"""`platoon_nodes.identify`."""

from dataclasses import replace
from pathlib import Path

from platoon_nodes.analysis.identification import logs
from platoon_nodes.analysis.identification.identify import IdentifyResult
from platoon_nodes.analysis.identification.identify import identify as identify_drive
from platoon_nodes.commands.api.arguments import File, optional_path, warn, whole
from platoon_nodes.commands.api.output_file import plot_file
from platoon_nodes.core.keys import MAX_FOLLOWERS
from platoon_nodes.core.progress import Say
from platoon_nodes.results.folder import MANIFEST
from platoon_nodes.results.run import Run, load_run
from platoon_nodes.tables.choices import Where


def identify(
    log: File | Run,
    *,
    command: str | int | None = None,
    speed: str | int | None = None,
    command_log: File | None = None,
    unit: str | None = None,
    command_unit: str | None = None,
    time: str | int | None = None,
    where: Where = None,
    vehicle: int | None = None,
    start: float | None = None,
    end: float | None = None,
    plot: File | None = None,
    overwrite: bool = False,
    say: Say = warn,
) -> IdentifyResult:
    """Fit a vehicle's drive and brakes to a log of its commands and its speed.

    Args:
        log: a table, a ROS 2 bag, a run folder or a `Run`.
        command: the column of the commanded acceleration or speed. In a bag, TOPIC or TOPIC:FIELD.
        speed: likewise, the measured speed.
        command_log: a second file, on the same clock, that holds the commands.
        unit: the speed's, where the file does not say.
        command_unit: the command's, such as "m/s²" or "km/h".
        time: the column that is the clock. In a bag, "stamp" or "recorded".
        where: keeps one vehicle's rows, as {"id": "car0"} or "id=car0".
        vehicle: its number, in a run or an export of one.
        start: use the log from this many seconds after its beginning.
        end: and up to this many.
        plot: a .png, .svg or .pdf file for the fit beside the measured speed.
        overwrite: replace `plot` even if it is not as this function wrote it.
        say: is called with each remark.

    Bad input raises InputError, and so does a log that shows too little.
    """
    image = plot_file(plot, "identify", overwrite)
    number = None if vehicle is None else whole("vehicle", vehicle, 0, MAX_FOLLOWERS)
    options = logs.LogOptions(
        command, speed, optional_path(command_log), unit, command_unit, time, where, number
    )
    if isinstance(log, Run) or Path(log, MANIFEST).is_file():
        drive = logs.from_run(log if isinstance(log, Run) else load_run(log), options)
    else:
        drive = logs.from_file(Path(log), options)
    found = identify_drive(logs.between(drive, start, end))
    for doubt in found.doubts:
        say(f"Warning: {doubt}.")
    if image:
        from platoon_nodes.commands.reporting.analysis_plots import plot_fit

        with image.writing() as path:
            plot_fit(found, path)
    return replace(found, plot=image.path if image else None)
