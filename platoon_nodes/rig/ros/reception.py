"""The numbers in `vehicle_<i>/radio`: what the shared channel does to a step's beacons."""

import math
from functools import cache

from platoon_nodes.core.topics import array_label
from platoon_nodes.onboard.topology import ALL_LINKS, LINKS, by_link
from platoon_nodes.rig.ros.surroundings import Numbers
from platoon_nodes.world.links.channel import Channel, Channels, post_relayed
from platoon_nodes.world.radio.state import Relay

_OF_A_LINK = ("is_skipped", "radio_loss", "false_position", "false_speed", "false_acceleration")
_RELAYED = ("sent_ns", "position", "speed", "acceleration", "measured_acceleration")
_KEPT_STEPS = 64


def _relayed(relays_measured: bool) -> tuple[str, ...]:
    return _RELAYED if relays_measured else _RELAYED[:-1]


@cache
def reception_label(far: int, relays_measured: bool) -> str:
    """The names of those of `reception_numbers`."""
    links = ((link, _OF_A_LINK) for link in ALL_LINKS[: len(LINKS) + far])
    return array_label(("", ["stamp_ns"]), *links, ("relay", _relayed(relays_measured)))


def reception_numbers(
    channels: Channels, relay: Relay, i: int, stamp_ns: int, far: int, relays_measured: bool
) -> list[float]:
    """What the world tells vehicle i of its links at this step. It has so many far ones."""
    links = *by_link(channels), *channels.far[:far]
    numbers = [getattr(link, name)[i] for link in links for name in _OF_A_LINK]
    return [stamp_ns, *numbers, *(getattr(relay, name)[i] for name in _relayed(relays_measured))]


class Reception:
    """A node's side. In real time a beacon may be offered some steps after it was sent."""

    def __init__(self, channels: Channels, period_ns: int, relays_measured: bool) -> None:
        self._channels, self._period_ns = channels, period_ns
        self._links = [*by_link(channels), *channels.far]
        self._relayed_at = 1 + len(self._links) * len(_OF_A_LINK)
        self.size = self._relayed_at + len(_relayed(relays_measured))
        self._by_step: dict[int, Numbers] = {}
        self._relayed_step = -1

    @staticmethod
    def is_sound(numbers: Numbers) -> bool:
        return numbers[0] >= 0 and math.isfinite(sum(numbers))

    def put(self, numbers: Numbers) -> None:
        self._by_step[int(numbers[0]) // self._period_ns] = numbers
        if len(self._by_step) > _KEPT_STEPS:
            del self._by_step[min(self._by_step)]

    def holds(self, now_ns: int) -> bool:
        return now_ns // self._period_ns in self._by_step

    def prepare(self, link: Channel, sent_ns: int) -> None:
        """Fill a channel's columns for a beacon. For a step that is missing, take the nearest."""
        step = sent_ns // self._period_ns
        if step not in self._by_step:
            step = min(self._by_step, key=lambda known: abs(known - step), default=-1)
        if step >= 0:
            at = 1 + self._links.index(link) * len(_OF_A_LINK)
            is_skipped, *rest = self._by_step[step][at : at + len(_OF_A_LINK)]
            link.is_skipped[1] = int(is_skipped != 0)
            for name, value in zip(_OF_A_LINK[1:], rest, strict=True):
                getattr(link, name)[1] = value

    def post_relayed(self, now_ns: int, ring: list[float]) -> None:
        now = now_ns // self._period_ns
        for step in sorted(step for step in self._by_step if self._relayed_step < step <= now):
            self._relayed_step = step
            beacon = *self._by_step[step][self._relayed_at :], 0.0  # for an untold measurement
            if beacon[0] > 0:
                post_relayed(self._channels.leader, 1, now, beacon, ring)
