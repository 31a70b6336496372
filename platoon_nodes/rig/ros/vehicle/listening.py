"""A node's subscriptions to the beacons of whichever vehicles are its neighbours now."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from rclpy.node import Node
from trajectory_msgs.msg import JointTrajectoryPoint

from platoon_nodes.core import codec
from platoon_nodes.core.topics import vehicle_topic
from platoon_nodes.rig.ros.runtime import listen


def _decode(data: bytes) -> tuple[codec.Beacon, tuple[float, ...]]:
    return codec.decode_beacon(data), codec.decode_effort(data)[1:]


class Listening:
    """`hear` takes a sender, its beacon, and the rest of that beacon's `effort`."""

    def __init__(self, node: Node, hear: Callable[..., object], drop: Callable[[], object]) -> None:
        self._node, self._hear, self._drop = node, hear, drop
        self._root = node.get_namespace().rpartition("/")[0]
        self._subscriptions: dict[int, Any] = {}

    def follow(self, senders: Collection[int]) -> None:
        for sender in [x for x in self._subscriptions if x not in senders]:
            self._node.destroy_subscription(self._subscriptions.pop(sender))
        for sender in senders:
            if sender not in self._subscriptions:
                topic, hear = (
                    f"{self._root}/{vehicle_topic(sender, 'state')}",
                    partial(self._hear, sender),
                )
                self._subscriptions[sender] = listen(
                    self._node, JointTrajectoryPoint, topic, _decode, hear, self._drop
                )
