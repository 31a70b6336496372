"""The shield on a road with a grade, which it knows from a map and its own position.

At each step it looks up the least and the greatest slope that it and the vehicle ahead can meet,
and works out afresh the columns that depend on them. docs/shield.md derives each term. Slopes are
in m/s², and positive uphill.
"""

import math

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.onboard.shield.own import earlier_speed, holding_rate
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.state import Controllers

MOST_CELLS = 150  # of a stretch; a longer one counts as the whole route
_SPARE_ROOM = 3.0  # m


@shared_apart
def take_own_slopes(s: Shield, i: int, low: float, spread: float) -> None:
    """Set the columns of a vehicle on slopes from `low` to `low + spread`."""
    k = s.hill
    s.acceleration[i] += k.low[i] - low
    k.low[i], k.spread[i], k.lift[i] = low, spread, s.compensation[i] * low
    braking, share = max(s.brake[i] - k.lift[i], 0.0), s.least_gain[i] * s.compensation[i]
    s.grip[i] = min(s.least_gain[i] * braking, k.least_capacity[i])
    s.hardest[i] = min(s.greatest_gain[i] * braking, k.greatest_capacity[i])
    s.pull[i] = k.flat_pull[i] - low + max(share - 1.0, 0.0) * spread
    s.rolling[i], k.surplus[i] = k.flat_rolling[i] + low + spread, share * spread


@shared_apart
def take_slopes_ahead(s: Shield, i: int, low: float, high: float) -> None:
    """Set the columns of the vehicle ahead, on slopes from `low` to `high`."""
    k, share = s.hill, s.hill.ahead_share[i]
    # How much more than on the flat its brakes can give, at each end.
    beyond, unused = max(-k.ahead_headroom[i], 0.0), max(k.ahead_headroom[i], 0.0)
    at_low, at_high = min(beyond - share * low, unused), min(beyond - share * high, unused)
    most = max(at_high + high + max(share - 1.0, 0.0) * (high - low), 1e-3 - k.flat_ahead_brake[i])
    s.ahead_brake[i], k.ahead_slope[i] = k.flat_ahead_brake[i] + most, most - at_low
    s.ahead_push[i] = s.disturbance[i] + 0.5 * (k.ahead_slope[i] - low)
    k.ahead_low[i], k.ahead_high[i] = low, high
    k.ahead_loss[i] = k.ahead_lag[i] * (at_low - at_high)


@shared
def start_on_hill(s: Shield, i: int) -> None:
    """Before the first look at the map: the brakes as they are on the worst of the route."""
    k = s.hill
    take_own_slopes(s, i, k.lowest, k.sharpest)
    k.weakest[i], k.spread[i] = holding_rate(s, i, s.grip[i] - s.pull[i]), 0.0


@shared
def stopping_room(s: Shield, i: int, speed: float) -> float:
    """In m, margin included: what a stop from this speed may take, after an ordinary command."""
    top = speed + s.hill.surge[i]
    rate = max(s.hill.weakest[i] - 2.0 * s.pull_drag[i] * top * top, 1e-3)
    return top * s.hill.surge_time[i] + 0.5 * top * top / rate + s.margin[i] + _SPARE_ROOM


@shared
def _cell_at(s: Shield, position: float) -> int:
    """The first and the last cell of the map stand for all of the road beyond them."""
    return int(min(max((position - s.hill.start) / s.hill.cell, 0.0), s.hill.cells - 1.0))


@shared_apart
def _slopes_between(s: Shield, start: float, end: float, pool: Floats) -> tuple[float, float]:
    """The least and the greatest slope between two positions."""
    k, first, last = s.hill, _cell_at(s, start), _cell_at(s, end)
    if last - first >= MOST_CELLS:
        return k.lowest, k.highest
    low, high = k.highest, k.lowest
    for cell in range(first, last + 1):
        at = k.slopes_start + 2 * cell
        low, high = min(low, pool[at]), max(high, pool[at + 1])
    return low, high


@shared
def _hindsight(v: Controllers, i: int, now_ns: int) -> float:
    """In s, the age of the oldest reading or beacon that a bound on the vehicle ahead rests on."""
    s = v.shield
    oldest_ns = min(s.newest.stamp_ns[i], s.recent.stamp_ns[i])
    oldest_ns = min(oldest_ns, min(s.earlier.stamp_ns[i], s.earliest.stamp_ns[i]))
    age = max(now_ns - oldest_ns, v.radar_age_ns[i]) * 1e-9
    if s.hears[i]:
        told = min((now_ns - s.told.sent_ns[i]) * 1e-9, s.hill.oldest_beacon[i])
        age = max(age, told + s.clock_error[i])
    return age


@shared
def overrun_ahead(s: Shield, i: int) -> float:
    """In m, how far beyond its stop the vehicle ahead may feel a slope."""
    return s.hill.flat_ahead_brake[i] * s.period[i] * s.period[i]


@shared
def _read_ahead(v: Controllers, i: int, now_ns: int, doubt: float, pool: Floats) -> None:
    s, k, age = v.shield, v.shield.hill, _hindsight(v, i, now_ns)
    gap = max(v.gap[i], v.gap[i] - v.relative_speed[i] * v.radar_age_ns[i] * 1e-9)
    touching, doubt = v.position[i] + k.ahead_length[i], doubt + overrun_ahead(s, i)
    start = touching - doubt - earlier_speed(s, i, max(v.speed[i], 0.0), age) * age
    end = touching + doubt + max(k.horizon[i], gap + s.gap_error[i])
    low, high = _slopes_between(s, start, end, pool)
    # Its brakes may still be compensating a lower slope, until their lag has passed.
    if gap >= s.radar_range[i] or (s.step < 0 and not (now_ns == 0 and s.starts_steady[i])):
        low = k.lowest
    elif s.step >= 0 and k.ahead_low[i] < low:
        passed_ns = max(now_ns - max(v.radar_age_ns[i], 0.0) - s.newest.stamp_ns[i], 0.0)
        low += (k.ahead_low[i] - low) * math.exp(-passed_ns * 1e-9 / k.ahead_lag[i])
    take_slopes_ahead(s, i, low, high)


@shared_apart
def read_map(v: Controllers, i: int, now_ns: int, steps: int, pool: Floats) -> None:
    """Take the slopes from where the vehicle was `steps` ago to where it can stop, and ahead."""
    s, k = v.shield, v.shield.hill
    if s.step < 0:
        start_on_hill(s, i)
    age = (max(steps, 0) + 1) * s.period[i] + s.speed_age_ns * 1e-9
    speed = max(v.speed[i], 0.0) + s.speed_error[i]
    doubt = k.position_error[i] + speed * s.speed_age_ns * 1e-9
    k.horizon[i] = stopping_room(s, i, speed)
    start = v.position[i] - doubt - earlier_speed(s, i, speed, age) * age
    low, high = _slopes_between(s, start, v.position[i] + doubt + k.horizon[i], pool)
    if k.has_jumped[i]:  # the period that has ended may have been on other slopes
        before = k.low[i] + k.spread[i] if s.step >= 0 else k.highest
        low, high, k.has_jumped[i] = min(low, k.low[i]), max(high, before), 0
    # What it has compensated of earlier slopes fades through its lag.
    left = max(k.spread[i] - (high - low), 0.0) * (s.drive_left[i] if steps > 0 else 1.0)
    take_own_slopes(s, i, low, high - low + left)
    if s.enabled[i]:
        _read_ahead(v, i, now_ns, doubt, pool)
