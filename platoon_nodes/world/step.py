"""The world's stages of a step: measure, fill the sensors, take the commands, move the bodies.

`v` is the world's side of the exchange with the controllers. In batch it is the controllers
themselves; the world node publishes sensors from its own copy, and fills it from the answers.
"""

import math

from platoon_nodes.core.columns import CarriedFloats, CarriedInts, Floats, Ints, shared
from platoon_nodes.core.errors import RunError
from platoon_nodes.onboard.spacing import Span, span_at, update_drivers
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.world.contacts import Contacts, watch_gaps
from platoon_nodes.world.energy import Energy, meter, open_period
from platoon_nodes.world.faults import (
    DROPPED_COMMANDS,
    SAFE_STOP,
    Faults,
    brake_strength,
    spoil_sensors,
    suffers,
)
from platoon_nodes.world.metrics import Metrics, add_errors, add_gap, add_motion
from platoon_nodes.world.motion.brakes import apply_brakes
from platoon_nodes.world.motion.disturbance import Pushes, push
from platoon_nodes.world.motion.dynamics import Bodies, delay_demands, integrate, resist
from platoon_nodes.world.motion.python_dynamics import PythonDynamics
from platoon_nodes.world.motion.road import feel_slopes
from platoon_nodes.world.motion.slipstream import Slipstream, shelter
from platoon_nodes.world.radar import Radars, delay_readings

DIVERGED_SPEED = 1e4  # m/s
LISTED_COLLISIONS = 100  # of each vehicle; any more are only counted


class Collisions:
    """Each vehicle's latest collision, and what it knew one step before.

    An engine has those that are `unread` collected before it makes another step.
    """

    waiting: int  # whether any is unread
    unread: Ints
    happened: Ints  # how many it has had
    step: Ints
    between_steps: Ints
    ahead_shift: Ints
    speed: Floats
    closing_speed: Floats
    ahead_error: Floats
    command: Floats
    mode: Ints
    guarded: Ints
    stopping: Ints
    predecessor_age_ns: Floats
    follower_age_ns: Floats
    leader_age_ns: Floats


class World:
    """All that is true of a platoon on its road, as against what its vehicles know."""

    period_ns: int
    # The slots whose results count. Batch steps a few more on each side of a tile.
    first_owned: int
    last_owned: int
    uses_drivers: int
    uses_stops: int
    stop_deceleration: float

    bodies: Bodies
    slipstream: Slipstream
    energy: Energy
    radars: Radars
    faults: Faults
    metrics: Metrics
    contacts: Contacts
    collisions: Collisions
    to_leader: Span
    wanted_gap: Span
    ahead_shift: Ints  # the slot of the vehicle ahead, less that of the slot before
    length_ahead: Floats
    reaction_time: Floats
    min_acceleration: Floats
    max_acceleration: Floats

    gap: Floats
    relative_speed: Floats
    position_error: Floats
    gap_error: Floats
    command: CarriedFloats
    stopping: CarriedInts


def divergence(vehicle: int, time: float) -> RunError:
    """The error that ends a run in which this vehicle's speed has run away."""
    return RunError(
        f"vehicle {vehicle} diverged at {time:g} s: its speed passed {DIVERGED_SPEED:,.0f} m/s. "
        "Its gains are probably too high for this lag, delay or period"
    )


@shared
def note_alarms(w: World, v: Controllers, step: int) -> int:
    """Note the collisions that have begun. Gives a slot that diverged, or 0."""
    b, c = w.bodies, w.collisions
    for i in range(max(w.first_owned, 1), w.last_owned + 1):
        if not abs(b.speed[i]) < DIVERGED_SPEED:
            return i
        began, w.contacts.began[i] = w.contacts.began[i], 0
        c.happened[i] += began
        if began and c.happened[i] <= LISTED_COLLISIONS:
            c.waiting, c.unread[i], c.step[i] = 1, 1, step
            c.ahead_shift[i], ahead = w.ahead_shift[i], i - 1 + w.ahead_shift[i]
            c.speed[i], c.closing_speed[i] = b.speed[i], b.speed[i] - b.speed[ahead]
            c.between_steps[i] = w.contacts.grazed[i]
            if c.between_steps[i]:
                c.closing_speed[i] = w.contacts.grazing_speed[i]
            c.ahead_error[i] = w.position_error[ahead]
            c.command[i], c.stopping[i] = w.command[i], w.stopping[i]
            c.mode[i], c.guarded[i] = v.safety.mode[i], v.safety.guarded[i] if step else 0
            c.predecessor_age_ns[i] = v.predecessor.age_ns[i]
            c.follower_age_ns[i] = v.follower.age_ns[i]
            c.leader_age_ns[i] = v.leader.age_ns[i]
    return 0


