"""`platoon_nodes.stability`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from platoon_nodes.analysis.frequency import analysis, headway
from platoon_nodes.analysis.frequency.analysis import Growth, VehicleFigures
from platoon_nodes.analysis.frequency.cruise import cruise_speed, cruising
from platoon_nodes.analysis.frequency.model import linearise
from platoon_nodes.analysis.frequency.response import respond
from platoon_nodes.commands.api import arguments
from platoon_nodes.commands.api.arguments import File, Say, warn
from platoon_nodes.commands.api.output_file import plot_file
from platoon_nodes.commands.api.result import Result
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.ranges import check_range
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.scenario.traffic_checks import require_fixed

_USUAL_DELAYS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.5)  # s
_LONGEST_DELAY = 10.0  # s


class StabilityResult(Result[None]):
    """Gains are of the speed. Those of one hop are the worst from follower 2 on.

    A platoon that is not `stable` has no gains: they are None, and the curves are empty.
    """

    scenario: str
    speed: float  # m/s, of the cruise
    stable: bool
    string_stable: bool
    string_stable_linf: bool | None
    leader_gain: float | None  # the greatest swing of any follower, over the leader's
    growth: Growth | None  # None where no wave from the leader grows over a hop
    peak_gain: float | None
    peak_frequency: float | None  # Hz
    peak_vehicle: int | None
    inner_gain: float | None  # the peak for a wave that starts at a follower
    linf_gain: float | None
    head_to_tail_peak_gain: float | None
    head_to_tail_linf_gain: float | None
    peak_sensitivity: float | None
    frequencies: list[float]  # Hz
    hop_gain: list[float]
    head_to_tail_gain: list[float]
    per_vehicle: list[VehicleFigures]
    min_headway: float | None  # s
    delays: list[float]  # s
    min_headway_by_delay: list[float | None]
    min_headway_by_dead_time: list[float | None]
    notes: list[str]


def stability(
    scenario: Source = None,
    *,
    speed: float | None = None,
    delay: float | Sequence[float] | None = None,
    plot: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
    say: Say = warn,
) -> StabilityResult:
    """Find whether a platoon in cruise is stable, and whether waves grow along it.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        speed: of the cruise, in m/s. By default the leader's starting speed, or its mean speed
            where it starts from rest.
        delay: a list of times in s. The least headway is found with each as the beacons' delay,
            and with each as the dead time. With `plot`, by default six from 0 to 0.5.
        plot: draw the gains and the least headways in this .png, .svg or .pdf.
        overwrite: replace `plot` even if it is not as this function wrote it.
        overrides: a dict such as {"platoon.count": 20}.
        say: takes each remark. By default they are logged as warnings.

    An unstable platoon raises nothing. Bad input raises InputError.
    """
    picture = plot_file(plot, "stability", overwrite)
    delays = sorted({arguments.number("delay", item) for item in arguments.several(delay)})
    for item in delays:
        check_range("delay", item, 0, _LONGEST_DELAY)
    if speed is not None:
        check_range("speed", arguments.number("speed", speed), 1e-3, 1000)
    loaded = require_fixed(load_scenario(scenario, overrides), "the analysis")
    has_headway = headway.has_headway(loaded)
    if delays and not has_headway:
        raise InputError("--delay finds the least headway, and this platoon's law keeps none")
    speed = cruise_speed(loaded) if speed is None else float(speed)
    model = linearise(cruising(loaded, speed))
    response = respond(model, loaded.document["leader"].get("frequency", 0.0))
    figures = analysis.figures(model, response)
    notes = list(analysis.notes(loaded, model, response))
    least = headway.least_headway(model) if has_headway else None
    if has_headway and least is None:
        notes.append(f"No headway up to {headway.LONGEST:g} s keeps every wave from growing.")
    delays = delays or list(_USUAL_DELAYS if picture and has_headway else ())
    fields: dict[str, Any] = {
        "scenario": loaded.name,
        "speed": speed,
        **figures,
        "min_headway": least,
        "delays": delays,
        "min_headway_by_delay": headway.headways_by_delay(model, delays) if delays else [],
        "min_headway_by_dead_time": headway.headways_by_dead_time(model, delays),
        "notes": notes,
    }
    result = StabilityResult(fields, None)
    if picture and (result.stable or delays):
        from platoon_nodes.commands.reporting.stability_plots import plot_stability

        with picture.writing() as path:
            plot_stability(
                np.array(result.frequencies),
                np.array([vehicle["hop_gain"] for vehicle in result.per_vehicle]),
                np.array(result.head_to_tail_gain),
                delays,
                {
                    "delay of the beacons": result.min_headway_by_delay,
                    "dead time": result.min_headway_by_dead_time,
                },
                path,
            )
        say(f"Drew {path}.")
    elif picture:
        say(f"{picture.path} is not drawn: an unstable platoon has no gains.")
    return result
