"""Waiting for the start, and keeping time after it."""

import time
from xml.etree import ElementTree

import pytest
from rig.benches.bench import RIG, seconds
from support import wait_until

pytest.importorskip("rclpy")
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import JointTrajectoryPoint

pytestmark = pytest.mark.realtime


@pytest.mark.further
def test_a_run_says_whom_it_waits_for_and_gives_up(bench):
    roles = {1: {"external": "plant"}, 2: {"external": "controller"}}
    document = {"realtime": True, "platoon": {"count": 2}, "vehicles": roles, "rig": {"wait": 6}}
    running = bench.run(document)
    running.ends(3)

    error = bench.results().summary["error"]
    assert "Waiting at 0 s for vehicle 1, an outside plant" in running.said
    assert "after waiting 6 s (rig.wait)" in error
    assert "vehicle 1, an outside plant (nobody publishes /vehicle_1/odom)" in error
    assert "vehicle 2, an outside controller (nobody publishes /vehicle_2/cmd)" in error


@pytest.mark.further
def test_a_stalled_world_catches_up_keeps_its_link_models_and_is_invalid(bench):
    clock = bench.hear(Clock, "/clock")
    links = [{"from": 0, "to": 1, "delay": 0.4}, {"from": 0, "to": 2, "loss": 0.5}]
    running = bench.run(
        {
            "realtime": True,
            "duration": 5,
            "platoon": {"count": 2},
            "network": {"links": links},
            "rig": RIG | {"max_missed": 0.05},
            "expect": {"min_gap": 1},
        }
    )
    bench.begin(clock)
    wait_until(lambda: seconds(clock[-1].clock) > 0, 120)
    world = running.children()["world"]
    world.suspend()
    time.sleep(1.5)
    world.resume()
    running.ends(1)

    run = bench.results()
    summary = run.summary
    assert len(run.time) == 101 and summary["safe_stops"] == []
    assert 4.99 < summary["loop_seconds"] < 6.4, "the stall is not added to the run"
    assert summary["deadline_misses"] >= 2 * 25
    assert summary["timing"]["jitter"]["max"] > 1.4
    latency = summary["timing"]["latency"]
    assert 0 < latency["p50"] <= latency["p95"] <= latency["p99"] <= latency["max"]
    assert summary["expect"][0]["met"] and summary["verdict"] == "invalid"
    (error,) = ElementTree.parse(run.folder / "junit.xml").iter("error")
    assert "deadlines" in error.text and error.text == error.get("message")

    found = {(link["from"], link["to"]): link for link in summary["links"]}
    assert run.column("predecessor_age")[-20:, 1].min() >= 0.4
    assert 0.3 < found[0, 2]["delivered"] / found[0, 2]["sent"] < 0.7
    assert found[1, 2]["delivered"] / found[1, 2]["sent"] > 0.8


def test_a_run_that_loses_a_node_of_its_own_is_invalid_and_the_node_tells_of_its_stop(bench):
    clock = bench.hear(Clock, "/clock")
    beacons = bench.hear(JointTrajectoryPoint, "/vehicle_1/state")
    rig = RIG | {"timeout": 0.2, "max_missed": 0.2}
    document = {"realtime": True, "duration": 4, "platoon": {"count": 1}, "rig": rig}
    running = bench.run(document | {"expect": {"collisions": 0}})
    bench.begin(clock, beacons)
    wait_until(lambda: seconds(clock[-1].clock) > 0, 120)
    vehicles = running.children()["vehicles_0_1"]
    vehicles.suspend()
    running.wait_to_say("Stopping vehicle 1")
    vehicles.resume()
    running.ends(1)

    run, last = bench.results(), beacons[-1]
    assert run.summary["verdict"] == "invalid"
    step = round(seconds(last.time_from_start) / 0.05)
    braking = (run.speed[step, 1] - run.speed[step - 1, 1]) / 0.05
    assert (
        list(last.effort) == [1]
        and last.accelerations[0] == pytest.approx(braking)
        and braking < -2
    )


@pytest.mark.further
def test_a_party_that_dies_before_the_start_is_waited_for_again(bench):
    roles = {1: {"external": "controller"}}
    document = {"duration": 1, "platoon": {"count": 1}, "vehicles": roles, "rig": RIG}
    running, arguments = bench.run(document | {"realtime": True}), ("--vehicle=1", "--count=1")
    first = bench.example("controller.py", *arguments, "--realtime")
    running.wait_to_say("Everyone is ready")
    first.send("SIGTERM")
    first.ends(0)
    assert bench.call("/start").success
    running.wait_to_say("Waiting at 0 s for vehicle 1, an outside controller")
    bench.example("controller.py", *arguments, "--realtime")
    running.ends(0)
    assert bench.results().summary["safe_stops"] == []
