"""What a shield knows of the vehicle ahead: the least that it can go on to do.

The radar shows how far off it is, and how much of its drive is left, from how little its speed has
fallen. Its beacons can vouch for more. docs/shield.md derives each term.
"""

import math
from typing import NamedTuple

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.onboard.flag import facts_of, has_facts
from platoon_nodes.onboard.shield.braking import Braking, distance, later, stop_time
from platoon_nodes.onboard.shield.own import since
from platoon_nodes.onboard.shield.state import Mark, Shield
from platoon_nodes.onboard.state import Controllers

UNKNOWN_SPEED = 1e9  # m/s, as an earlier reading: after it, the vehicle counts as braking fully
OFF_THE_ROAD = math.inf  # as a gap: not even beyond the radar's range is anything in the way
_PLAUSIBLE = 5.0  # m/s², of speeding up between a radar's reading and a later beacon


class Sight(NamedTuple):
    """The present at its worst. The vehicle ahead keeps its speed for `wait`, and then brakes."""

    gap: float
    speed: float
    ahead: Braking
    wait: float


@shared
def _excess(s: Shield, i: int, change: float, doubt: float, memory: float) -> float:
    mean = change - doubt + s.ahead_brake[i] + s.ahead_pull[i]
    return min(max(mean, 0.0) * memory, s.ahead_brake[i] + s.most_gain[i])


@shared
def least_excess(s: Shield, i: int, change: float) -> float:
    """The least drive ahead, above full braking, after an exact mean acceleration over a period."""
    return _excess(s, i, change, 2.0 * s.ahead_push[i], s.ahead_memory[i])


@shared_apart
def excess_over(s: Shield, i: int, gained: float, span: float) -> float:
    """The same, where two readings that are `span` apart differ by `gained`."""
    x = min(span / s.ahead_lag[i], 700.0)
    doubt = 2.0 * (s.ahead_push[i] + s.ahead_error[i] / span)
    return _excess(s, i, gained / span, doubt, x / math.expm1(x))


@shared
def first_braking(s: Shield, i: int) -> float:
    """The most that the brakes ahead give before any command, to compensate a descent."""
    return s.hill.ahead_share[i] * max(-s.hill.ahead_low[i], 0.0)


@shared
def steady_slowing(s: Shield, i: int, braking: float) -> float:
    """In m/s², the part of such braking ahead that a descent does not make up for."""
    return max(braking + min(s.hill.ahead_high[i], 0.0), 0.0)


@shared
def first_excess(s: Shield, i: int) -> float:
    """The same at the start, when the drive ahead holds no resistance but what it compensates."""
    most = s.ahead_brake[i]
    if s.uses_hills:
        most = max(most - s.hill.ahead_slope[i] - first_braking(s, i), 0.0)
    return min(least_excess(s, i, 0.0), most) * s.starts_steady[i]


@shared
def _best_span(s: Shield, i: int) -> float:
    """Between two readings. Over a shorter one errors count for more, and a longer one forgets."""
    return math.sqrt(8.0 * s.ahead_lag[i] * s.ahead_error[i] / s.ahead_brake[i])


def oldest_mark(s: Shield, i: int) -> float:
    """In s, the greatest age of the earliest reading that is kept, while the radar is steady."""
    return 1.5 * _best_span(s, i) + 3.0 * s.longest_span[i] + s.oldest_reading[i]


@shared
def _unlucky_excess(s: Shield, i: int, change: float, shortest: float, longest: float) -> float:
    error = 2.0 * s.ahead_error[i]
    first = excess_over(s, i, change * shortest - error, shortest)
    return min(first, excess_over(s, i, change * longest - error, longest))


@shared_apart
def surest_excess(s: Shield, i: int, change: float) -> float:
    """What the readings show at least of a vehicle that has long had this acceleration."""
    excess = _unlucky_excess(s, i, change, s.shortest_span[i], s.longest_span[i])
    best = _best_span(s, i)
    if best > 0.0:  # marks are half of that apart, or a reading more, so one lies in this range
        longest = 1.2 * best + s.longest_span[i]
        excess = max(excess, _unlucky_excess(s, i, change, 0.7 * best, longest))
    return excess


@shared
def credited(s: Shield, i: int, excess: float) -> float:
    """The part of an excess ahead that is sure to last as long as `ahead_lag` says."""
    return max(excess - s.ahead_drive[i], 0.0)


@shared
def worst_sight(
    s: Shield, i: int, gap: float, speed: float, ahead_speed: float, excess: float
) -> Sight:
    """From readings of this instant."""
    if s.uses_hills:
        ahead_speed -= s.hill.ahead_loss[i]
    ahead_speed = max(ahead_speed - s.ahead_error[i], 0.0)
    rate = s.ahead_brake[i] + s.ahead_pull[i] + s.ahead_drag[i] * ahead_speed * ahead_speed
    ahead = Braking(ahead_speed, rate, credited(s, i, excess), s.ahead_lag[i])
    return Sight(gap - s.gap_error[i], max(speed + s.speed_error[i], 0.0), ahead, 0.0)


