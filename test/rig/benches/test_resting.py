"""Plants that do not move as the world's model of them does, as at rest with a noisy speed."""

import itertools
import json

import pytest

from platoon_nodes import load_run
from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario


def drive(folder, speed, states, command):
    """The summary of three plants that start at `speed`, and then all report each state in turn."""
    document = {
        "realtime": True,
        "duration": 1,
        "leader": {"type": "constant", "speed": speed},
        "platoon": {"count": 2, "lag": 0.15, "speed_limits": [0, 2]},
        "vehicles": {i: {"external": "plant"} for i in range(3)},
    }
    scenario = load_scenario(document)
    simulation = LiveWorld(scenario, create_folder(scenario, "ros", folder / "out"))
    for _, state in zip(range(scenario.steps + 1), states, strict=False):
        for i, (moved, reported) in enumerate(state):
            simulation.place(i, moved - 10.0 * i, reported)
        simulation.sense()
        simulation.take([command] * 3, heard=[1, 2])
        simulation.move()
    simulation.flush()
    simulation.recorder.finish("completed", None)
    return load_run(folder / "out").summary


@pytest.mark.parametrize("command", [-3.0, 0.0, -1e-300])
@pytest.mark.parametrize("tiny", [1e-4, 1e-9, 1e-160, 1e-310, 5e-324])
def test_plants_at_rest_may_report_any_tiny_speed(tmp_path, tiny, command):
    turns = [tiny, tiny, 0.0, -tiny, -tiny, tiny, -0.0]
    states = ([(0.0, turns[(k + 2 * i) % len(turns)]) for i in range(3)] for k in itertools.count())
    summary = drive(tmp_path, 0, states, command)
    assert summary["collisions"] == []
    assert summary["min_gap"] == pytest.approx(6, abs=tiny * 0.05 + 1e-12)
    json.dumps(summary, allow_nan=False)


def test_plants_that_creep_on_against_their_brakes_have_the_gaps_that_they_report(tmp_path):
    """The model would stop them in each period. Its lag still bends the path, by micrometres."""
    states = ([(0.005 * k + 2.5e-8 * k * k, 0.1 + 1e-6 * k)] * 3 for k in itertools.count())
    assert drive(tmp_path, 0.1, states, -9.0)["min_gap"] == pytest.approx(6, abs=1e-5)
