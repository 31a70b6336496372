"""Sensor noise, drag and rolling resistance, as bounded inputs (docs/proof.md, step 4)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import InputBounds
from platoon_nodes.analysis.certificate.fleet import Sizes
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.rounding import at_most
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.layout.shield import ASSUMED_DEVIATIONS, error_bound
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.world.faults import SENSORS
from platoon_nodes.world.motion.dynamics import GRAVITY

LEADER, FOLLOWERS = slice(1), slice(1, None)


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


@dataclass(frozen=True)
class Resistance:
    """Each vehicle's drag and rolling resistance together, in m/s²."""

    start: np.ndarray  # at the start
    greatest: np.ndarray  # in size
    change: np.ndarray  # from the start's, at most
    compensated: np.ndarray  # the share that is added to the demand

    def added_to(self, inputs: InputBounds, *, without_start: bool = False) -> InputBounds:
        """What is left is a disturbance. What is compensated counts only as far as it changes."""
        left = (1 - self.compensated) * (self.change if without_start else self.greatest)
        return replace(
            inputs,
            disturbance=inputs.disturbance + left,
            compensation=self.compensated * self.change,
        )


def resistance_of(
    scenario: Scenario, speeds: tuple[float, float], margin: Sizes, whose: slice = FOLLOWERS
) -> Resistance:
    """The resistance of vehicles that stay within `margin` of this range of speed."""
    columns = scenario.column(
        lambda v: [
            v["drag"] / v["mass"],
            v["rolling_resistance"] * GRAVITY,
            v["resistance_compensation"],
            v["speed_offset"],
        ]
    )
    columns[0, -1] = 0.0  # the leader starts at its profile's speed
    drag, rolling, compensated, offset = columns[whose].T
    slowest, fastest = speeds[0] - margin, speeds[1] + margin
    start = drag * (scenario.start_speed + offset) ** 2 + rolling
    # It opposes the motion, so at a standstill it may have either sign.
    least = np.where(slowest > 0, 1, -1) * (drag * slowest**2 + rolling)
    greatest = drag * fastest**2 + rolling
    change = np.maximum(greatest - start, start - least)
    return Resistance(start, np.maximum(greatest, -least), change, compensated)
