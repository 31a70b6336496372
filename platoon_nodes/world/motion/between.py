"""The least gap within one period, from the states at its two ends.

Over a period a vehicle's position is a polynomial of time, plus one of two terms: the exponential
that a lag leaves, or the corner at which its speed meets a limit. Those terms are known, and the
gap and its rate at both ends fix a cubic for the rest. So the path is exact for all that
`dynamics.py` holds constant over a period. A disturbance that changes within it is smoothed.
"""

import math
from typing import NamedTuple

from platoon_nodes.core.columns import shared
from platoon_nodes.world.motion.dynamics import Bodies

# A dip of less than this, in m, is not looked for, unless it would close the gap.
TOLERANCE = 1e-7
_PIECES = 8  # into which a span is cut where the relative speed may turn within it
_SECANT_STEPS = 12
_HALVINGS = 40


class Bend(NamedTuple):
    """What a vehicle's speed has beyond a polynomial: a lag's decay, or a ramp that ends."""

    excess: float  # m/s² of drive above the demand, at the start
    lag: float
    ramp_speed: float
    ramp_time: float


class GapPath(NamedTuple):
    """The gap at time t of a period: a cubic, plus the bend ahead, less the vehicle's own."""

    c0: float
    c1: float
    c2: float
    c3: float
    ahead: Bend
    own: Bend


@shared
def stepped_bend(b: Bodies, i: int, speed_change: float) -> Bend:
    """Of the period that `integrate` has just made.

    A plant, or a vehicle off the road, may have been put elsewhere since. The ramp to a speed limit
    then counts only if the speed has changed by enough for it to fit in the period.
    """
    if 0 < b.ramp_bulge[i] <= abs(speed_change):
        return Bend(0.0, 0.0, speed_change, b.period * (1.0 - b.ramp_bulge[i] / abs(speed_change)))
    lag = b.speed_left[i] / (1.0 - b.drive_left[i]) if b.speed_left[i] > 0 else 0.0
    return Bend(b.excess[i], lag, 0.0, 0.0)


@shared
def corner_bend(h: float, speed: float, acceleration: float, reached: float, moved: float) -> Bend:
    """Of a profile that goes on at `acceleration` until one corner, if that explains its end."""
    gained = reached - speed - acceleration * h
    rest = 2.0 * (moved - (speed + 0.5 * acceleration * h) * h) / gained if gained else 0.0
    if not 1e-6 * h < rest < (1.0 - 1e-6) * h:
        return Bend(0.0, 0.0, 0.0, 0.0)
    return Bend(0.0, 0.0, -gained / rest * (h - rest), h - rest)


@shared
def _bent(bend: Bend, t: float) -> tuple[float, float]:
    """The distance and the speed that a bend has added by time t."""
    if t < bend.ramp_time:
        speed = bend.ramp_speed * t / bend.ramp_time
        return 0.5 * speed * t, speed
    if bend.lag > 0:
        settled = -bend.lag * math.expm1(-t / bend.lag)
        return bend.excess * bend.lag * (t - settled), bend.excess * settled
    return bend.ramp_speed * (t - 0.5 * bend.ramp_time), bend.ramp_speed


@shared
def gap_path(
    h: float, gaps: tuple[float, float], rates: tuple[float, float], ahead: Bend, own: Bend
) -> GapPath:
    """`gaps` and their `rates` of change are those at the start and at the end."""
    (ahead_moved, ahead_gained), (moved, gained) = _bent(ahead, h), _bent(own, h)
    first, last = rates[0], rates[1] - (ahead_gained - gained)
    mean = (gaps[1] - gaps[0] - (ahead_moved - moved)) / h
    c2, c3 = (3.0 * mean - 2.0 * first - last) / h, (first + last - 2.0 * mean) / (h * h)
    return GapPath(gaps[0], first, c2, c3, ahead, own)


@shared
def gap_at(p: GapPath, t: float) -> tuple[float, float]:
    """The gap, and its rate of change."""
    (ahead_moved, ahead_gained), (moved, gained) = _bent(p.ahead, t), _bent(p.own, t)
    gap = p.c0 + t * (p.c1 + t * (p.c2 + t * p.c3)) + (ahead_moved - moved)
    return gap, p.c1 + t * (2.0 * p.c2 + 3.0 * t * p.c3) + (ahead_gained - gained)


@shared
def _turn(p: GapPath, low: float, closing: float, high: float, opening: float) -> float:
    """When the gap stops closing, between a time at which it closes and one at which it opens."""
    t, side = low, 0
    for _ in range(_SECANT_STEPS):  # false position, by the Illinois rule
        t = (low * opening - high * closing) / (opening - closing)
        rate = gap_at(p, t)[1]
        if abs(rate) * (high - low) < 0.01 * TOLERANCE:
            break
        if rate < 0:
            low, closing, opening, side = t, rate, opening * (0.5 if side < 0 else 1.0), -1
        else:
            high, opening, closing, side = t, rate, closing * (0.5 if side > 0 else 1.0), 1
    return t


@shared
def least_gap(p: GapPath, h: float) -> tuple[float, float]:
    """The least gap of the period, and when it is reached."""
    first_corner = min(p.ahead.ramp_time, p.own.ramp_time)
    second_corner = max(p.ahead.ramp_time, p.own.ramp_time)
    least, when = p.c0, 0.0
    before, closing = 0.0, p.c1
    for end in (first_corner, second_corner, h):
        start = before
        for piece in range(1, _PIECES + 1 if end > start else 1):
            t = start + (end - start) * piece / _PIECES
            gap, rate = gap_at(p, t)
            at = t
            if closing < 0 < rate:
                at = _turn(p, before, closing, t, rate)
                gap = gap_at(p, at)[0]
            if gap < least:
                least, when = gap, at
            before, closing = t, rate
    return least, when


@shared
def closing_speed_at_contact(p: GapPath, closed_by: float) -> float:
    """For a gap that is open at the start, and closed by that time."""
    low, high = 0.0, closed_by
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        if gap_at(p, middle)[0] > 0:
            low = middle
        else:
            high = middle
    return -gap_at(p, high)[1]
