"""Sensor noise, as both proofs take it: any error within a bound (docs/proof.md, step 4)."""

from collections.abc import Iterable, Sequence

import numpy as np

from platoon_nodes.core.keys import by_name
from platoon_nodes.core.rounding import at_most
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.document import Vehicle
from platoon_nodes.scenario.layout.shield import ASSUMED_DEVIATIONS, error_bound
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.faults import SENSORS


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
    return [assumed] if is_unbounded else []


def protocol_sensors(scenario: Scenario) -> Sequence[str]:
    """The sensors that the bounds on errors rest on. Only safety and shield read the radar."""
    return SENSORS if scenario.uses_safety or scenario.uses_shield else ("position", "speed")


def protocol_noise_conditions(scenario: Scenario) -> list[str]:
    """What the bounds on errors must assume of the followers' noise."""
    followers = [scenario.vehicles[index] for index in scenario.distinct_followers()]
    return noise_conditions(followers, protocol_sensors(scenario))


def noise_beyond(summary: Summary, sensors: Sequence[str]) -> list[str]:
    """How a run broke the condition on noise, if it did."""
    peaks = summary.get("peak_noise", {})
    peak, sensor = max((peaks.get(sensor, 0.0), sensor) for sensor in sensors)
    if peak <= ASSUMED_DEVIATIONS:
        return []
    return [
        f"the noise on {sensor} reached {at_most(peak, 3)} standard deviations, beyond the "
        f"{ASSUMED_DEVIATIONS:g} that are assumed where it has no noise_bound"
    ]
