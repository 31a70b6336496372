"""`platoon_nodes.identify`."""

import math
from pathlib import Path
from typing import Any

from platoon_nodes.analysis.identification import logs
from platoon_nodes.analysis.identification.fit import CONFIDENCE, Answer
from platoon_nodes.analysis.identification.identify import Identification
from platoon_nodes.analysis.identification.identify import identify as identify_drive
from platoon_nodes.commands.api.arguments import File, Say, optional_path, stated, warn, whole
from platoon_nodes.commands.api.output_file import plot_file
from platoon_nodes.commands.api.result import Result
from platoon_nodes.results.folder import MANIFEST
from platoon_nodes.results.run import Run, load_run
from platoon_nodes.scenario.schema import MAX_FOLLOWERS
from platoon_nodes.tables.choices import Where


class IdentifyResult(Result[Identification]):
    """How a vehicle answers its commands. Each interval is [least, greatest].

    `keys` go into a scenario's `platoon`, or into one of its `vehicles`, and err on the side that
    is safe for the shield. `leftover` is the most that such a vehicle leaves unexplained in this
    log. `disturbance`, for `shield.disturbance`, adds what `gain_error` does at full braking.
    """

    lag: float  # s
    dead_time: float  # s
    gain: float
    lag_interval: list[float]
    dead_time_interval: list[float]
    gain_interval: list[float]
    confidence: float
    rms_error: float  # m/s, on the part that was held back
    explained: float  # the share of the speed's variance, on that part
    parts: dict[str, dict[str, Any]]  # the first six fields, for each that is answered differently
    dead_band: list[float] | None  # m/s: the greatest command that does not move it, and the next
    leftover: float  # m/s²
    gain_error: float
    disturbance: float  # m/s²
    keys: dict[str, float]
    commanded: str  # "acceleration" or "speed"
    fitted: list[float]  # s from the log's start
    held_back: list[float]  # s from the log's start
    doubts: list[str]  # how the vehicle is not the model's
    notes: list[str]
    plot: Path | None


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
    """Fit a vehicle's lag, dead time and gain to a log of its commands and its speed.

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
    window, image = stated(start=start, end=end), plot_file(plot, "identify", overwrite)
    number = None if vehicle is None else whole("vehicle", vehicle, 0, MAX_FOLLOWERS)
    options = logs.LogOptions(
        command, speed, optional_path(command_log), unit, command_unit, time, where, number
    )
    if isinstance(log, Run) or Path(log, MANIFEST).is_file():
        drive = logs.from_run(log if isinstance(log, Run) else load_run(log), options)
    else:
        drive = logs.from_file(Path(log), options)
    found = identify_drive(logs.between(drive, window.get("start"), window.get("end")))
    for doubt in found.doubts:
        say(f"Warning: {doubt}.")
    if image:
        from platoon_nodes.commands.reporting.fit_plot import plot_fit

        with image.writing() as path:
            plot_fit(found, path)
    return IdentifyResult(_fields(found) | {"plot": image and image.path}, found)


def _outward(interval: tuple[float, float]) -> list[float]:
    return [math.floor(interval[0] * 1000) / 1000, math.ceil(interval[1] * 1000) / 1000]


def _figures(answer: Answer) -> dict[str, Any]:
    return {
        name: _outward(value) if isinstance(value, tuple) else round(value, 3)
        for name, value in vars(answer).items()
    }


def _fields(found: Identification) -> dict[str, Any]:
    times = found.samples.times
    return {
        **_figures(found.answer),
        "confidence": CONFIDENCE,
        "rms_error": found.rms_error,
        "explained": found.explained,
        "parts": {name: _figures(answer) for name, answer in found.parts.items()},
        "dead_band": found.dead_band,
        "leftover": found.greatest_leftover,
        "gain_error": found.keys.gain_error,
        "disturbance": found.disturbance,
        "keys": {"lag": found.keys.lag, "dead_time": found.keys.dead_time},
        "commanded": found.commanded,
        "fitted": times[[0, found.split - 1]].tolist(),
        "held_back": times[[found.split, -1]].tolist(),
        "doubts": found.doubts,
        "notes": [*found.drive.notes, *found.notes, *found.doubts],
    }
