"""Whom a vehicle listens to, and what it does on finding another vehicle next to it."""

from collections.abc import Sequence

from platoon_nodes.core.columns import Floats, far_links, kept, shared, shared_apart
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.manoeuvre.far import far_sender
from platoon_nodes.onboard.manoeuvre.notice import ANY, NOBODY, PLAN_SIZE, read_plan, read_ramp
from platoon_nodes.onboard.manoeuvre.ramp import resting_place
from platoon_nodes.onboard.manoeuvre.state import AWAY, IN_LANE, KIND_SIZE, PLAN, Heard, Members
from platoon_nodes.onboard.shield.ahead import UNKNOWN_SPEED
from platoon_nodes.onboard.shield.own import earlier_speed
from platoon_nodes.onboard.shield.step import meet_another
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import ALL_LINKS

_ROUNDING = 1e-6  # m


@shared
def senders_of(m: Members, i: int) -> tuple[int, int, int]:
    """On the links from its predecessor, its follower and its leader.

    Until it has heard a vehicle that waits beside it, it listens to that one for its follower.
    """
    s, leader = m.sensed, m.report.leader[i]
    is_asked = s.beside[i] != NOBODY and s.beside[i] != m.report.guest[i] and m.is_steered[i]
    is_led = leader != m.number[i] and s.lane[i] != AWAY
    return s.ahead[i], s.beside[i] if is_asked else s.behind[i], leader if is_led else NOBODY


def tuned_senders(m: Members, i: int) -> dict[str, int]:
    """By link, far ones too. NOBODY stands for none."""
    far = (far_sender(m, link, i) for link in far_links(m))
    return dict(zip(ALL_LINKS, (*senders_of(m, i), *far), strict=False))


@shared
def length_of(m: Members, vehicle: int, pool: Floats) -> float:
    """The length of the vehicle with this number, in m."""
    return float(pool[m.kinds_start + vehicle * KIND_SIZE])


@shared
def may_be_farther(v: Controllers, i: int, read: float, age: float, before: float) -> bool:
    """Whether another vehicle, at a gap that was read `age` ago, can be beyond the last one.

    That one's gap was `before` a step ago. Since it was read, it has at worst stood still or braked
    fully, and either reading may be wrong.
    """
    s, span = v.shield, v.elapsed + v.shield.oldest_reading[i]
    nearest = before - earlier_speed(s, i, v.speed[i], span) * span
    if s.ahead_speed[i] < UNKNOWN_SPEED:
        opening = s.ahead_speed[i] - s.own_speed[i]
        braked = before + opening * (v.elapsed - age)
        braked -= (s.ahead_error[i] + 0.5 * s.fastest_change[i] * span) * span
        nearest = max(nearest - max(opening, 0.0) * s.oldest_reading[i], braked)
    return read > min(nearest, s.radar_range[i] - _ROUNDING) - 2.0 * s.gap_error[i]


@shared
def recognise(v: Controllers, m: Members, i: int, is_farther: bool, pool: Floats) -> None:
    """Take the length and the limits of another vehicle ahead, whose drive is not yet known."""
    s, k = v.shield, v.shield.hill
    meet_another(s, i, is_farther)
    if m.sensed.ahead[i] == NOBODY:
        return
    at = m.kinds_start + m.sensed.ahead[i] * KIND_SIZE
    brake, pull = pool[at + 1], pool[at + 2] + s.disturbance[i]
    before = k.flat_ahead_brake[i] if s.uses_hills else s.ahead_brake[i]
    s.fastest_change[i] += 2.0 * (brake + pull - before - s.ahead_pull[i])
    v.length_ahead[i] = k.ahead_length[i] = pool[at]
    s.ahead_brake[i], k.flat_ahead_brake[i], s.ahead_pull[i] = brake, brake, pull
    s.ahead_drag[i], s.ahead_lag[i], s.ahead_memory[i] = pool[at + 3], pool[at + 4], pool[at + 5]
    s.ahead_dead_time[i], s.ahead_brake_lag[i] = pool[at + 6], pool[at + 7]
    s.ahead_coasting[i] = pool[at + 8] + s.disturbance[i]
    k.ahead_share[i], k.ahead_headroom[i] = pool[at + 9], pool[at + 10]
    k.ahead_lag[i] = pool[at + 11]


