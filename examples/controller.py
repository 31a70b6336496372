"""A stand-in for a controller on its own computer. It uses nothing of platoon_nodes.

    export ROS_DOMAIN_ID=7                      # in both terminals
    python examples/controller.py --vehicle 2   # add --realtime to both, or to neither
    platoon run --set vehicles.2.external=controller

It hears its vehicle's `odom` and its neighbours' `state`, and answers each `odom` with a `state`
and a `cmd` that carry the same stamp. For your own law, change `follow`, or for vehicle 0 `lead`.
"""

import argparse
import json
import math
import os
import signal
import sys
from functools import partial
from pathlib import Path
from typing import NamedTuple

import rclpy
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectoryPoint

EPSILON, KP0, KV0, KV, KP1, KP2 = 0.5, 0.6, 1.03893, 0.148074, 0.5, 0.361152  # the shipped gains
SECOND = 1_000_000_000
STALE_NS = SECOND
BRAKING = 3.0  # m/s²
# In real time it may be let back in far behind its place, and must not race there.
MOST_BEHIND, LIMITS = 5.0, (-9.0, 2.5)  # m, m/s²
# Best effort matches any publisher, and a lost message holds up no later one.
HEARING = QoSProfile(depth=16, reliability=ReliabilityPolicy.BEST_EFFORT)


class State(NamedTuple):
    time_ns: int
    position: float  # m along the road, of the front bumper
    speed: float

    def at(self, time_ns: int) -> "State":
        moved = self.speed * ((time_ns - self.time_ns) / SECOND)
        return State(time_ns, self.position + moved, self.speed)


def follow(
    index: int, own: State, others: dict[int, State], spacing: float, most_behind: float
) -> float:
    """The asymmetric protocol, in m/s². `others` has the leader and the neighbours, by number."""

    def pull(other: State, wanted: float) -> float:
        error = other.position - own.position - wanted
        return KP1 * math.tanh(KP2 * error) + KV * (other.speed - own.speed)

    command = pull(others[index - 1], spacing)
    if index + 1 in others:
        command += EPSILON * pull(others[index + 1], -spacing)
    behind = min(others[0].position - own.position - index * spacing, most_behind)
    return command + KP0 * behind + KV0 * (others[0].speed - own.speed)


def lead(own: State, speed: float) -> float:
    """Cruise control."""
    return min(max(speed - own.speed, -2.0), 1.0)


class Controller:
    def __init__(self, node: Node, options: argparse.Namespace) -> None:
        self.options, self.index = options, options.vehicle
        self.own: State | None = None
        self.command = 0.0
        self.beacon = JointTrajectoryPoint()
        self.answer: AccelStamped | None = None
        self.has_ended = self.is_stopped = False
        self.run_id = None

        neighbours = {0, self.index - 1, self.index + 1} if self.index else set()
        self.heard: dict[int, list[State]] = {i: [] for i in neighbours if i <= options.count}
        for sender in self.heard:
            topic, hear = f"vehicle_{sender}/state", partial(self.on_beacon, sender)
            node.create_subscription(JointTrajectoryPoint, topic, hear, HEARING)
        node.create_subscription(Odometry, f"vehicle_{self.index}/odom", self.on_odom, HEARING)
        node.create_subscription(String, "run", self.on_run, HEARING)
        self.beacons = node.create_publisher(JointTrajectoryPoint, f"vehicle_{self.index}/state", 4)
        self.commands = node.create_publisher(AccelStamped, f"vehicle_{self.index}/cmd", 4)

    def on_odom(self, odom: Odometry) -> None:
        time_ns = odom.header.stamp.sec * SECOND + odom.header.stamp.nanosec
        if self.own is None or time_ns > self.own.time_ns:
            self.own = own = State(time_ns, odom.pose.pose.position.x, odom.twist.twist.linear.x)
            self.answer = None
            # A beacon holds the last command. The leader's holds the one that is about to act.
            if self.index == 0:
                self.command = lead(own, self.options.speed)
            self.beacon = JointTrajectoryPoint(
                positions=[own.position], velocities=[own.speed], accelerations=[self.command]
            )
            if self.is_stopped:  # the world brakes it, and those behind must not wait for its law
                self.beacon.accelerations, self.beacon.effort = [-BRAKING * (own.speed > 0)], [1.0]
            sent = self.beacon.time_from_start
            sent.sec, sent.nanosec = divmod(time_ns, SECOND)
        # The world repeats a step until all have answered, and each repeat gets the same answer.
        self.beacons.publish(self.beacon)
        if self.answer is not None:
            self.commands.publish(self.answer)
        self.answer_if_ready()

    def on_beacon(self, sender: int, beacon: JointTrajectoryPoint) -> None:
        motion = [*beacon.positions[:1], *beacon.velocities[:1]]
        if len(motion) == 2 and all(map(math.isfinite, motion)):
            sent, kept = beacon.time_from_start, self.heard[sender]
            state = State(sent.sec * SECOND + sent.nanosec, *motion)
            if not kept or state.time_ns > kept[-1].time_ns:
                # In lockstep, a neighbour's next beacon can come before this vehicle's next odom.
                self.heard[sender] = [*kept[-1:], state]
            self.answer_if_ready()

    def answer_if_ready(self) -> None:
        own = self.own
        if own is None or self.answer is not None:
            return
        # Real time waits for nobody, once step 0 is over. Lockstep waits for this step's beacons.
        may_be_old = self.options.realtime and own.time_ns > 0
        others = {
            sender: state.at(own.time_ns)
            for sender, kept in self.heard.items()
            for state in kept
            if abs(own.time_ns - state.time_ns) <= (STALE_NS if may_be_old else 0)
        }
        if len(others) < len(self.heard) and not may_be_old:
            return
        if self.index and not (0 in others and self.index - 1 in others):
            self.command = -BRAKING
        elif self.index and self.options.realtime:
            wish = follow(self.index, own, others, self.options.spacing, MOST_BEHIND)
            self.command = min(max(wish, LIMITS[0]), LIMITS[1])
        elif self.index:
            self.command = follow(self.index, own, others, self.options.spacing, math.inf)
        self.answer = AccelStamped()
        self.answer.header.stamp.sec, self.answer.header.stamp.nanosec = divmod(own.time_ns, SECOND)
        self.answer.accel.linear.x = self.command
        self.commands.publish(self.answer)

    def on_run(self, message: String) -> None:
        run = json.loads(message.data)
        if not run["ended"]:
            self.run_id, self.is_stopped = run["id"], self.index in run["stopped"]
        self.has_ended = bool(run["ended"]) and run["id"] == self.run_id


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
    parser.add_argument("--vehicle", type=int, required=True, help="0 is the leader")
    parser.add_argument("--count", type=int, default=8, help="the scenario's platoon.count")
    parser.add_argument("--spacing", type=float, default=10.0, help="m, front to front")
    parser.add_argument("--speed", type=float, default=20.0, help="m/s that a leader holds")
    parser.add_argument("--realtime", action="store_true", help="the run is in real time")
    parser.add_argument("--namespace", default="")
    parser.add_argument("--open-network", action="store_true", help="let DDS leave this host")
    options = parser.parse_args()
    if not 0 <= options.vehicle <= options.count:
        parser.error(f"expected --vehicle from 0 to --count ({options.count})")

    if not options.open_network:
        stay_on_this_host()
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"controller_{options.vehicle}", namespace=options.namespace, enable_rosout=False)
    controller = Controller(node, options)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    while not (stops or controller.has_ended):
        executor.spin_once(0.1)
    signal.alarm(3)  # Fast DDS can hang here, if another node leaves at the same moment
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
