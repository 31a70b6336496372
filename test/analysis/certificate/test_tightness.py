"""Where the proof should give nothing away, its bounds meet what runs of the engine reach."""

import numpy as np
import pytest
from analysis.certificate.attack import worst_leader

from platoon_nodes import load_scenario
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.falsifier.search import falsify
from platoon_nodes.engine.batch import simulate

FIGURES = {"position": "position_bound", "speed": "speed_bound", "gap": "gap_error_bound"}
GENTLE_LEADER = {"type": "points", "points": [[0, 18], [10, 18], [50, 22], [90, 22], [120, 16]]}


def shares(bounds, run):
    """How much of each bound the run uses."""
    used = {
        name: run.summary[f"peak_{name}_error"] / getattr(bounds, bound)
        for name, bound in FIGURES.items()
    }
    return used | {"command": np.abs(run.command[:, 1:]).max() / bounds.command_bound}


@pytest.mark.parametrize("dead_time", [0.03, 0.1, 0.37])
def test_dead_time_is_exact(dead_time):
    vehicle = {"count": 1, "lag": 0.2, "dead_time": dead_time, "controller": {"kv": 0, "kp1": 0}}
    scenario = load_scenario({"duration": 80, "period": 0.1, "platoon": vehicle})
    reached = falsify(scenario, 1.0, edits=0, constants=False).summary["peak_position_error"]
    assert reached <= certify(scenario, disturbance=1.0).bounds.position_bound <= 1.005 * reached


@pytest.mark.parametrize("count", [2, 8, 40])
@pytest.mark.parametrize("peak", [0.01, 1, 10])
def test_the_gap_behind_a_moving_leader_is_bounded_within_a_half_of_the_worst_found(count, peak):
    platoon = {"count": count, "speed_limits": None}
    scenario = load_scenario({"duration": 20, "period": 0.05, "platoon": platoon})
    reached = simulate(worst_leader(scenario, peak, "gap")).summary["peak_gap_error"]
    bound = certify(scenario, leader_acceleration=peak).bounds.gap_error_bound
    assert reached <= bound <= 1.5 * reached


def test_the_gap_behind_a_strongly_coupled_first_follower_is_the_worst():
    """It stays near the leader, and the second moves as the reference does."""
    gains = {"kp0": 0.5, "kv0": 3, "kv": 0, "kp1": 0, "epsilon": 0}
    first = {"controller": {"kp1": 100, "kp2": 0.01}}
    document = {
        "duration": 60,
        "platoon": {"count": 2, "controller": gains},
        "vehicles": {1: first},
    }
    scenario = load_scenario(document, {"leader": {"type": "brake", "deceleration": 0.2}})
    reached = simulate(scenario).summary["per_vehicle"][1]["peak_gap_error"]
    assert reached == pytest.approx(0.2 / 0.5 - 0.2 / 1.5, rel=0.01)
    assert reached <= certify(scenario).bounds.gap_error_bound <= 1.01 * reached


def test_followers_that_the_leader_moves_differently_get_the_sum_of_their_errors():
    gains = {"kp0": 0.5, "kv0": 3, "kv": 0, "kp1": 0}
    document = {"platoon": {"count": 2, "controller": gains}, "vehicles": {2: {"lag": 0.01}}}
    bounds = certify(load_scenario(document), leader_acceleration=1).bounds
    assert bounds.gap_error_bound == pytest.approx(2 / 0.5, rel=0.005)


def test_trucks_behind_a_gentle_leader_are_bounded_near_their_run():
    scenario = load_scenario("trucks", {"leader": GENTLE_LEADER})
    found = certify(scenario)
    assert found.keeps_gap and found.to_dict()["any_length"] is False
    assert all(0.6 < share <= 1 for share in shares(found.bounds, simulate(scenario)).values())
    assert "beyond its power" in certify(load_scenario("trucks")).failures[0]


def short_platoon(changes):
    """With a speed limit that the bounds for any length cannot keep, to get the second proof."""
    vehicle = {"count": 4, "lag": 0.4, "dead_time": 0.07}
    document = {"duration": 40, "platoon": vehicle, "vehicles": {2: {"lag": 0.1}}}
    scenario = load_scenario(document, changes)
    top = scenario.leader.speed_range(41)[1] + 0.98 * certify(scenario).bounds.speed_bound
    scenario = load_scenario(scenario, {"platoon.speed_limits": [0, top]})
    found = certify(scenario)
    assert not found.any_length
    return scenario, found.bounds


@pytest.mark.parametrize(
    "changes",
    [
        {"leader": {"type": "sinusoid", "amplitude": 0.1}},
        {"leader": {"type": "sinusoid", "amplitude": 0.1}, "platoon.controller.feedforward": True},
        {"vehicles.3.position_offset": 0.05, "vehicles.1.speed_offset": -0.03},
        {"platoon.rolling_resistance": 0.01, "platoon.resistance_compensation": 0.5},
    ],
)
def test_a_short_platoon_with_known_inputs_is_bounded_by_its_own_run(changes):
    scenario, bounds = short_platoon(changes)
    assert all(0.99 < share <= 1 for share in shares(bounds, simulate(scenario)).values())


@pytest.mark.parametrize("aim", FIGURES)
def test_a_short_platoon_under_small_disturbances_is_bounded_by_its_worst_case(aim):
    scenario, bounds = short_platoon({"disturbances": [{"type": "step", "acceleration": 0.01}]})
    reached = falsify(scenario, 0.01, aim=aim, edits=0, constants=False).summary
    assert 0.98 < reached[f"peak_{aim}_error"] / getattr(bounds, FIGURES[aim]) <= 1
