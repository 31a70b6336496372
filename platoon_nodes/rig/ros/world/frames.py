"""The TF tree, where tf2_msgs is installed: the road, and on it the platoon and each vehicle."""

from collections.abc import Mapping
from importlib import import_module
from importlib.util import find_spec

from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from platoon_nodes.core.topics import vehicle_namespace
from platoon_nodes.rig.ros.runtime import SENDING

ROAD = "map"
# Markers are drawn in a frame that moves with the leader, so that the platoon stays in view.
FRAME = "platoon"


class Frames:
    """The topic is relative, so that two platoons in two namespaces have a tree each."""

    def __init__(self, node: Node) -> None:
        self._publisher = None
        self._stamp: Time | None = None
        if find_spec("tf2_msgs"):
            self._kind = import_module("tf2_msgs.msg").TFMessage
            self._publisher = node.create_publisher(self._kind, "tf", SENDING)

    def send(self, stamp: Time, positions: Mapping[int, float]) -> None:
        """`positions` are the front bumpers', from the front on. tf2 warns of a repeated stamp."""
        if (
            not (self._publisher and self._publisher.get_subscription_count())
            or stamp == self._stamp
        ):
            return
        self._stamp = stamp
        places = {FRAME: next(iter(positions.values()))}
        places |= {vehicle_namespace(i): x for i, x in positions.items()}
        transforms = []
        for name, position in places.items():
            transform = TransformStamped(child_frame_id=name)
            transform.header.frame_id, transform.header.stamp = ROAD, stamp
            transform.transform.translation.x = position
            transforms.append(transform)
        self._publisher.publish(self._kind(transforms=transforms))
