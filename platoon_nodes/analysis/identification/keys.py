"""Keys for a scenario, with which the logged vehicle's own shield errs on the safe side.

That shield counts on the brakes acting as soon and as hard as the keys say, and on the drive
ending as soon. The shield behind counts on the opposite. A gain and a capacity are ranges, which
serve both. A lag or a dead time is one number, so it is the follower's, and `early_by` is what
the vehicle behind has to allow for.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_nodes.analysis.identification.actuators import Actuators
from platoon_nodes.analysis.identification.drive import Samples
from platoon_nodes.analysis.identification.fit import Answer, Interval
from platoon_nodes.analysis.identification.models import FALLING
from platoon_nodes.analysis.identification.selection import Selection

HARDEST_COMMAND = 10.0  # m/s², about all that tyres give
_LEAST_GAIN = 0.001  # that a scenario takes


@dataclass(frozen=True)
class SafeKeys:
    """A vehicle's keys, and the error of gain that they leave out, up to `hardest_command`."""

    keys: dict[str, Any]
    early_by: float  # s by which the vehicle may brake sooner than the keys say
    gain_error: float
    hardest_command: float  # m/s²

    def disturbance(self, leftover: float) -> float:
        """A wrong gain is a push that grows with the command."""
        return round_up(leftover + self.gain_error * self.hardest_command, 2)


def keys_with_brakes(actuators: Actuators, selection: Selection, samples: Samples) -> SafeKeys:
    """Each timing at the long end of its interval. No key takes a drive's gain over 1."""
    drive, brakes = actuators.drive, actuators.brakes
    may_brake = [brakes]
    if actuators.best.fit.model.is_symmetric:
        drive, brakes = may_brake = sorted([drive, brakes], key=_latest)
    if falling := selection.parts.get(FALLING):
        may_brake.append(falling)
    latest = max(may_brake, key=_latest)
    keys = _long_ends(latest) | {"gain": outward(_brakes_gain(actuators, samples), 3)}
    if actuators.capacity:
        keys["capacity"] = outward(actuators.capacity.gain_interval, 2)
    excess = max(drive.gain_interval[1] - 1, 0.0)
    return SafeKeys(
        _long_ends(max(drive, falling or drive, key=_latest)) | {"brakes": keys},
        _early_by(keys, may_brake),
        round_up(excess, 4),
        actuators.hardest_drive,
    )


def _latest(answer: Answer) -> float:
    return answer.lag_interval[1] + answer.dead_time_interval[1]


def _long_ends(answer: Answer) -> dict[str, Any]:
    return {
        "lag": round_up(answer.lag_interval[1], 3),
        "dead_time": round_up(answer.dead_time_interval[1], 3),
    }


def _early_by(keys: dict[str, Any], answers: list[Answer]) -> float:
    soonest = min(answer.lag_interval[0] + answer.dead_time_interval[0] for answer in answers)
    return round_up(keys["lag"] + keys["dead_time"] - soonest, 3)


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
    keys = {"lag": round(lag, 3), "dead_time": round(float(max(delays)) - lag, 3)}
    gain_error = max(abs(gain - 1) for gain in selection.answer.gain_interval)
    return SafeKeys(keys, _early_by(keys, answers), round_up(gain_error, 4), HARDEST_COMMAND)


def outward(interval: Interval, digits: int) -> list[float]:
    """The interval, rounded outward to so many decimals."""
    return [0.0 - round_up(-interval[0], digits), round_up(interval[1], digits)]


def round_up(value: float, digits: int) -> float:
    """The value, rounded up to so many decimals."""
    return math.ceil(value * 10**digits) / int(10**digits)
