"""Attacks, as faults in the simulation: jammers beside the road, and beacons that lie."""

import math

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.world.radio.curves import PER_DB, coarse, received
from platoon_nodes.world.radio.its_g5 import ENERGY_SENSING, SENSING
from platoon_nodes.world.radio.state import Air, Medium

# In the pool, each starts with its start and end in ns. A jammer goes on with its place and level,
# and a lie with its field's place in FIELDS and its bias.
ATTACK_SIZE = 4
FIELDS = ("position", "speed", "acceleration")
_DEAFER = math.floor((ENERGY_SENSING - SENSING) * PER_DB)


@shared
def _jamming(m: Medium, at: int, i: int, now_ns: int, pool: Floats) -> int:
    """A jammer's level at a vehicle."""
    if not pool[at] <= now_ns < pool[at + 1]:
        return 0
    return received(m.curves, int(pool[at + 3]), pool[at + 2] - m.air.place[i])


@shared
def unjammed(
    m: Medium, sender: int, receiver: int, path: int, level: int, now_ns: int, pool: Floats
) -> float:
    """A jammer interferes with every frame. Near one, ITS-G5 also finds no silence to send in."""
    a, c, share = m.air, m.curves, 1.0
    for at in range(a.jammers_start, a.jammers_end, ATTACK_SIZE):
        share *= 1.0 - c.harm[path, coarse(level), coarse(_jamming(m, at, receiver, now_ns, pool))]
        if not a.is_cv2x:
            share *= 1.0 - c.sensed[max(_jamming(m, at, sender, now_ns, pool) - _DEAFER, 0)]
    return share


@shared
def jammed_busy_ratio(m: Medium, i: int, now_ns: int, pool: Floats) -> float:
    """The share of the time that a vehicle finds the channel busy, jammers included."""
    busy = m.air.busy[i]
    for at in range(m.air.jammers_start, m.air.jammers_end, ATTACK_SIZE):
        busy += (1.0 - busy) * m.curves.sensed[_jamming(m, at, i, now_ns, pool)]
    return busy


@shared
def lie(a: Air, sender: int, field: int, now_ns: int, pool: Floats) -> float:
    """What a vehicle adds to one field of its beacon."""
    bias = 0.0
    for at in range(a.lies_start[sender], a.lies_end[sender], ATTACK_SIZE):
        if pool[at] <= now_ns < pool[at + 1] and pool[at + 2] == field:
            bias += pool[at + 3]
    return bias
