"""One vehicle's decisions at a step, in their order: its leader, its place, and its ramp."""

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.onboard.heard import law_gap
from platoon_nodes.onboard.manoeuvre import places
from platoon_nodes.onboard.manoeuvre.membership import (
    choose_leader,
    heed_follower,
    phase_of,
    take_instructions,
)
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.ramp import is_at_rest, steer
from platoon_nodes.onboard.manoeuvre.state import (
    AWAY,
    BESIDE,
    BY_DRIVER,
    GONE,
    LEADING,
    MOVE,
    PLAN,
    REST,
    Members,
)
from platoon_nodes.onboard.state import Controllers

_GAP_GAIN = 0.3  # 1/s, of a head's ACC
_CRUISE_GAIN = 0.5  # 1/s, off the road
_ROUNDING = 1e-6  # m


@shared
def _head_wish(m: Members, error: float, wanted: float, closing: float, speed: float) -> float:
    """Radar ACC, which is up to twice as stiff while the gap is short."""
    headway = (wanted - m.head_standstill_gap) / max(speed, 1e-3)
    return (_GAP_GAIN * error - closing) / min(max(headway, 0.5 * m.head_headway), m.head_headway)


@shared
def _stand_in_for_leader(v: Controllers, m: Members, i: int, now_ns: int) -> None:
    """Until a new leader is heard, it is where the vehicle ahead takes it to be."""
    ahead, notice, e = m.ahead.notice, m.leader.notice, v.predecessor
    distance = ahead.distance[i] + ahead.headway[i] * (e.speed[i] + m.ahead_ramp.rate[i])
    v.leader.position[i], v.leader.speed[i] = e.position[i] + distance, e.speed[i]
    v.leader.acceleration[i] = e.acceleration[i]
    v.leader.measured_acceleration[i] = e.measured_acceleration[i]
    notice.acceleration[i] = ahead.acceleration[i]
    notice.setback[i], notice.rate[i] = m.ahead_ramp.setback[i], m.ahead_ramp.rate[i]
    notice.push[i], m.leader.noticed_ns[i] = ahead.push[i], now_ns


@shared
def _name_leader(m: Members, i: int, leader: int) -> None:
    if leader != m.report.leader[i]:
        m.report.leader[i], m.leader.is_heard[i] = leader, 0
        m.must_tune = m.has_reported = 1
    m.report.hears_leader[i] = m.leader.is_heard[i]


@shared
def _keep_apart(v: Controllers, m: Members, i: int) -> None:
    """A stranger drives by its law alone, and a vehicle off the road coasts."""
    own, r = m.own, m.report
    own.leader[i] = own.ahead[i] = own.accepts[i] = own.admits[i] = NOBODY
    own.push[i] = own.acceleration[i] = m.gap_shift[i] = m.ahead_rate[i] = 0.0
    v.safety.needs_leader[i] = v.safety.needs_predecessor[i] = 0
    v.has_follower[i] = v.follower_weight[i] = 0.0
    m.by_law[i] = int(m.lane[i] != AWAY)
    m.wish[i] = min(_CRUISE_GAIN * (m.cruise_speed[i] - v.speed[i]), 0.0)
    r.phase[i], r.guest[i] = LEADING if m.by_law[i] else GONE, NOBODY
    r.gap[i], r.headway[i], r.remaining[i] = law_gap(v, i, v.speed[i]), 0.0, 0.0
    _name_leader(m, i, m.number[i])


@shared
def _go_by_radar(v: Controllers, m: Members, i: int) -> None:
    """What a law is shown in place of the beacons that the vehicle does not have."""
    if not m.is_linked[i]:
        e, n = v.predecessor, m.ahead.notice
        e.position[i] = v.position[i] + v.gap[i] + v.length_ahead[i]
        e.speed[i], e.acceleration[i] = v.speed[i] + v.relative_speed[i], 0.0
        n.setback[i] = n.rate[i] = n.push[i] = 0.0
        e.measured_acceleration[i] = n.acceleration[i] = 0.0
    v.leader.position[i], v.leader.speed[i] = v.position[i], v.speed[i]
    v.leader.acceleration[i] = m.leader.notice.rate[i] = m.leader.notice.push[i] = 0.0
    v.leader.measured_acceleration[i] = m.leader.notice.acceleration[i] = 0.0


@shared
def _want_gap(v: Controllers, m: Members, i: int) -> bool:
    """The gap that it wants at this step. Gives whether that is the same at any speed."""
    own, r, speed = m.own, m.report, v.speed[i] + m.own.rate[i]
    rest = places.gap_at_rest(v, m, i, speed)
    offset = m.bias[i] + (own.setback[i] - m.ahead_ramp.setback[i])
    r.remaining[i] = places.extra_gap(m, i) + m.room[i] - offset
    is_short = offset < -_ROUNDING and (own.span_headway[i] > 0.0 or not m.is_following[i])
    if is_short:
        offset *= places.shortfall_share(m, i, rest)
    m.gap_shift[i], m.ahead_rate[i] = -offset, m.ahead_ramp.rate[i]
    r.headway[i] = own.span_headway[i] if m.by_law[i] else m.head_headway
    r.gap[i] = rest + offset - r.headway[i] * speed
    if not m.by_law[i]:
        closing = own.rate[i] - m.ahead_rate[i] - v.relative_speed[i]
        m.wish[i] = _head_wish(m, v.gap[i] - rest - offset, rest + offset, closing, speed)
    return not is_short


