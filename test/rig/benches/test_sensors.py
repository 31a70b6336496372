"""The adapter on a straight, with a pose that has no speed, a range, and TwistStamped."""

import json
import math
import time

import numpy as np
import pytest
from rig.benches.bench import TIMEOUT, model_cars, seconds
from support import wait_until

from platoon_nodes.rig.ros.plan.parameter_file import parameter_text
from platoon_nodes.scenario.load import load_scenario

pytest.importorskip("rclpy")
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range
from std_msgs.msg import String

pytestmark = pytest.mark.realtime


class Cart:
    """It moves at just the speed that it is told, north from (5, 7), and stamps its own uptime."""

    def __init__(self, bench, name, wall=math.inf):
        self.twists = bench.hear(TwistStamped, f"/{name}/drive")
        self.options = "--drive", f"{name}/drive", "--drive-type", "twist_stamped"
        self.options += "--pose", f"{name}/pose", "--timeout", TIMEOUT
        self._poses = bench.node.create_publisher(PoseStamped, f"/{name}/pose", 4)
        self._ranges = bench.node.create_publisher(Range, f"/{name}/range", 4)
        self.wall, self.driven, self._moved_ns = wall, 0.0, time.monotonic_ns()
        bench.node.create_timer(0.03, self._move)

    @property
    def speed(self):
        return self.twists[-1].twist.linear.x if self.twists else 0.0

    def _move(self):
        now_ns = time.monotonic_ns()
        self.driven += self.speed * (now_ns - self._moved_ns) / 1e9
        self._moved_ns = now_ns
        pose = PoseStamped()
        pose.header.stamp.sec, pose.header.stamp.nanosec = divmod(now_ns, 10**9)
        pose.pose.position.x, pose.pose.position.y = 5.0, 7.0 + self.driven
        pose.pose.orientation.z = pose.pose.orientation.w = math.sqrt(0.5)
        self._poses.publish(pose)
        distance = self.wall - self.driven
        self._ranges.publish(Range(header=pose.header, range=distance, max_range=8.0))


@pytest.mark.further  # robot/test_adapter.py and test_plant_reports.py have its two halves
def test_a_measured_range_replaces_the_worlds_radar(bench):
    cart = Cart(bench, "cart")
    targets = bench.hear(Odometry, "/vehicle_1/target")
    runs = bench.hear(String, "/run", depth=1)
    options = "--start", -2, "--range", "cart/range", "--range-offset", 0.1
    adapter = bench.platoon("robot", "--vehicle", 1, *cart.options, *options)
    running = bench.run(model_cars([[0, 0], [0.8, 0.8]], 100, plant=1, count=1))
    bench.begin(cart.twists)
    # With nothing in sight, the car follows by beacons.
    wait_until(lambda: cart.speed > 0.7, 120)
    assert json.loads(runs[-1].data)["simulated_targets"] == []
    del targets[:]
    cart.wall = cart.driven + 1.5
    wait_until(lambda: cart.speed < 0.1)
    held_off, seen = cart.wall - cart.driven, targets[:]
    cart.wall = cart.driven + 0.05  # nearer to the sensor than the bumper is
    wait_until(lambda: sum(target.pose.pose.position.x < 0 for target in targets) > 10)
    adapter.send("SIGINT")
    adapter.ends(130)
    running.ends(3)

    assert 0.2 < held_off < 0.9, "the guard holds it off what only its sensor sees"
    gaps = [t.pose.pose.position.x for t in seen if seconds(t.header.stamp) > 0.5]
    assert gaps == sorted(gaps, reverse=True) and gaps[0] <= 1.4
    assert targets[-1].pose.pose.position.x == pytest.approx(
        cart.wall - cart.driven - 0.1, abs=0.02
    )
    assert min(target.twist.twist.linear.x for target in targets) < -0.5
    summary = bench.results().summary
    assert "its radar is its own range sensor" in [event["cause"] for event in summary["events"]]
    (hit,) = summary["collisions"]
    assert hit["vehicle"] == 1 and "its own sensor showed a gap of -0.0" in hit["cause"]
    assert summary["error"] == "vehicle 1: its adapter was told to end"


@pytest.mark.further
def test_two_cars_drive_with_no_world_and_stop_when_their_programs_end(bench):
    scenario = load_scenario(model_cars([[0, 0], [0.5, 0.65]], 100, plant=1, count=1))
    carts, nodes, adapters = [Cart(bench, "first"), Cart(bench, "second")], [], []
    for index, cart in enumerate(carts):
        parameters = bench.folder / f"car_{index}.yaml"
        parameters.write_text(parameter_text(scenario, index))
        nodes.append(bench.platoon("vehicle", parameters))
        limits = "--max-speed", 0.6 + 0.4 * index, "--max-acceleration", 0.8
        place = "--vehicle", index, "--start", -2 * index
        adapters.append(bench.platoon("robot", "--alone", *place, *cart.options, *limits))
    first, second = carts
    wait_until(lambda: first.driven > 1.5 and abs(first.driven - second.driven) < 0.6, 120)
    adapters[0].send("SIGTERM")
    adapters[0].ends(130)
    nodes[1].send("SIGKILL")
    adapters[1].ends(3)

    assert "the vehicle node's command was silent" in adapters[1].said
    assert first.driven - second.driven > -1.45, "no collision"
    for cart in carts:
        times = np.array([seconds(twist.header.stamp) for twist in cart.twists])
        speeds = np.array([twist.twist.linear.x for twist in cart.twists])
        changes, elapsed = speeds[10:] - speeds[:-10], times[10:] - times[:-10] + 0.05
        assert (changes <= 0.8 * elapsed).all() and (changes >= -4 * elapsed).all()
        assert speeds[-1] == 0 and speeds.max() > 0.5
    assert max(twist.twist.linear.x for twist in first.twists) == pytest.approx(0.6)
