"""A scenario as its shields' settings: what each vehicle is, and what the one ahead can do."""

import math
from functools import partial

import numpy as np

from platoon_nodes.core.columns import Columns, nest
from platoon_nodes.onboard.shield.settings import MARGIN, REAL_REACTION_TIME
from platoon_nodes.scenario.document import Vehicle
from platoon_nodes.scenario.limits import braking_limit, leader_braking
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import ends_of
from platoon_nodes.world.motion.dynamics import GRAVITY

# Noise with no stated bound is taken to stay within this many standard deviations.
ASSUMED_DEVIATIONS = 4.0
READ_SENSORS = ("speed", "gap", "relative_speed")


def error_bound(vehicle: Vehicle, sensor: str) -> float:
    """The most by which a sensor is taken to err."""
    stated = vehicle["noise_bound"][sensor]
    return ASSUMED_DEVIATIONS * vehicle["noise"][sensor] if stated is None else stated


def _is_held_back(vehicle: Vehicle) -> bool:
    return bool(vehicle["drag"]) or ends_of(vehicle["speed_limits"])[1] < math.inf


def shield_settings(scenario: Scenario) -> Columns:
    """The shields' settings, from the leader on. A vehicle with none gets those of a default."""
    body = {
        "lag": scenario.values("lag"),
        "drag": scenario.column(lambda vehicle: vehicle["drag"] / vehicle["mass"]),
        "rolling": scenario.column(lambda vehicle: vehicle["rolling_resistance"] * GRAVITY),
        "compensation": scenario.values("resistance_compensation"),
    }
    braking = scenario.column(braking_limit)
    braking[0] = leader_braking(scenario)
    # The drive ahead is only known to change slowly where the built-in model moves that vehicle,
    # and where every step has a radar reading of its own.
    is_smooth = scenario.column(lambda vehicle: not (vehicle["dynamics"] or scenario.realtime))
    is_body = np.ones(scenario.count + 1, bool)
    is_body[0] = scenario.leader_is_vehicle
    ahead = {name: values * is_body for name, values in body.items()}
    ahead |= {"braking": braking, "lag": ahead["lag"] * is_smooth}
    enabled = scenario.column(lambda vehicle: vehicle["shield"] is not None)
    enabled[0] = False
    # Judged over all vehicles, since any may come to be ahead.
    is_free = not scenario.column(_is_held_back).any()
    reaction_time = REAL_REACTION_TIME if scenario.realtime else 0.0
    return {
        "enabled": enabled,
        "margin": scenario.values("shield.margin", MARGIN),
        "disturbance": scenario.values("shield.disturbance", scenario.peak_disturbance),
        "reaction_time": scenario.values("shield.reaction_time", reaction_time),
        "dead_time": scenario.values("dead_time"),
        **body,
        "ahead.is_free": is_free,
        **nest(
            "ahead", {name: np.roll(np.nan_to_num(x, posinf=0), 1) for name, x in ahead.items()}
        ),
        **{
            f"error.{sensor}": scenario.column(partial(error_bound, sensor=sensor))
            for sensor in READ_SENSORS
        },
    }
