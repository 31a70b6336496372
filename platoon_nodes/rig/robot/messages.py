"""The robot's own message types, to and from plain numbers."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.time import SECOND
from platoon_nodes.rig.robot.track import Pose

POSE_TYPES = {
    "nav_msgs/msg/Odometry": Odometry,
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
}
_FRAME = "base_link"
_CRAWL = 0.01  # m/s; below this, a turn rate says nothing about a curvature


def stamp_of(message: Any) -> int:
    """A message's stamp, in ns."""
    return int(message.header.stamp.sec * SECOND + message.header.stamp.nanosec)


def pose_of(message: Any) -> tuple[Pose, float | None]:
    """The pose in the plane, and the forward speed where the message has one."""
    pose = getattr(message.pose, "pose", message.pose)
    q = pose.orientation
    heading = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    speed = message.twist.twist.linear.x if hasattr(message, "twist") else None
    return Pose(pose.position.x, pose.position.y, heading), speed


class TwistDrive:
    """A base that takes a Twist. It keeps the lab's curvature, or with no speed its turn rate."""

    def __init__(self, *, stamped: bool) -> None:
        self.kind: Any = TwistStamped if stamped else Twist
        self._their_speed = self._turn_rate = 0.0

    def steer(self, message: Any) -> bool:
        """Take the lab's steering, if it makes sense."""
        twist = getattr(message, "twist", message)
        if not (abs(twist.linear.x) < 1e3 and abs(twist.angular.z) < 1e3):
            return False
        self._their_speed, self._turn_rate = twist.linear.x, twist.angular.z
        return True

    def message(self, speed: float, stamp: Any) -> Any:
        twist = Twist()
        share = speed / self._their_speed if self._their_speed > _CRAWL else float(speed > 0)
        twist.linear.x, twist.angular.z = speed, share * self._turn_rate
        if self.kind is Twist:
            return twist
        message = TwistStamped(twist=twist)
        message.header.stamp, message.header.frame_id = stamp, _FRAME
        return message


class AckermannDrive:
    """A base that takes an Ackermann drive. It keeps the lab's steering angle, and its rate."""

    def __init__(self) -> None:
        try:
            from ackermann_msgs.msg import AckermannDriveStamped
        except ImportError:
            raise InputError(
                "--drive-type ackermann needs ackermann_msgs, which comes with a ROS distribution: "
                "apt install ros-$ROS_DISTRO-ackermann-msgs"
            ) from None
        self.kind: Any = AckermannDriveStamped
        self._angle = self._rate = 0.0

    def steer(self, message: Any) -> bool:
        angle, rate = message.drive.steering_angle, message.drive.steering_angle_velocity
        if not (abs(angle) < math.pi and abs(rate) < 1e3):
            return False
        self._angle, self._rate = angle, rate
        return True

    def message(self, speed: float, stamp: Any) -> Any:
        message = self.kind()
        message.header.stamp, message.header.frame_id = stamp, _FRAME
        drive = message.drive
        drive.speed, drive.steering_angle = speed, self._angle
        drive.steering_angle_velocity = self._rate
        return message


RobotDrive = TwistDrive | AckermannDrive


def make_drive(name: str) -> RobotDrive:
    """The base that `--drive-type` names."""
    return AckermannDrive() if name == "ackermann" else TwistDrive(stamped=name == "twist_stamped")