@shared
def unlucky(s: Shield, i: int, seen: Sight, change: float) -> Sight:
    """What the radar shows in place of `seen` when every reading is wrong by its whole bound."""
    ahead = seen.ahead
    excess = min(credited(s, i, surest_excess(s, i, change)), ahead.excess)
    return Sight(
        seen.gap - s.gap_error[i],
        seen.speed + s.speed_error[i],
        Braking(max(ahead.speed - s.ahead_error[i], 0.0), ahead.rate, excess, ahead.lag),
        seen.wait,
    )


@shared_apart
def aged(seen: Sight, age: float, travel: float) -> Sight:
    """A sight of the vehicle ahead that is `age` old, since when the own has come by `travel`."""
    if age == 0.0:
        return seen
    time = min(age, stop_time(seen.ahead))
    gap = seen.gap + distance(seen.ahead, time) - travel
    return Sight(gap, seen.speed, later(seen.ahead, time), 0.0)


@shared_apart
def as_told(s: Shield, i: int, seen: Sight, speed: float, braking: float, age: float) -> Sight:
    """`seen`, with the motion that a beacon of this age vouches for in place of the radar's."""
    hold, rest = s.ahead_dead_time[i], s.ahead_dead_time[i] - age - s.clock_error[i]
    pull = s.ahead_coasting[i] + s.ahead_drag[i] * speed * speed
    brake = s.ahead_brake[i]
    excess = max(brake - braking, 0.0)
    if s.uses_hills:
        speed -= max(s.hill.ahead_high[i], 0.0) * hold + s.hill.ahead_loss[i]
        braking += s.hill.ahead_slope[i]
        brake, excess = max(brake, braking), min(max(brake - braking, 0.0), brake)
    earlier = speed + s.ahead_brake[i] * hold  # what it loses late meets more drag
    speed = max(speed - (s.ahead_coasting[i] + s.ahead_drag[i] * earlier * earlier) * hold, 0.0)
    told = Braking(speed, brake + pull, excess, s.ahead_brake_lag[i])
    if rest < 0.0:
        told, rest = later(told, min(-rest, stop_time(told))), 0.0
    return Sight(seen.gap, seen.speed, told, rest)


@shared
def _reach(seen: Sight) -> float:
    m = seen.ahead
    speed = m.speed + min(m.excess * m.lag, m.speed)
    return 0.5 * speed * speed / m.rate + m.speed * seen.wait


@shared
def better_of(one: Sight, other: Sight) -> Sight:
    """Of two sights that both hold, that in which the vehicle ahead goes roughly the furthest."""
    return other if _reach(other) > _reach(one) else one


@shared
def _copy(source: Mark, mark: Mark, i: int) -> None:
    mark.stamp_ns[i], mark.speed[i] = source.stamp_ns[i], source.speed[i]
    mark.doubt[i] = source.doubt[i]


@shared
def forget_ahead(s: Shield, i: int) -> None:
    """Drop all that earlier readings and beacons showed."""
    s.ahead_speed[i] = s.newest.speed[i] = s.recent.speed[i] = UNKNOWN_SPEED
    s.earlier.speed[i] = s.earliest.speed[i] = UNKNOWN_SPEED
    s.ahead_excess[i] = s.marked_excess[i] = 0.0
    s.told.is_known[i] = 0


@shared
def start_ahead(s: Shield, i: int, now_ns: int) -> None:
    """Before the first reading."""
    forget_ahead(s, i)
    s.newest.stamp_ns[i] = s.told.sent_ns[i] = -math.inf
    if now_ns == 0 and s.starts_steady[i]:
        s.marked_excess[i], s.told.is_known[i] = first_excess(s, i), s.hears[i]
        s.told.sent_ns[i], s.told.speed[i], s.told.braking[i] = 0.0, s.start_speed[i], 0.0
        if s.uses_hills:
            s.told.braking[i] = first_braking(s, i)
            s.told.speed[i] -= steady_slowing(s, i, s.told.braking[i]) * s.ahead_dead_time[i]


@shared
def _excess_since(s: Shield, i: int, mark: Mark, stamp_ns: float, speed: float) -> float:
    span = (stamp_ns - mark.stamp_ns[i]) * 1e-9
    if not (span > 0.0 and mark.speed[i] < UNKNOWN_SPEED):
        return 0.0
    return excess_over(s, i, speed - mark.speed[i] - mark.doubt[i], span)


