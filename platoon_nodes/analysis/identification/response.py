"""The speed that held commands u give, in closed form, at any times.

    lag·x' = u(t − dead_time) − x

Under a commanded acceleration x is the drive, as in `world/motion/dynamics.py`, and the speed is
its integral. Under a commanded speed x is the speed itself.
"""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from platoon_nodes.analysis.identification.drive import Signal

_LEAST_LAG = 1e-9  # s


def solve_lower(bands: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve with the matrix whose diagonal is `bands[0]`, with the other bands below it."""
    solution: np.ndarray = dtbtrs(bands, right.reshape(len(right), -1), uplo="L")[0]
    return solution.reshape(right.shape)


class Response:
    """With a gain of 1, and the first command held since long before."""

    def __init__(self, command: Signal, commanded: str) -> None:
        self.command = command[np.append(True, np.diff(command.values) != 0)]
        self.is_acceleration = commanded == "acceleration"
        self._steps = np.diff(self.command.times)
        self._integral = np.append(0, np.cumsum(self.command.values[:-1] * self._steps))

    def speed(self, times: np.ndarray, lag: float, dead_time: float) -> np.ndarray:
        """Under a commanded acceleration, up to a constant."""
        lag, changes, wanted = max(lag, _LEAST_LAG), self.command.times, self.command.values
        # What x has yet to make up just after each change: the jump, and what is left from before.
        bands = np.stack([np.ones(len(changes)), np.append(-np.exp(-self._steps / lag), 0)])
        behind = solve_lower(bands, np.append(0, np.diff(wanted)))
        newest = np.maximum(np.searchsorted(changes, times - dead_time, "right") - 1, 0)
        since = times - dead_time - changes[newest]
        x: np.ndarray = wanted[newest] - behind[newest] * np.exp(-np.maximum(since, 0) / lag)
        if not self.is_acceleration:
            return x
        return self._integral[newest] + wanted[newest] * since - lag * x
