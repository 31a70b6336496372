"""examples/controller.py as an outside controller."""

import signal

import numpy as np
import pytest
from rig.benches.bench import RIG, TIMEOUT, seconds
from support import wait_until

import platoon_nodes

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import Marker, MarkerArray

OUTSIDE = {"external": "controller"}


@pytest.mark.further  # test_generated_c.py has batch's trace from an outside controller
def test_the_same_law_outside_gives_the_same_lockstep_trace(bench):
    document = {
        "duration": 8,
        "leader": {"type": "sinusoid"},
        "platoon": {"count": 4, "lag": 0.1},
        "disturbances": [{"type": "damped_sine", "acceleration": 2, "random_scale": True}],
    }
    outside = [
        bench.example("controller.py", "--vehicle", index, "--count", 4, "--namespace", "lab")
        for index in (1, 3)
    ]
    rig = {"wait": 120, "patience": 120}
    roles = {"vehicles": {1: OUTSIDE, 3: OUTSIDE}, "rig": rig}
    bench.run(document | roles, "--namespace", "lab").ends(0)
    for controller in outside:
        controller.ends(0, -signal.SIGALRM)  # its alarm, if Fast DDS hung as it left

    inside, run = platoon_nodes.run(document, engine="batch"), bench.results()
    assert np.abs(inside.command[:, [1, 3]]).max(axis=0).min() > 0.3
    for name in ("position", "speed", "command"):
        np.testing.assert_allclose(run.column(name), inside.column(name), rtol=0, atol=1e-9)


@pytest.mark.further
def test_an_outside_leader_drives_the_platoon_within_its_limits(bench):
    bench.example("controller.py", "--vehicle", 0, "--speed", 22)
    leader = OUTSIDE | {"acceleration_limits": [-1, 0.8], "jerk_limit": 4}
    document = {"duration": 15, "platoon": {"count": 1}, "vehicles": {0: leader}}
    bench.run(document | {"rig": {"wait": 120, "patience": 120}}).ends(0)

    run = bench.results()
    assert run.command[:6, 0] == pytest.approx([0.2, 0.4, 0.6, 0.8, 0.8, 0.8])
    assert run.speed[-1] == pytest.approx([22, 22], abs=0.02)


@pytest.mark.realtime
def test_killed_frozen_and_nonsensical_controllers_each_end_in_a_safe_stop(bench):
    clock = bench.hear(Clock, "/clock")
    diagnostics = bench.hear(DiagnosticArray, "/diagnostics")
    markers = bench.hear(MarkerArray, "/markers")
    # A controller comes to grief behind a simulated car, so that its own law has no reason to stop.
    ways = {1: "SIGUSR1", 3: "SIGSTOP", 5: "SIGKILL"}
    options = "--count", 6, "--spacing", 15, "--realtime"
    outside = {i: bench.example("controller.py", "--vehicle", i, *options) for i in ways}
    running = bench.run(
        {
            "realtime": True,
            "duration": 9,
            "leader": {"speed": 8},
            "platoon": {"count": 6, "spacing": 15, "acceleration_limits": [-9, 2.5]},
            "vehicles": dict.fromkeys(ways, OUTSIDE),
            "rig": RIG | {"stop_deceleration": 5},
            "expect": {"safe_stops": 0},
        }
    )
    bench.begin(clock, diagnostics, markers)
    wait_until(lambda: seconds(clock[-1].clock) > 0.5, 120)
    for index, way in ways.items():
        outside[index].send(way)
    struck = seconds(clock[-1].clock)
    running.ends(1)

    run = bench.results()
    summary = run.summary
    assert (summary["status"], summary["verdict"]) == ("completed", "failed")
    assert run.document["safety"] is not None, "safety comes on by itself"
    stops = {stop["vehicle"]: stop for stop in summary["safe_stops"]}
    assert stops.keys() == ways.keys()
    assert "nan m/s²" in stops[1]["cause"]
    assert "silent" in stops[3]["cause"] and "silent" in stops[5]["cause"]
    for index, stop in stops.items():
        assert struck + TIMEOUT / 2 < stop["time"] < struck + TIMEOUT + 1.5
        assert run.speed[-1, index] == 0
    assert summary["collisions"] == [] and summary["dropped_messages"] > 0
    assert np.isfinite(run.position).all()
    assert run.speed[-1, 0] == 8 and run.speed[-1, 1:].max() < 3

    times = [seconds(message.clock) for message in clock]
    assert times == sorted(times) and times[-1] > 8

    def told(name):
        return [s for message in diagnostics for s in message.status if s.name == name]

    behind, broken = told("/vehicle_2/controller"), told("/vehicle_1/controller")
    assert (behind[0].level, behind[0].message) == (DiagnosticStatus.OK, "cooperative")
    assert behind[-1].level == DiagnosticStatus.WARN
    assert behind[-1].message == "fallback: the predecessor's beacon is stale"
    assert broken[-1].level == DiagnosticStatus.ERROR and "nan" in broken[-1].message

    cars = [marker for marker in markers[-1].markers if marker.type == Marker.CUBE]
    row = round(seconds(cars[0].header.stamp) / summary["period"])
    fronts = [car.pose.position.x + car.scale.x / 2 for car in cars]
    assert fronts == pytest.approx(run.position[row] - run.position[row, 0])
    assert len({(car.color.r, car.color.g, car.color.b) for car in cars[:3]}) == 3


@pytest.mark.further  # the test above kills followers, and a leader drives from outside too
@pytest.mark.realtime
def test_a_killed_leader_stops_and_nobody_hits_it(bench):
    clock = bench.hear(Clock, "/clock")
    leader = bench.example("controller.py", "--vehicle", 0, "--speed", 5, "--realtime")
    running = bench.run(
        {
            "realtime": True,
            "duration": 5,
            "leader": {"speed": 4},
            "platoon": {"count": 1},
            "vehicles": {0: OUTSIDE},
            "rig": RIG | {"stop_deceleration": 4},
        }
    )
    bench.begin(clock)
    wait_until(lambda: seconds(clock[-1].clock) > 0.5, 120)
    leader.send("SIGKILL")
    running.ends(0)

    run = bench.results()
    (stop,) = run.summary["safe_stops"]
    assert stop["vehicle"] == 0 and "silent" in stop["cause"]
    assert run.speed[:, 0].max() > 4.2 and run.speed[-1, 0] == 0
    assert run.summary["collisions"] == []
