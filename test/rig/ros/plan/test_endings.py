import os
import signal

import psutil
import pytest
from support import assert_same_trace, batch, wait_until

from platoon_nodes import load_run

SCENARIO = {"duration": 1e5, "platoon": {"count": 1}, "leader": {"type": "sinusoid"}}


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_ended_and_kept(running, steps):
    wait_until(lambda: all(map(is_gone, running.children)), 10)
    run = load_run(running.out)
    assert len(run.time) > steps
    assert_same_trace(run, batch(SCENARIO, {"duration": float(run.time[-1])}))
    assert "Traceback" not in running.errors.read_text()
    return run.summary


@pytest.mark.further
@pytest.mark.parametrize("victim", ["world", "vehicle_1"])
def test_killing_a_node_ends_the_run_loudly(start, victim):
    running = start(SCENARIO)
    steps = running.wait_for_steps()
    running.child(victim).kill()
    assert_ended_and_kept(running, steps)
    summary = running.finish(3).summary
    assert summary["status"] == "failed"
    assert summary["error"] == f"the process {victim} was killed by SIGKILL"


@pytest.mark.further
def test_killing_the_command_ends_its_nodes_and_the_next_run_starts_well(start, domain):
    running = start(SCENARIO, "--processes", 1, ROS_DOMAIN_ID=str(domain))
    steps = running.wait_for_steps()
    running.process.kill()
    assert assert_ended_and_kept(running, steps)["status"] == "failed"
    again = start({**SCENARIO, "duration": 1}, "--processes", 1, ROS_DOMAIN_ID=str(domain))
    assert again.finish().summary["status"] == "completed"


def test_ctrl_c_ends_all_and_keeps_the_run(start):
    running = start(SCENARIO, "--processes", 1)
    steps = running.wait_for_steps()
    os.killpg(running.process.pid, signal.SIGINT)
    assert_ended_and_kept(running, steps)
    assert running.finish(130).summary["status"] == "interrupted"


def test_ctrl_c_while_the_nodes_start_is_as_clean(start):
    running = start(SCENARIO)
    running.children = wait_until(psutil.Process(running.process.pid).children)
    os.killpg(running.process.pid, signal.SIGINT)
    assert running.finish(130).summary["status"] == "interrupted"


@pytest.mark.further
def test_a_frozen_node_is_waited_for_and_then_given_up(start):
    running = start({**SCENARIO, "rig": {"patience": 6}})
    running.wait_for_steps()
    running.child("vehicle_1").suspend()
    wait_until(lambda: "Waiting" in running.errors.read_text())
    wait_until(lambda: "gave up" in load_run(running.out).summary["error"])
    running.child("vehicle_1").resume()
    assert running.finish(3).summary["error"].endswith("for vehicle 1")


@pytest.mark.further
def test_a_stopped_world_is_named_and_goes_on_or_is_given_up(start):
    running = start({**SCENARIO, "rig": {"patience": 5}}, "--processes", 1)
    running.wait_for_steps()
    world = running.child("world")
    world.suspend()
    wait_until(lambda: f"world is stopped; `kill -CONT {world.pid}`" in running.errors.read_text())
    world.resume()
    steps = load_run(running.out).summary["steps"]
    wait_until(lambda: "world goes on" in running.errors.read_text())
    wait_until(lambda: load_run(running.out).summary["steps"] > steps)
    world.suspend()
    summary = running.finish(3).summary
    assert summary["error"] == "the process world was stopped for 5 s (rig.patience)"
    assert_ended_and_kept(running, steps)
