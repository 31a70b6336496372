"""The shield's prediction: the least gap to come, if the vehicle brakes fully after one command.

Everything about the vehicle itself is a bound from above, and everything about the one ahead a
bound from below. docs/shield.md derives each term.
"""

import math
from typing import NamedTuple

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.onboard.shield.braking import (
    Braking,
    distance,
    later,
    lost_without_lag,
    most_lost,
    stop_time,
)
from platoon_nodes.onboard.shield.state import Shield

SHORTEST_LAG = 1e-6  # s; it stands for none
_ROUNDING = 1e-6  # m


class Sight(NamedTuple):
    """One step's readings, each taken at its worst."""

    gap: float
    speed: float
    ahead: Braking


@shared
def least_excess(s: Shield, i: int, change: float) -> float:
    """The least drive of the vehicle ahead, above full braking, after this mean acceleration."""
    doubt = 2.0 * (s.disturbance[i] + s.ahead_error[i] / s.period[i])
    mean = change - doubt + s.ahead_brake[i] + s.ahead_pull[i]
    return min(max(mean, 0.0) * s.ahead_memory[i], s.ahead_brake[i] + s.most_gain[i])


@shared
def first_excess(s: Shield, i: int) -> float:
    """The same at the start, when the drive ahead holds no resistance but what it compensates."""
    return min(least_excess(s, i, 0.0), s.ahead_brake[i])


@shared
def worst_sight(
    s: Shield, i: int, gap: float, speed: float, relative_speed: float, age: float
) -> Sight:
    drift = s.fastest_change[i] * age
    ahead_speed = max(speed + relative_speed - s.ahead_error[i] - drift, 0.0)
    rate = s.ahead_brake[i] + s.ahead_pull[i] + s.ahead_drag[i] * ahead_speed * ahead_speed
    return Sight(
        gap - s.gap_error[i] - (s.ahead_error[i] + 0.5 * drift) * age,
        max(speed + s.speed_error[i], 0.0),
        Braking(ahead_speed, rate, s.ahead_excess[i], s.ahead_lag[i]),
    )


@shared
def unlucky(s: Shield, i: int, seen: Sight) -> Sight:
    """What the shield sees in place of `seen` when every reading is wrong by its whole bound."""
    ahead, error = seen.ahead, s.ahead_error[i]
    excess = min(least_excess(s, i, s.ahead_change[i] - 2.0 * error / s.period[i]), ahead.excess)
    return Sight(
        seen.gap - s.gap_error[i],
        seen.speed + s.speed_error[i],
        Braking(max(ahead.speed - error, 0.0), ahead.rate, excess, ahead.lag),
    )


@shared
def pull_at(s: Shield, i: int, speed: float) -> float:
    """The most that disturbance and compensated resistance add to a demand, up to this speed."""
    return s.pull[i] + s.pull_drag[i] * speed * speed


@shared
def earlier_speed(s: Shield, i: int, speed: float, age: float) -> float:
    """The most that the speed was `age` ago, where resistance is weaker than the brakes."""
    return speed + s.speed_error[i] + (2.0 * s.brake[i] + s.disturbance[i]) * age


@shared
def net_demand(s: Shield, i: int, demand: float, speed: float, acceleration: float) -> float:
    """What the acceleration tends to over a period that begins at this speed."""
    rise = max(max(acceleration, demand + s.disturbance[i]), 0.0)
    return demand + pull_at(s, i, speed + rise * s.period[i])


@shared
def _command_in_force(s: Shield, i: int, offset: int, command: float, history: Floats) -> float:
    """The greatest command that can be in force `offset` periods from now, late ones included."""
    greatest = -s.brake[i]
    for given in range(offset - s.late_steps[i], offset + 1):
        if given < 0:
            greatest = max(greatest, history[((s.step + s.depth + given) % s.depth) * s.width + i])
        else:
            greatest = max(greatest, command - given * s.jerk_step[i])
    return greatest


