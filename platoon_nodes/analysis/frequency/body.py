"""A vehicle's body as a black box: the world's own step, run for that vehicle alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from platoon_nodes.analysis.frequency.fit import Filter, NotLinear, identify, restorer
from platoon_nodes.core.columns import Columns, Pool, filled, section
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.settings import of_vehicle
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.world import world_columns
from platoon_nodes.scenario.paths import plugin_blocks
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.variants import with_keys
from platoon_nodes.scenario.vehicle_schema import fmu_keys
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.motion.dynamics import Bodies, resistance
from platoon_nodes.world.motion.python_dynamics import PythonDynamics
from platoon_nodes.world.step import move_bodies


@dataclass(frozen=True, eq=False)
class Body:
    """From the delayed command and the speed to what speed and position gain in a period."""

    speed: Filter
    distance: Filter
    dead_steps: int
    holding: float  # m/s², the command that keeps the cruising speed
    leads: bool  # a leader's beacon holds the coming command, and a follower's its last one
    gain: float = 1.0  # the share of a command that is delivered


def _level(miss: Callable[[float], float], tolerance: float) -> float | None:
    """The value near 0 at which `miss` is 0, by secants; None where there is none."""
    last, last_miss = 0.0, miss(0.0)
    if abs(last_miss) <= tolerance:
        return 0.0
    value = 0.01
    for _ in range(40):
        now = miss(value)
        if abs(now) <= tolerance:
            return value
        if now == last_miss or not np.isfinite(now):
            return None
        step = -now * (value - last) / (now - last_miss)
        last, last_miss, value = value, now, value + float(np.clip(step, -10, 10))
    return None


def body_probe(cruise: Scenario) -> Callable[[int], Body]:
    """A function that measures a vehicle's body about the cruise, by poking the world's own step.

    It is that of the drive, whatever its `brakes`.
    """
    cruise = with_keys(cruise, {"brakes": None})
    columns = section("bodies", world_columns(cruise, geometry(cruise), 3, Pool()))
    return lambda index: _probe(cruise, index, of_vehicle(columns, index))


def _probe(cruise: Scenario, index: int, columns: Columns) -> Body:
    block, speed = cruise.vehicles[index], cruise.start_speed
    dynamics = dict(plugin_blocks(block)).get("dynamics") if index else None
    if index and fmu_keys(block):
        raise InputError(
            f"an FMU moves vehicle {index}, and its speed cannot be varied from outside. Fit its "
            "keys to a run with `platoon identify`, and give those in place of `dynamics`"
        )
    b = filled(Bodies, 1, columns)
    dead_steps, b.dead_steps[1], b.queue_depth = b.dead_steps[1], 0, 2
    b.min_speed[1], b.max_speed[1], b.drive[1] = -np.inf, np.inf, resistance(b, 1, speed)
    fresh = restorer(b)

    def gains(pokes: np.ndarray, holding: float) -> np.ndarray:
        b, queue, rows = fresh(), [holding] * 6, []
        own = PythonDynamics({1: dynamics}, {}, b.compensation) if dynamics else None
        for step, (command, faster) in enumerate(pokes.tolist()):
            b.position[1], b.speed[1], b.demand[1] = 0.0, speed + faster, holding + command
            move_bodies(b, step, Pushes(), [], [], queue, own)
            rows.append((b.speed[1] - speed - faster, b.position[1]))
        return np.array(rows)

    steps = 200 if dynamics else 24
    still = np.zeros((steps, 2))
    holding = _level(lambda command: gains(still, command)[-1, 0] / cruise.period, 1e-7)
    low, high = block["acceleration_limits"] or (None, None)
    is_held = holding is not None and (low is None or low <= holding)
    if holding is None or not is_held or (high is not None and holding > high):
        raise InputError(
            f"vehicle {index} cannot hold {speed:g} m/s within its power and limits; give a "
            "lower --speed"
        )
    answers: dict[bytes, np.ndarray] = {}

    def box(output: int, pokes: np.ndarray) -> np.ndarray:
        if (key := pokes.tobytes()) not in answers:
            answers[key] = gains(pokes, holding)
        return answers[key][:, output]

    try:
        return Body(
            identify(partial(box, 0), 2, steps),
            identify(partial(box, 1), 2, steps),
            dead_steps,
            holding,
            index == 0,
        )
    except NotLinear as error:
        raise error.of(index, "dynamics") from None
