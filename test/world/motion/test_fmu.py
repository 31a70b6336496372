"""A vehicle that a real FMU moves, through FMPy."""

import csv
import gc
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pytest
from example_plants import car_fmu
from support import assert_same_trace, batch, platoon, write_scenario

import platoon_nodes
from platoon_nodes import InputError, load_run, load_scenario

# To a stop and off again. The FMU's own lag and capacity are these keys.
STOP_AND_GO = {
    "duration": 9,
    "leader": {"type": "points", "points": [[0, 12], [1, 12], [3, 0], [7, 0], [9, 4]]},
    "platoon": {
        "count": 2,
        "lag": 0.3,
        "acceleration_limits": [-9, 2.5],
        "controller": {"feedforward": True},
    },
}


@pytest.fixture(scope="module")
def cars(tmp_path_factory):
    return {version: car_fmu(tmp_path_factory.mktemp("fmu"), version) for version in (2, 3)}


@pytest.fixture(params=[2, 3])
def car(cars, request):
    return cars[request.param]


def edited(car, folder, old, new):
    """The same FMU, with a change to its description or to the names of its files."""
    with zipfile.ZipFile(car["fmu"]) as given, zipfile.ZipFile(folder / "new.fmu", "w") as made:
        for name in given.namelist():
            data = given.read(name)
            is_text = name.endswith(".xml")
            made.writestr(
                name.replace(old, new), data.decode().replace(old, new) if is_text else data
            )
    return car | {"fmu": str(folder / "new.fmu")}


def test_an_fmu_of_the_engines_own_dynamics_gives_the_trace_of_batch(car):
    run = batch(STOP_AND_GO, {"platoon.dynamics": car})
    assert run.speed[:, 1].min() == 0 and run.speed[-1, 1] > 2
    assert_same_trace(run, batch(STOP_AND_GO, compiled=False), 1e-6)
    assert [plant["as_stated"] for plant in run.summary["plants"]] == [True, True]


def test_with_its_own_position_it_needs_no_keys_and_without_it_is_within_millimetres(cars):
    truth, keyless = batch(STOP_AND_GO, compiled=False), {"vehicles.2.lag": 0}
    exact = batch(
        STOP_AND_GO, keyless | {"vehicles.2.dynamics": cars[2] | {"position": "distance"}}
    )
    assert_same_trace(exact, truth, 1e-6)
    near = batch(STOP_AND_GO, keyless | {"vehicles.2.dynamics": cars[2]})
    assert 1e-5 < np.abs(near.position - truth.position).max() < 5e-3
    assert near.summary["plants"][0]["as_stated"] is False


def test_disturbances_reach_it_only_through_an_input(cars):
    level = STOP_AND_GO | {"leader": {"speed": 12}, "duration": 3}
    pushed = level | {"disturbances": [{"type": "damped_sine", "acceleration": 1}]}
    told = batch(pushed, {"platoon.dynamics": cars[2] | {"disturbance": "push"}})
    assert_same_trace(told, batch(pushed, compiled=False), 1e-6)
    deaf = batch(pushed, {"platoon.dynamics": cars[2]})
    assert np.abs(deaf.speed - 12).max() < 1e-3
    assert "No disturbance acts" in str(deaf.summary["notes"])
    assert all(plant["as_stated"] for run in (told, deaf) for plant in run.summary["plants"])


@pytest.mark.parametrize("compensation", [0, 1])
def test_it_feels_a_hill_through_that_input_and_is_refused_one_without(cars, compensation):
    hill = {
        "duration": 4,
        "road.grade": [[0, 0], [10, 0.1]],
        "platoon.resistance_compensation": compensation,
    }
    run = batch(STOP_AND_GO, hill | {"platoon.dynamics": cars[2] | {"disturbance": "push"}})
    assert_same_trace(run, batch(STOP_AND_GO, hill, compiled=False), 1e-6)
    assert all(plant["as_stated"] for plant in run.summary["plants"])
    with pytest.raises(InputError, match=r"road\.grade: the FMU that moves vehicle 2 would"):
        load_scenario(STOP_AND_GO, hill | {"vehicles.2.dynamics": cars[2]})


