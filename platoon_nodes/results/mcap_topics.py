"""The topics of a bag, their standard ROS 2 types, and the messages that each step puts on them."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby, pairwise
from math import nan

import numpy as np

from platoon_nodes.core import codec
from platoon_nodes.core.time import SECOND
from platoon_nodes.core.topics import STATUS_HEAD, STATUS_OF_A_LINK, array_label, vehicle_topic
from platoon_nodes.onboard.topology import LINKS, senders
from platoon_nodes.results.mcap_file import Messages
from platoon_nodes.results.trace import changes_order, of_others

Row = dict[str, np.ndarray]  # each field, by vehicle

ODOMETRY = "nav_msgs/msg/Odometry"
BEACON = "trajectory_msgs/msg/JointTrajectoryPoint"
COMMAND = "geometry_msgs/msg/AccelStamped"
NUMBERS = "std_msgs/msg/Float64MultiArray"
CLOCK = "rosgraph_msgs/msg/Clock"


def _beacon(flag: int) -> Callable[..., bytes]:
    def encode(stamp_ns: int, position: float, speed: float, acceleration: float) -> bytes:
        return codec.encode_beacon((stamp_ns, position, speed, acceleration, flag))

    return encode


def _status(_: int, stamp_ns: float, mode: float, *ages: float) -> bytes:
    """In the nodes' order, with NaN for the counters and causes, which a trace does not hold."""
    values = [stamp_ns, nan, nan, mode, nan, nan, nan]
    for age in ages:
        values += age, nan, nan, nan, nan
    label = array_label(("", STATUS_HEAD), *((link, STATUS_OF_A_LINK) for link in LINKS))
    return codec.encode_numbers(values, label)


class _Framed:
    """Messages that name their vehicle's frame. They come in stretches of one size."""

    def __init__(
        self, channels: range, vehicles: range, encode: Callable[..., bytes], count: int
    ) -> None:
        self._stretches, start = [], 0
        encoders = [partial(encode, vehicle=index) for index in vehicles]
        for _, group in groupby(encoders, lambda own: len(own(0, *[0.0] * count))):
            alike = list(group)
            part, start = slice(start, start + len(alike)), start + len(alike)
            messages = Messages(channels[part], alike[0], count)
            messages.vary(alike)
            self._stretches.append((part, messages))

    def fill(self, stamp_ns: int, *numbers: np.ndarray) -> Iterator[np.ndarray]:
        for part, messages in self._stretches:
            yield messages.fill(stamp_ns, *(column[part] for column in numbers))


class Topics:
    """A bag's topics. `types` has each one's type, in the order that a step sends them."""

    def __init__(self, count: int, *, has_radio: bool) -> None:
        self.types = {"/clock": CLOCK}
        everyone, followers = range(count + 1), range(1, count + 1)
        self._clock = Messages([1], codec.encode_clock, 0)
        channels = self._add("target", ODOMETRY, followers)
        self._target = _Framed(channels, followers, codec.encode_target, 2)
        channels = self._add("odom", ODOMETRY, everyone)
        self._odom = _Framed(channels, everyone, codec.encode_odometry, 2)
        channels = self._add("state", BEACON, everyone)
        self._state = [Messages(channels, _beacon(flag), 3) for flag in (0, 1)]
        self._status = None
        if has_radio:
            channels = self._add("status", NUMBERS, followers)
            self._status = Messages(channels, _status, 2 + len(LINKS))
        self._cmd = _Framed(self._add("cmd", COMMAND, everyone), everyone, codec.encode_command, 1)
        heard = [senders(index, count) for index in followers]
        self._hears = {link: np.array([link in own for own in heard]) for link in LINKS}

    def _add(self, name: str, kind: str, vehicles: range) -> range:
        first = len(self.types) + 1
        self.types |= {"/" + vehicle_topic(index, name): kind for index in vehicles}
        return range(first, first + len(vehicles))

    def is_sent(self, row: Row, mute: list[int]) -> np.ndarray | None:
        """Which channels have a message, or None for all. A vehicle off the road has none."""
        if not changes_order(row):
            return None
        is_there = ~np.isnan(row["leader"])
        beacons = is_there.copy()
        beacons[mute] = False
        sees = ~np.isnan(row["ahead"][1:])
        return np.concatenate([[True], sees, is_there, beacons, is_there[1:], is_there])

    def step(self, stamp_ns: int, row: Row) -> Iterator[np.ndarray]:
        """The records of one row's messages, in the order of the channels."""
        position, speed = row["position"], row["speed"]
        yield self._clock.fill(stamp_ns)
        ahead = of_others(speed, row["ahead"])[1:] if changes_order(row) else speed[:-1]
        yield from self._target.fill(stamp_ns, row["gap"][1:], ahead - speed[1:])
        yield from self._odom.fill(stamp_ns, position, speed)
        yield from self._beacons(stamp_ns, row)
        if self._status:
            ages = [
                np.where(hears | changes_order(row), np.rint(row[f"{link}_age"][1:] * SECOND), nan)
                for link, hears in self._hears.items()
            ]
            yield self._status.fill(stamp_ns, stamp_ns, row["mode"][1:], *ages)
        yield from self._cmd.fill(stamp_ns, row["command"])

    def _beacons(self, stamp_ns: int, row: Row) -> Iterator[np.ndarray]:
        """A flagged beacon is longer, so they come in stretches of one size."""
        motion = row["position"], row["speed"], row["announced"]
        plain = self._state[0].fill(stamp_ns, *motion)
        if not (flags := row["flagged"]).any():
            yield plain
            return
        flagged = self._state[1].fill(stamp_ns, *motion)
        for start, end in pairwise([0, *np.flatnonzero(np.diff(flags)) + 1, len(flags)]):
            yield (flagged if flags[start] else plain)[start:end]
