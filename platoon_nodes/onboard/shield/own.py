"""What a shield knows of its own vehicle, from its past commands and its readings of its speed.

`history` has a row for each of `depth` steps with the greatest command given in it. By stamps, as
many rows follow with the least, and then the trail: three rows for each reading of the speed.
"""

from typing import NamedTuple

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.onboard.flag import pack_facts
from platoon_nodes.onboard.shield.state import Shield

TRAIL_ROWS = 3
_STAMP, _SPEED, _SWING = range(TRAIL_ROWS)


@shared
def slot_of(s: Shield, i: int, offset: int) -> int:
    """Where `history` has the greatest command of this step, or of one up to `depth` before it."""
    row = s.step % s.depth + offset  # so that a loop over offsets divides only once
    return (row + s.depth if row < 0 else row) * s.width + i


@shared
def pull_at(s: Shield, i: int, speed: float) -> float:
    """The most that disturbance and compensated resistance add to a demand, up to this speed."""
    return s.pull[i] + s.pull_drag[i] * speed * speed


@shared
def resistance_at(s: Shield, i: int, speed: float) -> float:
    """In m/s², of rolling and drag."""
    return s.rolling[i] + s.drag[i] * speed * speed


@shared
def earlier_speed(s: Shield, i: int, speed: float, age: float) -> float:
    """The most that the speed was `age` ago, where resistance is weaker than the brakes."""
    return speed + s.speed_error[i] + (s.brake[i] + s.hardest[i] + s.jolt[i]) * age


@shared
def net_demand(s: Shield, i: int, demand: float, speed: float, acceleration: float) -> float:
    """What the acceleration tends to over a period that begins at this speed."""
    if not s.pulls_drag[i]:
        return demand + s.pull[i]
    rise = max(max(acceleration, demand + s.jolt[i]), 0.0)
    return demand + pull_at(s, i, speed + rise * s.period[i])


@shared
def _greatest_given(s: Shield, i: int, first: int, last: int, history: Floats) -> float:
    greatest = -s.brake[i]
    for offset in range(first, last + 1):
        greatest = max(greatest, history[slot_of(s, i, offset)])
    return greatest


@shared
def _command_in_force(s: Shield, i: int, offset: int, command: float, history: Floats) -> float:
    """The greatest command that can be in force `offset` periods from now, late ones included.

    Where commands can be late, they need not be given on the period's beat either. A past one may
    then lie a period further off, to either side. Where the dead time may be shorter than its
    most, so many newer commands count too.
    """
    late, newest = s.late_steps[i], offset + s.dead_steps[i] - s.quick.dead_steps[i]
    planned = -s.brake[i]
    if newest >= 0:
        planned = max(planned, command - max(offset - late, 0) * s.jerk_step[i])
    if offset >= late:
        return planned
    blur = int(late > 0)
    return max(planned, _greatest_given(s, i, offset - late - blur, min(newest + blur, 0), history))


@shared
def weakest_demand(s: Shield, i: int, command: float) -> float:
    """What goes into the lag for a command. Brakes apart from the drive get only their part."""
    if s.uses_hills:
        command += s.hill.lift[i]
    if s.has_brakes[i]:
        return max(s.least_gain[i] * min(command, 0.0), -s.grip[i])
    return command


@shared
def leaving(s: Shield, i: int, offset: int, command: float, history: Floats) -> float:
    """The greatest demand that can leave the dead time's whole periods `offset` from now."""
    in_force = _command_in_force(s, i, offset - s.dead_steps[i], command, history)
    return weakest_demand(s, i, in_force)


@shared
def mean_demand(s: Shield, i: int, older: float, newer: float) -> float:
    """The greatest over a period, where the dead time may end within it."""
    if not s.has_fraction[i]:
        return newer
    share = s.dead_fraction[i] if older > newer else s.quick.dead_fraction[i]
    return newer + share * (older - newer)