@pytest.mark.parametrize("grade", [-0.06, 0.1])
def test_it_starts_holding_the_slope_that_it_starts_on(car, grade):
    hill = {"duration": 2, "road.grade": grade, "platoon.resistance_compensation": 1}
    run = batch(STOP_AND_GO, hill | {"platoon.dynamics": car | {"disturbance": "push"}})
    assert run.speed[run.time <= 1] == pytest.approx(12, abs=1e-6)
    assert_same_trace(run, batch(STOP_AND_GO, hill, compiled=False), 1e-6)


def test_one_that_no_push_can_hold_on_a_slope_is_refused(cars):
    slow = cars[2] | {"disturbance": "push", "parameters": {"lag": 400}}
    hill = {"period": 0.5, "road.grade": 0.2, "platoon.resistance_compensation": 1}
    with pytest.raises(InputError, match="did not keep its speed while it took up the slope"):
        batch(STOP_AND_GO, hill | {"vehicles.1.dynamics": slow})


def test_it_has_no_fuel_figure_since_its_keys_may_not_say_what_it_took(cars):
    truck = {"platoon.powertrain": "diesel", "platoon.drag": 0.4, "duration": 1}
    summary = batch(STOP_AND_GO, truck | {"vehicles.2.dynamics": cars[2]}).summary
    assert summary["saving"] is None and "Something else moves vehicle 2" in str(summary["notes"])


def test_a_variables_unit_is_converted(cars, tmp_path):
    """The car's numbers then stand for feet, so it is the same car with a smaller capacity."""
    in_feet = edited(cars[3], tmp_path, '"m/s', '"ft/s')
    run = batch(STOP_AND_GO, {"vehicles.1.dynamics": in_feet})
    assert run.speed[0, 1] == pytest.approx(12)
    assert run.summary["plants"][0]["hardest_braking"] == pytest.approx(9 * 0.3048, abs=0.01)


def test_one_that_fails_in_a_step_ends_the_run_by_name_and_keeps_what_was_simulated(car, tmp_path):
    faster = STOP_AND_GO | {"leader": {"type": "points", "points": [[0, 12], [9, 21]]}}
    limited = {"vehicles": {2: {"dynamics": car | {"parameters": {"top_speed": 15}}}}}
    path, out = write_scenario(tmp_path, faster | limited | {"record": True}), tmp_path / "out"
    said = platoon("run", path, "--engine", "batch", "--out", out, code=3).stderr
    truth, run = batch(faster, compiled=False), load_run(out)
    last = int(np.argmax(truth.speed[:, 2] > 15)) - 1
    assert f"vehicle 2 at {truth.time[last]:g} s: car.fmu failed: the model is not valid" in said
    assert (run.summary["status"], run.summary["steps"]) == ("failed", last)
    np.testing.assert_allclose(run.position, truth.position[: last + 1], rtol=0, atol=1e-6)


def test_one_can_still_say_why_it_fails_once_a_newer_one_is_gone(cars):
    keys = {"vehicles.1.dynamics": cars[2] | {"parameters": {"top_speed": 15}}}
    faster = STOP_AND_GO | {"leader": {"type": "points", "points": [[0, 12], [9, 21]]}}
    simulation = platoon_nodes.Simulation(faster, overrides=keys)
    simulation.reset()
    load_scenario(faster, keys)  # which tries the FMU, and frees it
    gc.collect()
    with pytest.raises(platoon_nodes.RunError, match="the model is not valid"):
        while True:
            simulation.step()


