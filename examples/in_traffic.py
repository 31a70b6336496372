"""A stand-in for an outside controller in a platoon that changes. It uses nothing of platoon_nodes.

    export ROS_DOMAIN_ID=7                      # in both terminals
    python examples/in_traffic.py --vehicle 3
    platoon run cut_in --realtime --set vehicles.3.external=controller

`neighbours` tells it who is ahead, and it listens to that one's `state`. It keeps its spacing
behind a vehicle that it hears, and a time headway behind one that it does not. For real time only.
"""

import argparse
import json
import signal

import rclpy
from controller import HEARING, SECOND, stay_on_this_host
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from std_msgs.msg import Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectoryPoint

LENGTH, STANDSTILL_GAP, HEADWAY = 4.0, 2.0, 1.2  # m, m and s
CLOSING_SPEED = 2.0  # m/s, at most
LANES = ("off the road", "beside the lane", "in the lane")


def follow(gap: float, wanted: float, relative_speed: float, ahead_acceleration: float) -> float:
    closing = min(max(0.3 * (gap - wanted), -CLOSING_SPEED), CLOSING_SPEED)
    return ahead_acceleration + 0.8 * (relative_speed + closing)


class Controller:
    def __init__(self, node: Node, index: int, spacing: float) -> None:
        self.node, self.spacing = node, spacing
        self.place = (0, -1)  # its lane, and the vehicle ahead
        self.gap = self.relative_speed = self.command = self.ahead_acceleration = 0.0
        self.heard_ns = -2 * SECOND
        self.listening: Subscription | None = None
        self.has_ended = False
        own = f"vehicle_{index}"
        node.create_subscription(
            Float64MultiArray, f"{own}/neighbours", self.on_neighbours, HEARING
        )
        node.create_subscription(Odometry, f"{own}/target", self.on_target, HEARING)
        node.create_subscription(Odometry, f"{own}/odom", self.on_odom, HEARING)
        node.create_subscription(String, "run", self.on_run, HEARING)
        self.beacons = node.create_publisher(JointTrajectoryPoint, f"{own}/state", 4)
        self.commands = node.create_publisher(AccelStamped, f"{own}/cmd", 4)

    def on_neighbours(self, message: Float64MultiArray) -> None:
        lane, ahead = int(message.data[1]), int(message.data[2])
        if (lane, ahead) == self.place:
            return
        print(f"{message.data[0] / SECOND:g} s: {LANES[lane]}, behind {ahead}", flush=True)
        if self.listening:
            self.node.destroy_subscription(self.listening)
        self.place, self.listening, self.heard_ns = (lane, ahead), None, -2 * SECOND
        if ahead >= 0:
            self.listening = self.node.create_subscription(
                JointTrajectoryPoint, f"vehicle_{ahead}/state", self.on_beacon, HEARING
            )

    def on_target(self, target: Odometry) -> None:
        self.gap, self.relative_speed = target.pose.pose.position.x, target.twist.twist.linear.x

    def on_beacon(self, beacon: JointTrajectoryPoint) -> None:
        self.heard_ns = beacon.time_from_start.sec * SECOND + beacon.time_from_start.nanosec
        self.ahead_acceleration = beacon.accelerations[0] if beacon.accelerations else 0.0

    def on_odom(self, odom: Odometry) -> None:
        stamp, speed = odom.header.stamp, odom.twist.twist.linear.x
        beacon = JointTrajectoryPoint(
            positions=[odom.pose.pose.position.x], velocities=[speed], accelerations=[self.command]
        )
        beacon.time_from_start.sec, beacon.time_from_start.nanosec = stamp.sec, stamp.nanosec
        self.beacons.publish(beacon)
        if self.place[1] < 0 or not self.gap:
            self.command = 0.0
        elif stamp.sec * SECOND + stamp.nanosec - self.heard_ns <= SECOND:
            wanted = self.spacing - LENGTH
            self.command = follow(self.gap, wanted, self.relative_speed, self.ahead_acceleration)
        else:
            wanted = STANDSTILL_GAP + HEADWAY * speed
            self.command = follow(self.gap, wanted, self.relative_speed, 0.0)
        answer = AccelStamped()
        answer.header.stamp, answer.accel.linear.x = stamp, self.command
        self.commands.publish(answer)

    def on_run(self, message: String) -> None:
        self.has_ended = bool(json.loads(message.data)["ended"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--vehicle", type=int, required=True)
    parser.add_argument("--spacing", type=float, default=34.0, help="m, front to front")
    parser.add_argument("--namespace", default="")
    parser.add_argument("--open-network", action="store_true", help="let DDS leave this host")
    options = parser.parse_args()
    if not options.open_network:
        stay_on_this_host()
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"controller_{options.vehicle}", namespace=options.namespace, enable_rosout=False)
    controller = Controller(node, options.vehicle, options.spacing)
    while not (stops or controller.has_ended):
        rclpy.spin_once(node, timeout_sec=0.1)
    signal.alarm(3)  # Fast DDS can hang here, if another node leaves at the same moment
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
