"""Relaying: in each of its own beacons, a follower repeats the newest that it has of its leader.

Every member behind it may hear that, so one hop goes as far as the radio reaches.
"""

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.core.draws import paired, uniform
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.world.links.channel import enlist, is_within
from platoon_nodes.world.radio.delivery import delivery, lone_frame
from platoon_nodes.world.radio.state import Medium

RELAYED_BYTES = 40  # whose it is, its time, position, speed and acceleration


@shared
def _arrives(m: Medium, j: int, i: int, draw: float, now_ns: int, pool: Floats) -> bool:
    a, r = m.air, m.air.relay
    is_member = a.leader.sender[i] == a.leader.sender[j]
    if not is_member or is_within(pool, a.deaf_start[i], a.deaf_end[i], now_ns):
        return False
    for at in range(r.barred_start[i], r.barred_end[i]):
        if pool[at] == j:
            return False
    chance = 1.0 - r.loss
    if a.uses_radio:
        chance *= delivery(m, j, i, now_ns, pool, True)
    return draw < chance


@shared_apart
def _try_hops(m: Medium, held: Estimate, hops: int, step: int, pool: Floats) -> None:
    """Chance decides most hops, and a branch on it is slow, so they are first sifted with none."""
    r, now_ns, hopeful = m.air.relay, step * m.air.period_ns, 0
    for k in range(1, hops + 1):
        r.relayers_key[k] = r.key[r.relayer[k]]
    for k in range(1, hops + 1):  # which vectorises
        r.draw[k] = uniform(paired(r.relayers_key[k], r.hearer[k]), step)
    for k in range(1, hops + 1):
        alone = lone_frame(m, r.relayer[k], r.hearer[k], pool)[0] if m.air.uses_radio else 1.0
        hopeful = enlist(r.hopeful, hopeful, k, int(r.draw[k] < alone))
    for at in range(1, hopeful + 1):
        k = r.hopeful[at]
        j, i = r.relayer[k], r.hearer[k]
        if held.sent_ns[j] > r.sent_ns[i] and _arrives(m, j, i, r.draw[k], now_ns, pool):
            r.taken = enlist(r.takers, r.taken, i, int(r.sent_ns[i] == 0.0))
            r.sent_ns[i], r.position[i] = held.sent_ns[j], held.sent_position[j]
            r.speed[i], r.acceleration[i] = held.sent_speed[j], held.acceleration[j]
            r.measured_acceleration[i] = held.measured_acceleration[j]


@shared_apart
def relay(m: Medium, held: Estimate, step: int, pool: Floats) -> None:
    """Find the newest beacon that reaches each vehicle now, if it holds only an older one."""
    a, r, now_ns = m.air, m.air.relay, step * m.air.period_ns
    for k in range(1, r.taken + 1):
        r.sent_ns[r.takers[k]] = 0.0
    relayers = hops = r.taken = 0
    for j in range(1, a.count + 1):
        relayers = enlist(r.sending, relayers, j, r.relays[j] & a.stations.sends[j])
    for at in range(1, relayers + 1):
        j = r.sending[at]
        if is_within(pool, a.silent_start[j], a.silent_end[j], now_ns):
            continue
        place, sent_ns, reach, room = a.place[j], held.sent_ns[j], r.reach, a.count
        for k in range(a.rank[j] + 1, a.line.length):
            i = a.line.slot[k]
            if place - a.place[i] > reach:
                break
            r.relayer[hops + 1] = j
            hops = enlist(r.hearer, hops, i, int(sent_ns > held.sent_ns[i]))
            if hops == room:
                _try_hops(m, held, hops, step, pool)
                hops = 0
    _try_hops(m, held, hops, step, pool)
    for k in range(1, r.taken + 1):
        i = r.takers[k]
        r.handed[i] += int(r.sent_ns[i] > r.newest_ns[i])
        r.newest_ns[i] = max(r.newest_ns[i], r.sent_ns[i])
