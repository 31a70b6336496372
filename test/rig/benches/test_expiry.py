"""When the world gives up on a party, on a clock that the test turns."""

import math
import time

import numpy as np
import pytest

from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.world.commands import Answers
from platoon_nodes.rig.ros.world.plants import Plants
from platoon_nodes.rig.ros.world.realtime import Spread
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario

PERIOD_NS = 50_000_000


@pytest.fixture
def simulation(tmp_path, monkeypatch):
    roles = {1: {"external": "controller"}, 2: {"external": "plant"}}
    scenario = load_scenario({"realtime": True, "platoon": {"count": 2}, "vehicles": roles})
    simulation = LiveWorld(scenario, create_folder(scenario, "ros", tmp_path / "out"))
    monkeypatch.setattr(time, "monotonic", lambda: simulation.time)
    return simulation


@pytest.mark.parametrize(
    ("answer", "cause", "latest"),
    [
        (lambda now: None, "silent for 0.5 s", 1.55),
        (lambda now: (now, math.inf), "it commanded inf", 1.55),
        (lambda now: (now, 1e6), "it commanded 1e+06", 1.55),
        (lambda now: (now + 10**18, 0.0), "it stamped a command", 1.55),
        (lambda now: (now // 2 + 10 * PERIOD_NS, 0.0), "late", 2.1),
    ],
)
def test_a_controller_that_goes_wrong_after_a_second(simulation, answer, cause, latest):
    answers = Answers(simulation)
    answers.awaited = {1}
    for simulation.step in range(100):
        answers.ask()
        if sent := answer(simulation.now_ns) if simulation.time > 1 else (simulation.now_ns, 0.5):
            answers.take_command(1, *sent)
        if expired := answers.expired(0.5):
            break
    assert cause in expired[1] and latest - 0.1 <= simulation.time <= latest
    assert answers.commands[1] in (0, 0.5)


@pytest.mark.parametrize(
    ("odom", "cause", "latest"),
    [
        (lambda now: (20 * PERIOD_NS, 0.0, 20.0), "silent for 0.5 s", 1.55),
        (lambda now: (now, math.nan, 20.0), "made no sense: nan m", 1.55),
        (lambda now: (now + 2 * 10**9, 0.0, 20.0), "stamped 3.05 s at 1.05 s", 1.05),
        (lambda now: (now // 2 + 10 * PERIOD_NS, 0.0, 20.0), "a plant stamps simulation", 3.05),
    ],
)
def test_a_plant_that_goes_wrong_after_a_second(simulation, odom, cause, latest):
    plants = Plants(simulation)
    plants.take(2, 0, -20.0, 20.0)
    plants.started_at = 0.0
    for simulation.step in range(1, 100):
        now = simulation.now_ns
        plants.take(2, *(odom(now) if simulation.time > 1 else (now, 0.0, 20.0)))
        if lost := plants.place():
            break
    assert cause in lost[2] and latest - 0.1 <= simulation.time <= latest


def test_a_plants_state_is_moved_to_the_steps_time(simulation):
    plants = Plants(simulation)
    plants.take(2, 0, -20.0, 20.0)
    plants.started_at, simulation.step = 0.0, 2
    plants.take(2, 70_000_000, -18.6, 10.0)
    plants.take(2, 20_000_000, -19.6, 20.0)  # overtaken on its way
    assert plants.place() == {}
    assert simulation.world.bodies.position[2] == pytest.approx(-18.3)


def test_percentiles_are_numpys_rounded_up():
    spread, delays = Spread(), np.random.default_rng(1).lognormal(-6, 1, 5000)
    for delay in delays:
        spread.add(delay)
    for name, rank in {"p50": 50, "p95": 95, "p99": 99, "max": 100}.items():
        assert 0.999 <= spread.figures()[name] / np.percentile(delays, rank) <= 1.02


def test_a_command_that_was_overtaken_on_its_way_does_not_undo_the_newer_one(simulation):
    answers = Answers(simulation)
    simulation.step = 3
    answers.ask()
    answers.take_command(1, 3 * PERIOD_NS, -6.0)
    answers.take_command(1, 2 * PERIOD_NS, 1.0)
    assert (answers.commands[1], answers.stamps[1]) == (-6, 3 * PERIOD_NS)
    answers.take_command(1, 3 * PERIOD_NS, -7.0)
    assert answers.commands[1] == -7, "a step may be answered again"
