"""Carrying beacons between the slots of a platoon that keeps its order, in place of DDS."""

from platoon_nodes.core.columns import Floats, far_links, shared, shared_apart
from platoon_nodes.onboard.control.laws import READ_MEASURED, readers
from platoon_nodes.onboard.estimate import Estimate, FarEstimate
from platoon_nodes.onboard.heard import change_of_speed
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT, BEHIND, LINKS, OFFSETS, by_link
from platoon_nodes.world.links.channel import Channel, Offers, collect, count_ages, invite, offer
from platoon_nodes.world.record import Platoon

_READ_PREDECESSOR, _READ_FOLLOWER, _READ_LEADER = map(readers, LINKS)


@shared
def measure_accelerations(v: Controllers, now_ns: int) -> None:
    """For the beacons of this step, the leader's too."""
    elapsed, has_moved = v.elapsed, now_ns > 0
    for i in range(v.count + 1):
        change = change_of_speed(v.speed[i], v.measured_speed[i], elapsed)
        v.measured_acceleration[i], v.measured_speed[i] = change if has_moved else 0.0, v.speed[i]


@shared_apart
def carry(p: Platoon, c: Channel, e: Estimate, step: int, pool: Floats, ring: Floats) -> None:
    """Pass any offered beacons through a link's channel, and hand over those that arrive."""
    v, now_ns = p.vehicles, step * c.period_ns
    c.uses_measured, c.uses_flag = int(v.laws & READ_MEASURED != 0), c.uses_flag & v.uses_flags
    if c.skipped < v.count:
        offer(c, p.channels.offers, v.count, now_ns, now_ns, v.position, pool, ring)
    collect(c, e, v.count, step, ring)


@shared
def copy_motion(v: Controllers, sender: int, to: Estimate | Offers, i: int) -> None:
    """Give slot i the position, speed and command in a sender's beacon."""
    motion = v.position[sender], v.speed[sender], v.command[sender]
    to.position[i], to.speed[i], to.acceleration[i] = motion


@shared
def _copy(v: Controllers, offset: int, to: Estimate | Offers) -> None:
    """Copy the motion of each slot's sender."""
    slots = range(1, v.count + 1)
    if offset == AT_THE_FRONT:
        leaders = v.position[0], v.speed[0], v.command[0]
        for i in slots:
            to.position[i], to.speed[i], to.acceleration[i] = leaders
        if v.laws & READ_MEASURED:
            change = v.measured_acceleration[0]
            for i in slots:
                to.measured_acceleration[i] = change
    else:
        for i in slots:
            copy_motion(v, i + offset, to, i)
        if v.laws & READ_MEASURED:
            for i in slots:
                to.measured_acceleration[i] = v.measured_acceleration[i + offset]


@shared
def _copy_far(v: Controllers, e: FarEstimate, to: Estimate | Offers) -> None:
    """The same where each has its own offset. At a tile's edge, that may lie beyond the tile."""
    count, offset = v.count, e.common_offset
    if offset:  # which vectorises
        for i in range(max(1, 1 - offset), min(count, count - offset) + 1):
            copy_motion(v, i + offset, to, i)
            to.measured_acceleration[i] = v.measured_acceleration[i + offset]
        return
    for i in range(1, count + 1):
        j = min(max(i + e.offset[i], 0), count)
        copy_motion(v, j, to, i)
        to.measured_acceleration[i] = v.measured_acceleration[j]


@shared
def _hear_by_channels(p: Platoon, step: int, pool: Floats, ring: Floats) -> None:
    v, offers, now_ns = p.vehicles, p.channels.offers, step * p.world.period_ns
    for c, e, offset in zip(by_link(p.channels), by_link(v), OFFSETS):
        if not e.is_used:
            continue
        if invite(c, v.count, now_ns):
            _copy(v, offset, offers)
            if c.uses_flag:
                for i in range(1, v.count + 1):
                    offers.flag[i] = v.flag[i + offset]
        carry(p, c, e, step, pool, ring)
        count_ages(c, e, v.count, now_ns)
    for far, heard in zip(far_links(p.channels), far_links(v)):
        if invite(far, v.count, now_ns):
            _copy_far(v, heard, offers)
        carry(p, far, heard, step, pool, ring)
        count_ages(far, heard, v.count, now_ns)


@shared
def exchange_in_order(p: Platoon, step: int, pool: Floats, ring: Floats | None) -> None:
    """Pass each beacon through its link's channel. On ideal links, the estimate is the beacon."""
    v = p.vehicles
    if ring is not None:
        if p.uses_links:
            _hear_by_channels(p, step, pool, ring)
            return
    # Overlays give each link's columns a type of their own, so these cannot be a loop.
    if v.laws & _READ_PREDECESSOR:
        _copy(v, AHEAD, v.predecessor)
    if v.laws & _READ_FOLLOWER:
        _copy(v, BEHIND, v.follower)
    if v.laws & _READ_LEADER:
        _copy(v, AT_THE_FRONT, v.leader)
    for e in far_links(v):
        _copy_far(v, e, e)
    if v.uses_safety:
        for i in range(1, v.count + 1):
            v.predecessor.flag[i] = v.flag[i + AHEAD]
