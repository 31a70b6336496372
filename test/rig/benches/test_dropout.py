"""A robot with its node on the car loses its link to the world, on a clock that the test turns."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.world.plants import Plants
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario

CUT, H, LAG, LENGTH, MARGIN = 1.0, 0.05, 0.15, 0.55, 0.25


@pytest.fixture
def world(tmp_path, monkeypatch):
    """Makes the shipped model cars, cruising at 1.5 m/s, with vehicle 1 as a plant."""

    def make(changes):
        cruise = {"realtime": True, "leader": {"type": "constant", "speed": 1.5}, "expect": None}
        own = {"platoon.count": 2, "vehicles.1.external": "plant"}
        scenario = load_scenario("model_cars", cruise | own | changes)
        simulation = LiveWorld(scenario, create_folder(scenario, "ros", tmp_path / "out"))
        monkeypatch.setattr(time, "monotonic", lambda: simulation.time)
        monkeypatch.setattr(time, "monotonic_ns", lambda: simulation.now_ns)
        plants = Plants(simulation)
        for index in plants.indices:
            plants.take(index, 0, *simulation.state_of(index))
        plants.started_at = 0.0
        return simulation, plants

    return make


def cut_the_link(simulation, plants, seconds, *, brakes=False):
    """By step: the robot's command and flag, and the gap behind it, true and as a radar shows it.

    With `brakes`, the robot does so fully from the cut on, whatever its node commands.
    """
    follow_stops = pytest.importorskip(
        "platoon_nodes.rig.ros.vehicle.node"
    ).VehicleNode.follow_stops
    plans, mirror = node_plans(simulation.scenario, [1, 2], ""), simulation.mirror
    robot, follower = (Pilot(settings_from(plans[i].parameters)) for i in (1, 2))
    (position, speed), drive, commands, rows = simulation.state_of(1), 0.0, [0.0] * 3, []
    heard_at = 0.0
    while (now := simulation.time) < 5:
        now_ns, is_linked = simulation.now_ns, not CUT < now <= CUT + seconds
        if is_linked:
            plants.take(1, now_ns, position, speed)
        for index, cause in plants.place().items():
            simulation.stop(index, cause, everyone=True)
        simulation.sense()
        run = {"rejoins": {}, "stopped": simulation.stopped}
        run["simulated_targets"] = plants.behind_simulated()
        robot.sense(now_ns, position, speed)
        follower.sense(now_ns, *simulation.state_of(2))
        leader = now_ns, *simulation.state_of(0), 0.0, 0
        follower.hear("leader", leader)
        for pilot in (follower, robot) if is_linked else (follower,):
            follow_stops(SimpleNamespace(pilot=pilot, _rejoins=0), run)
            pilot.see(now_ns, mirror.gap[pilot.index], mirror.relative_speed[pilot.index])
        if is_linked:
            robot.hear("predecessor", leader)
            robot.hear("follower", follower.beacon())
            follower.hear("predecessor", robot.beacon())
        command, commands[2] = robot.decide(), follower.decide()
        if is_linked:
            commands[1], heard_at = command, now
        gap = position - simulation.state_of(2)[0] - LENGTH
        rows.append((now, command, robot.beacon()[4], gap, mirror.gap[2]))
        is_fresh = now - heard_at < simulation.scenario.document["rig"]["timeout"]
        simulation.take(commands, [1, 2] if is_fresh else [2])
        simulation.move()
        for _ in range(50):
            drive = -4 if brakes and now >= CUT else drive + (command - drive) * H / 50 / LAG
            reached = max(speed + drive * H / 50, 0.0)
            position, speed = position + (speed + reached) * H / 100, reached
    return np.array(rows).T


def test_it_holds_for_the_time_out_and_then_stops_at_the_rigs_rate(world):
    now, command, _, gap, _ = cut_the_link(*world({}), seconds=1)
    assert np.abs(command[now <= CUT + 0.5]).max() < 0.01
    assert command[(now > CUT + 0.65) & (now <= CUT + 1)] == pytest.approx(-1.5)
    assert gap.min() > MARGIN


def test_within_a_longer_time_out_it_falls_back_and_goes_on(world):
    simulation, plants = world({"rig.timeout": 2})
    now, command, flag, gap, _ = cut_the_link(simulation, plants, seconds=1)
    assert np.abs(command[now <= CUT + 1]).max() < 0.3
    assert flag[(now > CUT + 0.6) & (now <= CUT + 1)].all() and not flag[-1]
    assert simulation.stopped == [] and gap.min() > MARGIN


@pytest.mark.parametrize(("timeout", "spacing"), [(0.2, 1.4), (0.5, 1.4), (2, 1.5)])
def test_the_car_behind_keeps_its_margin_from_a_robot_that_brakes_unheard(world, timeout, spacing):
    changes = {"rig.timeout": timeout, "platoon.spacing": spacing}
    _, _, _, gap, shown = cut_the_link(*world(changes), seconds=10, brakes=True)
    assert (shown <= gap + 1e-6).all()
    assert MARGIN <= gap.min() < 0.5


def test_a_shield_counts_a_readings_whole_age_where_the_vehicle_ahead_is_real(world):
    simulation, plants = world({"vehicles.0.external": "plant", "rig.timeout": 2})
    now, command, *_ = cut_the_link(simulation, plants, seconds=1)
    assert plants.behind_simulated() == [] and command[now < CUT + 0.4].min() == -4


def test_a_silent_plant_is_shown_no_more_than_it_would_have_at_full_throttle(world):
    simulation, plants = world({})
    for _ in range(5):
        simulation.move()
        plants.place()
        simulation.sense()
    assert simulation.world.gap[1] == pytest.approx(0.95)
    assert simulation.mirror.gap[1] == pytest.approx(0.95 - 2 * 0.25**2 / 2)


@pytest.mark.parametrize("age", [-0.3, 0.0, 0.04])
def test_a_sound_plant_is_shown_at_its_speed_and_within_millimetres(world, age):
    simulation, plants = world({})
    for _ in range(10):
        simulation.move()
    plants.take(1, round((0.5 - age) * 1e9), -1.5 + 1.5 * (0.5 - age), 1.5)
    plants.place()
    simulation.sense()
    assert simulation.mirror.gap[1:3] == pytest.approx([0.95, 0.95], abs=0.004)
    assert simulation.mirror.relative_speed[2] == 0


def test_a_plant_that_falls_silent_just_over_its_top_speed_is_carried_on_at_that(world):
    simulation, plants = world({"leader.speed": 2})
    for step in range(1, 9):
        simulation.move()
        if step == 1:
            plants.take(1, simulation.now_ns, -1.4, 2.01)
        plants.place()
    assert simulation.state_of(1) == pytest.approx((-1.5 + 2 * 0.4, 2), abs=0.002)
