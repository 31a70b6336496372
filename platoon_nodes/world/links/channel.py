"""The simulated radio: which beacon arrives, and when. It sits in the receiver, after DDS.

A stage is a short loop over all slots with no branch that chance decides, so that it vectorises.
One that cannot vectorise goes through a list of only those slots whose senders send at this step.
Times and flags that meet the ring are whole numbers held as floats, which is exact for 104 days of
nanoseconds: AVX2 cannot convert between the two kinds in a vector.
"""

import math

from platoon_nodes.core.columns import CarriedInts, FarParts, Floats, Ints, kept, shared
from platoon_nodes.core.draws import uniform, whole_draw
from platoon_nodes.onboard.estimate import Estimate

LOST = -1
# A beacon on its way: sending time, position, speed, acceleration, flag, measured acceleration.
BEACON_SIZE = 6
_FEW = 4  # where under one slot in so many has a beacon, a loop over all of them does not pay


class Channel:
    """One link into each follower."""

    period_ns: int
    counted_until_ns: int
    # Beacons on their way wait in a ring, at the step that they arrive. Its depth is a power of 2.
    ring_start: int
    ring_mask: int
    ring_width: int
    uses_rate: int
    uses_cuts: int  # a range, outages or a trace
    uses_loss: int
    uses_jitter: int
    uses_spread: int  # beacons that are sent together may arrive apart
    uses_flag: int  # whether the flag is carried; only that of the vehicle ahead is heeded
    uses_measured: int  # whether the measured acceleration is carried
    uses_air: int  # the world fills the columns of the shared channel

    delay_ns: Floats
    jitter_ns: Floats
    # Chances, as `whole_chance` gives them.
    loss: Ints
    burst_start: Ints
    burst_end: Ints
    interval_ns: Ints
    phase_ns: Ints
    reach: Floats
    loss_key: Ints
    jitter_key: Ints
    outages_start: Ints
    outages_end: Ints
    trace_start: Ints
    trace_end: Ints
    trace_offset: Ints
    trace_from_start: Ints  # its first packet is the first beacon after t = 0, whatever the offset
    trace_interval_ns: Ints
    in_burst: CarriedInts

    # What the shared channel does to a beacon: its chance of loss, and what a lie adds.
    radio_loss: Floats
    false_position: Floats
    false_speed: Floats
    false_acceleration: Floats

    is_skipped: Ints  # its sender sends nothing at this step
    skipped: int  # how many are, as `invite` found
    invited: Ints  # a list of the others, if any is

    sent: Ints
    delivered: Ints
    max_age_ns: Floats
    total_age: Floats


class Offers:
    """The beacons that are being offered to a link, and their fate. The links take turns in it."""

    position: Floats
    speed: Floats
    acceleration: Floats
    measured_acceleration: Floats
    flag: Floats
    is_lost: Ints
    flight_ns: Floats


class Channels:
    """The channel of each link into a group of vehicles."""

    offers: Offers
    predecessor: Channel
    follower: Channel
    leader: Channel
    far: FarParts[Channel]
    far_count: int


@shared
def enlist(slots: Ints, listed: int, i: int, is_wanted: int) -> int:
    """Add a slot to a list if it is wanted, with no branch, and give the list's new length.

    A list starts at 1, as the slots do.
    """
    slots[listed + 1] = i
    return listed + is_wanted


@shared
def is_within(pool: Floats, start: int, end: int, now_ns: int) -> bool:
    """Whether a time lies in one of the spans that the pool lists from `start` to `end`."""
    while start < end and not pool[start] <= now_ns < pool[start + 1]:
        start += 2
    return start < end


@shared
def invite(link: Channel, count: int, sent_ns: int) -> int:
    """Find the slots whose senders send at this time, and give how many. `offer` comes next.

    Where the world paces the senders, it has marked and listed those slots already.
    """
    period_ns, slots, skipped, listed = link.period_ns, range(1, count + 1), 0, 0
    if link.uses_rate:
        for i in slots:
            # This is the remainder, but no processor has a vector division of whole numbers.
            time_ns, interval_ns = sent_ns + link.phase_ns[i], link.interval_ns[i]
            since_ns = time_ns - math.floor(time_ns / interval_ns) * interval_ns
            link.is_skipped[i] = int(since_ns >= period_ns)
    if link.uses_rate or link.uses_air:
        for i in slots:
            skipped += link.is_skipped[i]
    if link.uses_rate and skipped < count:
        for i in slots:
            listed = enlist(link.invited, listed, i, 1 - link.is_skipped[i])
    link.skipped = skipped
    return count - skipped


