"""The safety logic. It stands apart from the laws, and only overrides what they wish.

Guard     always caps the command by radar, so that a vehicle stays off the one ahead.
Governor  keeps a law that aims at a place behind the leader from racing to it.
Fallback  is radar ACC while beacons are stale. It starts from the gap that it finds, opens a short
          one slowly and never closes a long one. The law is blended back in when beacons return.
"""

import math

from platoon_nodes.core.columns import far_links, shared
from platoon_nodes.onboard.flag import is_held
from platoon_nodes.onboard.state import (
    COOPERATIVE,
    FALLBACK,
    FAR_STALE,
    LEADER_STALE,
    PREDECESSOR_FELL_BACK,
    PREDECESSOR_STALE,
    RETURNING,
    Controllers,
)

_CRAWL = 1e-3  # m/s


@shared
def _cause_to_fall_back(v: Controllers, i: int) -> int:
    """Of several, the last one here counts. An early return would make its vectors slow."""
    s, timeout_ns = v.safety, v.safety.timeout_ns[i]
    aims_past, is_far_stale = s.needs_leader[i], 0
    for e in far_links(v):
        is_ahead = e.is_read[i] & int(e.offset[i] < 0)
        aims_past |= is_ahead
        is_far_stale |= is_ahead & int(e.age_ns[i] > timeout_ns)
    is_held_up = aims_past & v.predecessor.is_read[i] & int(is_held(v.predecessor.flag[i]))
    cause = PREDECESSOR_FELL_BACK if is_held_up else 0
    if is_far_stale:
        cause = FAR_STALE
    if s.needs_predecessor[i] & int(v.predecessor.age_ns[i] > timeout_ns):
        cause = PREDECESSOR_STALE
    if s.needs_leader[i] & int(v.leader.age_ns[i] > timeout_ns):
        cause = LEADER_STALE
    return cause


@shared
def _aim_fallback(v: Controllers, i: int) -> None:
    s = v.safety
    speed = max(v.speed[i], _CRAWL)
    if s.mode[i] == FALLBACK:
        opened = s.headway[i] + s.opening_speed[i] * v.elapsed / speed
        s.headway[i] = min(opened, s.fallback_headway[i])
    else:
        room = max(v.gap[i] - s.standstill_gap[i], 0.0)
        s.headway[i] = min(room / speed, s.fallback_headway[i])
        s.surplus[i] = max(room - s.headway[i] * v.speed[i], 0.0)


@shared
def judge_links(v: Controllers, i: int) -> int:
    """Drop the stale links from behind. Gives 0 where `choose_mode` has nothing to do."""
    s = v.safety
    s.cause[i] = _cause_to_fall_back(v, i)
    v.follower_weight[i] = v.has_follower[i] * int(v.follower.age_ns[i] <= s.timeout_ns[i])
    for e in far_links(v):
        e.is_dropped[i] = int(e.offset[i] > 0 and e.age_ns[i] > s.timeout_ns[i])
    return s.cause[i] | int(s.mode[i] != COOPERATIVE)


@shared
def choose_mode(v: Controllers, i: int) -> None:
    """Fall back while there is a cause, and then regain trust in the law over `blend_time`."""
    s = v.safety
    if s.cause[i]:
        _aim_fallback(v, i)
        s.mode[i], s.trust[i] = FALLBACK, 0.0
    elif s.mode[i] != COOPERATIVE:
        s.trust[i] = min(s.trust[i] + v.elapsed / s.blend_time[i], 1.0)
        s.mode[i] = RETURNING if s.trust[i] < 1.0 else COOPERATIVE


@shared
def guard(v: Controllers, i: int) -> float:
    """The greatest command that still lets the vehicle settle at the guard's gap."""
    s = v.safety
    room = v.gap[i] - s.standstill_gap[i] - s.guard_headway[i] * v.speed[i]
    closing = min(
        s.guard_gap_gain[i] * room, math.sqrt(2.0 * s.guard_deceleration[i] * max(room, 0.0))
    )
    return s.guard_gain[i] * (v.relative_speed[i] + closing)


@shared
def governed(v: Controllers, i: int, wish: float) -> float:
    """The wish, kept from taking the speed more than `catch_up_speed` from the leader's."""
    s = v.safety
    behind, led = v.leader.speed[i] - v.speed[i], v.leader.acceleration[i]
    gain, margin = s.catch_up_gain[i], s.catch_up_speed[i]
    ceiling = led + max(gain * (behind + margin), -s.guard_deceleration[i])
    floor = min(led + gain * (behind - margin), 0.0)
    return min(max(wish, floor), ceiling)


@shared
def fallback(v: Controllers, i: int) -> float:
    s = v.safety
    error = v.gap[i] - s.standstill_gap[i] - s.headway[i] * v.speed[i] - s.surplus[i]
    closing = min(s.fallback_gap_gain[i] * error, s.catch_up_speed[i])
    # While the gap is short, closing in fast is answered up to twice as hard.
    shortness = min(s.fallback_headway[i] / max(s.headway[i], 1e-9), 2.0) - 1.0
    rush = shortness * min(v.relative_speed[i] + s.opening_speed[i], 0.0)
    return (v.relative_speed[i] + closing + rush) / s.fallback_headway[i]


@shared
def override(v: Controllers, i: int) -> None:
    """Blend the law's wish with the fallback's by trust, and cap it by the guard."""
    s = v.safety
    wish = governed(v, i, v.wish[i]) if s.needs_leader[i] else v.wish[i]
    if s.mode[i] != COOPERATIVE:
        wish = s.trust[i] * wish + (1.0 - s.trust[i]) * fallback(v, i)
    cap = guard(v, i)
    s.guarded[i] = int(cap < wish - 1e-6)
    s.guarded_steps[i] += s.guarded[i]
    v.wish[i] = min(wish, cap)