@shared_apart
def _mark(s: Shield, i: int, stamp_ns: float, speed: float, doubt: float) -> None:
    """Take a new reading of the speed ahead, and the most that any window shows of its drive."""
    last, least = s.newest, speed - doubt
    span = (stamp_ns - last.stamp_ns[i]) * 1e-9
    if span == math.inf:  # the first, for which the start may be known
        excess, slowing = s.marked_excess[i] * int(stamp_ns == 0.0), 0.0
    elif span < 0.0:
        excess, slowing = 0.0, math.inf
    else:
        excess = _excess_since(s, i, last, stamp_ns, least)
        error = 2.0 * s.ahead_error[i] + last.doubt[i] + doubt
        slowing = (last.speed[i] - speed - error) / span
        if s.ahead_error[i] > 0.0:
            excess = max(excess, s.marked_excess[i] * math.exp(-span / s.ahead_lag[i]))
            excess = max(excess, _excess_since(s, i, s.recent, stamp_ns, least))
            excess = max(excess, _excess_since(s, i, s.earlier, stamp_ns, least))
            excess = max(excess, _excess_since(s, i, s.earliest, stamp_ns, least))
    s.marked_excess[i], s.marked_slowing[i] = excess, slowing
    last.stamp_ns[i], last.speed[i], last.doubt[i] = stamp_ns, speed, doubt
    has_aged = (stamp_ns - s.recent.stamp_ns[i]) * 1e-9 >= 0.5 * _best_span(s, i)
    if has_aged or s.recent.speed[i] >= UNKNOWN_SPEED:
        _copy(s.earlier, s.earliest, i)
        _copy(s.recent, s.earlier, i)
        _copy(last, s.recent, i)


@shared
def _listen(v: Controllers, i: int, now_ns: int) -> None:
    """Take the facts of a new beacon, and drop any that the radar's newest reading contradicts."""
    s, told, heard = v.shield, v.shield.told, v.predecessor
    is_new = told.sent_ns[i] < heard.sent_ns[i] <= now_ns + s.clock_error[i] * 1e9
    if is_new and has_facts(heard.flag[i]):
        loss, told.braking[i] = facts_of(heard.flag[i])
        told.is_known[i], told.sent_ns[i] = 1, heard.sent_ns[i]
        told.speed[i] = heard.sent_speed[i] - loss
    apart = (s.newest.stamp_ns[i] - told.sent_ns[i]) * 1e-9
    pull = s.ahead_coasting[i] + s.ahead_drag[i] * told.speed[i] * told.speed[i]
    if s.uses_hills:
        pull += max(s.hill.ahead_high[i], 0.0)
    least = told.speed[i] - _PLAUSIBLE * max(s.clock_error[i] - apart, 0.0)
    apart = max(apart + s.clock_error[i], 0.0)
    least -= pull * apart + s.ahead_brake[i] * max(apart - s.ahead_dead_time[i], 0.0)
    if s.newest.speed[i] + s.newest.doubt[i] + s.ahead_error[i] < least - 1e-6:
        told.is_known[i] = 0


@shared_apart
def look_by_stamps(v: Controllers, i: int, now_ns: int, history: Floats) -> Sight:
    """The worst sight, from a radar's reading of any age."""
    s, rate = v.shield, v.relative_speed[i]
    age, early = max(v.radar_age_ns[i], 0.0) * 1e-9, max(-v.radar_age_ns[i], 0.0) * 1e-9
    stamp_ns = now_ns - max(v.radar_age_ns[i], 0.0)
    own = since(s, i, stamp_ns, now_ns, history)
    # A reading from the future has been moved to the present, and an old one is moved back.
    drift = s.fastest_change[i] * early
    gap = v.gap[i] - rate * age - (s.ahead_error[i] + 0.5 * drift) * early
    speed = v.speed[i] + max(s.swing[i], 0.0) * s.speed_age_ns * 1e-9
    # Beyond its range, something may stand.
    if v.gap[i] - rate * age >= s.radar_range[i] and v.gap[i] < OFF_THE_ROAD:
        forget_ahead(s, i)
        return worst_sight(s, i, s.radar_range[i] - own.travel, speed, 0.0, 0.0)
    doubt = own.doubt + drift
    if stamp_ns != s.newest.stamp_ns[i]:
        _mark(s, i, stamp_ns, own.speed + rate, doubt)
    seen = worst_sight(s, i, gap, speed, own.speed + rate - doubt, s.marked_excess[i])
    if s.hears[i]:
        _listen(v, i, now_ns)
    return aged(seen, age, own.travel)


@shared
def look_by_beacon(s: Shield, i: int, now_ns: int, seen: Sight) -> Sight:
    """The worst sight by the newest usable beacon, or `seen` where there is none."""
    told = s.told
    if not told.is_known[i]:
        return seen
    age = max(now_ns - told.sent_ns[i], 0.0) * 1e-9
    if s.uses_hills and age > s.hill.oldest_beacon[i]:
        return seen
    return as_told(s, i, seen, told.speed[i], told.braking[i], age)
