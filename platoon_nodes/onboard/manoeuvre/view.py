"""What a law sees during a manoeuvre: a platoon in which nothing moves out of its place.

Each vehicle's ramp is taken out of what is known of it, and the vehicle's own is fed forward. So
every law runs unchanged, a user's too, and has only the errors about the ramp to correct. The
safety logic and the shield see the road as it is.
"""

from platoon_nodes.core.columns import far_links, kept, shared
from platoon_nodes.onboard.control.laws import LAW_BITS, READ_MEASURED, USERS_LAW, readers
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.manoeuvre.state import FAR, IN_LANE, Heard, Members
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import FOLLOWER, LEADER, PREDECESSOR

READ_PREDECESSOR, READ_FOLLOWER, READ_LEADER = map(readers, (PREDECESSOR, FOLLOWER, LEADER))
_USERS = LAW_BITS[USERS_LAW]


@shared
def _shift_link(v: Controllers, e: Estimate, link: Heard, m: Members, now_ns: int) -> None:
    """The sender's ramp is moved to the present in the same way as its beacon."""
    n, now, count = link.notice, float(now_ns), v.count
    if m.is_still:
        for i in range(1, count + 1):
            e.position[i] += n.setback[i] - m.setback[i]
        return
    for i in range(1, count + 1):
        age = (now - link.noticed_ns[i]) * 1e-9
        gained = e.predicts_acceleration[i] * n.push[i] * age
        setback = n.setback[i] + (e.predicts_speed[i] * n.rate[i] + 0.5 * gained) * age
        e.position[i] += setback - m.setback[i]
        e.speed[i] += n.rate[i] + gained
        link.unshifted_acceleration[i] = e.acceleration[i]
        e.acceleration[i] += n.push[i]
    if v.laws & READ_MEASURED:
        for i in range(1, count + 1):
            link.unshifted_measured[i] = e.measured_acceleration[i]
            e.measured_acceleration[i] += n.acceleration[i]


@shared
def _unshift_link(v: Controllers, e: Estimate, link: Heard) -> None:
    for i in range(1, v.count + 1):
        e.acceleration[i] = link.unshifted_acceleration[i]
    if v.laws & READ_MEASURED:
        for i in range(1, v.count + 1):
            e.measured_acceleration[i] = link.unshifted_measured[i]


@shared
def shift(v: Controllers, m: Members, now_ns: int) -> None:
    """Take the ramps out of what each vehicle senses and hears, in place, before its law runs."""
    u, slots = m.unshifted, range(1, v.count + 1)
    for i in slots:
        u.gap[i] = v.gap[i]
        v.gap[i] += m.gap_shift[i]
    for i in range(1, 1 if m.is_still else v.count + 1):
        u.speed[i], u.relative_speed[i] = v.speed[i], v.relative_speed[i]
        u.command[i] = v.command[i]
        v.speed[i] += m.rate[i]
        v.relative_speed[i] += m.ahead_rate[i] - m.rate[i]
        v.command[i] += m.last_push[i]
    if v.laws & READ_PREDECESSOR:
        _shift_link(v, v.predecessor, m.ahead, m, now_ns)
        for i in slots:
            v.predecessor.position[i] -= m.bias[i]
    if v.laws & READ_FOLLOWER:
        _shift_link(v, v.follower, m.behind, m, now_ns)
        for i in slots:
            v.to_follower.fixed[i] = m.behind.notice.span[i]
            v.to_follower.headway[i] = m.behind.notice.span_headway[i]
    if v.laws & READ_LEADER:
        for i in slots:
            u.leader_speed[i], u.number[i] = v.leader.speed[i], v.number[i]
            v.to_leader.fixed[i], v.to_leader.headway[i] = m.own.distance[i], m.own.headway[i]
            # To a built-in law, number 1 is the vehicle right behind its leader.
            rank = 1 if m.own.leader[i] == m.own.ahead[i] else 2
            v.number[i] = u.number[i] if v.law[i] == _USERS else rank
        _shift_link(v, v.leader, m.leader, m, now_ns)
    for link, e in zip(far_links(m), far_links(v)):
        _shift_link(v, e, link, m, now_ns)


@shared
def unshift(v: Controllers, m: Members) -> None:
    """Put back what is read after the law, and turn its wish into the vehicle's."""
    u, slots = m.unshifted, range(1, v.count + 1)
    for i in slots:
        is_in_lane, wish, other = m.lane[i] == IN_LANE, kept(v.wish[i]), m.wish[i]
        gap, push = u.gap[i], m.own.push[i]
        v.gap[i] = gap if is_in_lane else FAR
        v.wish[i] = (wish if m.by_law[i] else other) - (push if is_in_lane else 0.0)
    for i in range(1, v.count + 1 if v.laws & READ_LEADER else 1):
        v.number[i] = u.number[i]
    if m.is_still:
        return
    for i in slots:
        v.speed[i], v.relative_speed[i], v.command[i] = (
            u.speed[i],
            u.relative_speed[i],
            u.command[i],
        )
    if v.uses_orders:
        for i in slots:
            v.acceleration[i] -= m.own.acceleration[i]
    if v.laws & READ_PREDECESSOR:
        _unshift_link(v, v.predecessor, m.ahead)
    if v.laws & READ_FOLLOWER:
        _unshift_link(v, v.follower, m.behind)
    if v.laws & READ_LEADER:
        _unshift_link(v, v.leader, m.leader)
        for i in slots:
            v.leader.speed[i] = u.leader_speed[i]
    for link, e in zip(far_links(m), far_links(v)):
        _unshift_link(v, e, link)