def test_a_run_folder_replays_without_the_file_and_nothing_is_left_behind(
    cars, tmp_path, monkeypatch
):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    own = Path(shutil.copy(cars[2]["fmu"], tmp_path))
    document = STOP_AND_GO | {
        "record": False,
        "vehicles": {1: {"dynamics": cars[2] | {"fmu": own.name}}},
    }
    first = platoon_nodes.run(
        write_scenario(tmp_path, document), engine="batch", out=tmp_path / "a"
    )
    own.unlink()
    again = platoon_nodes.run((tmp_path / "a").rename(tmp_path / "b"), engine="batch")
    assert again.summary["plants"] == first.summary["plants"] != []
    assert not list(scratch.iterdir())


@pytest.mark.further
def test_a_sweep_varies_its_parameters_and_starts_it_afresh_for_each_seed(cars, tmp_path):
    key = "platoon.dynamics.parameters.capacity"
    done = platoon_nodes.sweep(
        STOP_AND_GO,
        overrides={"platoon.dynamics": cars[3], "duration": 5},
        vary={key: [3, 9]},
        seeds=2,
        processes=1,
        out=tmp_path / "grid",
    )
    rows = list(csv.DictReader((tmp_path / "grid/sweep.csv").read_text().splitlines()))
    assert [point["collided"] for point in done.medians] == [2, 0]
    least = batch(STOP_AND_GO, {"duration": 5}, compiled=False).summary["min_gap"]
    assert [float(row["min_gap"]) for row in rows[2:]] == pytest.approx([least] * 2, abs=1e-5)


def test_what_must_move_it_from_outside_refuses_it(cars):
    with pytest.raises(InputError, match="an FMU moves vehicle 1"):
        platoon_nodes.stability(STOP_AND_GO, overrides={"platoon.dynamics": cars[2]})
    with pytest.raises(InputError, match="no disturbance can reach vehicle 2"):
        platoon_nodes.falsify(STOP_AND_GO, amplitude=1, overrides={"vehicles.2.dynamics": cars[2]})


@pytest.mark.parametrize(
    ("keys", "change", "said"),
    [
        ({"speed": "v"}, None, "dynamics.speed: the FMU has no output 'v'; it has speed, distance"),
        ({"command": "speed"}, None, "no input 'speed'; it has demand, push"),
        ({"parameters": {"mass": 1}}, None, "no parameter 'mass'; it has lag, capacity, top_speed"),
        ({"parameters": {"lag": "long"}}, None, "parameters.lag: expected a number"),
        ({"disturbance": "demand"}, None, "another input than the command's"),
        ({"start_speed": "top_speed"}, None, "starts at 0 m/s, and the vehicle at 12 m/s"),
        ({"speed": "distance"}, None, "distance is in m, and must be a speed"),
        ({"fmu": __file__}, None, "cannot be read as an FMU"),
        ({"fmu": "lost.fmu"}, None, "there is no file"),
        ({}, ("linux64", "win64"), "has no binary for linux64"),
        ({}, ("CoSimulation", "ModelExchange"), "is not for co-simulation"),
        (
            {},
            ("<UnitDef", '<DefaultExperiment stepSize="0.02"/><UnitDef'),
            "must be a multiple of that",
        ),
        ({}, ("car.so", "other.so"), "cannot be started"),
    ],
)
def test_what_does_not_fit_is_refused_before_the_start(cars, tmp_path, keys, change, said):
    car = edited(cars[2], tmp_path, *change) if change else cars[2]
    with pytest.raises(InputError) as refusal:
        load_scenario(STOP_AND_GO, {"vehicles.2.dynamics": car | keys})
    assert said in str(refusal.value)


def test_it_cannot_be_put_on_the_road(cars):
    join = {"events": [{"type": "join", "time": 1, "vehicle": 3}], "platoon.dynamics": cars[2]}
    with pytest.raises(InputError, match="an FMU keeps its own speed"):
        load_scenario(STOP_AND_GO, join)


def test_without_fmpy_the_key_names_the_extra(cars, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    path = write_scenario(tmp_path, {"platoon": {"dynamics": cars[2]}})
    assert "'.[fmu]'" in platoon("run", path, "--engine", "batch", code=2, cwd=tmp_path).stderr
