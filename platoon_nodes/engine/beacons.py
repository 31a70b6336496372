"""Carrying beacons between the slots of a platoon that keeps its order, in place of DDS."""

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.onboard.control.laws import readers
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT, BEHIND, LINKS, OFFSETS, by_link
from platoon_nodes.world.links.channel import Channel, collect, count_ages, offer
from platoon_nodes.world.record import Platoon

_READ_PREDECESSOR, _READ_FOLLOWER, _READ_LEADER = map(readers, LINKS)


@shared
def _copy(
    v: Controllers, offset: int, position: Floats, speed: Floats, acceleration: Floats
) -> None:
    """Copy each slot's sender's motion into three columns."""
    if offset == AT_THE_FRONT:
        leaders = v.position[0], v.speed[0], v.command[0]
        for i in range(1, v.count + 1):
            position[i], speed[i], acceleration[i] = leaders
    else:
        for i in range(1, v.count + 1):
            j = i + offset
            position[i], speed[i], acceleration[i] = v.position[j], v.speed[j], v.command[j]


@shared
def _hear_directly(v: Controllers, e: Estimate, offset: int, is_read: int) -> None:
    if is_read:
        _copy(v, offset, e.position, e.speed, e.acceleration)


@shared
def _offer(v: Controllers, c: Channel, offset: int) -> None:
    _copy(v, offset, c.offered_position, c.offered_speed, c.offered_acceleration)
    if offset != AT_THE_FRONT:
        for i in range(1, v.count + 1):
            c.offered_flag[i] = v.flag[i + offset]


@shared
def exchange_in_order(p: Platoon, step: int, pool: Floats, ring: Floats | None) -> None:
    """Pass each beacon through its link's channel. On ideal links, the estimate is the beacon."""
    v, now_ns = p.vehicles, step * p.world.period_ns
    if ring is not None:
        if p.uses_links:
            for channel, e, offset in zip(by_link(p.channels), by_link(v), OFFSETS):
                _offer(v, channel, offset)
                offer(channel, v.count, now_ns, now_ns, v.position, pool, ring)
                collect(channel, e, v.count, step, ring)
                count_ages(channel, e, v.count, now_ns)
            return
    # Overlays give each link's columns a type of their own, so these cannot be a loop.
    _hear_directly(v, v.predecessor, AHEAD, v.laws & _READ_PREDECESSOR)
    _hear_directly(v, v.follower, BEHIND, v.laws & _READ_FOLLOWER)
    _hear_directly(v, v.leader, AT_THE_FRONT, v.laws & _READ_LEADER)
    if v.uses_safety:
        for i in range(1, v.count + 1):
            v.predecessor.flag[i] = v.flag[i + AHEAD]
