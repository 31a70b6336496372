"""How far a plant may be from where the world takes it to be, while its odom is not new.

The record keeps the world's best estimate. What radars show is the worst that the plant's limits
allow.
"""

from typing import NamedTuple

from platoon_nodes.onboard.shield.settings import REAL_REACTION_TIME
from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.layout.controllers import limit
from platoon_nodes.scenario.limits import braking_limit, leader_braking
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.dynamics import GRAVITY

State = tuple[float, float]  # a position in m, and a speed in m/s


class Doubt(NamedTuple):
    """How far a plant may be from the world's estimate of it."""

    behind: float = 0.0  # m that it may be further back
    slower: float = 0.0  # m/s
    ahead: float = 0.0  # m that it may be further on


class Reach:
    """What a plant can do while it is not heard, by the scenario's limits."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        vehicle = scenario.vehicles[index]
        brakes = braking_limit(vehicle) if index else leader_braking(scenario)
        brakes = max(brakes, stated_brakes(vehicle).hardest(brakes))
        self._braking = brakes + vehicle["rolling_resistance"] * GRAVITY  # m/s²
        self._drag = vehicle["drag"] / vehicle["mass"]  # 1/m
        self._rise = float(limit(scenario, "acceleration_limits", 1)[index])  # m/s²
        self._top_speed = float(limit(scenario, "speed_limits", 1)[index])

    def doubt(self, heard: State, age: float, estimate: State) -> Doubt:
        """For a state that is `age` s old, since when it may have braked or sped up fully.

        Its speed is doubted only beyond a shield's usual reaction time, which covers that much.
        The speed of a sound plant would otherwise seem to dip between its odoms.
        """
        if age <= 0:
            return Doubt()
        position, speed = heard
        braking = self._braking + self._drag * speed * speed
        moving = min(age, max(speed, 0.0) / braking)
        nearest = position + (speed - braking * moving / 2) * moving
        slowest = max(speed - braking * max(age - REAL_REACTION_TIME, 0.0), min(speed, 0.0))
        farthest = position + min(speed + self._rise * age / 2, max(self._top_speed, speed)) * age
        return Doubt(
            max(estimate[0] - nearest, 0.0),
            max(estimate[1] - slowest, 0.0),
            max(farthest - estimate[0], 0.0),
        )
