"""A road's speed limit as the settings of the controllers that keep to it."""

import math

import numpy as np

from platoon_nodes.core.keys import defaults_of
from platoon_nodes.core.settings import part
from platoon_nodes.onboard.settings import CONTROLLER_SETTINGS, SpeedLimitSettings
from platoon_nodes.scenario.brakes import brake_columns
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.driver import RoadPlan
from platoon_nodes.world.motion.dynamics import GRAVITY

_QUICKEST = 0.5  # s, in which a vehicle closes in on the limit


def speed_limit_settings(scenario: Scenario) -> SpeedLimitSettings[np.ndarray]:
    """From the leader on. With no limit they are the defaults."""
    road, leader = scenario.road, scenario.leader
    if road.speed_limit == math.inf:
        return part(SpeedLimitSettings[np.ndarray], defaults_of(CONTROLLER_SETTINGS))
    speed, brakes = np.full(scenario.count + 1, road.speed_limit), brake_columns(scenario)
    if isinstance(leader, RoadPlan):
        speed[0] = min(leader.top_speed + 0.05, speed[0])
    elif not scenario.leader_is_vehicle:
        speed[0] = 1e9  # its profile is within the limit
    drive_delay, dead_time = (scenario.values(key) for key in ("lag", "dead_time"))
    waiting = np.maximum(dead_time, brakes["dead_time"]) + scenario.period
    ramp = 1.0 / scenario.values("jerk_limit", math.inf)  # s, for 1 m/s²
    mass, slopes = scenario.values("mass"), road.slope(road.positions)
    left = 1.0 - scenario.values("resistance_compensation") * scenario.moves_by_model
    resistance = scenario.values("drag") / mass * road.speed_limit**2 + max(slopes.max(), 0.0)
    resistance += scenario.values("rolling_resistance") * GRAVITY
    # Near the limit, a vehicle cannot make up for more than its power gives.
    resistance = np.minimum(resistance, scenario.values("power", math.inf) / mass / speed)
    unbraked = 1.0 - (1.0 - left) * np.minimum(brakes["least_gain"], 1.0)
    return {
        "speed_limit.speed": speed,
        "speed_limit.delay": np.maximum(
            drive_delay + dead_time, brakes["lag"] + brakes["dead_time"]
        )
        + ramp / 2,
        "speed_limit.gain": 1.0 / np.maximum(np.maximum(2.0 * waiting, ramp), _QUICKEST),
        "speed_limit.least_push": -left * resistance - scenario.peak_disturbance,
        "speed_limit.most_push": unbraked * max(-slopes.min(), 0.0) + scenario.peak_disturbance,
    }
