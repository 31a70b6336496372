"""One step of the shared channel, which the world takes: it alone knows true places and load.

It tells each receiver, in the columns of its channels, whether a beacon was sent, its chance of
being lost, and what a lie adds to it. The draw stays in the receiver.
"""

import numpy as np

from platoon_nodes.core.columns import Floats, far_links, shared, shared_apart
from platoon_nodes.onboard.topology import by_link
from platoon_nodes.world.links.channel import Channel, enlist, invited, is_within, post_relayed
from platoon_nodes.world.radio.attacks import lie
from platoon_nodes.world.radio.cv2x import renew_reservations
from platoon_nodes.world.radio.delivery import delivery
from platoon_nodes.world.radio.load import survey
from platoon_nodes.world.radio.pacing import send_at_rate, send_cam
from platoon_nodes.world.radio.relay import relay
from platoon_nodes.world.radio.state import Link, Medium
from platoon_nodes.world.record import Platoon

AIR_FIELDS = ("busy_ratio",)  # the last of a trace's fields
BAND, BANDS = 25.0, 61  # m of distance, and how many are kept apart; the last has no end


@shared_apart
def _tell(m: Medium, link: Link, channel: Channel, now_ns: int, pool: Floats) -> None:
    a, slots, listed = m.air, range(1, m.air.count + 1), 0
    if a.uses_pacing:
        for i in slots:  # all that have a sender, until it is found to send
            channel.is_skipped[i] |= int(link.sender[i] >= 0)
        for i in slots:
            sender = link.sender[i]
            sends = a.stations.sends[sender] if sender >= 0 else 1 - channel.is_skipped[i]
            listed = enlist(channel.invited, listed, i, sends)
    for k in range(1, listed + 1):
        i = channel.invited[k]
        channel.is_skipped[i] = 0
        if a.uses_radio and link.sender[i] >= 0:
            channel.radio_loss[i] = 1.0 - delivery(m, link.sender[i], i, now_ns, pool, False)
    if a.uses_lies:
        for i in slots:
            if link.sender[i] >= 0:
                channel.false_position[i] = lie(a, link.sender[i], 0, now_ns, pool)
                channel.false_speed[i] = lie(a, link.sender[i], 1, now_ns, pool)
                channel.false_acceleration[i] = lie(a, link.sender[i], 2, now_ns, pool)


@shared_apart
def transmit(m: Medium, p: Platoon, step: int, pool: Floats) -> None:
    """Take it once the sensors are filled, and before any beacon is offered."""
    a, v, c, now_ns = m.air, p.vehicles, p.channels, step * m.air.period_ns
    slots, beacon_ns = range(a.count + 1), a.beacon_ns
    if a.uses_cam:
        for i in slots:
            send_cam(a.stations, i, now_ns, beacon_ns, v.position[i], v.speed[i])
    for i in slots:
        a.place[i] = p.world.bodies.position[i]
    if a.uses_load:
        survey(m, now_ns, pool)
    if not a.uses_cam:
        for i in slots:
            send_at_rate(a.stations, i, now_ns, beacon_ns)
    if a.is_cv2x and a.is_periodic:
        renew_reservations(a, now_ns)
    for link, channel in zip(by_link(a), by_link(c)):
        _tell(m, link, channel, now_ns, pool)
    for link, channel in zip(far_links(a), far_links(c)):
        _tell(m, link, channel, now_ns, pool)
    if a.uses_relay:
        relay(m, v.leader, step, pool)


@shared
def post_all_relayed(m: Medium, p: Platoon, step: int, ring: Floats) -> None:
    """In batch. On nodes, each receiver posts its own."""
    r = m.air.relay
    for k in range(1, r.taken + 1):
        i = r.takers[k]
        measured = r.measured_acceleration[i]
        beacon = r.sent_ns[i], r.position[i], r.speed[i], r.acceleration[i], measured
        post_relayed(p.channels.leader, i, step, beacon, ring)


@shared_apart
def _tally(m: Medium, link: Link, channel: Channel, now_ns: int, pool: Floats) -> None:
    a = m.air
    for k in range(1, a.count - channel.skipped + 1):  # on nodes, that is all: counts can be late
        i = invited(channel, k)
        sent = channel.sent[i] - link.sent[i]
        if sent <= 0:
            continue
        delivered, sender = channel.delivered[i] - link.delivered[i], link.sender[i]
        link.sent[i], link.delivered[i] = channel.sent[i], channel.delivered[i]
        if not link.is_counted[i]:
            continue
        lost_in_a_row = link.loss_run[i] + sent - delivered
        link.longest_loss_run[i] = max(link.longest_loss_run[i], lost_in_a_row)
        link.loss_run[i] = 0 if delivered else lost_in_a_row
        distance = abs(a.place[sender] - a.place[i])
        link.total_distance[i] += sent * distance
        is_silent = is_within(pool, a.silent_start[sender], a.silent_end[sender], now_ns)
        if not (is_silent or is_within(pool, a.deaf_start[i], a.deaf_end[i], now_ns)):
            band = int(distance / BAND) if distance < BAND * BANDS else BANDS - 1
            m.by_distance[band, 0] += sent
            m.by_distance[band, 1] += delivered
            m.by_distance[band, 2] += sent * distance


@shared
def tally(m: Medium, p: Platoon, step: int, pool: Floats) -> None:
    """Note what the receivers' counts show of this step's beacons."""
    a, c = m.air, p.channels
    for link, channel in zip(by_link(a), by_link(c)):
        _tally(m, link, channel, step * a.period_ns, pool)
    for link, channel in zip(far_links(a), far_links(c)):
        _tally(m, link, channel, step * a.period_ns, pool)


@shared
def write_busy(m: Medium, row: np.ndarray) -> None:
    """Fill the last field of a row of the trace."""
    a = m.air
    if a.uses_load:
        for i in range(a.count + 1):
            row[len(row) - 1, i] = a.measured_busy[i]
