"""The real cars behind a recorded leader, measured as simulated ones are."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.scenario.inputs import choices
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.tables.platoon import holds_platoon, numbered_columns, platoon_from
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.units import Quantity

SMOOTHING = 1.0  # s over which a speed, and then an acceleration, is differenced
_TIME_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Motion:
    """The speeds and gaps of a platoon over time.

    Arrays are [row, vehicle], the leader first, with NaN where nothing was recorded.

    `places` counts cars on the road from the leader, so it skips those that are missing.
    """

    times: np.ndarray
    places: np.ndarray
    speeds: np.ndarray
    gaps: np.ndarray

    def between(self, start: float, end: float) -> "Motion":
        """The rows from `start` to `end`, in s."""
        rows = slice(*np.searchsorted(self.times, [start - _TIME_TOLERANCE, end + _TIME_TOLERANCE]))
        return Motion(self.times[rows], self.places, self.speeds[rows], self.gaps[rows])


def recorded_platoon(scenario: Scenario) -> tuple[Motion, list[str]] | None:
    """The leader and the cars behind it, with their names, where its file is such a recording."""
    leader = scenario.document["leader"]
    if leader["type"] != "file":
        return None
    table = read_table(Path(leader["path"]), **choices(leader), seeks=Quantity.SPEED)
    if not holds_platoon(table):
        return None
    platoon = platoon_from(table, unit=leader["unit"])
    columns = list(numbered_columns(table, "speed").values())
    head = next((at for at, column in enumerate(columns) if column is table.chosen), 0)
    if head == len(platoon.cars) - 1:
        return None
    start = platoon.times[np.isfinite(platoon.speeds[:, head])][0]
    places = np.array(platoon.cars[head:]) - platoon.cars[head]
    motion = Motion(platoon.times - start, places, platoon.speeds[:, head:], platoon.gaps[:, head:])
    return motion.between(0, scenario.duration), platoon.names[head:]


def _rate(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The change over the last SMOOTHING seconds, per second; NaN where either end is unknown."""
    earlier = [np.interp(times - SMOOTHING, times, column, left=np.nan) for column in values.T]
    rate: np.ndarray = (values - np.column_stack(earlier)) / SMOOTHING
    return rate


def smooth_comfort(motion: Motion) -> dict[str, np.ndarray]:
    """Each vehicle's comfort over 1 s, since differences of rows would measure noise."""
    acceleration = _rate(motion.times, motion.speeds)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a car without values gives NaN
        return {
            "rms_acceleration_1s": np.sqrt(np.nanmean(acceleration**2, axis=0)),
            "peak_deceleration_1s": np.maximum(-np.nanmin(acceleration, axis=0), 0),
            "peak_jerk_1s": np.nanmax(np.abs(_rate(motion.times, acceleration)), axis=0),
        }


def recorded_figures(motion: Motion) -> dict[str, np.ndarray]:
    """Each car's figures under the summary's names. Nobody knows what gap a real car wanted."""
    speeds, gaps = motion.speeds, motion.gaps
    has_predecessor = np.diff(motion.places, prepend=-2) == 1
    closing = np.where(has_predecessor, speeds - np.roll(speeds, 1, axis=1), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        spread = np.nanstd(speeds, axis=0)
        to_collision = np.where(closing > 0, np.maximum(gaps, 0) / closing, np.nan)
        return {
            "peak_speed_error": np.nanmax(np.abs(speeds - speeds[:, :1]), axis=0),
            "min_gap": np.nanmin(gaps, axis=0),
            "mean_gap": np.nanmean(gaps, axis=0),
            "min_time_to_collision": np.nanmin(to_collision, axis=0),
            "speed_std": spread,
            "ratio_speed_l2": np.where(has_predecessor, spread / np.roll(spread, 1), np.nan),
        }
