"""A party that was restarted is let back in by a call, and by nothing else."""

import json
import time

import numpy as np
import pytest
from rig.benches.bench import RIG, TIMEOUT, model_cars
from rig.benches.test_robots import CRUISE, Robot
from support import ROOT, platoon, wait_until

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectoryPoint

from platoon_nodes.rig.ros.messaging import KEPT

pytestmark = pytest.mark.realtime


def newest(runs):
    return json.loads(runs[-1].data)


def test_a_restarted_controller_stands_until_it_is_called_and_may_fail_again(bench):
    runs, odoms = bench.hear(String, "/run"), bench.hear(Odometry, "/vehicle_1/odom")
    arguments = "controller.py", "--vehicle=1", "--count=2", "--realtime"
    first = bench.example(*arguments)
    document = {"realtime": True, "duration": 1000, "rig": RIG, "leader": {"speed": 2}}
    document |= {"platoon": {"count": 2}, "vehicles": {1: {"external": "controller"}}}
    running = bench.run(document)
    bench.begin(runs, odoms)
    assert bench.call("/rejoin").message == "nobody is stopped"
    first.send("SIGKILL")
    running.wait_to_say("Stopping vehicle 1")
    refusal = bench.call("/vehicle_1/rejoin")
    assert not refusal.success and refusal.message == "vehicle 1: its commands are not heard"

    beacons = bench.hear(JointTrajectoryPoint, "/vehicle_1/state")
    second = bench.example(*arguments)
    wait_until(lambda: len(beacons) > 30 and odoms[-1].twist.twist.linear.x == 0, 120)
    assert newest(runs)["stopped"] == [1] and list(beacons[-1].effort) == [1]
    wait_until(lambda: bench.call("/vehicle_1/rejoin").success)
    wait_until(lambda: odoms[-1].twist.twist.linear.x > 2.2)
    second.send("SIGKILL")
    wait_until(lambda: newest(runs)["stopped"] == [1])
    running.send("SIGINT")
    running.ends(130)

    run = bench.results()
    lifted, last = run.summary["safe_stops"]
    assert lifted["time"] < lifted["until"] < last["time"] and "until" not in last
    assert run.speed[np.searchsorted(run.time, lifted["until"]), 1] == 0
    assert run.summary["collisions"] == []
    platoon("report", run.folder)


@pytest.mark.further  # a controller comes back above, and test_stops.py lets a plant back in
def test_all_stand_for_a_lost_robot_and_go_on_once_it_is_back(bench):
    runs = bench.hear(String, "/run")
    robot = Robot(bench, 1, watchdog=TIMEOUT)
    document = model_cars(CRUISE, 1000, plant=1)
    document["leader"]["driven"], document["rig"]["rejoin_wait"] = True, 200
    document["platoon"]["spacing"] = 3.0
    robot_start = "--track", ROOT / "examples" / "circle.csv", "--bumper", 0.3
    running = bench.run(document)
    robot.wait_to_cruise()
    assert newest(runs)["simulated_targets"] == [1]
    robot.adapter.send("SIGKILL")
    running.wait_to_say("Once it is back, call /rejoin")
    wait_until(lambda: robot.speed < 0.01)
    assert bench.call("/rejoin").message == "vehicle 1: its odom is not heard"

    odoms = bench.hear(Odometry, "/vehicle_1/odom")
    adapter = bench.platoon(
        "robot", "--vehicle=1", "--steering=steering", f"--timeout={TIMEOUT}", *robot_start
    )
    wait_until(lambda: len(odoms) > 40, 120)
    assert robot.speed < 0.01 and newest(runs)["stopped"] == [0, 1, 2]
    wait_until(lambda: bench.call("/rejoin").success)
    adapter.wait_to_say("The robot has been let back in")
    wait_until(lambda: robot.speed > 0.7)
    time.sleep(1)
    assert bench.call("/emergency_stop").success
    running.ends(130)

    run = bench.results()
    stop = run.summary["safe_stops"][0]
    assert stop["vehicle"] == 1 and run.summary["collisions"] == []
    assert run.speed[np.searchsorted(run.time, stop["until"])].max() < 0.05
    assert run.speed[run.time > stop["until"]].max(axis=0).min() > 0.5
    # Across the restart, the trace has the distance that the base itself drove round its circle.
    x, y = np.array([(p.pose.pose.position.x, p.pose.pose.position.y) for p in robot.poses]).T
    driven = 2 * np.ptp(np.unwrap(np.arctan2(x, 2 - y)))
    assert np.ptp(run.position[:, 1]) == pytest.approx(driven, abs=0.1)


def test_an_adapter_reports_the_stops_that_the_world_does_not_know_of_and_no_others(bench):
    """The test is the world, and lets in a robot that has no steering."""
    reports, run = [], {"id": "a", "started": True, "time": 9.0, "places": {"1": -2.0}}
    bench.node.create_subscription(String, "/reports", lambda m: reports.append(newest([m])), KEPT)
    world = bench.node.create_publisher(String, "/run", 4)
    bench.node.create_timer(0.05, lambda: world.publish(String(data=json.dumps(run))))
    robot = Robot(bench, 1, "--track=driven", "--start=-2", "--steering=nobody")

    def said(kind):
        return [report["cause"] for report in reports if report["kind"] == kind]

    lack = "the robot's steering on /nobody has not been heard"
    wait_until(lambda: lack in said("unready"), 120)
    robot.adapter.wait_to_say("Stopping the robot: the run was under way")
    run = run | {"places": {}, "rejoins": {"1": 1}}
    robot.adapter.wait_to_say(f"let back in\nStopping the robot: {lack}")
    assert wait_until(lambda: said("safe_stop")) == [lack]


@pytest.mark.further
def test_one_adapter_serves_one_run_after_another(bench):
    robot = Robot(bench, 1, "--track=driven", "--start=-2", "--repeat")
    document = model_cars(CRUISE, 2, plant=1, count=1)
    document["rig"]["start_service"] = False
    for trial in (1, 2):
        bench.run(document, "--overwrite").ends(0)
        run = bench.results()
        assert run.position[0, 1] == -2 and run.speed[-1, 1] > 0.4
        assert run.summary["safe_stops"] == []
        wait_until(lambda n=trial: robot.adapter.said.count("Waiting for the next run") == n)
        robot.wait_to_rest()
    robot.adapter.send("SIGINT")
    robot.adapter.ends(130)


@pytest.mark.further
@pytest.mark.parametrize(
    ("wait", "duration", "end"), [(1, 99, "within 1 s"), (99, 2, "before the")]
)
def test_a_run_whose_lost_plant_never_returns_has_failed(bench, wait, duration, end):
    # This plant only ever stamps 0, so it is lost a second after the start.
    odom, publisher = Odometry(), bench.node.create_publisher(Odometry, "/vehicle_1/odom", 4)
    odom.pose.pose.position.x = -2.0
    bench.node.create_timer(0.1, lambda: publisher.publish(odom))
    document = model_cars([[0, 0]], duration, plant=1, count=1)
    document["leader"]["driven"] = True
    document["rig"] |= {"rejoin_wait": wait, "start_service": False}
    bench.run(document).ends(3)

    summary = bench.results().summary
    assert f"it was not let back in {end}" in summary["error"] and len(summary["safe_stops"]) == 1
