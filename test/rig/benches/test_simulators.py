"""examples/simulator.py: a plant in lockstep, and a clock that is not the run's own."""

import numpy as np
import pytest
from rig.benches.bench import RIG, model_cars, seconds
from rig.benches.test_robots import Robot
from support import assert_same_trace, batch, few, wait_until

pytest.importorskip("rclpy")
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import JointTrajectoryPoint

BUSY = {
    "duration": 6,
    "leader": {"type": "sinusoid", "frequency": 0.2, "driven": True},
    "platoon": {"count": 3, "lag": 0.2, "noise": {"position": 0.05}},
    "vehicles": {2: {"position_offset": -4}},
    "network": {"loss": 0.2, "delay": 0.1},
    "faults": [{"type": "weak_brake", "vehicles": [2], "start": 1}],
    "disturbances": [{"type": "step", "vehicles": [1], "acceleration": 0.5}],
}
ON_ITS_CLOCK = {"realtime": True, "duration": 1000, "rig": RIG | {"clock": "external"}}


@pytest.mark.further
def test_plants_in_lockstep_give_the_trace_of_batch(bench):
    for vehicle, position in ((0, 0), (2, -24)):
        own = f"--vehicle={vehicle}", f"--position={position}"
        bench.example("simulator.py", "--lockstep", "--lag=0.2", *own)
    roles = {0: {"external": "plant"}, 2: {"external": "plant"}}
    bench.run(BUSY | {"vehicles": roles}).ends(0)

    run = bench.results()
    assert np.ptp(run.speed[:, 2]) > 2 and np.ptp(run.speed[:, 0]) > 1
    assert_same_trace(run, batch(BUSY, compiled=False), 1e-6)


@pytest.mark.soak  # test_stops.py has this refusal
def test_a_plant_with_another_period_is_refused_by_name(bench):
    bench.example("simulator.py", "--lockstep", "--vehicle=1", "--period=0.1")
    bench.run({"platoon": {"count": 1}, "vehicles": {1: {"external": "plant"}}}).ends(3)
    assert (
        "vehicle 1: its odom was stamped 0.1 s when 0.05 s was due"
        in bench.results().summary["error"]
    )


@pytest.mark.further  # test_plant_reports.py has this refusal
def test_a_plant_that_starts_at_rest_at_the_origin_is_told_its_start(bench):
    bench.example("simulator.py", "--lockstep", "--vehicle=1", "--position=0", "--speed=0")
    running = bench.run({"platoon": {"count": 1}, "vehicles": {1: {"external": "plant"}}})
    running.ends(2)
    assert "starts its front bumper at -10 m and 20 m/s" in running.said
    assert bench.results().summary["collisions"] == []


@pytest.mark.further
@pytest.mark.realtime
@pytest.mark.parametrize(("rate", "duration"), few([(2, 10)], [(0.5, 4), (2, 10)]))
def test_a_robot_holds_its_gap_on_an_outside_clock_through_a_pause(bench, rate, duration):
    clock = bench.hear(Clock, "/clock", depth=1)
    odoms = bench.hear(Odometry, "/vehicle_0/odom", depth=1)
    beacons = bench.hear(JointTrajectoryPoint, "/vehicle_1/state", depth=1)
    bench.example("simulator.py", f"--rate={rate}", "--time=5000")
    timeout = 2.0 if rate > 1 else 1.0  # by that clock, and so never under 1 s of a busy computer's
    options = "--track=driven", "--start=-2", "--use-sim-time", f"--timeout={timeout}"
    base = "--ros-args", "-p", "use_sim_time:=true"
    robot = Robot(bench, 1, *options, base=base)
    document = model_cars([[0, 0], [1.5, 1.0]], duration, plant=1)
    document["rig"] |= {"clock": "external", "timeout": timeout}
    document["safety"]["timeout"] = timeout
    running = bench.run(document)
    bench.find("/pause")
    wait_until(lambda: clock, 120)
    robot.begin()
    wait_until(lambda: robot.speed > 0.5, 120)
    assert bench.call("/pause").success
    running.wait_to_say("since /clock stands still")  # after 3 s, which is beyond each time-out
    assert bench.node.count_publishers("/clock") == 1
    assert bench.call("/unpause").success
    running.ends(0)
    robot.adapter.ends(0)

    run = bench.results()
    summary, origin = run.summary, run.summary["clock_origin"]
    assert summary["safe_stops"] == [] and summary["mode_changes"] == 0
    assert summary["dropped_messages"] == 0
    assert summary["loop_seconds"] > duration / rate + 2.5
    assert np.abs(run.column("gap")[:, 1] - 1.45).max() < 0.4
    assert np.median(np.abs(run.column("gap")[run.time > 3, 1] - 1.45)) < 0.1
    assert run.speed[-1, 1] == pytest.approx(1.0, abs=0.15)
    assert seconds(clock[0].clock) <= origin
    assert seconds(odoms[-1].header.stamp) == pytest.approx(origin + duration, abs=0.11)
    assert seconds(beacons[-1].time_from_start) > origin + duration - 1


@pytest.mark.further  # test_stops.py sets the clock back
@pytest.mark.realtime
def test_outside_parties_follow_the_clock_until_it_jumps_back(bench):
    odoms = bench.hear(Odometry, "/vehicle_0/odom")
    bench.example("simulator.py", "--vehicle=1")
    bench.example("controller.py", "--vehicle=2", "--count=2", "--realtime")
    roles = {1: {"external": "plant"}, 2: {"external": "controller"}}
    running = bench.run(ON_ITS_CLOCK | {"platoon": {"count": 2}, "vehicles": roles})
    bench.begin(odoms)
    wait_until(lambda: odoms[-1].pose.pose.position.x > 30, 120)
    assert bench.call("/reset").success
    running.ends(3)

    run = bench.results()
    assert "/clock jumped back from 1" in run.summary["error"] and run.summary["safe_stops"] == []
    assert np.abs(run.column("gap")[:, 1:] - 6).max() < 0.3


@pytest.mark.further
@pytest.mark.realtime
def test_a_run_gives_up_on_a_clock_that_never_comes_or_has_left(bench):
    document = ON_ITS_CLOCK | {"platoon": {"count": 1}}
    bench.run(document, "--set=rig.wait=1").ends(3)
    assert "for /clock (rig.clock is external" in bench.results().summary["error"]

    odoms = bench.hear(Odometry, "/vehicle_0/odom")
    simulator = bench.example("simulator.py")
    running = bench.run(document, "--set=rig.patience=1", "--overwrite")
    bench.begin(odoms)
    simulator.send("SIGTERM")
    running.ends(3)
    assert "nobody publishes it any more" in bench.results().summary["error"]
