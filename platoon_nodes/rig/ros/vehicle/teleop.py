"""The speed that someone asks of the leader, from whichever kind of Twist their node sends."""

import time
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from platoon_nodes.core.topics import TELEOP
from platoon_nodes.rig.ros.runtime import HEARING

_KINDS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_LOOK_SECONDS = 0.25


class Teleop:
    """A node can give a topic only one type, so this takes that of the topic's publisher."""

    def __init__(self, node: Node, take: Callable[[float], None]) -> None:
        self._node, self._take = node, take
        self._subscription = node.create_subscription(Twist, TELEOP, self._hear, HEARING)
        self._look_due = 0.0

    def _hear(self, message: Any) -> None:
        self._take(getattr(message, "twist", message).linear.x)

    def look(self) -> None:
        if (now := time.monotonic()) < self._look_due:
            return
        self._look_due, node = now + _LOOK_SECONDS, self._node
        publishers = node.get_publishers_info_by_topic(self._subscription.topic_name)
        kinds = [_KINDS[found.topic_type] for found in publishers if found.topic_type in _KINDS]
        if kinds and self._subscription.msg_type not in kinds:
            node.destroy_subscription(self._subscription)
            self._subscription = node.create_subscription(kinds[0], TELEOP, self._hear, HEARING)
