"""How vehicles move over one period under a held demand.

    lag·drive' = demand − drive        speed' = drive + disturbance − resistance

The lag and the disturbances are integrated exactly, so the step is stable for any lag.
Resistance, which is drag, rolling and the slope, and the power limit take the midpoint rule.
"""

import math

from platoon_nodes.core.columns import CarriedFloats, CarriedInts, Floats, Ints, kept, shared

GRAVITY = 9.81  # m/s²


class Brakes:
    """Those that act apart from a vehicle's drive; see `brakes.py`."""

    is_apart: Ints
    level: CarriedFloats  # m/s², at most 0
    gain: Floats
    capacity: Floats
    compensation: Floats  # in place of that of `Bodies`, since it comes before the split
    drive_left: Floats
    speed_left: Floats
    distance_left: Floats
    dead_steps: Ints
    dead_fraction: Floats


class Bodies:
    """Each vehicle's true motion, and the constants that advance it by a period."""

    count: int
    period: float
    position: CarriedFloats
    speed: CarriedFloats
    drive: CarriedFloats
    demand: Floats
    # What disturbances and resistance add over this period, in m/s and m.
    pushed_speed: Floats
    pushed_distance: Floats
    # What a unit of drive above the demand leaves, after one period, in each state.
    drive_left: Floats
    speed_left: Floats
    distance_left: Floats
    min_speed: Floats
    max_speed: Floats
    # The shape of the last period, for `between.py`: the drive above the demand at its start, or
    # for a vehicle that met a speed limit, how far its speed lay from a straight line.
    excess: CarriedFloats
    ramp_bulge: CarriedFloats
    free_speed: Floats  # that it would have reached without limits

    uses_resistance: int
    drag: Floats  # 1/m, as `slipstream.py` leaves it for this period
    rolling: Floats  # m/s²
    power: Floats  # W/kg
    compensation: Floats

    uses_road: int
    slope: Floats  # m/s², of gravity along the road, positive uphill; see `road.py`
    road_point: CarriedInts  # where the pool has the route's last point behind the vehicle

    uses_brakes: int
    brakes: Brakes

    queue_depth: int
    queue_width: int
    dead_steps: Ints
    dead_fraction: Floats


@shared
def queued(b: Bodies, i: int, step: int, steps_ago: int, queue: Floats) -> tuple[float, float]:
    """The demand of so many steps ago, and the one before it."""
    depth, width, due = b.queue_depth, b.queue_width, step + b.queue_depth - steps_ago
    return queue[(due % depth) * width + i], queue[((due - 1) % depth) * width + i]


@shared
def delay_demands(b: Bodies, step: int, queue: Floats) -> None:
    """Dead time. Where it ends within a period, the two demands in that period are averaged."""
    row = (step % b.queue_depth) * b.queue_width
    for i in range(1, b.count + 1):
        queue[row + i] = b.demand[i]
        newer, older = queued(b, i, step, b.dead_steps[i], queue)
        b.demand[i] = newer + b.dead_fraction[i] * (older - newer)


@shared
def resistance(b: Bodies, i: int, speed: float) -> float:
    """In m/s². Down a hill it can be negative."""
    return math.copysign(b.drag[i] * speed * speed + b.rolling[i], speed) + b.slope[i]


@shared
def resist(b: Bodies) -> None:
    """Resistance and the power limit, at the speed halfway through the period."""
    h = b.period
    for i in range(1, b.count + 1):
        speed = b.speed[i]
        held_back = resistance(b, i, speed)
        demand = min(b.demand[i] + b.compensation[i] * held_back, b.power[i] / max(speed, 1e-9))
        gained = demand * h + (b.drive[i] - demand) * b.speed_left[i] + b.pushed_speed[i]
        halfway = min(max(speed + 0.5 * (gained - held_back * h), b.min_speed[i]), b.max_speed[i])
        held_back = resistance(b, i, halfway)
        b.demand[i] = min(
            b.demand[i] + b.compensation[i] * held_back, b.power[i] / max(halfway, 1e-9)
        )
        b.pushed_speed[i] -= held_back * h
        b.pushed_distance[i] -= 0.5 * held_back * h * h


@shared
def _meet_limits(b: Bodies) -> None:
    """A vehicle that meets a speed limit ramps to it in a share of the period, and stays."""
    h = b.period
    for i in range(1, b.count + 1):
        speed, free = b.speed[i], b.free_speed[i]
        reached = min(max(free, b.min_speed[i]), b.max_speed[i])
        share = abs(reached - speed) / (abs(free - speed) + 1e-300)
        moved = max((reached + 0.5 * share * (speed - reached)) * h, b.min_speed[i] * h)
        b.position[i] += 0.0 if reached == free else moved
        b.speed[i] = reached
        b.ramp_bulge[i] = abs(reached - speed) * (1.0 - share)


@shared
def integrate(b: Bodies) -> None:
    """Move each body on by a period, through its lag and within its limits on speed."""
    h, limited = b.period, 0
    for i in range(1, b.count + 1):
        demand, speed = b.demand[i], kept(b.speed[i])
        excess = b.drive[i] - demand
        free = speed + (demand * h + excess * b.speed_left[i] + b.pushed_speed[i])
        moved = (speed + 0.5 * h * demand) * h + excess * b.distance_left[i] + b.pushed_distance[i]
        is_limited = (free < b.min_speed[i]) | (free > b.max_speed[i])
        moved = max(moved, b.min_speed[i] * h)
        b.position[i] += 0.0 if is_limited else moved
        b.speed[i], b.free_speed[i] = speed if is_limited else free, free
        b.excess[i], b.ramp_bulge[i] = 0.0 if is_limited else excess, 0.0
        b.drive[i] = demand + excess * b.drive_left[i]
        limited |= int(is_limited)
    if limited:
        _meet_limits(b)
