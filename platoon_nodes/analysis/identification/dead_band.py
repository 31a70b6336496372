"""Commanded speeds that are too low to move the vehicle."""

import numpy as np

from platoon_nodes.analysis.identification.drive import Samples
from platoon_nodes.analysis.identification.fit import Fit

_SETTLED = 0.2  # of the command: how near the model must have come to it
_STANDING = 0.2  # of the command, for the measured speed
_LEAST_SECONDS = 1.0


def dead_band(found: Fit, samples: Samples) -> list[float] | None:
    """The greatest command under which the vehicle stands, and the least that moves it."""
    response, (lag, dead_time) = found.model.parts[0].response, found.point
    wanted = np.abs(response.command.at(samples.times - dead_time))
    due = np.abs(response.speed(samples.times, lag, dead_time))
    rows = np.flatnonzero(np.abs(due - wanted) < _SETTLED * wanted)
    levels, level = np.unique(wanted[rows], return_inverse=True)
    stands = np.abs(samples.speeds[rows]) < _STANDING * found.gains[0] * wanted[rows]
    # By how many rows standing outweighs moving, under the commands up to each level.
    votes = np.cumsum(np.bincount(level, np.where(stands, 1, -1)))[:-1]
    if votes.max(initial=0) < _LEAST_SECONDS * len(samples) / samples.seconds:
        return None
    return [float(value) for value in levels[votes.argmax() :][:2]]
