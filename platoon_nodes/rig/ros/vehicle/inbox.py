"""One neighbour's beacons, between DDS and the estimate, by way of the simulated channel."""

import math

from platoon_nodes.core.codec import Beacon
from platoon_nodes.core.columns import Floats, blank
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.heard import change_of_speed
from platoon_nodes.rig.ros.reception import Reception
from platoon_nodes.world.links.channel import Channel, Offers, collect, count_ages, invite, offer

_MOST_WAITING = 256
# No vehicle reports more than these, in m, m/s and m/s². NaN fails the same comparison.
_FARTHEST, _FASTEST, _HARDEST = 1e12, 1e5, 1e12


def is_sane(position: float, speed: float, acceleration: float = 0.0) -> bool:
    """Whether a vehicle can have this state."""
    return abs(position) < _FARTHEST and abs(speed) < _FASTEST and abs(acceleration) < _HARDEST


class Inbox:
    """A neighbour's beacons. Vehicle 1, whose predecessor is the leader, has two `links`.

    It takes the beacons that were sent from `since_ns` on.
    """

    def __init__(
        self,
        links: list[tuple[Channel, Estimate]],
        outages: tuple[float, ...],
        reception: Reception | None = None,
        since_ns: int = 0,
    ) -> None:
        self._links, self._reception = links, reception
        self._period_ns = links[0][0].period_ns
        self._offers = blank(Offers, 1)
        self._waiting: dict[int, Beacon] = {}
        self._offered_ns = since_ns - self._period_ns if since_ns > 0 else -1
        self._collected = 0
        self.counts_holes = True  # as lost, unless the sender logs what it has sent
        self._speed: float | None = None  # in the last beacon that was offered
        # A vehicle that never sends need not be waited for.
        spans = zip(outages[::2], outages[1::2], strict=True)
        self._is_mute = any(start <= 0 and end >= 1e9 for start, end in spans)

    @property
    def has_heard(self) -> bool:
        return self._offered_ns >= 0

    def put(self, beacon: Beacon) -> None:
        """Keep a beacon until its time has come. Duplicates change nothing."""
        if beacon[0] > self._offered_ns:
            self._waiting[beacon[0]] = beacon
            if len(self._waiting) > _MOST_WAITING:
                del self._waiting[min(self._waiting)]

    def holds(self, now_ns: int) -> bool:
        return now_ns in self._waiting or self._is_mute

    def deliver(self, now_ns: int, own_position: Floats, pool: Floats, ring: Floats) -> None:
        """Pass what has been sent by now through the channel."""
        step, o = now_ns // self._period_ns, self._offers
        for link, heard in self._links:
            for skipped in range(max(self._collected, step - link.ring_mask), step):
                collect(link, heard, 1, skipped, ring)
        self._collected = step + 1
        if self._is_mute:
            self._waiting = {now_ns: (now_ns, 0.0, 0.0, 0.0, 0)}
        for sent_ns in sorted(self._waiting):
            if sent_ns > now_ns:
                break
            position, speed, acceleration, flag, measured = self._take(sent_ns)
            for link, _ in self._links:
                if self._reception:
                    self._reception.prepare(link, sent_ns)
                if invite(link, 1, sent_ns):
                    o.position[1], o.speed[1], o.acceleration[1] = position, speed, acceleration
                    o.flag[1], o.measured_acceleration[1] = flag, measured
                    offer(link, o, 1, sent_ns, now_ns, own_position, pool, ring)
        for link, heard in self._links:
            collect(link, heard, 1, step, ring)

    def count_age(self, now_ns: int) -> None:
        for link, heard in self._links:
            count_ages(link, heard, 1, now_ns)

    def _take(self, sent_ns: int) -> tuple[float, float, float, int, float]:
        """Of a sender that tells no measured acceleration, its last two speeds show it."""
        if self.counts_holes:
            self._count_missed(sent_ns)
        _, position, speed, acceleration, flag, *told = self._waiting.pop(sent_ns)
        measured = told[0] if told else 0.0
        if not told and self._speed is not None and sent_ns > self._offered_ns:
            measured = change_of_speed(speed, self._speed, (sent_ns - self._offered_ns) / 1e9)
        self._offered_ns, self._speed = sent_ns, speed
        return position, speed, acceleration, flag, measured

    def _count_missed(self, sent_ns: int) -> None:
        """A sender that keeps to the steps shows by its stamps what the real network lost."""
        hole_ns = sent_ns - self._offered_ns - self._period_ns
        if hole_ns > 0 and not sent_ns % self._period_ns and not hole_ns % self._period_ns:
            for link, _ in self._links:
                link.sent[1] += math.floor(hole_ns / link.interval_ns[1] + 0.5)


class IdealInbox(Inbox):
    """The inbox of a link that loses and delays nothing. It gives the same, in a few stores."""

    def deliver(self, now_ns: int, own_position: Floats, pool: Floats, ring: Floats) -> None:
        for sent_ns in sorted(self._waiting):
            if sent_ns > now_ns:
                break
            position, speed, acceleration, flag, measured = self._take(sent_ns)
            for link, heard in self._links:
                if sent_ns < link.counted_until_ns:
                    link.sent[1] += 1
                    link.delivered[1] += 1
                heard.sent_ns[1], heard.sent_position[1] = sent_ns, position
                heard.sent_speed[1], heard.acceleration[1] = speed, acceleration
                heard.flag[1], heard.measured_acceleration[1] = flag, measured

    def count_age(self, now_ns: int) -> None:
        if self._offered_ns != now_ns:
            super().count_age(now_ns)


def is_ideal(link: Channel) -> bool:
    """Whether the link loses and delays nothing."""
    is_modelled = link.uses_rate or link.uses_cuts or link.uses_jitter or link.uses_air
    return not (is_modelled or link.delay_ns[1] or link.loss[1] or link.burst_start[1])
