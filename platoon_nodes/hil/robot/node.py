"""The adapter's node. It turns messages into calls on the adapter, and back."""

import json
import time
from typing import Any

from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import Range
from std_msgs.msg import String
from std_srvs.srv import Trigger

from platoon_nodes.core import codec
from platoon_nodes.core.topics import EMERGENCY_STOP, REPORTS, RUN, vehicle_topic
from platoon_nodes.hil.robot.adapter import Adapter
from platoon_nodes.hil.robot.messages import Drive, pose_of, stamp_of
from platoon_nodes.hil.robot.settings import Settings
from platoon_nodes.ros.runtime import HEARING, KEPT, SENDING, listen
from platoon_nodes.ros.vehicle.run_link import read_object


class RobotNode:
    """In: `cmd`, the run's time, and the robot's pose, steering and range.

    Out: `odom`, `target`, the robot's speed, and to the world the cause of a stop.
    """

    def __init__(
        self,
        node: Node,
        namespace: str,
        settings: Settings,
        adapter: Adapter,
        drive: Drive,
        pose_type: type,
    ) -> None:
        self._node, self._settings, self.adapter, self._drive = node, settings, adapter, drive
        self._has_rival = adapter.is_heard = False
        self._speed = node.create_publisher(drive.kind, settings.drive, SENDING)
        self._odom = node.create_publisher(Odometry, "odom", SENDING)
        listen(node, AccelStamped, "cmd", codec.decode_command, self._on_command)
        node.create_subscription(pose_type, settings.pose, self._on_pose, HEARING)
        node.create_service(Trigger, EMERGENCY_STOP, self._on_emergency_stop)
        if settings.steering:
            node.create_subscription(drive.kind, settings.steering, self._on_steering, HEARING)
        if settings.range:
            self._target = node.create_publisher(Odometry, "target", SENDING)
            node.create_subscription(Range, settings.range, self._on_range, HEARING)
        if settings.alone:
            adapter.keep_time(time.time_ns(), time.monotonic_ns())
            return
        self._reports = node.create_publisher(String, f"{namespace}/{REPORTS}", KEPT)
        node.create_subscription(String, f"{namespace}/{RUN}", self._on_run, HEARING)
        if settings.vehicle:
            topic = f"{namespace}/{vehicle_topic(0, 'odom')}"
            listen(node, Odometry, topic, codec.decode_odometry, self._on_leader)

    def tick(self) -> None:
        self.adapter.is_heard = self._speed.get_subscription_count() > 0
        if self._node.count_publishers(self._odom.topic_name) > 1:
            self._has_rival = True
            self.adapter.stop(
                f"something else publishes {self._odom.topic_name}; the scenario needs "
                f"`external: plant` for vehicle {self._settings.vehicle}, and one adapter for it"
            )
        now_ns, now = time.monotonic_ns(), self._node.get_clock().now()
        self._speed.publish(self._drive.message(self.adapter.tick(now_ns), now.to_msg()))

    def send_zero(self) -> None:
        self._speed.publish(self._drive.message(0.0, self._node.get_clock().now().to_msg()))

    def report(self, cause: str) -> None:
        if (run := self.adapter.run) and not self._has_rival:
            entry = {"id": run["id"], "kind": "safe_stop", "vehicle": self._settings.vehicle}
            self._reports.publish(String(data=json.dumps({**entry, "cause": cause})))

    def _on_command(self, stamp_ns: int, acceleration: float) -> None:
        self.adapter.hear_command(stamp_ns, acceleration, time.monotonic_ns())

    def _on_leader(self, stamp_ns: int, *_: float) -> None:
        self.adapter.keep_time(stamp_ns, time.monotonic_ns())

    def _on_run(self, message: String) -> None:
        self.adapter.hear_run(read_object(message), time.monotonic_ns())

    def _on_pose(self, message: Any) -> None:
        now_ns = time.monotonic_ns()
        reading = self.adapter.hear_pose(stamp_of(message), *pose_of(message), now_ns)
        if reading and not self._has_rival:
            self._odom.publish(codec.encode_odometry(*reading))

    def _on_range(self, message: Range) -> None:
        measured = message.range, message.min_range, message.max_range
        reading = self.adapter.hear_range(stamp_of(message), *measured, time.monotonic_ns())
        if reading and not self._has_rival:
            self._target.publish(codec.encode_odometry(*reading))

    def _on_steering(self, message: Any) -> None:
        self.adapter.hear_steering(self._drive.steer(message), time.monotonic_ns())

    def _on_emergency_stop(self, _: Any, response: Any) -> Any:
        self.adapter.stop("the robot's emergency stop was called")
        response.success, response.message = True, "stopping the robot"
        return response
