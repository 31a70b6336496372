import shutil

import numpy as np
import pytest
from analysis.certificate.reference import GENTLE, SHIPPED
from scipy.signal import cont2discrete

from platoon_nodes import InputError, load_scenario
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.falsifier.replay import SearchFolder, write_replay
from platoon_nodes.analysis.falsifier.search import MOST_PUSHED, falsify
from platoon_nodes.analysis.falsifier.sensitivity import Adjoint, Linearised
from platoon_nodes.analysis.falsifier.trial import PushTrials, Target
from platoon_nodes.engine.batch import simulate


def platoon(gains=SHIPPED, count=5, **keys):
    block = {"count": count, "speed_limits": None, "controller": vars(gains)}
    return load_scenario({"duration": 30, "platoon": block, **keys})


def exact_worst_case(gains, slope, count, aim, period=0.05, steps=600):
    """The largest L1 norm of the linear platoon's pulse responses, from SciPy's discretisation."""
    ahead = np.eye(count) - np.eye(count, k=-1)
    behind = np.eye(count) - np.eye(count, k=1)
    behind[-1] = 0
    coupling, one = ahead + gains.epsilon * behind, np.eye(count)
    feedback = np.hstack(
        [gains.kp0 * one + slope * coupling, gains.kv0 * one + gains.kv * coupling]
    )
    plant = np.kron([[0, 1], [0, 0]], one), np.kron([[0], [1]], one), np.eye(2 * count), 0
    motion, state, *_ = cont2discrete(plant, period)
    closed = motion - state @ feedback
    rows = {"position": [one, 0 * one], "speed": [0 * one, one], "gap": [ahead, 0 * one]}[aim]
    total = 0
    for _ in range(steps):
        total, state = total + np.abs(np.hstack(rows) @ state).sum(axis=1), closed @ state
    return total.max()


def figure(aim, value):
    return 6 - value if aim == "gap" else value


@pytest.mark.parametrize(
    ("aim", "name"),
    [("position", "peak_position_error"), ("speed", "peak_speed_error"), ("gap", "min_gap")],
)
@pytest.mark.parametrize(("amplitude", "slope"), [(1e-3, SHIPPED.slope), (1e3, 0)])
def test_it_finds_the_exact_worst_case_where_g_is_linear_or_saturated(aim, name, amplitude, slope):
    found = falsify(platoon(duration=20), amplitude, aim=aim, edits=0, constants=False)
    exact = exact_worst_case(SHIPPED, slope, 5, aim, steps=400)
    assert figure(aim, found.summary[name]) / amplitude == pytest.approx(exact, rel=2e-3)
    assert np.abs(found.pushes).max() == amplitude


@pytest.mark.further
def test_it_improves_on_the_linear_start():
    found = falsify(platoon(), 5.0, edits=10)
    assert found.summary["peak_position_error"] > 1.005 * found.linear_start


@pytest.mark.further
@pytest.mark.parametrize(("gains", "most"), [(SHIPPED, 1.25), (GENTLE, 1.15)])
def test_the_bound_is_near_what_is_reached(gains, most):
    scenario = platoon(gains, count=12, period=0.01)
    reached = falsify(scenario, 100.0, edits=0, constants=False).summary["peak_position_error"]
    reached /= 100
    assert reached <= certify(scenario).error_gains.position_gain <= most * reached


@pytest.mark.parametrize("aim", ["position", "gap"])
def test_the_adjoint_is_the_measured_response_with_lag_and_dead_time(aim):
    bodies = {1: {"lag": 0.3, "dead_time": 0.17}, 2: {"dead_time": 0.1}}
    trials = PushTrials(platoon(count=3, duration=10, vehicles=bodies), aim, np.arange(1, 4))
    calm, target = trials.attempt(np.zeros(trials.shape)), Target(step=150, column=1, sign=1.0)
    measured = Linearised(trials, calm).gradient(target)
    np.testing.assert_allclose(Adjoint(trials).gradient(target, calm), measured, atol=1e-7)


