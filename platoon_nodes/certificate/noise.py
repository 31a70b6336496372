"""Sensor noise, as both proofs take it: any error within a bound (docs/proof.md, step 4)."""

from collections.abc import Iterable, Sequence

import numpy as np

from platoon_nodes.layout.shield import ASSUMED_DEVIATIONS, error_bound
from platoon_nodes.scenario.document import Vehicle, by_name
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.step.faults import SENSORS


def noise_of(scenario: Scenario, sensor: str) -> np.ndarray:
    """The most by which each follower's sensor errs."""
    return scenario.column(lambda vehicle: error_bound(vehicle, sensor))[1:]


def noise_conditions(vehicles: Iterable[Vehicle], sensors: Sequence[str]) -> list[str]:
    """What a proof that reads these sensors must assume, since the scenario does not ensure it."""
    is_unbounded = any(
        by_name(vehicle["noise"], sensor) and by_name(vehicle["noise_bound"], sensor) is None
        for vehicle in vehicles
        for sensor in sensors
    )
    assumed = f"noise with no noise_bound stays within {ASSUMED_DEVIATIONS:g} standard deviations"
    return [assumed] * is_unbounded


def protocol_noise_conditions(scenario: Scenario) -> list[str]:
    """Only the safety logic and the shield read the radar."""
    followers = [scenario.vehicles[index] for index in scenario.distinct_followers()]
    with_radar = [vehicle for vehicle in followers if vehicle["safety"] or vehicle["shield"]]
    by_odometry = noise_conditions(followers, ("position", "speed"))
    return by_odometry or noise_conditions(with_radar, SENSORS)
