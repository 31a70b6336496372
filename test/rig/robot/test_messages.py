import math

import pytest

pytest.importorskip("rclpy")
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, Vector3
from scipy.spatial.transform import Rotation

from platoon_nodes.rig.robot.messages import make_drive, pose_of


def test_the_heading_of_a_tilted_pose():
    message = PoseWithCovarianceStamped()
    message.pose.pose.position.y, q = 2.0, message.pose.pose.orientation
    q.x, q.y, q.z, q.w = map(float, Rotation.from_euler("ZYX", [2.5, 0.2, -0.1]).as_quat())
    assert pose_of(message) == (pytest.approx((0, 2, 2.5)), None)


@pytest.mark.parametrize(
    ("their_speed", "speed", "turn_rate"), [(2.0, 0.5, 0.2), (0.0, 0.5, 0.8), (0.0, 0.0, 0.0)]
)
def test_steering_keeps_its_curvature(their_speed, speed, turn_rate):
    drive = make_drive("twist")
    assert drive.steer(Twist(linear=Vector3(x=their_speed), angular=Vector3(z=0.8)))
    assert not drive.steer(Twist(angular=Vector3(z=math.nan)))
    sent = drive.message(speed, Time())
    assert (sent.linear.x, sent.angular.z) == (speed, turn_rate)


def test_ackermann_keeps_the_steering_angle():
    theirs = pytest.importorskip("ackermann_msgs.msg").AckermannDriveStamped()
    theirs.drive.speed, theirs.drive.steering_angle = 9.0, 0.25
    drive = make_drive("ackermann")
    assert drive.steer(theirs)
    sent = drive.message(0.5, Time()).drive
    assert (sent.speed, sent.steering_angle) == (0.5, 0.25)
