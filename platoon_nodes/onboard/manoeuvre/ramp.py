"""Moving a desired place smoothly: within limits on speed, acceleration and jerk.

A setback is how far a vehicle has dropped back from where steady following would have taken it. A
point heads for the goal nearly as fast as the limits on speed and acceleration allow, and the
setback follows that point through a first-order lag. That keeps both limits, and bounds the jerk.
"""

import math

from platoon_nodes.core.columns import Columns, Floats, shared
from platoon_nodes.onboard.manoeuvre.notice import Notice

_ARRIVED = 1e-5  # m, m/s and m/s² together
_BRAKING_SHARE = 0.8  # of the limit; the rest is there to keep to the braking curve
_SPEED_SHARE = 0.5  # of its speed, that a vehicle gives up at most to drop back


class Pace:
    """The limits. They are the same for all, so that no vehicle gains on the one behind it."""

    speed: float
    acceleration: float
    top_speed: float
    smoothing: float  # s, of the lag
    gain: float  # 1/s, of the last approach


class Ramp:
    """Each vehicle's setback in m, with its rate, its acceleration and its goal."""

    setback: Floats
    rate: Floats
    acceleration: Floats
    goal: Floats


def pace_columns(
    speed: float, acceleration: float, jerk: float, top_speed: float, period: float
) -> Columns:
    """The columns of a `Pace` that keeps a ramp within these limits."""
    return {
        "speed": speed,
        "acceleration": acceleration,
        "top_speed": top_speed,
        "smoothing": max(2.0 * acceleration / jerk, 4.0 * period),
        "gain": min(1.0, 0.1 / period),
    }


@shared
def is_at_rest(r: Ramp | Notice, i: int) -> bool:
    """Whether a setback is at its goal, and stays there."""
    return bool(r.setback[i] == r.goal[i] and r.rate[i] == 0.0 and r.acceleration[i] == 0.0)


@shared
def resting_place(r: Ramp | Notice, i: int, pace: Pace) -> float:
    """The nearest goal that the ramp does not overshoot."""
    rate = r.rate[i] + pace.smoothing * r.acceleration[i]
    braking = abs(rate) / (2.0 * _BRAKING_SHARE * pace.acceleration) + 0.5 / pace.gain
    return float(r.setback[i] + pace.smoothing * r.rate[i] + rate * braking)


@shared
def steer(r: Ramp | Notice, i: int, pace: Pace, speed: float, elapsed: float) -> float:
    """Move a ramp on by one period, for a platoon at this speed. Gives the period's jerk."""
    rate, acceleration, gain = r.rate[i], r.acceleration[i], pace.gain
    left = r.goal[i] - r.setback[i] - pace.smoothing * rate
    if abs(left) + abs(rate) + abs(acceleration) < _ARRIVED:
        r.setback[i], r.rate[i], r.acceleration[i] = r.goal[i], 0.0, 0.0
        return 0.0
    braking, near = _BRAKING_SHARE * pace.acceleration, gain * abs(left)
    if near * gain > braking:
        near = math.sqrt(braking * (2.0 * abs(left) - braking / (gain * gain)))
    spare = _SPEED_SHARE * speed if left > 0.0 else pace.top_speed - speed
    wanted = math.copysign(min(min(near, pace.speed), max(spare, 0.0)), left)
    pull = 4.0 * gain * (wanted - rate - pace.smoothing * acceleration)
    pull = min(max(pull, -pace.acceleration), pace.acceleration)
    jerk: float = (pull - acceleration) / pace.smoothing
    r.setback[i] += elapsed * (rate + elapsed * (0.5 * acceleration + elapsed * jerk / 6.0))
    r.rate[i] += elapsed * (acceleration + 0.5 * elapsed * jerk)
    r.acceleration[i] += elapsed * jerk
    return jerk
