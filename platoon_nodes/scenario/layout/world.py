"""A scenario as the columns of its world."""

import math
from collections.abc import Iterator

import numpy as np

from platoon_nodes.core.columns import Columns, Pool, nest, tuples
from platoon_nodes.core.draws import Purpose, stream
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.actuator import lag_columns
from platoon_nodes.onboard.settings import span_columns
from platoon_nodes.scenario.brakes import actual_brakes, brake_columns
from platoon_nodes.scenario.document import Fault
from platoon_nodes.scenario.layout.controllers import expiry_step, limit
from platoon_nodes.scenario.layout.energy import energy_columns
from platoon_nodes.scenario.layout.geometry import Geometry
from platoon_nodes.scenario.layout.shield import radar_settings
from platoon_nodes.scenario.layout.slipstream import drag_alone, slipstream_columns, starting_shares
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world import faults
from platoon_nodes.world.metrics import EMPTY_TOTALS
from platoon_nodes.world.motion.dynamics import GRAVITY
from platoon_nodes.world.motion.leader import Points
from platoon_nodes.world.motion.road import Route
from platoon_nodes.world.radar import radar_columns

_SENSOR_GROUPS = {"radar": ("gap", "relative_speed"), "odometry": ("position", "speed")}


def _entries(scenario: Scenario, fault: Fault) -> Iterator[tuple[float, ...]]:
    span = to_ns(fault["start"]), to_ns(fault["end"])
    if fault["type"] == "weak_brake":
        yield faults.WEAK_BRAKE, *span, -1, fault["strength"]
    elif fault["type"] == "dead_controller":
        yield faults.DROPPED_COMMANDS, *span, -1, 0
        if (step := expiry_step(scenario, fault)) is not None:
            yield faults.SAFE_STOP, step * scenario.period_ns, to_ns(None), -1, 0
    else:
        kind = faults.BIASED_SENSOR if "bias" in fault else faults.FROZEN_SENSOR
        for sensor in _SENSOR_GROUPS.get(fault["sensor"], [fault["sensor"]]):
            yield kind, *span, faults.SENSORS.index(sensor), fault.get("bias", 0)


def noise_keys(scenario: Scenario) -> np.ndarray:
    """The key of each vehicle's stream of sensor noise."""
    return np.asarray(stream(scenario.seed, Purpose.NOISE, np.arange(scenario.count + 1)))


def _fault_columns(scenario: Scenario, pool: Pool) -> Columns:
    blocks = scenario.document["faults"]
    lists = tuples(scenario.count + 1 if blocks else 0)
    for fault, chosen in scenario.faults:
        entries = tuple(float(x) for entry in _entries(scenario, fault) for x in entry)
        for index in chosen:
            lists[index] += entries
    return {
        "uses_noise": scenario.uses_noise,
        "uses_faults": bool(blocks),
        "noise_key": noise_keys(scenario),
        **{f"{name}.noise": scenario.values(f"noise.{name}") for name in faults.SENSORS},
        **{
            f"{name}.noise_bound": scenario.values(f"noise_bound.{name}", math.inf)
            for name in faults.SENSORS
        },
        **pool.add("list", lists if blocks else ()),
    }


def _brake_columns(
    scenario: Scenario, is_apart: np.ndarray, compensation: np.ndarray, held: np.ndarray
) -> Columns:
    """`held` is what each vehicle compensates at the start."""
    actual = actual_brakes(scenario)
    dead_steps, dead_ns = np.divmod(column_to_ns(actual["dead_time"]), scenario.period_ns)
    return {
        "is_apart": is_apart,
        "compensation": compensation,
        "dead_steps": dead_steps,
        "dead_fraction": dead_ns / scenario.period_ns,
        "level": np.clip(actual["gain"] * held, -actual["capacity"], 0.0) * is_apart,
        "gain": actual["gain"],
        "capacity": actual["capacity"],
        **lag_columns(actual["lag"], scenario.period),
    }


def _radar_columns(scenario: Scenario, first_row: int, width: int) -> Columns:
    if not scenario.has("radar")[1:].any():
        return {"depth": 0}
    return radar_columns(radar_settings(scenario), first_row, width)


def start_state(scenario: Scenario, geometry: Geometry) -> tuple[np.ndarray, np.ndarray]:
    """Each vehicle's position and speed at t = 0."""
    offsets = scenario.column(lambda v: [v["position_offset"], v["speed_offset"]])
    offsets[0] = 0.0
    return geometry.start_places + offsets[:, 0], scenario.start_speed + offsets[:, 1]


