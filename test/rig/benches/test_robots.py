"""examples/robot.py as a plant, through `platoon robot`."""

import math
import re
from itertools import pairwise

import numpy as np
import psutil
import pytest
from rig.benches.bench import TIMEOUT, model_cars, seconds
from support import ROOT, further, wait_until

pytest.importorskip("rclpy")
from geometry_msgs.msg import AccelStamped, Twist
from nav_msgs.msg import Odometry

pytestmark = pytest.mark.realtime

CRUISE = [[0, 0], [0.8, 0.8]]


class Robot:
    """The stand-in and its adapter. The base has no watchdog, so that only the adapter stops it."""

    def __init__(self, bench, vehicle, *options, base=("--start", -2.3), watchdog=1000):
        self._bench = bench
        self.commands = bench.hear(AccelStamped, f"/vehicle_{vehicle}/cmd")
        self.twists = bench.hear(Twist, "/cmd_vel")
        self.poses = bench.hear(Odometry, "/odom", depth=1)
        self.base = bench.example("robot.py", "--watchdog", watchdog, *base)
        self.adapter = bench.platoon(
            *("robot", "--vehicle", vehicle, "--steering", "steering", "--timeout", TIMEOUT),
            *(options or ("--track", ROOT / "examples" / "circle.csv", "--bumper", 0.3)),
        )

    @property
    def speed(self):
        return self.poses[-1].twist.twist.linear.x if self.poses else 0.0

    def begin(self):
        self._bench.begin(self.commands, self.twists, self.poses)

    def wait_to_cruise(self):
        self.begin()
        wait_until(lambda: self.speed > 0.7, 120)

    def wait_to_rest(self):
        wait_until(lambda: self.speed < 0.01 and self.twists[-1] == Twist(), 30)

    def check_speeds(self):
        speeds = [twist.linear.x for twist in self.twists]
        assert speeds[0] == 0 == speeds[-1] and 0 <= min(speeds) <= max(speeds) <= 2
        assert any(0.1 < speed < 0.6 for speed in speeds[np.argmax(speeds) :]), "not a ramp"

    def check_commands(self):
        """Within the scenario's limits on size and jerk, and ending in a stop."""
        times = np.maximum.accumulate([seconds(command.header.stamp) for command in self.commands])
        values = np.array([command.accel.linear.x for command in self.commands])
        assert -4 <= values.min() < -1 and 0.5 < values.max() <= 2
        # The shield counts its jerk by whole periods, and the robot's odoms come more often.
        changes, elapsed = np.diff(values), np.diff(times) + 1e-7
        assert (changes <= 10 * elapsed).all() and (changes >= -10 * (elapsed + 0.05)).all()
        assert values[-1] <= 0


@pytest.mark.soak  # test_track.py counts laps, and a robot holds its gap in test_simulators.py
def test_a_robot_off_its_place_joins_and_holds_its_gap_for_three_laps(bench):
    radius, angles = 0.6, np.linspace(0, math.tau, 60, endpoint=False)
    track = bench.folder / "track.csv"
    np.savetxt(track, radius * np.c_[np.sin(angles), 1 - np.cos(angles)], delimiter=",")
    options = "--track", track, "--bumper", 0.3, "--start", -3
    robot = Robot(bench, 1, *options, base=("--radius", radius, "--start", -2.8))
    running = bench.run(model_cars([[0, 0], [1.5, 1.2]], 13, plant=1))
    robot.begin()
    running.ends(0)
    robot.adapter.ends(0)
    robot.wait_to_rest()

    run = bench.results()
    assert run.summary["verdict"] == "passed" and run.summary["safe_stops"] == []
    error = run.column("position_error")[:, 1]
    assert error[0] == pytest.approx(-0.5, abs=0.01)
    assert np.median(np.abs(error[run.time > 7])) < 0.05
    assert np.abs(run.column("gap")[run.time > 7, 1] - 1.45).max() < 0.3

    # The laps that the base itself drove, by the angle around the circle's centre.
    assert seconds(robot.poses[0].header.stamp) > 1e9
    x, y = np.array([(p.pose.pose.position.x, p.pose.pose.position.y) for p in robot.poses]).T
    turned = np.unwrap(np.arctan2(x, radius - y))
    assert (turned[-1] - turned[0]) / math.tau > 3
    braking = radius * (turned[-1] - turned[0]) - (run.position[-1, 1] - run.position[0, 1])
    assert 0.2 < braking < 2
    robot.check_speeds()
    robot.check_commands()


