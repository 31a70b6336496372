"""Runs that meet another run, or are too large, end clearly and harm nothing."""

import json
import subprocess
import sys

import numpy as np
import pytest
from support import batch

import platoon_nodes
from platoon_nodes import InputError, RunError, load_run, load_scenario
from platoon_nodes.commands.runner import api
from platoon_nodes.scenario.layout.columns import lay_out

SHORT = {"duration": 1, "platoon": {"count": 2}}


def test_a_folder_that_a_run_is_writing_is_refused_even_with_overwrite(tmp_path):
    refusals = []

    def intrude(done, steps):
        with pytest.raises(InputError, match="another run is running in") as refusal:
            platoon_nodes.run({"duration": 2}, engine="batch", out=tmp_path, overwrite=True)
        refusals.append(refusal)

    api.in_batch(load_scenario(SHORT), tmp_path, progress=intrude)
    first = load_run(tmp_path)
    assert refusals and first.position.shape == (21, 3) and first.summary["status"] == "completed"
    again = platoon_nodes.run({"duration": 2}, engine="batch", out=tmp_path, overwrite=True)
    assert again.summary["steps"] == 40


@pytest.mark.parametrize(
    "slow",
    [
        {"network.delay": 60},
        {"platoon.dead_time": 10, "period": 0.01},
        {"platoon.brakes.dead_time": 10, "period": 0.01},
    ],
)
def test_delays_that_cannot_be_held_are_refused_before_there_is_a_folder(tmp_path, slow):
    with pytest.raises(InputError, match=r"would take [\d.]+ GiB, and the limit is 4 GiB"):
        changes = {"platoon.count": 1_000_000, **slow}
        platoon_nodes.run({}, engine="batch", out=tmp_path / "r", overrides=changes)
    assert not (tmp_path / "r").exists()


def test_running_out_of_memory_is_a_broken_run_whose_folder_says_so(tmp_path):
    def exhaust(done, steps):
        np.empty(2**60, np.uint8)

    with pytest.raises(RunError, match="memory ran out"):
        api.in_batch(load_scenario(SHORT), tmp_path, progress=exhaust)
    assert "memory ran out" in load_run(tmp_path).summary["error"]


def test_running_out_of_memory_before_the_run_is_exit_3_too(tmp_path):
    script = (
        "import numpy; from platoon_nodes.scenario import inputs;"
        "inputs.disturbances = lambda *given: numpy.empty(2**60, 'u1');"
        "from platoon_nodes.commands.cli.main import main; main()"
    )
    command = [sys.executable, "-c", script, "run", "--engine", "batch"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 3 and done.stderr.startswith("Error: the memory ran out")


def drivers(count, **keys):
    laws = ({"type": "idm", **{k: own(i) for k, own in keys.items()}} for i in range(count))
    vehicles = {i: {"controller": law} for i, law in enumerate(laws, 1)}
    return {"duration": 1, "platoon": {"count": count}, "vehicles": vehicles}


def test_drivers_with_their_own_headways_take_room_in_proportion():
    def pool(count):
        scenario = load_scenario(drivers(count, headway=lambda i: 1 + i / 100))
        return len(lay_out(scenario, count + 2).pool)

    assert pool(80) < 2.1 * pool(40)


def test_unequal_drivers_each_start_at_their_own_place():
    keys = {"headway": lambda i: 1 + i / 10, "standstill_gap": lambda i: 1 + i % 3}
    run = batch(drivers(12, desired_speed=lambda i: 30 + i % 2, **keys), compiled=False)
    i = np.arange(12)
    gaps = (1 + i % 3 + 20 * (1 + i / 10)) / np.sqrt(1 - (20 / (30 + i % 2)) ** 4)
    np.testing.assert_allclose(run.column("gap")[-1, 1:], gaps)
    assert run.summary["peak_position_error"] < 1e-9


def test_a_long_platoons_summary_is_written_whole(tmp_path, monkeypatch):
    monkeypatch.setattr("platoon_nodes.results.folder._ENTRIES_AT_ONCE", 300)
    changes = {"platoon.count": 1001, "duration": 0.2, "record": False, "network.loss": 0.1}
    run = platoon_nodes.run(engine="batch", out=tmp_path, overrides=changes)
    assert json.loads((tmp_path / "summary.json").read_text()) == run.summary
    assert len(run.summary["links"]) == 3001


def pushes(vehicles):
    return [
        {"type": "step", "acceleration": (1 + n) / 100, "vehicles": [vehicle], "start": n / 1000}
        for n, vehicle in enumerate(vehicles)
    ]


@pytest.mark.parametrize(("vehicles", "rows"), [(range(1, 201), 1), ([7, 9] * 100, 17)])
def test_many_disturbances_on_single_vehicles_take_little_room_and_all_act(vehicles, rows):
    coasting = dict.fromkeys(("kp0", "kv0", "kv", "kp1"), 0)
    platoon = {"count": 200, "controller": coasting}
    scenario = load_scenario(
        {"duration": 0.5, "platoon": platoon, "disturbances": pushes(vehicles)}
    )
    assert scenario.disturbances.weights.shape == (rows, 201)
    n = np.arange(200)
    sizes = np.bincount(vehicles, (1 + n) / 100, 201)
    gained = np.bincount(vehicles, (1 + n) / 100 * (0.5 - n / 1000), 201)
    np.testing.assert_allclose(scenario.disturbances.bound(), sizes)
    np.testing.assert_allclose(batch(scenario, compiled=False).speed[-1], 20 + gained)
