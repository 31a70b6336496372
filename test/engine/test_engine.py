import numpy as np
import pytest
import reference
from support import assert_same_trace, batch, few

from platoon_nodes import InputError, load_scenario
from platoon_nodes.scenario.load import shipped_scenarios

SHAKE = [{"type": "damped_sine", "acceleration": 2, "random_scale": True}]


def test_the_trace_equals_scipys_integration():
    run = batch(reference.SCENARIO)
    assert abs(run.command).max() == reference.LIMITS[1]
    np.testing.assert_allclose(run.position, reference.integrate(), rtol=0, atol=1e-6)


def test_the_summary_holds_the_peaks_of_the_trace_from_where_metrics_start():
    run = batch(reference.SCENARIO, {"metrics.from": 4})
    q, v = run.position[run.time >= 4], run.speed[run.time >= 4]
    error = q[:, 1:] - q[:, :1] + np.cumsum(reference.SPACINGS)
    assert run.summary["peak_position_error"] == pytest.approx(abs(error).max())
    assert run.summary["peak_speed_error"] == pytest.approx(abs(v - v[:, :1]).max())
    assert 0 <= (-np.diff(q) - 4).min() - run.summary["min_gap"] < 1e-3  # it dips between steps
    # Ratios take the last half period of the leader's wave, since no whole one fits.
    norms = np.linalg.norm(-np.diff(q[-100:]) - reference.SPACINGS, axis=0)
    assert run.summary["head_to_tail_gap_l2"] == pytest.approx(norms[-1] / norms[0])
    assert run.summary["worst_hop_gap_l2"] == pytest.approx((norms[1:] / norms[:-1]).max())
    unrecorded = batch(reference.SCENARIO, {"metrics.from": 4, "record": False})
    assert unrecorded.summary["per_vehicle"] == run.summary["per_vehicle"]


@pytest.mark.parametrize("name", shipped_scenarios())
def test_each_shipped_scenario_says_what_it_shows_and_meets_its_expectations(name):
    assert shipped_scenarios()[name].read_text().startswith("# ")
    scenario = load_scenario(name)
    if not (scenario.outsiders or scenario.realtime):
        summary = batch(scenario).summary
        assert summary["status"] == "completed" and summary["verdict"] in (None, "passed")


@pytest.mark.parametrize("name", ["mixed", "trucks", "lossy", "faults"])
def test_compiled_equals_plain_python(name):
    assert_same_trace(batch(name), batch(name, compiled=False), tolerance=0)


def test_a_platoon_cut_into_tiles_equals_one_that_is_whole():
    first = few(510, 660, ci=True)  # shortly before the end of the first tile
    edge = {index: {"controller": {"type": "ploeg"}} for index in range(first, first + 80, 3)}
    scenario = {
        "duration": few(2.25, 4),  # the tiles take their overlap afresh every 1.6 s
        "leader": {"type": "sinusoid"},
        "platoon": {
            "count": few(1100, 2100, ci=True),
            "lag": 0.2,
            "dead_time": 0.07,
            "noise": {"speed": 0.1},
        },
        "vehicles": edge,
        "disturbances": SHAKE,
        "network": {"delay": 0.06, "jitter": 0.05, "loss": {"p": 0.1, "r": 0.2}},
        "safety": {},
    }
    tiled, whole = batch(scenario, threads=2), batch(scenario, compiled=False)
    assert_same_trace(tiled, whole, tolerance=0)
    for field in ("links", "per_vehicle", "events", "mode_changes"):
        assert tiled.summary[field] == whole.summary[field]


def test_threads_change_nothing():
    scenario = {"duration": 10, "platoon": {"count": 5000}, "disturbances": SHAKE}
    assert_same_trace(batch(scenario, threads=1), batch(scenario, threads=2), tolerance=0)


def test_an_added_vehicle_changes_no_draw_of_the_others():
    keys = {"platoon.controller.epsilon": 0, "disturbances": SHAKE}
    short, long = (batch("lossy", {**keys, "platoon.count": count}) for count in (3, 5))
    assert np.array_equal(short.position, long.position[:, :4])


def test_a_run_that_diverges_says_which_vehicle_and_when():
    wild = {"speed_limits": None, "speed_offset": 1, "controller": {"kv0": 100, "epsilon": 0}}
    summary = batch({"platoon": {"controller": {"epsilon": 0}}, "vehicles": {3: wild}}).summary
    # Each step multiplies its speed error by about 1 − 100·0.05 = −4, and 4⁷ passes 10,000.
    assert summary["status"] == "failed"
    assert summary["error"].startswith("vehicle 3 diverged at 0.35 s")


def test_batch_refuses_outside_parties():
    with pytest.raises(InputError, match="--engine ros"):
        batch({"vehicles": {1: {"external": "controller"}}})