@shared
def lose_touch(m: Members, i: int) -> None:
    """Nothing more is known of the plans ahead, so that ramp is taken to come to rest."""
    if m.is_following[i]:
        m.followed[i], m.followed_ns[i] = m.ahead.sender[i], m.ahead.sent_ns[i]
    m.is_linked[i], m.is_following[i], m.must_capture[i] = 0, 0, 1
    m.ahead_ramp.goal[i] = m.ahead_target[i] = resting_place(m.ahead_ramp, i, m.pace)


@shared
def _change_lane(v: Controllers, m: Members, i: int, now_ns: int) -> None:
    own, ahead = m.own, m.ahead_ramp
    if m.lane[i] == AWAY:
        own.platoon[i], own.goal[i] = ANY, own.setback[i]
        ahead.goal[i] = ahead.setback[i]
        own.rate[i] = own.acceleration[i] = ahead.rate[i] = ahead.acceleration[i] = 0.0
        m.is_split[i], m.splits_if_refused[i] = 0, 1
    m.lane[i], m.cruise_speed[i], m.must_capture[i] = m.sensed.lane[i], v.speed[i], 1
    m.asks_until_ns[i] = now_ns + m.timeout_ns if m.lane[i] == IN_LANE else 0
    v.previous_speed[i], v.shield.hill.has_jumped[i] = v.speed[i] + own.rate[i], 1


@shared
def _tune(link: Heard, e: Estimate, i: int, sender: int, now_ns: int) -> None:
    """Whatever was sent before now is older than the mark, and so is not taken."""
    link.sender[i], link.is_heard[i], link.revision[i] = sender, 0, -1.0
    e.sent_ns[i] = link.sent_ns[i] = link.arrived_ns[i] = now_ns - 1.0
    e.acceleration[i] = e.measured_acceleration[i] = e.flag[i] = 0.0


@shared_apart
def meet_neighbours(v: Controllers, m: Members, now_ns: int, pool: Floats) -> None:
    """Call it with this step's sensors and before its beacons, whenever `must_tune` is set."""
    m.must_tune = 0
    for i in range(1, v.count + 1):
        ahead, behind, leader = senders_of(m, i)
        is_moved, is_other = m.sensed.lane[i] != m.lane[i], ahead != m.ahead.sender[i]
        if is_moved:
            _change_lane(v, m, i, now_ns)
        if is_moved or is_other:
            age = v.radar_age_ns[i] * 1e-9
            read = v.gap[i] - v.relative_speed[i] * age
            is_farther = may_be_farther(v, i, read, age, m.unshifted.gap[i])
            recognise(v, m, i, is_farther and not is_moved, pool)
            m.work[i] = PLAN
        if is_other:
            lose_touch(m, i)
            _tune(m.ahead, v.predecessor, i, ahead, now_ns)
            m.is_holding[i] = 0
            v.predecessor.sent_position[i] = v.position[i] + v.gap[i] + v.length_ahead[i]
            v.predecessor.sent_speed[i] = v.speed[i] + v.relative_speed[i]
        if behind != m.behind.sender[i]:
            _tune(m.behind, v.follower, i, behind, now_ns)
            m.work[i] = PLAN
        if leader != m.leader.sender[i]:
            _tune(m.leader, v.leader, i, leader, now_ns)
        for link, e in zip(far_links(m), far_links(v)):
            if far_sender(m, link, i) != link.sender[i]:
                _tune(link, e, i, far_sender(m, link, i), now_ns)


@shared
def note_arrivals(link: Heard, e: Estimate, count: int, now_ns: int) -> None:
    """Mark each vehicle that has a new beacon on this link, and when that came."""
    now = float(now_ns)
    for i in range(1, count + 1):
        is_new = (e.sent_ns[i] > link.sent_ns[i]) & (link.sender[i] != NOBODY)
        arrived = kept(link.arrived_ns[i])
        link.is_new[i], link.sent_ns[i] = int(is_new), e.sent_ns[i]
        link.arrived_ns[i] = now if is_new else arrived


@shared
def take_notice(m: Members, link: Heard, i: int, numbers: Sequence[float], at: int) -> None:
    """That of the beacon which has just arrived."""
    read_plan(link.notice, i, numbers, at)
    read_ramp(link.notice, i, numbers, at + PLAN_SIZE)
    link.is_heard[i], link.noticed_ns[i], m.work[i] = 1, link.sent_ns[i], PLAN
