"""Carrying beacons between the slots of a platoon that keeps its order, in place of DDS."""

from platoon_nodes.core.columns import Floats, far_links, shared, shared_apart
from platoon_nodes.onboard.control.laws import READ_MEASURED, readers
from platoon_nodes.onboard.estimate import Estimate, FarEstimate
from platoon_nodes.onboard.heard import change_of_speed
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT, BEHIND, LINKS, OFFSETS, by_link
from platoon_nodes.world.links.channel import Channel, collect, count_ages, offer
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
def carry(v: Controllers, c: Channel, e: Estimate, step: int, pool: Floats, ring: Floats) -> None:
    """Pass the offered beacons through a link's channel, and hand over those that arrive."""
    now_ns, c.uses_measured = step * c.period_ns, int(v.laws & READ_MEASURED != 0)
    offer(c, v.count, now_ns, now_ns, v.position, pool, ring)
    collect(c, e, v.count, step, ring)


@shared
def _copy(
    v: Controllers,
    offset: int,
    position: Floats,
    speed: Floats,
    acceleration: Floats,
    measured: Floats,
) -> None:
    """Copy each slot's sender's motion into these columns."""
    slots = range(1, v.count + 1)
    if offset == AT_THE_FRONT:
        leaders = v.position[0], v.speed[0], v.command[0]
        for i in slots:
            position[i], speed[i], acceleration[i] = leaders
        if v.laws & READ_MEASURED:
            change = v.measured_acceleration[0]
            for i in slots:
                measured[i] = change
    else:
        for i in slots:
            j = i + offset
            position[i], speed[i], acceleration[i] = v.position[j], v.speed[j], v.command[j]
        if v.laws & READ_MEASURED:
            for i in slots:
                measured[i] = v.measured_acceleration[i + offset]


@shared
def _copy_far(
    v: Controllers,
    e: FarEstimate,
    position: Floats,
    speed: Floats,
    acceleration: Floats,
    measured: Floats,
) -> None:
    """The same where each has its own offset. At a tile's edge, that may lie beyond the tile."""
    count, offset = v.count, e.common_offset
    if offset:  # which vectorises
        for i in range(max(1, 1 - offset), min(count, count - offset) + 1):
            j = i + offset
            position[i], speed[i], acceleration[i] = v.position[j], v.speed[j], v.command[j]
            measured[i] = v.measured_acceleration[j]
        return
    for i in range(1, count + 1):
        j = min(max(i + e.offset[i], 0), count)
        position[i], speed[i], acceleration[i] = v.position[j], v.speed[j], v.command[j]
        measured[i] = v.measured_acceleration[j]


@shared
def _hear_directly(v: Controllers, e: Estimate, offset: int, is_read: int) -> None:
    if is_read:
        _copy(v, offset, e.position, e.speed, e.acceleration, e.measured_acceleration)


@shared
def _hear_by_channels(p: Platoon, step: int, pool: Floats, ring: Floats) -> None:
    v, now_ns = p.vehicles, step * p.world.period_ns
    for c, e, offset in zip(by_link(p.channels), by_link(v), OFFSETS):
        if not e.is_used:
            continue
        _copy(
            v,
            offset,
            c.offered_position,
            c.offered_speed,
            c.offered_acceleration,
            c.offered_measured,
        )
        if c.uses_flag:
            for i in range(1, v.count + 1):
                c.offered_flag[i] = v.flag[i + offset]
        carry(v, c, e, step, pool, ring)
        count_ages(c, e, v.count, now_ns)
    for far, heard in zip(far_links(p.channels), far_links(v)):
        _copy_far(
            v,
            heard,
            far.offered_position,
            far.offered_speed,
            far.offered_acceleration,
            far.offered_measured,
        )
        carry(v, far, heard, step, pool, ring)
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
    _hear_directly(v, v.predecessor, AHEAD, v.laws & _READ_PREDECESSOR)
    _hear_directly(v, v.follower, BEHIND, v.laws & _READ_FOLLOWER)
    _hear_directly(v, v.leader, AT_THE_FRONT, v.laws & _READ_LEADER)
    for e in far_links(v):
        _copy_far(v, e, e.position, e.speed, e.acceleration, e.measured_acceleration)
    if v.uses_safety:
        for i in range(1, v.count + 1):
            v.predecessor.flag[i] = v.flag[i + AHEAD]
