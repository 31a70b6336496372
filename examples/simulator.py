"""A stand-in for a simulator such as Gazebo or CARLA. It uses nothing of platoon_nodes.

In lockstep it is the plant of one vehicle, and moves only when it is told to:

    export ROS_DOMAIN_ID=7                      # in every terminal
    python examples/simulator.py --lockstep --vehicle 2
    platoon run --set vehicles.2.external=plant

Otherwise it keeps its own time, at any rate, and publishes it on /clock:

    python examples/simulator.py --rate 0.5 --vehicle 2
    platoon run --realtime --set rig.clock=external --set vehicles.2.external=plant

The services `pause`, `unpause` and `reset` (std_srvs/Trigger) work that clock. Without --vehicle it
is only the clock, which robot.py follows when it is given --ros-args -p use_sim_time:=true.
"""

import argparse
import json
import math
import signal
import time
from functools import partial
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data as hearing
from rclpy.signals import SignalHandlerOptions
from robot import stay_on_this_host
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger

SECOND = 1_000_000_000
TICK_NS = 10_000_000  # of its own clock
WATCHDOG_NS = SECOND  # without a command, it brakes
BRAKING = 3.0  # m/s²


def stamp(time_ns: int) -> Time:
    return Time(sec=time_ns // SECOND, nanosec=time_ns % SECOND)


class Car:
    """Its acceleration follows the command with a lag. Put your own physics here."""

    def __init__(self, node: Node, options: argparse.Namespace) -> None:
        self.position, self.speed, self.lag = options.position, options.speed, options.lag
        self.drive = 0.0
        self.publisher = node.create_publisher(Odometry, f"vehicle_{options.vehicle}/odom", 4)

    def move(self, command: float, seconds: float) -> None:
        excess = self.drive - command
        lost = -math.expm1(-seconds / self.lag) if self.lag else 1.0
        speed = self.speed + command * seconds + excess * self.lag * lost
        if speed >= 0:
            self.position += (self.speed + command * seconds / 2) * seconds
            self.position += excess * self.lag * (seconds - self.lag * lost)
        else:  # it comes to rest within this time, and does not roll back
            self.position += self.speed * self.speed / (self.speed - speed) * seconds / 2
        self.speed, self.drive = max(speed, 0.0), command + excess * (1 - lost)

    def publish(self, time_ns: int) -> None:
        odom = Odometry()
        odom.header.stamp, odom.header.frame_id = stamp(time_ns), "map"
        odom.pose.pose.position.x, odom.twist.twist.linear.x = self.position, self.speed
        self.publisher.publish(odom)


class InLockstep:
    def __init__(self, node: Node, options: argparse.Namespace) -> None:
        self.car, self.period_ns = Car(node, options), round(options.period * SECOND)
        self.time_ns = 0
        topic = f"vehicle_{options.vehicle}/cmd"
        node.create_subscription(AccelStamped, topic, self.on_command, hearing)
        self.greeting = node.create_timer(0.1, lambda: self.car.publish(self.time_ns))

    def on_command(self, command: AccelStamped) -> None:
        self.greeting.cancel()
        if command.header.stamp == stamp(self.time_ns):
            self.car.move(command.accel.linear.x, self.period_ns / SECOND)
            self.time_ns += self.period_ns
        # The world repeats a command until it has the answer, which is the same each time.
        self.car.publish(self.time_ns)


class OnItsOwnClock:
    def __init__(self, node: Node, options: argparse.Namespace) -> None:
        self.rate, self.first_ns = options.rate, round(options.time * SECOND)
        self.time_ns, self.owed_ns = self.first_ns, 0.0
        self.ticked_at, self.is_paused = time.monotonic(), False
        self.clock = node.create_publisher(Clock, "/clock", 4)
        node.create_timer(min(TICK_NS / SECOND / self.rate, 0.05), self.on_timer)
        for name in ("pause", "unpause", "reset"):
            node.create_service(Trigger, name, partial(self.do, name))
        self.car = None if options.vehicle is None else Car(node, options)
        self.moved_ns: int | None = None  # the car stands frozen until the run starts
        self.command, self.commanded_ns = 0.0, 0
        if self.car:
            topic = f"vehicle_{options.vehicle}/cmd"
            node.create_subscription(AccelStamped, topic, self.on_command, hearing)
            node.create_subscription(String, "run", self.on_run, hearing)

    def do(self, name: str, _: Any, answer: Any) -> Any:
        self.is_paused = name == "pause"
        if name == "reset":
            self.time_ns = 0
        answer.success = True
        return answer

    def on_run(self, message: String) -> None:
        if self.moved_ns is None and (origin_ns := json.loads(message.data)["origin"]) is not None:
            self.moved_ns = self.commanded_ns = origin_ns

    def on_command(self, command: AccelStamped) -> None:
        self.command, self.commanded_ns = command.accel.linear.x, self.time_ns

    def on_timer(self) -> None:
        now = time.monotonic()
        # Like any simulator on a busy computer, it loses the time in which it could not run.
        elapsed, self.ticked_at = min(now - self.ticked_at, 0.05), now
        self.owed_ns += 0 if self.is_paused else elapsed * self.rate * SECOND
        ticks, self.owed_ns = divmod(self.owed_ns, TICK_NS)
        self.time_ns += int(ticks) * TICK_NS
        self.clock.publish(Clock(clock=stamp(self.time_ns)))
        if self.car and self.moved_ns is not None and self.time_ns > self.moved_ns:
            is_stale = self.time_ns - self.commanded_ns > WATCHDOG_NS
            self.car.move(
                -BRAKING if is_stale else self.command, (self.time_ns - self.moved_ns) / 1e9
            )
            self.moved_ns = self.time_ns
        if self.car:
            self.car.publish(self.time_ns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--vehicle", type=int, help="whose plant it is; 0 is the leader")
    parser.add_argument("--position", type=float, help="m at the start; by default -10 a vehicle")
    parser.add_argument("--speed", type=float, default=20.0, help="m/s at the start")
    parser.add_argument("--lag", type=float, default=0.0, help="s")
    parser.add_argument("--lockstep", action="store_true", help="move one period for each cmd")
    parser.add_argument("--period", type=float, default=0.05, help="the scenario's, for lockstep")
    parser.add_argument("--rate", type=float, default=1.0, help="of its clock, against real time")
    parser.add_argument("--time", type=float, default=100.0, help="s on its clock as it starts")
    parser.add_argument("--namespace", default="")
    parser.add_argument("--open-network", action="store_true", help="let DDS leave this host")
    options, ros_arguments = parser.parse_known_args()
    if ros_arguments[:1] not in ([], ["--ros-args"]):
        parser.error(f"unknown argument {ros_arguments[0]}")
    if options.lockstep and options.vehicle is None:
        parser.error("--lockstep needs --vehicle")
    if not (options.rate > 0 and options.period > 0 and options.lag >= 0 and options.time >= 0):
        parser.error("expected --rate and --period above 0, and --lag and --time of at least 0")
    if options.position is None:
        options.position = -10.0 * (options.vehicle or 0)

    if not options.open_network:
        stay_on_this_host()
    stops: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: stops.append(number))
    rclpy.init(args=ros_arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = Node("simulator", namespace=options.namespace, enable_rosout=False)
    (InLockstep if options.lockstep else OnItsOwnClock)(node, options)
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    while not stops:
        executor.spin_once(0.1)
    signal.alarm(3)  # Fast DDS can hang here, if another node leaves at the same moment
    node.destroy_node()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
