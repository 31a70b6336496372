import os

import numpy as np
import pytest
import reference
from support import assert_same_trace, batch, few

import platoon_nodes

LAW = """
class Law:
    def command(self, seen):
        behind = seen.follower.acceleration if seen.follower else 0
        return seen.relative_speed + 0.2 * (seen.gap - 20) + 0.1 * behind - seen.leader.age

class Sluggish:
    drive = 0.0

    def acceleration(self, command, speed, period):
        self.drive += period * (command - self.drive)
        return self.drive
"""


@pytest.mark.further
def test_nodes_equal_scipy_batch_and_another_packing_while_two_runs_go_at_once(start):
    other = {**reference.SCENARIO, "leader": {"speed": 5}, "duration": few(10, 30)}
    runs = start(reference.SCENARIO), start(other, "--processes", 1)
    spread, beside = (running.finish() for running in runs)
    np.testing.assert_allclose(spread.position, reference.integrate(), rtol=0, atol=1e-6)
    assert_same_trace(spread, batch(reference.SCENARIO))
    assert_same_trace(beside, batch(other))
    if few(False, True, ci=True):  # the test of many nodes has two packs give batch's every bit
        packed = platoon_nodes.run(reference.SCENARIO, processes=2, out=runs[0].out.parent / "2")
        assert_same_trace(spread, packed, tolerance=0)


def test_nodes_equal_batch_under_every_link_model_law_and_fault(on_nodes, tmp_path):
    (tmp_path / "mine.py").write_text(LAW)
    (tmp_path / "ping.csv").write_text("delay (ms)\n10\n250\n40\n90\n0\n")
    mine = {"file": str(tmp_path / "mine.py")}
    scenario = {
        "duration": 20,
        "seed": 7,
        "metrics": {"from": 3},
        "leader": {"type": "brake", "speed": 24, "start": 4, "final_speed": 12},
        "platoon": {
            "count": 9,
            "spacing": 14,
            "lag": 0.3,
            "acceleration_limits": [-9, 2.5],
            "noise": {"position": 0.05, "speed": 0.02, "gap": 0.1},
        },
        "vehicles": {
            2: {"controller": {"type": "ploeg"}, "jerk_limit": 8},
            3: {"controller": {"type": "path"}, "drag": 3, "dead_time": 0.12, "power": 4e4},
            4: {"controller": {"type": "idm"}, "beacons": False},
            5: {"controller": {"type": "acc"}, "dynamics": {"class": "mine:Sluggish", **mine}},
            7: {"controller": {"type": "python", "class": "mine:Law", **mine}},
            9: {"safety": None},
        },
        "disturbances": [{"type": "damped_sine", "acceleration": 1, "random_scale": True}],
        "network": {
            "delay": 0.08,
            "jitter": 0.07,
            "loss": {"type": "gilbert_elliott", "p": 0.1, "r": 0.3},
            "rate": 13,
            "range": 150,
            "outages": [{"vehicles": [0], "start": 6, "end": 8}],
            "links": [
                {"from": 0, "to": 1, "loss": 0.3, "prediction": "acceleration"},
                {"from": 2, "to": 1, "trace": {"path": str(tmp_path / "ping.csv")}},
                {"from": 7, "to": 8, "prediction": "none", "outages": [{"start": 15}]},
            ],
        },
        "safety": {"blend_time": 3},
        "faults": [
            {"type": "frozen_sensor", "vehicles": [2], "sensor": "radar", "start": 9, "end": 10},
            {"type": "dead_controller", "vehicles": [8], "start": 12},
        ],
        "expect": {"peak_jerk": {"limit": 1e4, "from": 5, "to": 9}},
    }
    nodes, alone = on_nodes(scenario, processes=2), batch(scenario)
    assert alone.summary["collisions"] and alone.summary["mode_changes"]
    assert_same_trace(nodes, alone)
    for field in ("per_vehicle", "links", "collisions", "events", "safe_stops", "expect"):
        assert nodes.summary[field] == alone.summary[field], field


@pytest.mark.further
def test_many_nodes_take_turns_on_the_cores_and_give_the_trace_of_batch(start):
    scenario = {"duration": 1000, "platoon": {"count": 13}, "leader": {"type": "sinusoid"}}
    running = start(scenario, "--processes", 2)
    running.wait_for_steps()
    assert {os.sched_getscheduler(child.pid) for child in running.children} == {os.SCHED_BATCH}
    running.process.terminate()
    run = running.finish(130)
    assert_same_trace(run, batch(scenario, {"duration": float(run.time[-1])}), tolerance=0)


@pytest.mark.further
def test_a_collision_at_the_start_has_no_step_before_it(on_nodes):
    scenario = {"duration": 1, "platoon": {"count": 1, "position_offset": 7}, "safety": {}}
    (hit,) = on_nodes(scenario).summary["collisions"]
    assert (hit["time"], hit["command"], hit["guarded"]) == (0, 0, False)
    assert batch(scenario).summary["collisions"] == [hit]


@pytest.mark.further
def test_divergence_ends_the_nodes_and_names_the_vehicle(start):
    wild = {"speed_limits": None, "speed_offset": 1, "controller": {"kv0": 100, "epsilon": 0}}
    running = start({"platoon": {"count": 1, **wild}}, "--processes", 1)
    assert running.finish(3).summary["steps"] == 6
    assert "vehicle 1 diverged at 0.35 s" in running.errors.read_text()


def test_a_law_that_raises_in_a_node_is_the_runs_error(start, tmp_path):
    (tmp_path / "bad.py").write_text("class Law:\n command = lambda _, seen: 1 / (1 - seen.time)")
    law = {"type": "python", "class": "bad:Law", "file": str(tmp_path / "bad.py")}
    running = start({"platoon": {"count": 1, "controller": law}}, "--processes", 1)
    summary = running.finish(3).summary
    assert "vehicle 1 at 1 s" in summary["error"] and "ZeroDivisionError" in summary["error"]


@pytest.mark.parametrize(
    ("count", "processes", "sizes"),
    [(3, None, [1, 1, 1, 1]), (12, None, [1] * 13), (8, 2, [5, 4]), (2, 9, [1, 1, 1])],
)
def test_nodes_are_packed_as_asked(count, processes, sizes):
    from platoon_nodes.rig.ros.plan.planner import make_plan

    scenario = platoon_nodes.load_scenario({"platoon": {"count": count}})
    plan = make_plan(scenario, processes=processes, namespace="", host=None)
    assert [len(process.nodes) for process in plan.processes[1:]] == sizes