@shared
def invited(link: Channel, k: int) -> int:
    """The k-th of the slots that `invite` found, counted from 1. Before it is called, all are."""
    return link.invited[k] if link.skipped else k


@shared
def _lose(link: Channel, o: Offers, count: int, step: int) -> None:
    """Independent loss, and the two states of Gilbert and Elliott."""
    for i in range(1, count + 1):
        draw = whole_draw(link.loss_key[i], step)
        in_burst, starts, ends = link.in_burst[i], link.burst_start[i], link.burst_end[i]
        changes = int(draw < (ends if in_burst else starts)) & (1 - link.is_skipped[i])
        link.in_burst[i] = in_burst ^ changes
        o.is_lost[i] = link.is_skipped[i] | in_burst | int(draw < link.loss[i])


@shared
def _cut(link: Channel, o: Offers, i: int, sent_ns: int, places: Floats, pool: Floats) -> None:
    """The range, outages and a recorded trace."""
    if abs(o.position[i] - places[i]) > link.reach[i]:
        o.is_lost[i] = 1
    if is_within(pool, link.outages_start[i], link.outages_end[i], sent_ns):
        o.is_lost[i] = 1
    packets = link.trace_end[i] - link.trace_start[i]
    if packets:
        packet = (sent_ns + link.phase_ns[i]) // link.trace_interval_ns[i]
        packet += packets - 1 if link.trace_from_start[i] else link.trace_offset[i]
        recorded = pool[link.trace_start[i] + packet % packets]
        o.is_lost[i] |= int(recorded < 0)
        o.flight_ns[i] += math.floor(recorded * 1e9 + 0.5)


@shared
def _cross_air(link: Channel, o: Offers, i: int, step: int) -> None:
    """Its draws count backwards, so that they are apart from those of other loss."""
    if link.radio_loss[i]:
        o.is_lost[i] |= int(uniform(link.loss_key[i], -1 - step) < link.radio_loss[i])
    o.position[i] += link.false_position[i]
    o.speed[i] += link.false_speed[i]
    o.acceleration[i] += link.false_acceleration[i]
    o.measured_acceleration[i] += link.false_acceleration[i]


@shared
def _jitter_ns(link: Channel, i: int, step: int) -> int:
    return int(link.jitter_ns[i] * (2.0 * uniform(link.jitter_key[i], step) - 1.0))


@shared
def _row(link: Channel, step: int) -> int:
    """Where the beacons that arrive at this step begin in the ring."""
    return link.ring_start + (step & link.ring_mask) * BEACON_SIZE * link.ring_width


@shared
def _arrival(link: Channel, flight_ns: float, sent_ns: int, now_ns: int) -> int:
    period_ns, left_ns = link.period_ns, flight_ns - (now_ns - sent_ns)
    step = now_ns // period_ns
    steps = math.ceil((left_ns + now_ns - step * period_ns) / period_ns)
    return step + steps * int(left_ns > 0)


@shared
def _take(values: Floats, at: int, value: float, is_taken: int) -> None:
    """Numba makes a branch of an argument that is a bool."""
    held = kept(values[at])
    values[at] = value if is_taken else held


@shared
def _put(link: Channel, o: Offers, i: int, sent_ns: int, at: int, ring: Floats) -> None:
    arrives, counts, width = 1 - o.is_lost[i], int(sent_ns < link.counted_until_ns), link.ring_width
    link.sent[i] += counts & (1 - link.is_skipped[i])
    link.delivered[i] += counts & arrives
    _take(ring, at, float(sent_ns), arrives)
    _take(ring, at + width, o.position[i], arrives)
    _take(ring, at + 2 * width, o.speed[i], arrives)
    _take(ring, at + 3 * width, o.acceleration[i], arrives)


@shared
def _post_apart(link: Channel, o: Offers, i: int, sent_ns: int, now_ns: int, ring: Floats) -> None:
    at, width = _row(link, _arrival(link, o.flight_ns[i], sent_ns, now_ns)) + i, link.ring_width
    _put(link, o, i, sent_ns, at, ring)
    if link.uses_flag:
        _take(ring, at + 4 * width, o.flag[i], 1 - o.is_lost[i])
    if link.uses_measured:
        _take(ring, at + 5 * width, o.measured_acceleration[i], 1 - o.is_lost[i])


