"""A vehicle's `brakes`: what its keys promise, and what they are in one run."""

import math
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.draws import Purpose, stream, uniform
from platoon_nodes.scenario.document import Vehicle
from platoon_nodes.scenario.scenario import Scenario


class StatedBrakes(NamedTuple):
    """A vehicle's `brakes`, with every default filled in. One without has these as its drive's."""

    lag: float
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


def _ends(value: float | list[float] | None) -> list[float]:
    return value if isinstance(value, list) else [math.inf if value is None else value] * 2


def stated_brakes(vehicle: Vehicle) -> StatedBrakes:
    """What a vehicle's keys say of its brakes."""
    keys = vehicle["brakes"]
    if keys is None:
        return StatedBrakes(vehicle["lag"], vehicle["dead_time"])
    lag = vehicle["lag"] if keys["lag"] is None else keys["lag"]
    dead_time = vehicle["dead_time"] if keys["dead_time"] is None else keys["dead_time"]
    return StatedBrakes(lag, dead_time, *_ends(keys["gain"]), *_ends(keys["capacity"]))


def brake_columns(scenario: Scenario) -> dict[str, np.ndarray]:
    """Each field of `StatedBrakes`, from the leader on."""
    return dict(zip(StatedBrakes._fields, scenario.column(stated_brakes).T.copy(), strict=True))


def actual_brakes(scenario: Scenario) -> dict[str, np.ndarray]:
    """Each vehicle's `gain` and `capacity` in this run: as given, or drawn from its range."""
    stated, found = brake_columns(scenario), {}
    keys = stream(scenario.seed, Purpose.BRAKES, np.arange(scenario.count + 1))
    for draw, name in enumerate(("gain", "capacity")):
        least, most = stated[f"least_{name}"], stated[f"greatest_{name}"]
        span = np.subtract(most, least, out=np.zeros(len(least)), where=most > least)
        given = scenario.values(f"brakes.actual.{name}", math.nan)
        found[name] = np.where(np.isnan(given), least + span * uniform(keys, draw), given)
    return found