@shared
def measure(w: World, v: Controllers, step: int, pool: Floats) -> int:
    """Measure a platoon that keeps its order. Gives a slot that diverged, or 0."""
    b, m = w.bodies, w.metrics
    slots = range(1, b.count + 1)
    leader_position, leader_speed = b.position[0], b.speed[0]
    if w.uses_drivers:
        for i in slots:
            update_drivers(w.to_leader, i, leader_speed, pool)
            update_drivers(w.wanted_gap, i, b.speed[i], pool)
    alarms = watch_gaps(w.contacts, b, m, w.gap, w.length_ahead, step, None)
    for i in slots:
        position, speed = b.position[i], b.speed[i]
        gap = b.position[i - 1] - position - w.length_ahead[i]
        relative_speed = b.speed[i - 1] - speed
        position_error = position - leader_position + span_at(w.to_leader, i, leader_speed)
        gap_error = gap - span_at(w.wanted_gap, i, speed)
        w.gap[i], w.position_error[i], w.gap_error[i] = gap, position_error, gap_error
        w.relative_speed[i] = relative_speed
        add_errors(m, i, position_error, speed - leader_speed)
        add_gap(m, i, gap, gap_error, -relative_speed)
        alarms += int(not abs(speed) < DIVERGED_SPEED)
    reference, step_rate = m.reference_speed, 1.0 / b.period if step else 0.0
    add_motion(m, 0, leader_speed, reference, step_rate)
    for i in slots:
        add_motion(m, i, b.speed[i], reference, step_rate)
    return note_alarms(w, v, step) if alarms else 0


@shared
def turn_period(w: World, step: int, pool: Floats) -> None:
    """Count the energy of the period that has ended, and set the drag of the one that begins."""
    if w.energy.is_used:
        if step:
            meter(w.energy, w.bodies)
        open_period(w.energy, w.bodies)
    if w.slipstream.is_used:
        shelter(w.slipstream, w.bodies, w.gap, pool)


@shared
def fill_sensors(
    w: World, v: Controllers, step: int, pool: Floats, queue: Floats, reach: float | None
) -> None:
    """Give each vehicle its readings of what was measured. No radar sees beyond `reach`, in m."""
    b = w.bodies
    for i in range(1, b.count + 1):
        v.position[i], v.speed[i] = b.position[i], b.speed[i]
        v.gap[i], v.relative_speed[i] = w.gap[i], w.relative_speed[i]
        if reach is not None:
            v.gap[i] = min(w.gap[i], reach)
    if w.faults.uses_noise or w.faults.uses_faults:
        spoil_sensors(w.faults, v, step, step * w.period_ns, pool)
    if w.radars.depth:
        delay_readings(w.radars, v, w.gap, step, w.period_ns, queue)


@shared
def stopping_command(w: World, i: int) -> float:
    """Brake at the rig's rate, or harder where that would use up half the gap.

    The vehicle ahead is taken to go on braking as it does now, and at least at that rate.
    """
    b, rate, j = w.bodies, w.stop_deceleration, i - 1 + w.ahead_shift[i]
    speed, ahead = b.speed[i], max(b.speed[j], 0.0)
    if b.min_speed[i] < 0 and speed < rate * 4.0 * (w.reaction_time[i] + b.period):
        # With no floor under its speed, the vehicle must ease off or it would reverse.
        return min(-speed / (4.0 * (w.reaction_time[i] + b.period)), rate)
    braking = min(max(-w.metrics.previous_acceleration[j], 0.0), 3.0 * rate)
    slack = w.reaction_time[i] * max(1.0 + b.drive[i] / max(braking, rate), 0.0)
    room = 0.5 * w.gap[i] + ahead * ahead / (2.0 * max(braking, rate)) - speed * slack
    to_stand = speed * speed / (2.0 * room) if room > 0 else math.inf
    closing = max(speed - ahead + braking * slack, 0.0)
    room = 0.5 * w.gap[i] - closing * slack
    to_match = braking + closing * closing / (2.0 * room) if room > 0 else math.inf
    return -min(max(rate, to_stand, to_match), 4.0 * rate)


@shared
def take_commands(w: World, v: Controllers, step: int, pool: Floats) -> None:
    """Hold each vehicle's command, within its limits, unless it is being brought to a stop."""
    slots = range(1, w.bodies.count + 1)
    if not (w.uses_stops or w.faults.uses_faults):
        for i in slots:
            w.command[i] = v.command[i]
            w.bodies.demand[i] = v.command[i]
        return
    now_ns = step * w.period_ns
    for i in slots:
        command = v.command[i]
        if w.stopping[i] or suffers(w.faults, i, SAFE_STOP, now_ns, pool):
            w.stopping[i] = 1
            command = stopping_command(w, i)
        elif suffers(w.faults, i, DROPPED_COMMANDS, now_ns, pool):
            command = w.command[i]
        command = min(max(command, w.min_acceleration[i]), w.max_acceleration[i])
        w.command[i] = command
        strength = brake_strength(w.faults, i, now_ns, pool) if command < 0 else 1.0
        w.bodies.demand[i] = strength * command


@shared
def move_bodies(
    b: Bodies,
    step: int,
    pushes: Pushes,
    now: Floats,
    pool: Floats,
    queue: Floats,
    own: PythonDynamics | None,
) -> None:
    """Advance the vehicles by one period. `now` is this step's row of the pushes' integrals."""
    if b.uses_road:
        feel_slopes(b, pool)
    if own is not None:
        own.respond(b, step, pushes, now)
    if b.queue_depth:
        delay_demands(b, step, queue)
    if len(pushes.weights) or b.uses_resistance or b.uses_brakes:
        push(b, pushes, now)
    if b.uses_brakes:
        apply_brakes(b, step, queue)
    if b.uses_resistance:
        resist(b)
    integrate(b)
    if own is not None:
        own.settle(b, step)
