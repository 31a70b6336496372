"""A plant whose odom dies while it still obeys, on a clock that the test turns."""

import time

import pytest

from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.world.plants import Plants
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario


@pytest.mark.parametrize("deceleration", [2, 3, 5])
def test_it_stops_behind_a_braking_leader_and_the_record_is_true(
    tmp_path, monkeypatch, deceleration
):
    leader = {"type": "brake", "start": 2, "deceleration": deceleration}
    plant = {"platoon": {"count": 1}, "vehicles": {1: {"external": "plant"}}}
    scenario = load_scenario({"realtime": True, "leader": leader, **plant})
    simulation = LiveWorld(scenario, create_folder(scenario, "ros", tmp_path / "out"))
    monkeypatch.setattr(time, "monotonic", lambda: simulation.time)
    monkeypatch.setattr(time, "monotonic_ns", lambda: simulation.now_ns)
    plants, mirror = Plants(simulation), simulation.mirror
    pilot = Pilot(settings_from(node_plans(scenario, [1], "")[1].parameters))
    position, speed, command, h = -10.0, 20.0, 0.0, scenario.period
    while simulation.time < 15:
        now_ns, is_alive = simulation.now_ns, simulation.time <= 2
        if is_alive:
            plants.take(1, now_ns, position, speed)
            plants.started_at = 0.0
        for index, cause in plants.place().items():
            simulation.stop(index, cause, everyone=True)
        simulation.sense()
        pilot.see(now_ns, mirror.gap[1], mirror.relative_speed[1])
        pilot.hear("predecessor", (now_ns, mirror.position[0], mirror.speed[0], 0.0, 0))
        if is_alive:
            pilot.sense(now_ns, position, speed)
            command = pilot.decide()
        elif pilot.silence_ns > pilot.timeout_ns:
            command = pilot.brake_blind()[1]
        gap = mirror.position[0] - position - 4
        assert gap > 1 and simulation.world.gap[1] == pytest.approx(gap, abs=0.05)
        simulation.take([0.0, command], heard=[1])
        simulation.move()
        reached = max(speed + command * h, 0.0)
        position, speed = position + h * (speed + reached) / 2, reached
    assert speed == 0
