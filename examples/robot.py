"""A stand-in for a robot that takes Twist and drives a circle. It uses nothing of platoon_nodes.

    export ROS_DOMAIN_ID=7                      # in all three terminals
    python examples/robot.py
    platoon robot --vehicle 2 --track examples/circle.csv --steering /steering --bumper 0.3
    platoon run model_cars --realtime --set vehicles.2.external=plant

It plays the two parts that a lab brings. The base obeys `cmd_vel`, stops when that ceases, and
publishes `odom` in its own frame with wall-clock stamps. The lane keeper publishes `steering`.
The circle starts at the origin along x, and turns left. With --ros-args -p use_sim_time:=true it is
a simulator's robot, which moves and stamps by /clock.
"""

import argparse
import math
import os
import signal
import sys
import time
from pathlib import Path

import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions

PERIOD = 0.025  # s
LAG = 0.15  # s that the motors take to reach a speed
LOOK_AHEAD = 0.5  # m


class Robot:
    def __init__(self, node: Node, radius: float, start: float, watchdog: float) -> None:
        self.node, self.radius, self.watchdog = node, radius, watchdog
        self.heading = start / radius
        self.x, self.y = radius * math.sin(self.heading), radius * (1 - math.cos(self.heading))
        self.speed = 0.0
        self.command = Twist()
        self.commanded_at = self.moved_at = self.now()
        self.odom = node.create_publisher(Odometry, "odom", 4)
        self.steering = node.create_publisher(Twist, "steering", 4)
        # Best effort: a reliable reader can wait seconds for the repair of one lost message.
        node.create_subscription(Twist, "cmd_vel", self.on_command, qos_profile_sensor_data)
        node.create_timer(PERIOD, self.on_timer)

    def now(self) -> float:
        clock = self.node.get_clock()
        is_simulated = self.node.get_parameter("use_sim_time").value
        return clock.now().nanoseconds / 1e9 if is_simulated else time.monotonic()

    def on_command(self, command: Twist) -> None:
        self.command, self.commanded_at = command, self.now()

    def on_timer(self) -> None:
        self.move()
        odom = Odometry(child_frame_id="base_link")
        odom.header.stamp, odom.header.frame_id = self.node.get_clock().now().to_msg(), "odom"
        pose = odom.pose.pose
        pose.position.x, pose.position.y = self.x, self.y
        pose.orientation.z = math.sin(self.heading / 2)
        pose.orientation.w = math.cos(self.heading / 2)
        odom.twist.twist.linear.x = self.speed
        self.odom.publish(odom)
        # A turn rate at 1 m/s is a curvature, which the adapter keeps at whatever speed it sets.
        steering = Twist()
        steering.linear.x, steering.angular.z = 1.0, self.curvature()
        self.steering.publish(steering)

    def move(self) -> None:
        now = self.now()
        elapsed, self.moved_at = max(now - self.moved_at, 0.0), now
        wanted = self.command.linear.x
        curvature = self.command.angular.z / wanted if wanted else 1 / self.radius
        if now - self.commanded_at > self.watchdog:
            wanted = 0.0
        change = (wanted - self.speed) * -math.expm1(-elapsed / LAG)
        distance = wanted * elapsed - LAG * change
        self.speed += change
        turn = curvature * distance
        self.x += distance * math.cos(self.heading + turn / 2)
        self.y += distance * math.sin(self.heading + turn / 2)
        self.heading += turn

    def curvature(self) -> float:
        """Pure pursuit of a point further along the circle."""
        angle = math.atan2(self.x, self.radius - self.y) + LOOK_AHEAD / self.radius
        dx = self.radius * math.sin(angle) - self.x
        dy = self.radius * (1 - math.cos(angle)) - self.y
        to_the_left = dy * math.cos(self.heading) - dx * math.sin(self.heading)
        return 2 * to_the_left / (dx * dx + dy * dy)


def stay_on_this_host() -> None:
    """The range alone would let in a host that names this one. The project's profile does not."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    profile = Path(__file__).resolve().parents[1] / "config/fastdds_closed_udp.xml"
    distribution = os.environ.get("ROS_DISTRO")
    name = f"{'FASTRTPS' if distribution in ('iron', 'jazzy') else 'FASTDDS'}_DEFAULT_PROFILES_FILE"
    is_fast_dds = "fastrtps" in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps")
    if distribution == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    elif is_fast_dds and profile.exists() and not os.environ.get(name):
        os.environ |= {name: str(profile), "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}
    else:
        print("Warning: a host that names this one as a peer can reach this node.", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--radius", type=float, default=2.0, help="m; circle.csv has 2")
    parser.add_argument("--start", type=float, default=-3.6, help="m along the circle")
    parser.add_argument("--watchdog", type=float, default=1.0, help="s without cmd_vel to a stop")
    parser.add_argument("--namespace", default="", help="for its three topics")
    parser.add_argument("--open-network", action="store_true", help="let DDS leave this host")
    options, ros_arguments = parser.parse_known_args()
    if ros_arguments[:1] not in ([], ["--ros-args"]):
        parser.error(f"unknown argument {ros_arguments[0]}")
    if not options.radius >= LOOK_AHEAD:
        parser.error(f"expected a --radius of at least {LOOK_AHEAD} m")

    if not options.open_network:
        stay_on_this_host()
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    rclpy.init(args=ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = Node("robot", namespace=options.namespace, enable_rosout=False)
    Robot(node, options.radius, options.start, options.watchdog)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    while not stops:
        executor.spin_once(0.1)
    signal.alarm(3)  # Fast DDS can hang here, if another node leaves at the same moment
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
