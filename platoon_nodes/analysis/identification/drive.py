"""A logged drive, and the parts of it in which the vehicle moves under known commands."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from platoon_nodes.tables.timeline import find_holes

LONGEST_DEAD_TIME = 2.0  # s
_SHORTEST_HOLE = 0.5  # s
_STANDSTILL = 0.03  # of the top speed, and at most _CRAWL
_CRAWL = 0.5  # m/s
_SLOWEST_SENSOR = 1.2  # s between readings; a speed that stays for longer is steady


@dataclass(frozen=True)
class Signal:
    """Values in SI, at times that rise strictly."""

    times: np.ndarray
    values: np.ndarray

    def __getitem__(self, rows: slice | np.ndarray) -> "Signal":
        return Signal(self.times[rows], self.values[rows])

    def at(self, times: np.ndarray) -> np.ndarray:
        """Each value holds until the next, and the first since long before."""
        return self.values[np.maximum(np.searchsorted(self.times, times, "right") - 1, 0)]


@dataclass(frozen=True)
class Drive:
    """A log's commands, each of which holds until the next, and its speeds on the same clock.

    `commanded` is "acceleration" or "speed", or None where the log does not say which.
    `is_sampled` says that a command may have been given before the row that first shows it.
    """

    source: str
    command: Signal
    speed: Signal
    commanded: str | None
    has_units: bool
    notes: list[str]
    is_sampled: bool = False


@dataclass(frozen=True)
class Samples:
    """Measured speeds. Those with one number in `stretch` follow each other without a break."""

    times: np.ndarray
    speeds: np.ndarray
    stretch: np.ndarray

    def __getitem__(self, rows: slice) -> "Samples":
        return Samples(self.times[rows], self.speeds[rows], self.stretch[rows])

    def __len__(self) -> int:
        return len(self.times)

    @property
    def is_joined(self) -> np.ndarray:
        """For each step from one sample to the next."""
        return np.diff(self.stretch) == 0

    @property
    def seconds(self) -> float:
        """How long all the stretches last."""
        return float(np.diff(self.times)[self.is_joined].sum())

    def mean_slope(self, values: np.ndarray) -> float:
        """Of one value for each sample, over all the stretches."""
        return float(np.diff(values)[self.is_joined].sum() / self.seconds)


def _holes(times: np.ndarray) -> np.ndarray:
    steps = np.diff(times)
    return steps > max(_SHORTEST_HOLE, 10 * np.median(steps))


def _is_commanded(command: Signal, times: np.ndarray) -> np.ndarray:
    """Whether the log holds every command that can still act at these times.

    Commands with no steady rate are taken to be sent when they change, so they have no holes.
    """
    known = times >= command.times[0] + LONGEST_DEAD_TIME
    if len(command.times) < 100 and find_holes(command.times) is None:
        return known
    for hole in np.flatnonzero(_holes(command.times)):
        before, after = command.times[hole : hole + 2]
        known &= (times <= before) | (times >= after + LONGEST_DEAD_TIME)
    return known & (times <= command.times[-1] + np.median(np.diff(command.times)))


def _fresh(speed: Signal) -> Signal:
    """Without the rows that only repeat a slow or a coarse sensor's reading."""
    jumps = np.abs(np.diff(speed.values))
    changes = np.flatnonzero(jumps) + 1
    repeats = int(np.percentile(np.diff(changes), 75)) if len(changes) > 1 else 1
    if repeats == 1 or repeats * np.median(np.diff(speed.times)) > _SLOWEST_SENSOR:
        return speed
    if np.median(jumps[jumps > 0]) < 2.5 * jumps[jumps > 0].min():
        return speed[:: repeats // 2]  # Coarse: rows any closer share their rounding error.
    rows = np.arange(len(speed.times))
    age = rows - np.maximum.accumulate(rows * np.append(False, jumps > 0))
    return speed[age % repeats == 0]


def usable_samples(drive: Drive, commanded: str) -> Samples:
    """The speeds to fit. A standing vehicle follows no acceleration, but does a speed of 0."""
    speed = _fresh(drive.speed)
    steps = np.diff(speed.times)
    # Of rows that came in a bunch, all but the last were late.
    apart = speed[np.append(steps >= min(np.mean(steps), np.percentile(steps, 75)) / 10, True)]
    times, speeds = apart.times, apart.values
    smooth = np.abs(median_filter(speeds, 5, mode="nearest"))
    noise = 1.48 * np.median(np.abs(np.diff(speeds, 2))) / np.sqrt(6) if len(speeds) > 2 else 0.0
    moving = smooth > min(_STANDSTILL * smooth.max(), _CRAWL) + 3 * noise
    kept = (moving | (commanded == "speed")) & _is_commanded(drive.command, times)
    stretch = np.cumsum(~kept | np.append(False, _holes(times)))
    return Samples(times[kept], speeds[kept], stretch[kept])
