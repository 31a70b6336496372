"""The shield on nodes: as in batch, and on a lone node with a body and late commands of its own."""

import time

import numpy as np
import pytest
from support import assert_same_trace, batch, few, further

from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario


@pytest.mark.parametrize("driven", few([True], [False, True]))
def test_an_emergency_is_the_same_on_both_engines(driven, on_nodes):
    document = {
        "duration": 7,
        "leader": {"speed": 20, "driven": driven},
        "platoon": {"count": 3, "spacing": 16, "lag": 0.3, "acceleration_limits": [-8, 2.5]},
        "vehicles": {
            2: {"dead_time": 0.12, "jerk_limit": 30, "drag": 0.5, "noise": {"gap": 0.05}},
            3: {"spacing": 6, "controller": {"type": "path"}},
        },
        "network": {"loss": 0.3},
        "safety": {},
        "shield": {},
        "events": [
            {"type": "brake", "time": 1, "vehicle": 1, "end": 2},
            {"type": "brake", "time": 3, "vehicle": 0},
        ],
    }
    nodes = on_nodes(document)
    seconds = [entry["shield_seconds"] for entry in nodes.summary["per_vehicle"]]
    assert min(seconds[1:]) > 0
    for compiled in (False, True):
        run = batch(document, compiled=compiled)
        assert_same_trace(run, nodes)
        assert [entry["shield_seconds"] for entry in run.summary["per_vehicle"]] == seconds


def lone_chase(reaction_time):
    """The least gap of a lone node that tailgates, with commands that are up to 0.1 s late."""
    parameters = {
        **{"index": 1, "law": "acc", "headway": 0.05, "standstill_gap": 0.0, "gap_gain": 5.0},
        **{"min_acceleration": -8.0, "max_acceleration": 2.5},
        **{"shield.enabled": True, "shield.lag": 0.3, "shield.ahead.braking": 8.0},
        "shield.reaction_time": reaction_time,
    }
    pilot, rng = Pilot(settings_from(parameters)), np.random.default_rng(0)
    position, speed, drive, ahead, ahead_speed = 0.0, 20.0, 0.0, 14.0, 20.0
    commands, applied, least = [], -1, np.inf
    for step in range(300):
        stamp = 10**12 + step * 50_000_000
        pilot.sense(stamp, position, speed)
        pilot.see(stamp, ahead - position, ahead_speed - speed)
        commands.append(pilot.decide())
        applied = max(applied, step - (2 if 195 < step < 210 else rng.integers(3)))
        for _ in range(50):
            drive += ((commands[applied] if applied >= 0 else 0) - drive) * -np.expm1(-1e-3 / 0.3)
            speed = max(speed + drive * 1e-3, 0)
            ahead_speed = max(ahead_speed - 8e-3 * (step >= 200), 0)
            position, ahead = position + speed * 1e-3, ahead + ahead_speed * 1e-3
            least = min(least, ahead - position)
    return least


def test_a_lone_node_keeps_its_margin_within_its_reaction_time():
    assert 1 <= lone_chase(0.1) < 1.5
    assert lone_chase(0.0) < 1


@pytest.mark.parametrize("at_ms", [(0, 99), (0, 10, 20, 30, 40, 50, 60, 70, 80, 90)])
def test_a_lone_node_credits_no_lag_ahead_from_readings_that_are_out_of_step(at_ms):
    """Readings come at these times in every 100 ms. The vehicle ahead brakes at 5.03 s."""
    parameters = {
        **{"index": 1, "law": "acc", "headway": 0.05, "standstill_gap": 0.0, "gap_gain": 5.0},
        **{"min_acceleration": -8.0, "max_acceleration": 2.5},
        **{"shield.enabled": True, "shield.lag": 0.3, "shield.ahead.braking": 8.0},
        **{"shield.ahead.lag": 0.3, "shield.reaction_time": 0.05},
    }
    pilot, gaps = Pilot(settings_from(parameters)), []
    positions, speeds, drives = np.array([12.0, 0.0]), np.full(2, 20.0), np.zeros(2)
    for ms in range(9000):
        if ms % 100 in at_ms:
            pilot.sense(stamp := 10**12 + ms * 10**6, positions[1], speeds[1])
            pilot.see(stamp, positions[0] - positions[1], speeds[0] - speeds[1])
            command = pilot.decide()
        drives += ([-8.0 * (ms >= 5030), command] - drives) * -np.expm1(-1e-3 / 0.3)
        speeds = (speeds + drives * 1e-3).clip(0)
        positions += speeds * 1e-3
        gaps.append(positions[0] - positions[1])
    assert 1 <= min(gaps) < 1.5


def test_the_world_shields_an_outside_controller_at_full_throttle(tmp_path):
    body = {"lag": 0.3, "dead_time": 0.07, "jerk_limit": 20, "acceleration_limits": [-9, 2.5]}
    document = {
        "duration": 14,
        "leader": {"type": "brake", "speed": 20, "start": 8, "deceleration": 9},
        "platoon": {"count": 1, "spacing": 25, **body},
        "vehicles": {1: {"external": "controller"}},
        "shield": {},
    }
    simulation, gaps = LiveWorld(scenario := load_scenario(document), tmp_path), []
    for _ in range(scenario.steps):
        simulation.sense()
        gaps.append(simulation.world.gap[1])
        simulation.take([0.0, 50.0])
        simulation.move()
    assert 1 <= min(gaps) < 1.1


HELD_BACK = {
    "platoon": {"count": 2, "spacing": 7, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
    "shield": {},
    "record": False,
}


def test_diagnostics_and_markers_show_a_shield_that_acts(start, domain, probe):
    from diagnostic_msgs.msg import DiagnosticArray
    from visualization_msgs.msg import MarkerArray

    node, spin_until = probe
    statuses, scenes = [], []
    node.create_subscription(DiagnosticArray, "/diagnostics", statuses.append, 10)
    node.create_subscription(MarkerArray, "/markers", scenes.append, 10)
    start({**HELD_BACK, "duration": 100_000}, "--processes", 1, ROS_DOMAIN_ID=str(domain))
    spin_until(lambda: statuses and statuses[-1].status[1].message.startswith("shielded: "))
    assert statuses[-1].status[0].message == "cooperative"
    scenes.clear()
    spin_until(lambda: len(scenes) > 2)
    bodies = [marker for marker in scenes[-1].markers if marker.ns == "vehicles"]
    assert bodies[1].color != bodies[0].color


@pytest.mark.realtime
@pytest.mark.parametrize(("reaction_time", "is_kept"), [further(10, True), (0.1, False)])
def test_a_real_time_run_says_whether_its_reaction_time_was_kept(start, reaction_time, is_kept):
    document = {**HELD_BACK, "duration": 5, "realtime": True, "rig": {"timeout": 30}}
    document["platoon"] = {**document["platoon"], "count": 1, "spacing": 400}
    running = start({**document, "shield": {"reaction_time": reaction_time}}, "--processes", 1)
    running.wait_for_steps()
    vehicles = [child for child in running.children if child.cmdline()[-1] != "world"]
    for child in vehicles:
        child.suspend()
    time.sleep(1)
    for child in vehicles:
        child.resume()
    summary = running.finish().summary
    (entry,) = summary["per_vehicle"]
    assert entry["latest_command"] > 0.1
    assert entry["reaction_kept"] is summary["certificate"]["shield"]["holds"] is is_kept