def _road_columns(road: Route, position: np.ndarray, pool: Pool) -> Columns:
    if road.is_flat:
        return {}
    first = pool.add("road", road.table)["road_start"]
    point = first + 2 * np.searchsorted(road.positions, position)
    return {"uses_road": True, "road_point": point, "slope": road.slope(position)}


def body_columns(scenario: Scenario, geometry: Geometry, width: int, pool: Pool) -> Columns:
    """The columns of `Bodies`, for queues that hold `width` slots."""
    is_built_in = scenario.steps_model

    def built_in(key: str, absent: float = 0.0) -> np.ndarray:
        """A constant of the built-in model, which a user's own dynamics replace."""
        return np.where(is_built_in, scenario.values(key, absent), absent)

    mass = scenario.values("mass")
    position, speed = start_state(scenario, geometry)
    drag, rolling = drag_alone(scenario), built_in("rolling_resistance") * GRAVITY
    power, compensation = built_in("power", math.inf) / mass, built_in("resistance_compensation")
    dead_steps, dead_ns = np.divmod(column_to_ns(built_in("dead_time")), scenario.period_ns)
    is_apart = is_built_in & scenario.has("brakes")
    shares = starting_shares(scenario, np.roll(position, 1) - position - geometry.length_ahead)
    held = compensation * (shares * drag * speed * speed + rolling + scenario.road.slope(position))
    brakes = _brake_columns(scenario, is_apart, compensation, held) if is_apart.any() else {}
    road = _road_columns(scenario.road, position, pool)
    waits = brakes or dead_steps.any() or dead_ns.any()
    return {
        "uses_brakes": bool(brakes),
        **nest("brakes", brakes),
        "period": scenario.period,
        "position": position,
        "speed": speed,
        "drive": np.where(is_apart, np.maximum(held, 0.0), held),
        **lag_columns(built_in("lag"), scenario.period),
        "min_speed": limit(scenario, "speed_limits", 0),
        "max_speed": limit(scenario, "speed_limits", 1),
        "uses_resistance": (drag + rolling).any() or np.isfinite(power).any() or bool(road),
        **road,
        "drag": shares * drag,
        "rolling": rolling,
        "power": power,
        "compensation": compensation * ~is_apart,
        "queue_depth": max(dead_steps.max(), np.max(brakes.get("dead_steps", 0))) + 2
        if waits
        else 0,
        "queue_width": width,
        "dead_steps": dead_steps,
        "dead_fraction": dead_ns / scenario.period_ns,
    }


def hidden_bend(lag: np.ndarray, period: float) -> np.ndarray:
    """Behind a vehicle of another lag: its own bend, and twice that for what it may cancel."""
    # A lag bends the speed from its chord by at most this for each unit of excess drive.
    eighths = period / np.maximum(8 * lag, period)
    bend: np.ndarray = lag_columns(lag, period)["speed_left"] * eighths
    return 3.0 * bend


def _contact_columns(scenario: Scenario) -> Columns:
    lag = scenario.values("lag") * scenario.steps_model
    is_unlike = lag != np.roll(lag, 1)
    is_unlike[:2] = True
    return {
        "leader_has_corners": isinstance(scenario.leader, Points)
        and not scenario.leader_is_vehicle,
        "hidden_bend": hidden_bend(lag, scenario.period) * is_unlike,
    }


def world_columns(scenario: Scenario, geometry: Geometry, width: int, pool: Pool) -> Columns:
    """The columns of `World`, for groups whose queues hold `width` slots."""
    bodies, brakes = body_columns(scenario, geometry, width, pool), brake_columns(scenario)
    return {
        "period_ns": scenario.period_ns,
        "last_owned": scenario.count,
        "uses_drivers": not isinstance(geometry.wanted_gap["drivers"], tuple),
        "stop_deceleration": scenario.document["rig"]["stop_deceleration"],
        "length_ahead": geometry.length_ahead,
        "reaction_time": brakes["lag"] + brakes["dead_time"],
        "min_acceleration": limit(scenario, "acceleration_limits", 0),
        "max_acceleration": limit(scenario, "acceleration_limits", 1),
        "metrics.reference_speed": scenario.start_speed,
        **nest("metrics", EMPTY_TOTALS),
        **nest("to_leader", span_columns(pool, **geometry.to_leader)),
        **nest("wanted_gap", span_columns(pool, **geometry.wanted_gap)),
        **nest("bodies", bodies),
        **nest("slipstream", slipstream_columns(scenario, pool)),
        **nest("energy", energy_columns(scenario)),
        **nest("radars", _radar_columns(scenario, int(bodies["queue_depth"]), width)),
        **nest("contacts", _contact_columns(scenario)),
        **nest("faults", _fault_columns(scenario, pool)),
    }
