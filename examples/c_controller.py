"""Lets the C of `platoon codegen` drive one vehicle of a run, from a process of its own.

    platoon codegen brake --vehicle 2 --out ecu && make -C ecu serve
    export ROS_DOMAIN_ID=7                      # in both terminals
    python examples/c_controller.py ecu/serve --vehicle 2
    platoon run brake --set vehicles.2.external=controller

For real time, add --realtime to both. This node only carries numbers: it writes a line with each
step's inputs to the program, and reads a line with the outputs. So any program can take the place
of `serve`, such as one that passes the lines to a board.
"""

import argparse
import json
import signal
import subprocess
import sys
from functools import partial

import rclpy
from controller import HEARING, SECOND, stay_on_this_host
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectoryPoint

Numbers = tuple[float, ...]
_KEPT = 4  # of each topic's messages: in lockstep, a step's can come before its odom


class Bridge:
    def __init__(self, node: Node, options: argparse.Namespace, program: subprocess.Popen) -> None:
        self.options, self.program, index = options, program, options.vehicle
        self.now_ns, self.own = -1, (0.0, 0.0)
        self.command = self.flag = 0.0
        self.beacon = JointTrajectoryPoint()
        self.answer: AccelStamped | None = None
        self.has_ended = self.is_stopped = False
        self.run_id = None

        # The predecessor, the follower and the leader, in the order of the inputs.
        self.senders = [index - 1, index + 1, 0]
        self.heard: dict[int, dict[int, Numbers]] = {
            sender: {} for sender in self.senders if sender <= options.count
        }
        self.seen: dict[int, Numbers] = {}
        for sender, kept in self.heard.items():
            topic, hear = f"vehicle_{sender}/state", partial(self.on_beacon, kept)
            node.create_subscription(JointTrajectoryPoint, topic, hear, HEARING)
        node.create_subscription(Odometry, f"vehicle_{index}/target", self.on_target, HEARING)
        node.create_subscription(Odometry, f"vehicle_{index}/odom", self.on_odom, HEARING)
        node.create_subscription(String, "run", self.on_run, HEARING)
        self.beacons = node.create_publisher(JointTrajectoryPoint, f"vehicle_{index}/state", 4)
        self.commands = node.create_publisher(AccelStamped, f"vehicle_{index}/cmd", 4)

    def on_odom(self, odom: Odometry) -> None:
        time_ns = odom.header.stamp.sec * SECOND + odom.header.stamp.nanosec
        if time_ns > self.now_ns:
            self.now_ns, self.answer = time_ns, None
            self.own = position, speed = odom.pose.pose.position.x, odom.twist.twist.linear.x
            self.beacon = JointTrajectoryPoint(
                positions=[position],
                velocities=[speed],
                accelerations=[self.command],
                effort=[self.flag],
            )
            sent = self.beacon.time_from_start
            sent.sec, sent.nanosec = divmod(time_ns, SECOND)
        self.beacons.publish(self.beacon)
        if self.answer is not None:
            self.commands.publish(self.answer)
        self.answer_if_ready()

    def on_target(self, target: Odometry) -> None:
        time_ns = target.header.stamp.sec * SECOND + target.header.stamp.nanosec
        self.keep(self.seen, time_ns, (target.pose.pose.position.x, target.twist.twist.linear.x))

    def on_beacon(self, kept: dict[int, Numbers], beacon: JointTrajectoryPoint) -> None:
        sent = beacon.time_from_start
        motion = *beacon.positions[:1], *beacon.velocities[:1], *beacon.accelerations[:1]
        if len(motion) == 3:
            self.keep(kept, sent.sec * SECOND + sent.nanosec, (*motion, [*beacon.effort, 0.0][0]))

    def keep(self, kept: dict[int, Numbers], time_ns: int, numbers: Numbers) -> None:
        kept[time_ns] = numbers
        if len(kept) > _KEPT:
            del kept[min(kept)]
        self.answer_if_ready()

    def newest(self, kept: dict[int, Numbers], size: int) -> Numbers:
        """Its time and its numbers. The time is negative where there is none."""
        time_ns = max((time_ns for time_ns in kept if time_ns <= self.now_ns), default=-1)
        return time_ns, *kept.get(time_ns, (0.0,) * size)

    def answer_if_ready(self) -> None:
        now_ns = self.now_ns
        may_be_old = self.options.realtime and now_ns > 0
        is_complete = all(now_ns in kept for kept in (self.seen, *self.heard.values()))
        if self.answer is not None or not (may_be_old or is_complete):
            return
        seen_ns, *seen = self.newest(self.seen, 2)
        inputs = [now_ns, *self.own, now_ns, *seen, seen_ns, int(self.is_stopped)]
        inputs += [x for sender in self.senders for x in self.newest(self.heard.get(sender, {}), 4)]
        assert self.program.stdin and self.program.stdout
        print(*inputs, file=self.program.stdin, flush=True)
        outputs = self.program.stdout.readline().split()
        if not outputs:
            raise BrokenPipeError
        self.command, self.flag = map(float, outputs[:2])
        self.answer = AccelStamped()
        self.answer.header.stamp.sec, self.answer.header.stamp.nanosec = divmod(now_ns, SECOND)
        self.answer.accel.linear.x = self.command
        self.commands.publish(self.answer)

    def on_run(self, message: String) -> None:
        run = json.loads(message.data)
        if not run["ended"]:
            # While the world brakes this vehicle, the controller halts too, and flags that.
            self.run_id, self.is_stopped = run["id"], self.options.vehicle in run["stopped"]
        self.has_ended = bool(run["ended"]) and run["id"] == self.run_id


def serve(options: argparse.Namespace, program: subprocess.Popen) -> None:
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = Node(f"controller_{options.vehicle}", namespace=options.namespace, enable_rosout=False)
    bridge = Bridge(node, options, program)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    try:
        while not (stops or bridge.has_ended):
            executor.spin_once(0.1)
    finally:
        signal.alarm(3)  # Fast DDS can hang here, if another node leaves at the same moment
        node.destroy_node()
        rclpy.shutdown()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("program", help="the path of `serve`")
    parser.add_argument("--vehicle", type=int, required=True, help="the one that was exported")
    parser.add_argument("--count", type=int, default=8, help="the scenario's platoon.count")
    parser.add_argument("--realtime", action="store_true", help="the run is in real time")
    parser.add_argument("--namespace", default="")
    parser.add_argument("--open-network", action="store_true", help="let DDS leave this host")
    options = parser.parse_args()
    if not 1 <= options.vehicle <= options.count:
        parser.error(f"expected --vehicle from 1 to --count ({options.count})")
    if not options.open_network:
        stay_on_this_host()
    try:
        pipe = subprocess.PIPE
        program = subprocess.Popen([options.program], stdin=pipe, stdout=pipe, text=True)
    except OSError as error:
        parser.error(f"cannot start {options.program}: {error.strerror}")
    try:
        with program:
            serve(options, program)
    except BrokenPipeError:
        sys.exit(f"{options.program} ended before the run did")


if __name__ == "__main__":
    main()
