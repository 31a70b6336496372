"""Commands that a logger read off at its own times.

Such a command changed at some time since the row before. Where that is always at the same point
between two rows, the log looks just like that of a vehicle with a shorter dead time. Where it is
anywhere, the mean answer is that to a ramp from row to row.

Both readings are moved a row earlier, so the dead time that fits them is the longest there can be.
"""

from dataclasses import dataclass

import numpy as np

from platoon_nodes.analysis.identification.drive import Drive, Signal

# Three equal steps at these shares of the way have a ramp's mean, variance and skew.
_RAMP = 0.5 + np.sqrt(1 / 8) * np.array([-1, 0, 1])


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
