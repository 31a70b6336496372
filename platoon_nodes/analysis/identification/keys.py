"""Keys for a scenario, with which the shields err on the safe side of the logged vehicle.

Its own shield counts on the brakes acting as soon and as hard as the keys say, and on the drive
ending as soon. The shield behind counts on the opposite. So each interval becomes a range.
"""

import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from platoon_nodes.analysis.identification.actuators import Actuators
from platoon_nodes.analysis.identification.drive import Samples
from platoon_nodes.analysis.identification.fit import Answer, Interval
from platoon_nodes.analysis.identification.models import FALLING
from platoon_nodes.analysis.identification.selection import Selection

HARDEST_COMMAND = 10.0  # m/s², about all that tyres give
_LEAST_GAIN = 0.001  # that a scenario takes


class FoundKeys(TypedDict, total=False):
    """Keys of a vehicle. It has the last two where the log shows its brakes."""

    lag: float
    dead_time: float
    drive_bound: dict[str, float | list[float]]
    brakes: dict[str, list[float]]


@dataclass(frozen=True)
class SafeKeys:
    """A vehicle's keys, and the error of gain that they leave out, up to `hardest_command`."""

    keys: FoundKeys
    gain_error: float
    hardest_command: float  # m/s²

    def disturbance(self, leftover: float) -> float:
        """A wrong gain is a push that grows with the command."""
        return round_up(leftover + self.gain_error * self.hardest_command, 2)


def keys_with_brakes(actuators: Actuators, selection: Selection, samples: Samples) -> SafeKeys:
    """Each range takes in every answer that the log leaves open for that actuator."""
    drive, brakes = actuators.drive, actuators.brakes
    falling = [selection.parts[FALLING]] if FALLING in selection.parts else []
    may_drive, may_brake = [drive, *falling], [brakes, *falling]
    if actuators.best.fit.model.is_symmetric:
        may_drive = may_brake = [drive, brakes, *falling]
        drive = min(drive, brakes, key=_latest)  # or else the brakes are that much quicker
    keys = {
        "lag": _hull([answer.lag_interval for answer in may_brake]),
        "dead_time": _hull([answer.dead_time_interval for answer in may_brake]),
        "gain": outward(_brakes_gain(actuators, samples), 3),
    }
    if actuators.capacity:
        keys["capacity"] = outward(actuators.capacity.gain_interval, 2)
    bound: dict[str, float | list[float]] = {
        "lag": _hull([answer.lag_interval for answer in may_drive]),
        "gain": round_up(max(drive.gain_interval[1], 1.0), 3),
    }
    latest = max([drive, *falling], key=_latest)
    body: FoundKeys = {
        "lag": round_up(latest.lag_interval[1], 3),
        "dead_time": round_up(latest.dead_time_interval[1], 3),
    }
    return SafeKeys(body | {"drive_bound": bound, "brakes": keys}, 0.0, actuators.hardest_drive)


def _latest(answer: Answer) -> float:
    return answer.lag_interval[1] + answer.dead_time_interval[1]


def _hull(times: list[Interval]) -> list[float]:
    """The range, in whole milliseconds, that holds all of these."""
    return outward((max(float(np.min(times)), 0.0), float(np.max(times))), 3)


def _brakes_gain(actuators: Actuators, samples: Samples) -> Interval:
    """Under two levels of command, what seems a steady push may be the brakes' own gain."""
    least, greatest = actuators.brakes.gain_interval
    if not actuators.shares_gain:
        return least, greatest
    held = actuators.best.command.at(samples.times)
    push = samples.mean_slope(samples.speeds - actuators.best.fit.speeds(samples.times))
    lacking = push / float(np.median(-held[held < 0]))
    return max(least - max(lacking, 0), _LEAST_GAIN), greatest - min(lacking, 0)


def keys_of_one_body(selection: Selection) -> SafeKeys:
    """For a log that does not show the brakes: one lag, and the longest dead time it allows."""
    answers = [*selection.parts.values()] or [selection.answer]
    brakes = answers if selection.best.fit.model.is_symmetric else answers[-1:]
    lag = max(answer.lag for answer in brakes)
    delays = [max(answer.lag, lag) + answer.dead_time_interval[1] for answer in answers]
    delays += [answer.lag_interval[1] + answer.dead_time for answer in answers]
    for found in selection.parted:
        if found.model.parts[-1].name == FALLING:
            delays.append(found.point[2:].sum())
    keys: FoundKeys = {"lag": round(lag, 3), "dead_time": round(float(max(delays)) - lag, 3)}
    gain_error = max(abs(gain - 1) for gain in selection.answer.gain_interval)
    return SafeKeys(keys, round_up(gain_error, 4), HARDEST_COMMAND)


def outward(interval: Interval, digits: int) -> list[float]:
    """The interval, rounded outward to so many decimals."""
    return [0.0 - round_up(-interval[0], digits), round_up(interval[1], digits)]


def round_up(value: float, digits: int) -> float:
    """The value, rounded up to so many decimals."""
    return math.ceil(value * 10**digits) / int(10**digits)
