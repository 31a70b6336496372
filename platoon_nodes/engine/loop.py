"""One step of a platoon. `advance` has the order of its stages; start reading there.

Batch runs `advance`, compiled or as plain Python. The world node runs its stages `sense`, `take`,
`record` and `move`, and leaves the others to DDS and the vehicles' nodes.

A part that a run does not have is None. The compiler drops a branch on an argument that is None,
which is why the small functions here take such parts as arguments. The full form of the loop looks
for traffic and a medium as it runs, so ask for those outside a loop over the slots.
"""

from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.engine.beacons import exchange_in_order, measure_accelerations
from platoon_nodes.engine.traffic.beacons import exchange_in_traffic
from platoon_nodes.onboard.control.laws import READ_MEASURED
from platoon_nodes.onboard.control.plugins import Laws
from platoon_nodes.onboard.manoeuvre.state import FAR, Members
from platoon_nodes.onboard.step import form_wishes, give_commands
from platoon_nodes.world.energy import note_pushes
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.motion.python_dynamics import PythonDynamics
from platoon_nodes.world.radio.state import Medium
from platoon_nodes.world.radio.step import post_all_relayed, tally, transmit, write_busy
from platoon_nodes.world.record import Platoon, log_modes, write_row
from platoon_nodes.world.step import fill_sensors, measure, move_bodies, take_commands, turn_period
from platoon_nodes.world.traffic import Traffic, hold_relays, measure_road, score_road, write_road

# The columns of a chunk's `leader`, with FLAG only if its beacons tell of its brakes. Where the
# platoon changes, the profile's speed and acceleration follow, for whoever is then at the front.
POSITION, SPEED, COMMAND, FLAG = range(4)


class Chunk(NamedTuple):
    """A run of steps: a row of each input for each step, and room for the rows of the trace."""

    first_step: int
    stride: int  # steps between rows of the trace; 0 records none
    leader: list[Floats] | np.ndarray
    integrals: list[Floats] | np.ndarray  # of the disturbances
    rows: np.ndarray


class Buffers(NamedTuple):
    """What a platoon, or a tile of it, keeps beside its columns."""

    pool: Floats  # lists of unequal length, end to end
    pushes: Pushes
    queue: Floats  # demands in their dead time, and radars' readings in their latency
    ring: Floats | None  # beacons on their way
    history: Floats | None  # the shields' own commands
    changes: np.ndarray  # of mode
    medium: Medium | None  # the shared channel
    traffic: Traffic | None  # of a platoon that changes
    board: Floats  # its notices on their way
    laws: Laws | None
    dynamics: PythonDynamics | None


@shared
def advance(p: Platoon, b: Buffers, chunk: Chunk, halves: int) -> bool:
    """Go on until the run has made this many halves of steps, which must lie in the chunk.

    It gives False where it stops short: for a vehicle that diverged, or for work that Python must
    do between two steps.
    """
    v, m, begun = p.vehicles, _members(b.traffic), p.halves
    for step in range(begun >> 1, (halves + 1) >> 1):
        now_ns = step * p.world.period_ns
        if p.halves == 2 * step:
            if p.diverged or _must_wait(p, b.traffic, step, p.halves > begun):
                return False
            if not _is_in_sumo(b.traffic):
                _place_leader(p, m, chunk.leader[step - chunk.first_step])
            if not sense(p, step, b.pool, b.queue, b.traffic, b.medium):
                return False
            _exchange(p, step, b.pool, b.ring, b.board, b.traffic, b.medium)
            form_wishes(v, m, now_ns, b.pool, b.laws, None, b.history)
            p.halves += 1
        if p.halves < halves:  # a caller that stops before this can change the wishes
            give_commands(v, m, now_ns, b.pool, b.history)
            take(p, step, b.pool, b.changes, b.traffic, b.medium)
            record(p, step, chunk, b.traffic, b.medium)
            if step < p.last_step:
                move(p, step, b, chunk)
            p.halves += 1
    return True


