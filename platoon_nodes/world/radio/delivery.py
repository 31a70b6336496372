"""A beacon's chance between two vehicles: that of a frame alone, times what others spare of it."""

import math

from platoon_nodes.core.columns import Floats, shared, shared_apart
from platoon_nodes.core.draws import paired, uniform
from platoon_nodes.core.time import SECOND
from platoon_nodes.world.radio import cv2x, its_g5
from platoon_nodes.world.radio.attacks import unjammed
from platoon_nodes.world.radio.curves import FARTHEST_INTERFERER, PER_DB, cell, coarse, received
from platoon_nodes.world.radio.measured import measured_delivery
from platoon_nodes.world.radio.propagation import CLEAR, LOSS_GROWS_FROM, blocking, blocking_loss
from platoon_nodes.world.radio.state import ADAPTIVE, Medium

# A sum over a link's interferers is dear, so it is kept until its distance or its load has moved,
# or for some seconds. Hops of relaying are many, so theirs is kept on while no sender has changed.
_UNTIL, _DISTANCE, _LOAD, _KIND, _MEAN, _MEAN_SQUARE = range(6)
MEMORY_SIZE = 6
_KEPT_NS, _SLACK, _SLACK_METRES = 5 * SECOND, 0.02, 1.0
_OTHER_TRAFFIC = 1 << 40


@shared
def _level(m: Medium, sender: int, receiver: int, path: int) -> int:
    distance = abs(m.air.place[sender] - m.air.place[receiver])
    return received(m.curves, m.air.power - int(PER_DB * blocking_loss(path, distance)), distance)


@shared
def _note(m: Medium, k: int, who: int, rate: float, to_sender: float, to_receiver: float) -> None:
    each = m.interferers
    each.who[k], each.rate[k] = who, rate
    each.to_sender[k], each.to_receiver[k] = cell(to_sender), cell(to_receiver)


@shared
def _list_interferers(m: Medium, sender: int, receiver: int, radius: float) -> int:
    """Those within a radius of the receiver. Gives how many, with some that have a rate of 0.

    Other traffic is evenly spaced and keeps pace with the sender, at an offset that is drawn. In
    ITS-G5 the receiver is one of them, since it cannot hear while it sends.
    """
    a, front, back = m.air, receiver, receiver
    here, there = a.place[receiver], a.place[sender]
    for j in range(a.count + 1):
        near = j if abs(a.place[j] - here) <= radius else receiver
        front, back = min(front, near), max(back, near)
    for j in range(front, back + 1):
        place, rate = a.place[j], a.rate[j]
        is_end = (j == sender) | ((j == receiver) & (a.is_cv2x != 0))
        sends = (abs(place - here) <= radius) & (a.rank[j] >= 0) & (not is_end)
        _note(m, j - front, j, rate if sends else 0.0, place - there, place - here)
    listed = back + 1 - front
    if a.density > 0:
        offset = uniform(a.overlap_key[sender], -1)
        first = math.ceil((here - there - radius) * a.density - offset)
        for k in range(first, math.floor((here - there + radius) * a.density - offset) + 1):
            x = (k + offset) / a.density
            _note(m, listed, _OTHER_TRAFFIC + k, a.traffic_rate, x, x + there - here)
            listed += 1
    return listed


@shared_apart
def _sum_interferers(
    m: Medium, s: int, r: int, path: int, is_periodic: bool
) -> tuple[float, float]:
    """The share of frames that they spare, and for C-V2X its mean square."""
    level = _level(m, s, r, path)
    radius = m.curves.radius[path, coarse(level)]
    if not m.air.is_cv2x:
        radius = min(max(radius, m.air.reach), FARTHEST_INTERFERER)
    listed = _list_interferers(m, s, r, radius)
    if m.air.is_cv2x:
        return cv2x.spared(m, listed, s, r, path, level)
    return its_g5.spared(m, listed, s, path, level, is_periodic), 0.0


@shared
def _spared(m: Medium, s: int, r: int, path: int, now_ns: int, is_hop: bool) -> float:
    a, memory, at = m.air, m.memory, (s * (m.air.count + 1) + r) * MEMORY_SIZE
    distance, load = abs(a.place[s] - a.place[r]), a.heard[s] + a.heard[r]
    # Adaptive control gives each sender that it holds back an interval of its own.
    drifts = a.dcc == ADAPTIVE and a.stations.wait_ns[s] > a.beacon_ns
    is_periodic = a.is_periodic != 0 and not drifts
    kind = 2 * path + int(is_periodic)
    is_standing = is_hop and a.changed_ns + _KEPT_NS <= memory[at + _UNTIL]
    if (
        (now_ns >= memory[at + _UNTIL] and not is_standing)
        or abs(distance - memory[at + _DISTANCE]) > _SLACK_METRES + _SLACK * distance
        or abs(load - memory[at + _LOAD]) > _SLACK * load
        or kind != memory[at + _KIND]
    ):
        mean, mean_square = _sum_interferers(m, s, r, path, is_periodic)
        memory[at + _UNTIL], memory[at + _KIND] = float(now_ns + _KEPT_NS), float(kind)
        memory[at + _DISTANCE], memory[at + _LOAD] = distance, load
        memory[at + _MEAN], memory[at + _MEAN_SQUARE] = mean, mean_square
    if a.is_cv2x and is_periodic:
        # A clash ends when either party reserves anew. The receiver stands in for the other one.
        draw = uniform(paired(a.overlap_key[s], r), a.reservation[s] + a.reservation[r])
        return cv2x.spared_in_reservation(draw, memory[at + _MEAN], memory[at + _MEAN_SQUARE])
    return float(memory[at + _MEAN])


@shared
def lone_frame(m: Medium, sender: int, receiver: int, pool: Floats) -> tuple[float, int]:
    """The chance of a frame on a silent channel, and its path."""
    a, c = m.air, m.curves
    distance, path = abs(a.place[sender] - a.place[receiver]), CLEAR
    if not a.uses_load:
        return measured_delivery(a, distance, pool), path
    if not distance < a.reach:
        return 0.0, path
    if a.uses_blocking and min(a.rank[sender], a.rank[receiver]) >= 0:
        path = blocking(a.line.height, a.line.tallest, a.rank[sender], a.rank[receiver])
    if distance < LOSS_GROWS_FROM:
        return c.alone_at[path, cell(distance)], path
    return c.alone[path, _level(m, sender, receiver, path)], path


@shared
def delivery(
    m: Medium, sender: int, receiver: int, now_ns: int, pool: Floats, is_hop: bool
) -> float:
    """The chance that a beacon arrives, which is at most that of a `lone_frame`."""
    chance, path = lone_frame(m, sender, receiver, pool)
    if chance > 0.0 and m.air.uses_load:
        chance *= min(_spared(m, sender, receiver, path, now_ns, is_hop), 1.0)
        if m.air.jammers_end > m.air.jammers_start:
            level = _level(m, sender, receiver, path)
            chance *= unjammed(m, sender, receiver, path, level, now_ns, pool)
    return chance