@shared_apart
def demand_at(s: Shield, i: int, offset: int, command: float, history: Floats) -> float:
    """The greatest demand that can leave the dead time `offset` periods from now."""
    newer = leaving(s, i, offset, command, history)
    older = leaving(s, i, offset - 1, command, history) if s.has_fraction[i] else newer
    return mean_demand(s, i, older, newer)


class Fading(NamedTuple):
    """What is left of a level's excess over its demand after a period, and what that has added."""

    level: float
    speed: float
    distance: float


@shared
def fading(s: Shield, i: int, excess: float) -> Fading:
    """The most of each, for any lag in its range: the longest lag keeps most of an excess."""
    return Fading(
        max(excess * s.drive_left[i], excess * s.quick.drive_left[i]),
        max(excess * s.speed_left[i], excess * s.quick.speed_left[i]),
        max(excess * s.distance_left[i], excess * s.quick.distance_left[i]),
    )


@shared
def drive_demand(s: Shield, i: int, command: float, speed: float) -> float:
    """The most that a drive apart from the brakes tends to, up to this speed."""
    return s.drive.greatest_gain[i] * max(
        command + s.compensation[i] * resistance_at(s, i, speed), 0.0
    )


@shared
def greatest_for_drive(s: Shield, i: int, last: int, history: Floats) -> float:
    """The greatest command, up to this offset, that such a drive may not be through with."""
    return _greatest_given(s, i, -2 - s.drive.dead_steps[i] - s.late_steps[i], last, history)


@shared
def hardest_for(s: Shield, i: int, command: float) -> float:
    """The most that the brakes are asked for by a command of at most 0."""
    if s.uses_hills:
        command = min(command + s.hill.lift[i], 0.0)
    return min(-s.greatest_gain[i] * command, s.hardest[i])


@shared
def holding_rate(s: Shield, i: int, rate: float) -> float:
    """Of a rate of braking on the least slope, the part that is sure to hold a vehicle at rest."""
    return min(rate, 2.0 * (rate - s.hill.surplus[i])) if s.uses_hills else rate


@shared
def _hardest_demand(s: Shield, i: int, first: int, last: int, history: Floats) -> float:
    """The most that the brakes are asked for by the commands of these steps, or the held one."""
    least, rows = 0.0, s.depth * s.width
    for offset in range(min(first, 0), min(last, 0) + 1):
        least = min(least, history[rows + slot_of(s, i, offset)])
    return hardest_for(s, i, least)


@shared
def _braking_demand(s: Shield, i: int, offset: int, history: Floats) -> float:
    """The most that can leave the brakes' dead time `offset` periods from this step's beat."""
    spread = s.late_steps[i] + int(s.late_steps[i] > 0) + s.has_fraction[i]
    first, last = offset - s.dead_steps[i] - spread, offset - s.quick.dead_steps[i]
    return _hardest_demand(s, i, first, last, history)


@shared_apart
def follow_actuators(s: Shield, i: int, speed: float, history: Floats) -> None:
    """Move the bounds on the brakes and the drive over a period that began at up to this speed."""
    demand = _braking_demand(s, i, -1, history)
    s.braking[i] = demand + fading(s, i, s.braking[i] - demand).level
    if s.has_brakes[i]:
        d = s.drive
        command = greatest_for_drive(s, i, min(-d.dead_steps[i], 0), history)
        rise = drive_demand(s, i, command, speed) - d.level[i]
        d.level[i] += rise * (1.0 - (d.quick_left[i] if rise > 0.0 else d.left[i]))