@pytest.mark.further
def test_a_robot_leads_from_the_start_service_to_the_emergency_stop(bench):
    robot = Robot(bench, 0, "--track", "driven")
    running = bench.run(model_cars(CRUISE, 100, plant=0, count=1))
    running.wait_to_say("Waiting for a call to /start")
    waited = len(robot.twists)
    wait_until(lambda: len(robot.twists) > waited + 25)
    assert {twist.linear.x for twist in robot.twists} == {0}

    robot.wait_to_cruise()
    assert not bench.call("/start").success
    assert bench.call("/emergency_stop").success
    running.ends(130)
    robot.adapter.ends(130)

    run = bench.results()
    assert run.summary["error"] == "the emergency stop was called"
    assert run.summary["verdict"] == "invalid" and run.summary["collisions"] == []
    assert run.position[0, 0] == 0 and run.speed.max(axis=0).min() > 0.5
    assert run.speed[-1].max() < 0.05
    robot.check_speeds()
    robot.check_commands()


@pytest.mark.further
@pytest.mark.parametrize(
    ("party", "way", "cause"),
    [
        # test_rejoining.py kills an adapter too.
        pytest.param("adapter", "SIGKILL", "its odom was silent for 1 s", marks=pytest.mark.soak),
        # robot/test_adapter.py has each fault of a base.
        pytest.param("base", "SIGSTOP", "was silent for 1 s", marks=pytest.mark.soak),
        ("base", "SIGUSR1", "the robot's pose on /odom made no sense: x nan m"),
    ],
    ids=["killed", "frozen", "nan"],
)
def test_a_lost_plant_stops_everyone_and_is_named(bench, party, way, cause):
    robot = Robot(bench, 1, watchdog=TIMEOUT if party == "adapter" else 1000)
    running = bench.run(model_cars(CRUISE, 100, plant=1))
    robot.wait_to_cruise()
    getattr(robot, party).send(way)
    running.ends(3)

    run = bench.results()
    assert run.summary["error"].startswith("vehicle 1: ") and cause in run.summary["error"]
    (stop,) = run.summary["safe_stops"]
    assert stop["vehicle"] == 1 and cause in stop["cause"]
    assert run.summary["collisions"] == [] and run.summary["verdict"] == "invalid"
    assert run.speed.max(axis=0).min() > 0.5 and run.speed[-1].max() < 0.05
    if party == "base":
        robot.adapter.ends(3)
        robot.check_speeds()
    if way != "SIGSTOP":
        wait_until(lambda: robot.speed < 0.01, 30)


@pytest.mark.further  # test_expiry.py has plants with wrong stamps
def test_a_plant_on_the_wall_clock_is_refused_by_name_and_never_commanded(bench):
    commands = bench.hear(AccelStamped, "/vehicle_1/cmd")
    bench.example("robot.py", "--namespace", "vehicle_1")
    bench.run(model_cars(CRUISE, 100, plant=1)).ends(3)

    assert bench.results().summary["error"].startswith("vehicle 1: its odom was stamped 1.")
    assert commands == []


@pytest.mark.further
@pytest.mark.parametrize(
    ("way", "code"),
    [pytest.param("SIGINT", 130, marks=pytest.mark.soak), ("SIGTERM", 130), further("SIGKILL", -9)],
)
def test_ending_our_side_stops_the_robot(bench, way, code):
    robot = Robot(bench, 1)
    running = bench.run(model_cars(CRUISE, 100, plant=1, count=1))
    robot.wait_to_cruise()
    children = running.children().values()
    # None listens on a shared-memory port, whose owner a dying sender can deafen.
    for process in (*children, psutil.Process(robot.adapter.process.pid)):
        assert not [f for f in process.open_files() if re.search(r"fastdds_port\d+_el", f.path)]
    if way == "SIGKILL":
        running.send("SIGSTOP")
        for child in children:
            child.kill()
    running.send(way)
    robot.wait_to_rest()
    running.ends(code)
    robot.adapter.ends(3 if way == "SIGKILL" else 130)

    robot.check_speeds()
    if way == "SIGKILL":
        assert "was silent for 1 s" in robot.adapter.said
    else:
        robot.check_commands()
        assert all(b <= a for a, b in pairwise(t.linear.x for t in robot.twists[-30:]))