@shared_apart
def demand_at(s: Shield, i: int, offset: int, command: float, history: Floats) -> float:
    """The greatest demand that can leave the dead time `offset` periods from now."""
    newer = _command_in_force(s, i, offset - s.dead_steps[i], command, history)
    if s.dead_fraction[i] == 0.0:
        return newer
    older = _command_in_force(s, i, offset - s.dead_steps[i] - 1, command, history)
    return newer + s.dead_fraction[i] * (older - newer)


@shared
def _allowance(s: Shield, i: int, ahead: Braking) -> float:
    """For a dip of the gap between two steps, and for a stop ahead within a period."""
    bend = s.brake[i] - min(s.pull[i], 0.0) + max(ahead.rate, ahead.excess)
    return 0.125 * bend * s.period[i] * s.period[i] + _ROUNDING


@shared_apart
def worst_gap(s: Shield, i: int, seen: Sight, command: float, history: Floats) -> float:
    """The least gap to come: the waiting commands, this one for a period, then full braking."""
    h, ahead = s.period[i], seen.ahead
    ahead_stop = stop_time(ahead)
    periods = s.dead_steps[i] + int(s.dead_fraction[i] > 0.0) + s.late_steps[i] + 1
    periods += int(max(command + s.brake[i], 0.0) / s.jerk_step[i])
    speed, acceleration = seen.speed, s.acceleration[i]
    come = lead = lost = 0.0
    for offset in range(periods):
        aim = net_demand(s, i, demand_at(s, i, offset, command, history), speed, acceleration)
        excess = acceleration - aim
        acceleration = aim + excess * s.drive_left[i]
        free = speed + aim * h + excess * s.speed_left[i]
        # A vehicle that stands does not roll back, and may move off within the period.
        reached = max(max(free, acceleration * h), 0.0)
        moved = (speed + 0.5 * aim * h) * h + excess * s.distance_left[i]
        come += max(moved, 0.5 * (speed + reached) * h)
        speed = reached
        lead = come - distance(ahead, min((offset + 1) * h, ahead_stop))
        lost = max(lost, lead)
    rate = s.brake[i] - pull_at(s, i, speed + max(acceleration, 0.0) * (s.lag[i] + h))
    if not rate > 0.0:
        return -math.inf
    own = Braking(speed, rate, max(acceleration + rate, 0.0), max(s.lag[i], SHORTEST_LAG))
    lost = max(lost, lead + most_lost(own, later(ahead, min(periods * h, ahead_stop))))
    return seen.gap - lost - _allowance(s, i, ahead)


@shared
def rough_gap(s: Shield, i: int, seen: Sight, command: float) -> float:
    """A little under `worst_gap`, in a few products. `command` is at least every waiting one.

    The vehicle is taken to have gained at once all the speed that its commands can still give it.
    Each vehicle then moves as if it had no lag and more speed, less a distance that builds up
    through its lag to excess·lag².
    """
    ahead, brake, lag = seen.ahead, s.brake[i], s.lag[i]
    hold = s.delay[i] + s.ramp[i] * max(command + brake, 0.0)
    rise = max(max(s.acceleration[i], command + s.disturbance[i]), 0.0)
    pull = pull_at(s, i, seen.speed + (rise + brake) * (hold + lag + s.period[i]))
    rate = brake - pull
    excess = max(s.acceleration[i] + rate, 0.0)
    # From this speed or more, it cannot stop and move off again before full braking takes over.
    speed = max(seen.speed, 2.0 * hold * rate)
    speed += max(command + brake, 0.5 * rate) * hold + excess * lag
    gain = ahead.excess * ahead.lag
    lost = lost_without_lag(speed, rate, ahead.speed + gain, ahead.rate)
    lost += max(gain * ahead.lag - excess * lag * min(lag, ahead.lag), 0.0)
    gap = seen.gap - lost - _allowance(s, i, ahead)
    return gap if rate > 0.0 else -math.inf