@shared
def find_leader(v: Controllers, m: Members, i: int, now_ns: int) -> bool:
    """All that a vehicle does whose commands come from outside. Gives `heed_follower`'s answer."""
    choose_leader(v, m, i, now_ns)
    _name_leader(m, i, int(m.own.leader[i]))
    m.report.phase[i] = phase_of(m, i)
    return heed_follower(v, m, i, now_ns)


@shared_apart
def _plan(v: Controllers, m: Members, i: int, now_ns: int, pool: Floats) -> bool:
    """Gives whether the vehicle takes part."""
    own = m.own
    take_instructions(v, m, i, now_ns, pool)
    m.report.ahead[i] = m.sensed.ahead[i]
    if m.lane[i] == AWAY or m.is_stranger[i]:
        _keep_apart(v, m, i)
        _go_by_radar(v, m, i)
        return False
    is_newcomer = own.platoon[i] < 0
    is_alone = find_leader(v, m, i, now_ns)
    places.track_ahead(m, i, now_ns, v.speed[i] + own.rate[i], v.elapsed if now_ns else 0.0)
    places.fall_in(v, m, i, is_newcomer)
    m.by_law[i] = m.is_following[i] | (1 - m.reads_links[i])
    if not m.is_following[i]:
        _go_by_radar(v, m, i)
    elif not m.leader.is_heard[i]:
        _stand_in_for_leader(v, m, i, now_ns)
    speed = v.speed[i] + own.rate[i]
    if m.must_capture[i] and m.sensed.ahead[i] != NOBODY:
        places.capture(v, m, i, speed)
    if m.sensed.ahead[i] != NOBODY:
        places.make_room(v, m, i, speed, pool)
        places.aim(m, i, is_alone)
    places.state_spans(v, m, i, v.leader.speed[i] + m.leader.notice.rate[i])
    m.must_capture[i] = 0
    return True


@shared_apart
def _conclude(v: Controllers, m: Members, i: int) -> bool:
    """After `_plan` and the move. Gives whether the plan stands until there is news."""
    own, r = m.own, m.report
    is_open = r.guest[i] != NOBODY and abs(r.remaining[i]) < places.ARRIVED
    own.admits[i] = r.admits[i] = r.guest[i] if is_open else NOBODY
    if m.lane[i] == BESIDE:
        m.by_law[i], m.wish[i] = 0, 0.0
    elif m.lane[i] != AWAY and m.sensed.ahead[i] == NOBODY:
        lag = m.profile_speed - v.speed[i] - m.rate[i]
        m.by_law[i], m.wish[i] = 0, m.profile_acceleration + m.profile_gain * lag
        own.target[i], r.remaining[i] = own.goal[i], 0.0
    is_led = m.by_law[i] and m.is_following[i] and m.leader.is_heard[i]
    r.awaits_grant[i] = int(own.goal[i] != own.target[i] and own.leader[i] != NOBODY)
    is_agreed = not r.awaits_grant[i] and r.guest[i] == NOBODY
    return bool(is_led and is_agreed and m.keeps[i] != BY_DRIVER)


@shared
def _work(v: Controllers, m: Members, i: int, now_ns: int, pool: Floats) -> None:
    own, elapsed, is_planning = m.own, v.elapsed, m.worked[i] == PLAN
    takes_part = is_steady = True
    if is_planning:
        takes_part = _plan(v, m, i, now_ns, pool)
    else:
        places.track_ahead(m, i, now_ns, v.speed[i] + own.rate[i], elapsed)
    m.has_reported |= m.is_following[i] | int(m.rate[i] != own.rate[i])
    m.setback[i], m.last_push[i] = own.setback[i], own.push[i]
    m.rate[i] = m.report.rate[i] = own.rate[i]
    if takes_part:
        is_steady = _want_gap(v, m, i) and is_at_rest(own, i) and own.push[i] == 0.0
        before = own.acceleration[i]
        jerk = steer(own, i, m.pace, v.speed[i] + own.rate[i], elapsed)
        own.push[i] = 0.5 * (before + own.acceleration[i]) + m.response[i] * jerk
    else:
        own.setback[i] += own.rate[i] * elapsed
    if m.rate[i] or m.last_push[i] or own.push[i] or m.ahead_rate[i]:
        m.is_still = 0
    if is_planning and not _conclude(v, m, i):
        m.work[i] = PLAN
    else:
        m.work[i] = REST if is_steady and is_at_rest(m.ahead_ramp, i) else MOVE


@shared_apart
def decide(v: Controllers, m: Members, now_ns: int, pool: Floats) -> None:
    """One step of every vehicle's manoeuvre: it plans anew, moves along its ramp, or rests."""
    now, quiet = float(now_ns), float(now_ns - m.silence_ns)
    for i in range(1, v.count + 1):
        is_quiet = (m.ahead.arrived_ns[i] < quiet) | (
            (m.behind.arrived_ns[i] < quiet) & (m.behind.is_heard[i] != 0)
        )
        work = m.work[i]
        m.worked[i] = PLAN if is_quiet | (now >= m.due_ns[i]) else work
        m.report.made_ns[i] = now
    for i in range(1, v.count + 1):
        if m.worked[i] != REST:
            _work(v, m, i, now_ns, pool)
