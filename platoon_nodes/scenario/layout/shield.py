"""A scenario as its shields' settings: what each vehicle is, and what the one ahead can do."""

import math
from functools import partial

import numpy as np

from platoon_nodes.core.columns import nest
from platoon_nodes.core.settings import part, with_named
from platoon_nodes.onboard.radar import RadarSettings
from platoon_nodes.onboard.shield.settings import (
    MARGIN,
    MOST_ACCELERATION,
    NO_SHIELD,
    REAL_REACTION_TIME,
    ShieldSettings,
)
from platoon_nodes.scenario.brakes import brake_columns, stated_brakes, stated_drive
from platoon_nodes.scenario.facts import trusting_pairs
from platoon_nodes.scenario.limits import braking_limit, leader_braking
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.scenario.vehicles import ends_of
from platoon_nodes.world.motion.dynamics import GRAVITY

# Noise with no stated bound is taken to stay within this many standard deviations.
ASSUMED_DEVIATIONS = 4.0
READ_SENSORS = ("speed", "gap", "relative_speed")


def read_sensors(scenario: Scenario) -> tuple[str, ...]:
    """Those that its shields go by. A position is needed only to read a map."""
    return READ_SENSORS if scenario.road.is_flat else (*READ_SENSORS, "position")


def error_bound(vehicle: Vehicle, sensor: str) -> float:
    """The most by which a sensor is taken to err."""
    stated = vehicle["noise_bound"][sensor]
    return ASSUMED_DEVIATIONS * vehicle["noise"][sensor] if stated is None else stated


def _is_held_back(vehicle: Vehicle) -> bool:
    return bool(vehicle["drag"]) or ends_of(vehicle["speed_limits"])[1] < math.inf


def allowed_disturbance(scenario: Scenario) -> np.ndarray:
    """For each shield, in m/s². It is the one setting that the draw of disturbances decides."""
    return scenario.values("shield.disturbance", scenario.peak_disturbance)


def radar_settings(scenario: Scenario) -> RadarSettings[np.ndarray]:
    """The period and each vehicle's `radar`, as `radar_timing` and the shield read them."""
    return {
        "period": scenario.period,
        "radar.rate": scenario.values("radar.rate", math.inf),
        "radar.latency": scenario.values("radar.latency", 0.0),
        "radar.range": scenario.values("radar.range", math.inf),
    }


def _quick_drive(vehicle: Vehicle, start_speed: float, climb: float) -> float:
    """In m/s², what a follower gives up for a drive that fades sooner than the brakes' least lag.

    It is 0 for a drive so strong that taking its lag for the brakes' too costs less.
    """
    drive, brakes = stated_drive(vehicle), stated_brakes(vehicle)
    if drive.least_lag >= brakes.least_lag:
        return 0.0
    top = max(ends_of(vehicle["speed_limits"])[1], start_speed + vehicle["speed_offset"])
    drag = vehicle["resistance_compensation"] * vehicle["drag"] / vehicle["mass"]
    most = max(ends_of(vehicle["acceleration_limits"])[1], 0.0) + (drag and drag * top * top)
    most += vehicle["resistance_compensation"] * (vehicle["rolling_resistance"] * GRAVITY + climb)
    most *= drive.greatest_gain
    is_weak = most < 0.5 * brakes.hardest(braking_limit(vehicle))
    return most * (1.0 - drive.least_lag / brakes.least_lag) if is_weak else 0.0