@shared_apart
def sense(
    p: Platoon, step: int, pool: Floats, queue: Floats, t: Traffic | None, medium: Medium | None
) -> bool:
    """Measure the platoon, fill its sensors and settle the air. False where a vehicle diverged."""
    w, v = p.world, p.vehicles
    if t is None:
        diverged = measure(w, v, step, pool)
        fill_sensors(w, v, step, pool, queue, None)
    else:
        diverged = measure_road(w, v, t, step)
        fill_sensors(w, v, step, pool, queue, FAR)
    if diverged:
        p.diverged = diverged + p.index_offset
        return False
    turn_period(w, step, pool)
    if medium is not None:
        if t is not None:
            hold_relays(medium, t)
        transmit(medium, p, step, pool)
    return True


@shared_apart
def take(
    p: Platoon,
    step: int,
    pool: Floats,
    changes: np.ndarray,
    t: Traffic | None,
    medium: Medium | None,
) -> None:
    """Take what the vehicles have answered: their commands, modes, plans and beacons heard."""
    if medium is not None:
        tally(medium, p, step, pool)
    if t is not None:
        score_road(p.world, p.vehicles, t, step)
    take_commands(p.world, p.vehicles, step, pool)
    if p.vehicles.uses_safety:
        log_modes(p, step, changes)


@shared_apart
def record(p: Platoon, step: int, chunk: Chunk, t: Traffic | None, medium: Medium | None) -> None:
    """Write the step's row of the trace, if it has one."""
    if chunk.stride and step % chunk.stride == 0:
        row = chunk.rows[(step - chunk.first_step) // chunk.stride]
        write_row(p, row)
        if medium is not None:
            write_busy(medium, row)
        if t is not None:
            write_road(p, t, row)


@shared_apart
def move(p: Platoon, step: int, b: Buffers, chunk: Chunk) -> None:
    """Move the followers on by one period."""
    integrals = chunk.integrals[step - chunk.first_step]
    if p.world.energy.is_used and len(b.pushes.weights):
        note_pushes(p.world.energy, p.world.bodies, b.pushes, integrals)
    move_bodies(p.world.bodies, step, b.pushes, integrals, b.pool, b.queue, b.dynamics)


@shared
def _members(t: Traffic | None) -> Members | None:
    if t is None:
        return None
    return t.members


@shared
def _is_in_sumo(t: Traffic | None) -> bool:
    if t is None:
        return False
    return t.road.sumo_from != 0


@shared
def _must_wait(p: Platoon, t: Traffic | None, step: int, has_stepped: bool) -> bool:
    """For a collision to be collected, for the director, or for a channel to be tuned anew."""
    if t is not None:
        if step >= t.road.wake_step or (t.members.must_tune and p.uses_links and has_stepped):
            return True
    return p.world.collisions.waiting != 0


@shared
def _place_leader(p: Platoon, m: Members | None, row: Floats) -> None:
    w, v = p.world, p.vehicles
    w.bodies.position[0] = v.position[0] = row[POSITION]
    w.bodies.speed[0] = v.speed[0] = row[SPEED]
    w.command[0] = v.command[0] = row[COMMAND]
    own = len(row)
    if m is not None:
        own -= 2
        m.profile_speed, m.profile_acceleration = row[own], row[own + 1]
    if own > FLAG:
        v.flag[0] = row[FLAG]


@shared_apart
def _exchange(
    p: Platoon,
    step: int,
    pool: Floats,
    ring: Floats | None,
    board: Floats,
    t: Traffic | None,
    medium: Medium | None,
) -> None:
    if p.vehicles.laws & READ_MEASURED:
        measure_accelerations(p.vehicles, step * p.world.period_ns)
    if ring is not None:
        if medium is not None:
            post_all_relayed(medium, p, step, ring)
        if t is not None:
            exchange_in_traffic(p, t, step, pool, ring, board)
            return
    exchange_in_order(p, step, pool, ring)
