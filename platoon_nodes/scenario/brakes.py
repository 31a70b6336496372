"""A vehicle's `brakes`: what its keys promise, and what they are in one run."""

import math
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.draws import Purpose, stream, uniform
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle

# The keys that take a range, in the order of their draws.
RANGED = ("gain", "capacity", "lag", "dead_time")


class StatedBrakes(NamedTuple):
    """A vehicle's `brakes`, with every default filled in. One without has these as its drive's."""

    least_lag: float
    lag: float  # the most, as `dead_time` is
    least_dead_time: float
    dead_time: float
    least_gain: float = 1.0
    greatest_gain: float = 1.0
    least_capacity: float = math.inf
    greatest_capacity: float = math.inf

    def weakest(self, command: float) -> float:
        """The least that they give for a braking command, both in m/s² and positive."""
        return min(self.least_gain * command, self.least_capacity)

    def hardest(self, command: float) -> float:
        """The most that they give for it."""
        return min(self.greatest_gain * command, self.greatest_capacity)


def end_names(key: str) -> tuple[str, str]:
    """The fields of `StatedBrakes` that hold the two ends of a key's range."""
    return f"least_{key}", key if key in StatedBrakes._fields else f"greatest_{key}"


def _ends(value: float | list[float] | None, absent: float = math.inf) -> list[float]:
    return value if isinstance(value, list) else [absent if value is None else value] * 2


def stated_brakes(vehicle: Vehicle) -> StatedBrakes:
    """What a vehicle's keys say of its brakes."""
    keys, lag, dead_time = vehicle["brakes"], vehicle["lag"], vehicle["dead_time"]
    if keys is None:
        return StatedBrakes(lag, lag, dead_time, dead_time)
    timing = *_ends(keys["lag"], lag), *_ends(keys["dead_time"], dead_time)
    return StatedBrakes(*timing, *_ends(keys["gain"]), *_ends(keys["capacity"]))


class StatedDrive(NamedTuple):
    """A vehicle's `drive_bound`, which always takes in its `lag`. It needs `brakes`."""

    least_lag: float
    lag: float  # the most
    greatest_gain: float


def stated_drive(vehicle: Vehicle) -> StatedDrive:
    """What a vehicle's keys say of its drive."""
    keys, lag = vehicle["drive_bound"], vehicle["lag"]
    if keys is None or vehicle["brakes"] is None:
        return StatedDrive(lag, lag, 1.0)
    lags = lag, *_ends(keys["lag"], lag)
    return StatedDrive(min(lags), max(lags), keys["gain"])


def brake_columns(scenario: Scenario) -> dict[str, np.ndarray]:
    """Each field of `StatedBrakes`, from the leader on."""
    return dict(zip(StatedBrakes._fields, scenario.column(stated_brakes).T.copy(), strict=True))


def actual_brakes(scenario: Scenario) -> dict[str, np.ndarray]:
    """Each vehicle's value of each of `RANGED` in this run: as given, or drawn from its range."""
    stated, found = brake_columns(scenario), {}
    keys = stream(scenario.seed, Purpose.BRAKES, np.arange(scenario.count + 1))
    for draw, name in enumerate(RANGED):
        least, most = (stated[end] for end in end_names(name))
        span = np.subtract(most, least, out=np.zeros(len(least)), where=most > least)
        given = scenario.values(f"brakes.actual.{name}", math.nan)
        found[name] = np.where(np.isnan(given), least + span * uniform(keys, draw), given)
    return found