@pytest.mark.further
def test_another_law_is_attacked_too():
    scenario = load_scenario({"duration": 20, "platoon": {"controller": {"type": "path"}}})
    steady = load_scenario(scenario, {"disturbances": [{"type": "step", "acceleration": 0.1}]})
    found = falsify(scenario, 0.1, aim="gap", edits=5)
    assert found.summary["min_gap"] < simulate(steady).summary["min_gap"] - 0.1


def test_a_platoon_that_diverges_ends_the_search():
    found = falsify(platoon(period=2, duration=400), 1.0)
    assert found.summary["status"] == "failed"


@pytest.mark.parametrize("count", [3, MOST_PUSHED + 6])
def test_the_replay_repeats_the_run_from_any_folder(count, tmp_path):
    (tmp_path / "drive.csv").write_text("time (s),speed (m/s)\n0,20\n4,22\n8,21\n")
    leader = {"type": "file", "path": str(tmp_path / "drive.csv")}
    scenario = platoon(count=count, duration=8, leader=leader, network={"loss": 0.2})
    found = falsify(scenario, 0.7, edits=3, constants=False)
    write_replay(scenario, found, tmp_path / "first")
    (tmp_path / "drive.csv").unlink()
    replay = load_scenario(shutil.move(tmp_path / "first", tmp_path / "moved"))
    assert replay.disturbances.bound().max() == 0.7
    assert simulate(replay).summary["per_vehicle"] == found.summary["per_vehicle"]


def test_nothing_but_an_earlier_search_is_replaced(tmp_path):
    scenario = platoon(count=1, duration=2)
    write_replay(scenario, falsify(scenario, 1.0, edits=0), tmp_path / "search")
    SearchFolder(tmp_path / "search").check_search(overwrite=True)
    with pytest.raises(InputError, match="--overwrite"):
        SearchFolder(tmp_path / "search").check_search(overwrite=False)
    (tmp_path / "scenario.yaml").write_text("duration: 5\n")
    with pytest.raises(InputError, match="would overwrite"):
        SearchFolder(tmp_path).check_search(overwrite=True)
    with pytest.raises(InputError, match="a file is in the way"):
        SearchFolder(tmp_path / "scenario.yaml" / "below").check_search(overwrite=True)


@pytest.mark.parametrize(
    ("keys", "amplitude", "message"),
    [
        ({}, -1, "--amplitude"),
        ({}, float("nan"), "--amplitude"),
        ({"duration": 1e5}, 1, "shorten the duration"),
        ({"vehicles": {1: {"external": "controller"}}}, 1, "outside parties"),
    ],
)
def test_bad_input_is_refused(keys, amplitude, message):
    with pytest.raises(InputError, match=message):
        falsify(platoon(**keys), amplitude)


STOPPING = {
    "duration": 30,
    "leader": {"type": "brake", "speed": 24, "start": 5, "deceleration": 5},
    "platoon": {
        **{"count": 5, "spacing": 14, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
        "controller": {"type": "ploeg"},
    },
    "network": {"rate": 10, "loss": 0.1},
}


def under_constant(scenario, pushes):
    blocks = [
        {"type": "step", "vehicles": [index], "acceleration": float(push)}
        for index, push in enumerate(pushes, 1)
    ]
    return simulate(load_scenario(scenario, {"disturbances": blocks})).summary


def test_no_constant_push_beats_it_where_the_platoon_stops():
    scenario = load_scenario(STOPPING)
    found = falsify(scenario, 0.3, aim="gap", edits=0).summary["min_gap"]
    assert found <= under_constant(scenario, [0, -0.3, 0.3])["min_gap"] < -1
    for pushes in np.random.default_rng(0).choice([-0.3, 0, 0.15, 0.3], (20, 5)):
        assert found <= under_constant(scenario, pushes)["min_gap"], pushes


def test_no_constant_push_on_all_beats_it_beyond_the_stretch_that_it_searches(monkeypatch):
    """Under ACC, every gap's error adds to the position error of the last vehicle."""
    monkeypatch.setattr("platoon_nodes.analysis.falsifier.search.MOST_PUSHED", 3)
    count = 10
    block = {"count": count, "controller": {"type": "acc"}}
    scenario = load_scenario({"duration": 20, "platoon": block})
    found = falsify(scenario, 0.3, edits=0).summary["peak_position_error"]
    assert found >= under_constant(scenario, [-0.3] * count)["peak_position_error"]