def _as_ahead(
    scenario: Scenario, body: dict[str, np.ndarray], brakes: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """What a shield knows of each vehicle that is ahead of it."""
    is_body = np.ones(scenario.count + 1, bool)
    is_body[0] = scenario.leader_is_vehicle
    command = scenario.column(braking_limit)
    command[0] = leader_braking(scenario)
    hardest = np.minimum(brakes["greatest_gain"] * command, brakes["greatest_capacity"])
    start_speed = scenario.start_speed
    # Where another vehicle may come to be ahead, only its lag goes with it.
    climb = max(scenario.road.slope_range[1], 0.0)
    drive = scenario.column(partial(_quick_drive, start_speed=start_speed, climb=climb))
    if scenario.uses_traffic:
        drive[:] = 0.0
    if not scenario.document["leader"]["driven"]:  # it has no `brakes` to hold it back
        hardest[0], drive[0] = max(hardest[0], command[0]), 0.0
    # Its speed is only known to change slowly where the built-in model moves it. What is seen of
    # that may be its drive's or its brakes', and so fades as the quicker of them does, unless
    # `drive` allows for that.
    quicker = np.minimum(body["drive.least_lag"], brakes["least_lag"])
    is_smooth = scenario.moves_by_model
    offsets = scenario.values("speed_offset")
    offsets[0] = 0.0
    ahead = {
        "drag": body["drag"],
        "rolling": body["rolling"],
        "lag": np.where(drive > 0, brakes["least_lag"], quicker) * is_smooth,
        "drive": drive * is_smooth,
        "compensation": body["compensation"] * ~brakes["enabled"],
        "brake_lag": brakes["least_lag"] * is_smooth,
        "dead_time": brakes["least_dead_time"] * is_smooth,
    }
    return {
        **{name: values * is_body for name, values in ahead.items()},
        "braking": np.where(is_body, hardest, command),
        "speed_error": scenario.column(partial(error_bound, sensor="speed")),
        "start_speed": np.maximum(start_speed + offsets, 0.0),
    }


def _map_settings(scenario: Scenario, brakes: dict[str, np.ndarray]) -> dict[str, object]:
    """The route, and what a shield must then know of its position and of the vehicle ahead."""
    demand = brakes["greatest_gain"] * np.minimum(scenario.column(braking_limit), MOST_ACCELERATION)
    ahead = {
        "length": scenario.values("length"),
        "slope_share": brakes["greatest_gain"] * scenario.values("resistance_compensation"),
        "headroom": np.minimum(brakes["greatest_capacity"] - demand, MOST_ACCELERATION),
        "longest_lag": brakes["lag"].copy(),
        "gain_ratio": brakes["greatest_gain"] / brakes["least_gain"],
    }
    # These feel no slope, as if they compensated it at once.
    level = [*scenario.sumo_slots] + ([] if scenario.document["leader"]["driven"] else [0])
    ahead["slope_share"][level], ahead["headroom"][level] = 1.0, MOST_ACCELERATION
    ahead["longest_lag"][level] = 0.0
    return {
        **nest("road", scenario.road.map._asdict()),
        "road.slope_share": float(ahead["slope_share"].max()) if scenario.uses_traffic else 0.0,
        **nest("ahead", {name: np.roll(x, 1) for name, x in ahead.items()}),
    }


def shield_settings(scenario: Scenario) -> ShieldSettings[np.ndarray]:
    """The shields' settings, from the leader on. A vehicle with none gets those of a default."""
    least_lag, lag, greatest_gain = scenario.column(stated_drive).T.copy()
    body = {
        "lag": lag,
        "drive.least_lag": least_lag,
        "drive.greatest_gain": greatest_gain,
        "drag": scenario.column(lambda vehicle: vehicle["drag"] / vehicle["mass"]),
        "rolling": scenario.column(lambda vehicle: vehicle["rolling_resistance"] * GRAVITY),
        "compensation": scenario.values("resistance_compensation"),
    }
    brakes = brake_columns(scenario)
    brakes["enabled"] = scenario.has("brakes")
    ahead = _as_ahead(scenario, body, brakes)
    enabled = scenario.has("shield")
    enabled[0] = False
    listeners, senders = trusting_pairs(scenario)
    ages, tells = np.full(len(enabled), math.inf), np.zeros_like(enabled)
    ages[listeners] = scenario.values("shield.beacon_age", math.inf)[listeners]
    tells[senders] = True
    late = scenario.values("shield.reaction_time", REAL_REACTION_TIME if scenario.realtime else 0.0)
    # A sender with no shield may be as late as a shield that trusts it.
    trusted = np.zeros_like(late)
    if scenario.sumo:  # the leader has a shield of its own there
        trusted[0] = late[0]
    np.maximum.at(trusted, senders, late[listeners])
    late = np.where(tells & ~enabled, trusted, late)
    settings: ShieldSettings[np.ndarray] = {
        **no_shields(),
        "shield.enabled": enabled,
        "shield.margin": scenario.values("shield.margin", MARGIN),
        "shield.disturbance": allowed_disturbance(scenario),
        "shield.reaction_time": late,
        "shield.dead_time": scenario.values("dead_time"),
        "shield.beacon_age": ages,
        "shield.clock_error": scenario.values(
            "shield.clock_error", NO_SHIELD["shield.clock_error"]
        ),
        "shield.tells": tells,
        "shield.ahead.tells": np.roll(tells, 1),
        "shield.is_live": scenario.is_live,
        # Judged over all vehicles, since any may come to be ahead.
        "shield.ahead.is_free": not scenario.column(_is_held_back).any(),
        "shield.ahead.starts_steady": True,  # no vehicle is commanded before a run begins
    }
    groups = {
        **({} if scenario.road.is_flat else _map_settings(scenario, brakes)),
        **body,
        **nest("brakes", brakes),
        **nest(
            "ahead", {name: np.roll(np.nan_to_num(x, posinf=0), 1) for name, x in ahead.items()}
        ),
        **{
            f"error.{sensor}": scenario.column(partial(error_bound, sensor=sensor))
            for sensor in read_sensors(scenario)
        },
    }
    return with_named(settings, nest("shield", groups))


def no_shields() -> ShieldSettings[np.ndarray]:
    """The shields' settings of a platoon that has none."""
    return part(ShieldSettings[np.ndarray], NO_SHIELD)
