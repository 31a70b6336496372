"""Keys for a scenario, with which the shield errs on the safe side.

The shield counts on the brakes acting as soon and as hard as the keys say. So the keys also allow
for brakes that only seem slower or weaker than the drive, where the log is too poor to be sure.
"""

import math
from dataclasses import dataclass

import numpy as np

from platoon_nodes.analysis.identification.drive import Samples
from platoon_nodes.analysis.identification.models import BRAKES, FALLING, has_two_levels
from platoon_nodes.analysis.identification.selection import Selection

HARDEST_COMMAND = 10.0  # m/s², about all that tyres give


@dataclass(frozen=True)
class SafeKeys:
    """Keys for a scenario, and the share by which the vehicle's gain may differ from 1."""

    lag: float  # s
    dead_time: float  # s
    gain_error: float

    def disturbance(self, leftover: float) -> float:
        """A wrong gain is a push that grows with the command, so it counts at full braking."""
        return round_up(leftover + self.gain_error * HARDEST_COMMAND, 2)


def safe_keys(selection: Selection, samples: Samples) -> SafeKeys:
    """The brakes' lag, and the longest dead time that the log leaves possible.

    With a shorter lag, the shield would count on braking to come that the vehicle has already
    done. With a longer one, the vehicle behind would count on time that it does not have.
    """
    answers = [*selection.parts.values()] or [selection.answer]
    brakes = answers if selection.best.fit.model.is_symmetric else answers[-1:]
    lag = max(answer.lag for answer in brakes)
    delays = [max(answer.lag, lag) + answer.dead_time_interval[1] for answer in answers]
    delays += [answer.lag_interval[1] + answer.dead_time for answer in answers]
    least, greatest = selection.answer.gain_interval
    gains = [least - _hidden_weakness(selection, samples), greatest]
    for found in selection.parted:
        part = found.model.parts[-1]
        if part.name in (BRAKES, FALLING):
            delays.append(found.point.reshape(-1, 2)[part.timing].sum())
            gains.append(found.gains[part.gain])
    gain_error = max(abs(gain - 1) for gain in gains)
    return SafeKeys(round(lag, 3), round(float(max(delays)) - lag, 3), round_up(gain_error, 4))


def _hidden_weakness(selection: Selection, samples: Samples) -> float:
    """The gain that the brakes lack, where a steady push forward could be just that."""
    found, held = selection.best.fit, selection.best.command.at(samples.times)
    if not found.model.is_acceleration or not has_two_levels(held):
        return 0.0
    push = samples.mean_slope(samples.speeds - found.speeds(samples.times))
    return max(push, 0) / float(np.mean(-held[held < 0]))


def round_up(value: float, digits: int) -> float:
    """The value, rounded up to so many decimals."""
    return math.ceil(value * 10**digits) / int(10**digits)
