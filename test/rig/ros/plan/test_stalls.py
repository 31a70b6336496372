"""The watch for stopped processes, on real ones that are no nodes."""

import signal
import subprocess
from contextlib import ExitStack

import pytest
from support import wait_until

from platoon_nodes.rig.ros.plan.supervisor import Stalls


@pytest.fixture
def stopped():
    with ExitStack() as stack:

        def start():
            process = stack.enter_context(subprocess.Popen(["sleep", "600"]))
            stack.callback(process.kill)
            process.send_signal(signal.SIGSTOP)
            return process

        yield start


def test_a_stopped_world_is_killed_and_a_vehicle_is_left_to_its_world(stopped):
    world, vehicles, said = stopped(), stopped(), []
    stalls = Stalls(0.1, said.append)
    running = {"world": world.pid, "vehicles": vehicles.pid}
    wait_until(lambda: stalls.look(running) or len(said) == 2)
    assert world.wait(60) == -signal.SIGKILL
    assert stalls.killed == {"world": "was stopped for 0.1 s (rig.patience)"}
    assert any(f"`kill -CONT {vehicles.pid}`" in line for line in said)

    vehicles.send_signal(signal.SIGCONT)
    wait_until(lambda: stalls.look(running) or len(said) == 3)
    assert said[-1] == "The process vehicles goes on." and vehicles.poll() is None


def test_with_no_world_beside_it_any_stopped_process_is_killed(stopped):
    vehicles, stalls = stopped(), Stalls(0.1, print)
    wait_until(lambda: stalls.look({"vehicles": vehicles.pid}) or stalls.killed)
    assert vehicles.wait(60) == -signal.SIGKILL
