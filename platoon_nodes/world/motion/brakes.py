"""Brakes that act apart from the drive.

The drive gets the positive part of a demand and the brakes the negative part, each through its own
dead time and lag. Before that lag, the brakes' part is multiplied by their gain and clipped to
their capacity. What they add over a period is exact, and joins what the disturbances add.
"""

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.world.motion.dynamics import Bodies, queued, resistance


@shared
def _braking(b: Bodies, i: int, demand: float) -> float:
    return max(b.brakes.gain[i] * min(demand, 0.0), -b.brakes.capacity[i])


@shared
def apply_brakes(b: Bodies, step: int, queue: Floats) -> None:
    """Split the demands that leave the dead times, and leave the drive's part in `b.demand`."""
    h, k = b.period, b.brakes
    for i in range(1, b.count + 1):
        if k.is_apart[i]:
            compensated = k.compensation[i] * resistance(b, i, b.speed[i])
            newer, older = queued(b, i, step, b.dead_steps[i], queue)
            newer, older = max(newer + compensated, 0.0), max(older + compensated, 0.0)
            b.demand[i] = newer + b.dead_fraction[i] * (older - newer)
            newer, older = queued(b, i, step, k.dead_steps[i], queue)
            newer, older = _braking(b, i, newer + compensated), _braking(b, i, older + compensated)
            demand = newer + k.dead_fraction[i] * (older - newer)
            excess = k.level[i] - demand
            b.pushed_speed[i] += demand * h + excess * k.speed_left[i]
            b.pushed_distance[i] += 0.5 * demand * h * h + excess * k.distance_left[i]
            k.level[i] = demand + excess * k.drive_left[i]
