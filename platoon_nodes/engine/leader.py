"""The leader's motion, step by step, which batch works out ahead of the followers'."""

import math
from collections.abc import Callable
from functools import cache, partial
from importlib.util import find_spec

import numpy as np

from platoon_nodes.core.columns import filled
from platoon_nodes.core.errors import RunError
from platoon_nodes.scenario.facts import trusting_pairs
from platoon_nodes.scenario.layout.leader import (
    LeaderLayout,
    driven_from,
    lay_out_leader,
    route_settings,
)
from platoon_nodes.scenario.limits import brake_events
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.leader import LeaderBuffers, LoneLeader, drive_leader
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.motion.leader import leader_rows

# Up to this many steps by commands, plain Python takes a moment, and spares a compile.
MOST_PLAIN_STEPS = 15_000
# Sweeps and searches run many scenarios behind one leader, whose rows are kept if they are few.
_MOST_KEPT_STEPS = 100_000
_KEPT: dict[str, np.ndarray] = {}

# (first step, steps) -> for each step: position, speed, and the command for the period that begins.
Track = Callable[[int, int], np.ndarray]


@cache
def has_compiler() -> bool:
    """Numba is slow to import, and is not needed where the loop has been compiled before."""
    return bool(find_spec("numba") and find_spec("llvmlite"))


def _profile_rows(scenario: Scenario, first: int, steps: int) -> np.ndarray:
    return leader_rows(scenario.leader, first, steps, scenario.period_ns)


def _plain(layout: LeaderLayout) -> Callable[[int, np.ndarray], None]:
    leader = filled(LoneLeader, 1, layout.columns)
    history = [0.0] * layout.history if layout.tells else None
    buffers = LeaderBuffers(layout.pool, [0.0] * layout.queue, history, Pushes(), [])

    def drive(first: int, rows: np.ndarray) -> None:
        drive_leader(first, leader, buffers, lists := rows.tolist())
        rows[:] = lists

    return drive


def _compiled(layout: LeaderLayout) -> Callable[[int, np.ndarray], None]:
    from platoon_nodes.engine.compiled.arguments import floats
    from platoon_nodes.engine.compiled.kernel import Kernel
    from platoon_nodes.engine.compiled.tiles import lone_records

    leader = lone_records(LoneLeader, 2, layout.columns | {"vehicle.count": 1, "body.count": 1})[0]
    pool, queue, history = map(floats, (layout.pool, [0.0] * layout.queue, [0.0] * layout.history))
    pushes = Pushes._make(np.zeros((0, 0), kind) for kind in (float, np.int64))
    buffers = LeaderBuffers(pool, queue, history if layout.tells else None, pushes, floats([]))

    def drive(first: int, rows: np.ndarray) -> None:
        if Kernel(drive_leader, leader, buffers, rows)(first) == Kernel.RAISED:
            raise RunError("the leader's compiled loop failed")

    return drive


def _drive(scenario: Scenario, may_compile: bool) -> Track:
    """Ask this track for its steps in order."""
    layout = lay_out_leader(scenario)
    is_long = scenario.steps - driven_from(scenario) > MOST_PLAIN_STEPS
    drive = (_compiled if is_long and may_compile and has_compiler() else _plain)(layout)

    def track(first: int, steps: int) -> np.ndarray:
        rows = np.zeros((steps, 3 + layout.tells))
        rows[:, :3] = _profile_rows(scenario, first, steps)
        drive(first, rows)
        return rows

    return track


def _inputs(scenario: Scenario) -> str:
    """All that the leader's motion depends on."""
    document, profile = scenario.document, _profile_rows(scenario, 0, scenario.steps + 1)
    own = {key: x for key, x in scenario.vehicles[0].items() if key not in ("controller", "safety")}
    inputs = [own, document["leader"], document["rig"], brake_events(scenario, 0), scenario.period]
    if scenario.uses_brakes or scenario.uses_facts:  # the seed and those who trust it count too
        listeners, senders = trusting_pairs(scenario)
        trusting = [scenario.vehicles[index]["shield"] for index in listeners[senders == 0]]
        inputs += scenario.seed, trusting, scenario.is_live, scenario.realtime
    if scenario.road.speed_limit < math.inf:
        plan = hash(tuple(route_settings(scenario).values()))
        inputs += plan, scenario.road.speed_limit, scenario.peak_disturbance
    return repr((inputs, hash(profile.tobytes()), hash(scenario.road.table)))


def _track(scenario: Scenario, may_compile: bool) -> Track:
    if driven_from(scenario) == math.inf:
        return partial(_profile_rows, scenario)
    # Plain Python works out no long drive beforehand, since its caller may want only the start.
    if (steps := scenario.steps + 1) > (_MOST_KEPT_STEPS if may_compile else MOST_PLAIN_STEPS):
        return _drive(scenario, may_compile)
    if (rows := _KEPT.get(key := _inputs(scenario))) is None:
        rows = _drive(scenario, may_compile)(0, steps)
        _KEPT.clear()
        _KEPT[key] = rows
    return lambda first, count: rows[first : first + count]


def leader_track(scenario: Scenario, *, may_compile: bool = True) -> Track:
    """Where the platoon changes, each row ends with the profile's own speed and acceleration."""
    track = _track(scenario, may_compile)

    def with_profile(first: int, steps: int) -> np.ndarray:
        rows = track(first, steps)
        is_exact = driven_from(scenario) == math.inf
        return np.hstack(
            [rows, (rows if is_exact else _profile_rows(scenario, first, steps))[:, 1:]]
        )

    return with_profile if scenario.uses_traffic else track
