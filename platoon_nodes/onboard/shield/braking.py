"""Two vehicles that brake to a stop, each through a lag: how much of their gap is lost.

Nothing here steps through time. A vehicle's acceleration falls from where it is to −rate:

    a(t) = −rate + excess·exp(−t/lag)
"""

import math
from typing import NamedTuple

from platoon_nodes.core.columns import shared, shared_apart

_NEWTON_STEPS = 24
_STILL = 1e-9  # m/s
_CLEARLY = 1e-3  # m/s, a closing speed that is no rounding error


class Braking(NamedTuple):
    """One vehicle's stop: its speed now, and the terms of its a(t)."""

    speed: float  # m/s, at least 0
    rate: float  # m/s², above 0
    excess: float  # m/s², at least 0
    lag: float  # s, above 0


class Stop(NamedTuple):
    """A braking, and when and where it ends."""

    motion: Braking
    time: float  # s
    distance: float  # m


@shared
def _fade(m: Braking, time: float) -> float:
    """The share of the excess that is left. With none, any share will do."""
    return math.exp(-time / m.lag) if m.excess > 0.0 and time > 0.0 else 1.0


@shared
def _speed(m: Braking, time: float, fade: float) -> float:
    return m.speed - m.rate * time + m.excess * m.lag * (1.0 - fade)


@shared_apart
def distance(m: Braking, time: float) -> float:
    """How far the vehicle has come, up to the time that it stops."""
    gain = m.excess * m.lag
    return (m.speed + gain - 0.5 * m.rate * time) * time - gain * m.lag * (1.0 - _fade(m, time))


@shared_apart
def later(m: Braking, time: float) -> Braking:
    """The same braking, seen from a later time."""
    fade = _fade(m, time)
    return Braking(max(_speed(m, time, fade), 0.0), m.rate, m.excess * fade, m.lag)


@shared_apart
def stop_time(m: Braking) -> float:
    """Speed is concave in time, so Newton's method comes down on its last zero from above."""
    time = (m.speed + m.excess * m.lag) / m.rate
    for _ in range(_NEWTON_STEPS):
        fade = _fade(m, time)
        speed, acceleration = _speed(m, time, fade), m.excess * fade - m.rate
        if speed > -_STILL or acceleration >= 0.0:
            break
        time -= speed / acceleration
    return time


@shared
def stop_of(m: Braking) -> Stop:
    """Brake to a standstill."""
    time = stop_time(m)
    return Stop(m, time, distance(m, time))


@shared_apart
def _lost_at_turn(own: Braking, ahead: Braking, start: float, end: float, side: float) -> float:
    """The gap lost where closing turns to opening between two times, if it does.

    The closing speed is convex in between (`side` 1) or concave (−1). It then falls through zero
    at most once, and Newton's method reaches that from the start, or from the end, without
    passing it.
    """
    if not start < end:
        return 0.0
    time = start if side > 0.0 else end
    unsettled = 0.0
    for _ in range(_NEWTON_STEPS):
        own_fade, ahead_fade = _fade(own, time), _fade(ahead, time)
        closing = _speed(own, time, own_fade) - _speed(ahead, time, ahead_fade)
        slope = own.excess * own_fade - own.rate - (ahead.excess * ahead_fade - ahead.rate)
        unsettled = 0.0
        if side * closing < _STILL or slope >= 0.0:
            if abs(closing) > _CLEARLY:
                return 0.0
            break
        time = min(max(time - closing / slope, start), end)
        if time == (end if side > 0.0 else start):
            break
        unsettled = side * closing * (end - start)
    if unsettled == 0.0 and time == 0.0:
        return 0.0
    return distance(own, time) - distance(ahead, time) + unsettled


@shared_apart
def most_lost(stop: Stop, ahead: Braking, ahead_stop: float) -> float:
    """The most by which the gap ever shrinks: when the follower stops, or while both move."""
    own, end = stop.motion, min(stop.time, ahead_stop)
    # The closing speed's second derivative is falling·exp(−t/ahead.lag) − rising·exp(−t/own.lag),
    # which changes its sign at most once.
    rising, falling = own.excess / own.lag, ahead.excess / ahead.lag
    apart = 1.0 / ahead.lag - 1.0 / own.lag
    side = 1.0 if falling > rising or (falling == rising and apart < 0.0) else -1.0
    bend = end
    if side * apart > 0.0 and rising > 0.0 and falling > 0.0:
        bend = min(math.log(falling / rising) / apart, end)
    early = _lost_at_turn(own, ahead, 0.0, bend, side)
    late = _lost_at_turn(own, ahead, bend, end, -side)
    return max(max(stop.distance - distance(ahead, end), 0.0), max(early, late))


@shared
def lost_without_lag(speed: float, rate: float, ahead_speed: float, ahead_rate: float) -> float:
    """`most_lost` for two vehicles that brake at once."""
    closing = max(speed - ahead_speed, 0.0)
    stops_first = speed * ahead_rate < ahead_speed * rate
    at_rest = speed * speed * ahead_rate - ahead_speed * ahead_speed * rate
    above = closing * closing if stops_first else max(at_rest, 0.0)
    below = rate - ahead_rate if stops_first else rate * ahead_rate
    return 0.5 * above / max(below, 1e-300)