@shared_apart
def facts_for_beacon(s: Shield, i: int, history: Floats) -> float:
    """What the commands so far can make the brakes do, before any later one can act.

    The beacon is stamped between this step and the next, which may be late. So this holds for a
    least dead time from any such stamp.
    """
    h, late, dead_steps = s.period[i], s.late_steps[i], s.quick.dead_steps[i]
    braking, loss = s.braking[i], s.speed_error[i]
    most = braking if dead_steps == 0 else 0.0
    for offset in range(dead_steps + 1 + late + int(late > 0)):
        demand = _braking_demand(s, i, offset, history)
        left = fading(s, i, braking - demand)
        if s.uses_hills:  # braking that only holds the speed down a hill loses none
            descent = max(-s.hill.low[i] - s.hill.spread[i], 0.0)
            loss -= min(descent, min(braking, demand + left.level)) * h
        loss, braking = loss + demand * h + left.speed, demand + left.level
        if offset >= dead_steps - 1:
            most = max(most, braking)
    return pack_facts(loss, most)


@shared
def _trail_at(s: Shield, i: int, back: int) -> int:
    return (2 * s.depth + TRAIL_ROWS * ((s.readings + s.trail - back) % s.trail)) * s.width + i


@shared
def most_rise(s: Shield, i: int, top: float, history: Floats) -> float:
    """In m/s², the most that the commands so far can speed the vehicle up, below this speed."""
    command = _greatest_given(s, i, -2 - s.wait_steps[i], 0, history)
    rise = max(s.acceleration[i], weakest_demand(s, i, command) + pull_at(s, i, top))
    if s.has_brakes[i]:
        rise += max(s.drive.level[i], drive_demand(s, i, command, top))
    return rise + s.hill.surplus[i] if s.uses_hills else rise


@shared_apart
def note_speed(s: Shield, i: int, now_ns: int, speed: float, history: Floats) -> None:
    """Put a reading on the trail, with how fast the speed can have changed since the last."""
    top, oldest = earlier_speed(s, i, speed, s.delay[i]), -2 - s.wait_steps[i]
    fall = max(s.braking[i], _hardest_demand(s, i, oldest, 0, history))
    swing = max(most_rise(s, i, top, history), fall + s.disturbance[i] + resistance_at(s, i, top))
    at = _trail_at(s, i, 0)
    history[at + _STAMP * s.width] = float(now_ns - s.speed_age_ns)
    history[at + _SPEED * s.width] = speed
    history[at + _SWING * s.width], s.swing[i] = max(swing, s.swing[i]), swing


class Since(NamedTuple):
    """The vehicle's own motion since a stamp."""

    speed: float  # as it would have been read then
    doubt: float  # m/s, beyond the sensor's error
    travel: float  # m, at most


@shared_apart
def since(s: Shield, i: int, stamp_ns: float, now_ns: int, history: Floats) -> Since:
    """From the trail, for a stamp that is not after `now_ns`."""
    at, width, error = _trail_at(s, i, 0), s.width, s.speed_error[i]
    time_ns, speed = history[at + _STAMP * width], history[at + _SPEED * width]
    swing, doubt = history[at + _SWING * width], 0.0
    lately = (now_ns - time_ns) * 1e-9
    travel = max(speed + error + swing * lately, 0.0) * min(lately, (now_ns - stamp_ns) * 1e-9)
    for back in range(1, min(s.trail, s.readings)):
        if time_ns <= stamp_ns:
            break
        at = _trail_at(s, i, back)
        earlier_ns = history[at + _STAMP * width]
        if earlier_ns < time_ns:
            span, reached_ns = (time_ns - earlier_ns) * 1e-9, max(earlier_ns, stamp_ns)
            part = (time_ns - reached_ns) * 1e-9
            reached = speed + (history[at + _SPEED * width] - speed) * part / span
            doubt = 2.0 * swing * part * (span - part) / span
            travel += (0.5 * (speed + reached) + error + 0.5 * swing * span) * part
            time_ns, speed, swing = reached_ns, reached, history[at + _SWING * width]
    if stamp_ns > time_ns:
        return Since(speed, swing * (stamp_ns - time_ns) * 1e-9, travel)
    beyond = (time_ns - stamp_ns) * 1e-9  # the end of the trail
    doubt += (s.hardest[i] + s.fastest_change[i]) * beyond
    return Since(speed, doubt, travel + (speed + error + doubt) * beyond)