@shared
def _post_together(
    link: Channel, o: Offers, count: int, sent_ns: int, now_ns: int, ring: Floats
) -> None:
    row, width = _row(link, _arrival(link, link.delay_ns[1], sent_ns, now_ns)), link.ring_width
    for i in range(1, count + 1):
        _put(link, o, i, sent_ns, row + i, ring)
    if link.uses_flag:
        for i in range(1, count + 1):
            _take(ring, row + i + 4 * width, o.flag[i], 1 - o.is_lost[i])
    if link.uses_measured:
        for i in range(1, count + 1):
            _take(ring, row + i + 5 * width, o.measured_acceleration[i], 1 - o.is_lost[i])


@shared
def offer(
    link: Channel,
    o: Offers,
    count: int,
    sent_ns: int,
    now_ns: int,
    own_position: Floats,
    pool: Floats,
    ring: Floats,
) -> None:
    """Pass the invited beacons through the model. Offer beacons in the order they were sent."""
    step, sending = sent_ns // link.period_ns, count - link.skipped
    slots, listed = range(1, count + 1), range(1, sending + 1)
    are_apart = link.uses_spread or _FEW * sending < count
    if link.uses_loss:
        _lose(link, o, count, step)
    else:
        for i in slots:
            o.is_lost[i] = link.is_skipped[i]
    if link.uses_jitter:
        for i in slots:
            o.flight_ns[i] = link.delay_ns[i] + _jitter_ns(link, i, step)
    elif are_apart:
        for i in slots:
            o.flight_ns[i] = link.delay_ns[i]
    if link.uses_cuts:
        for k in listed:
            _cut(link, o, invited(link, k), sent_ns, own_position, pool)
    if link.uses_air:
        for k in listed:
            _cross_air(link, o, invited(link, k), step)
    if are_apart:
        for k in listed:
            _post_apart(link, o, invited(link, k), sent_ns, now_ns, ring)
    else:
        _post_together(link, o, count, sent_ns, now_ns, ring)


@shared
def post_relayed(link: Channel, i: int, step: int, beacon: tuple[float, ...], ring: Floats) -> None:
    """Send on its way a beacon that another vehicle repeats at this step, before any is offered."""
    flight_ns = link.delay_ns[i] + (_jitter_ns(link, i, step) if link.uses_jitter else 0)
    steps = max(math.ceil(flight_ns / link.period_ns), 0)
    at, width = _row(link, step + steps) + i, link.ring_width
    if beacon[0] > ring[at]:
        ring[at], ring[at + width], ring[at + 2 * width], ring[at + 3 * width] = beacon[:4]
        ring[at + 5 * width] = beacon[4]


@shared
def collect(link: Channel, e: Estimate, count: int, step: int, ring: Floats) -> None:
    """Hand over the beacons that arrive at this step, but none that a newer one overtook."""
    row, width = _row(link, step), link.ring_width
    for i in range(1, count + 1):
        at = row + i
        is_newer = int(ring[at] >= e.sent_ns[i])
        _take(e.sent_ns, i, ring[at], is_newer)
        _take(e.sent_position, i, ring[at + width], is_newer)
        _take(e.sent_speed, i, ring[at + 2 * width], is_newer)
        _take(e.acceleration, i, ring[at + 3 * width], is_newer)
    if link.uses_flag:
        for i in range(1, count + 1):
            _take(e.flag, i, ring[row + i + 4 * width], int(ring[row + i] == e.sent_ns[i]))
    if link.uses_measured:
        for i in range(1, count + 1):
            is_taken = int(ring[row + i] == e.sent_ns[i])
            _take(e.measured_acceleration, i, ring[row + i + 5 * width], is_taken)


@shared
def count_ages(link: Channel, e: Estimate, count: int, now_ns: int) -> None:
    """Add this step to the link's age of information."""
    for i in range(1, count + 1):
        age_ns = now_ns - e.sent_ns[i]
        link.max_age_ns[i] = max(kept(link.max_age_ns[i]), age_ns)
        link.total_age[i] += age_ns * 1e-9
