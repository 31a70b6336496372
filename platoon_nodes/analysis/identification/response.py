"""The speed that logged commands u give, in closed form, at any times.

    lag·x' = u(t − dead_time) − x

Under a commanded acceleration x is the drive, as in `world/motion/dynamics.py`, and the speed is
its integral. Under a commanded speed x is the speed itself.

A command that a logger read off at its own times changed at some time since the row before. Where
that is always at the same point between two rows, the log looks just like that of a vehicle with a
shorter dead time. Where it is anywhere, the mean answer is that to a ramp from row to row. Both
readings are moved a row earlier, so the dead time that fits them is the longest there can be.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dtbtrs

from platoon_nodes.analysis.identification.drive import Drive, Signal

_LEAST_LAG = 1e-9  # s
# Three equal steps at these shares of the way have a ramp's mean, variance and skew.
_RAMP = 0.5 + np.sqrt(1 / 8) * np.array([-1, 0, 1])


def solve_lower(bands: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solve with the matrix whose diagonal is `bands[0]`, with the other bands below it."""
    solution: np.ndarray = dtbtrs(bands, right.reshape(len(right), -1), uplo="L")[0]
    return solution.reshape(right.shape)


class CommandResponse:
    """The speed under some commands, with a gain of 1 and the first held since long before."""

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


@dataclass(frozen=True)
class Reading:
    """When the commands changed: each in equal steps, at the times in its row of `changes`.

    A dead time that fits this reading is up to `doubt` s too long, and likeliest by `lead` s.
    """

    changes: np.ndarray
    doubt: float = 0.0
    lead: float = 0.0

    def of(self, values: np.ndarray) -> Signal:
        """The logged values of the command, or of a part of it, at these times."""
        shares = np.linspace(1, 0, self.changes.shape[1] + 1)[1:]
        between = values[:, None] - np.diff(values, prepend=values[0])[:, None] * shares
        return Signal(self.changes.ravel(), between.ravel())


def readings(drive: Drive) -> list[Reading]:
    """The commands as they are logged and, if they were sampled, also as ramps."""
    times, jumps = drive.command.times[:, None], np.diff(drive.command.values)
    is_logged_on_change = jumps.all() and 5 * len(times) < len(drive.speed.times)
    if not drive.is_sampled or is_logged_on_change:
        return [Reading(times)]
    steps = np.diff(times, axis=0)
    steps = np.minimum(steps, 3 * np.median(steps))  # A hole is left out of the fit.
    row = float(np.average(steps[:, 0], weights=jumps**2))
    ramps = times - np.vstack([[row], steps]) * (1 - _RAMP)
    return [Reading(times - row, row, row), Reading(ramps - row / 2, row, row / 2)]
