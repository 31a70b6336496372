"""Random scenarios that mix every feature: the engines agree, and no run breaks its certificate."""

from collections import Counter

import mixtures
import pytest
from support import few, needs_ros

from platoon_nodes.engine.batch import simulate
from platoon_nodes.scenario.load import load_scenario


@pytest.mark.further  # world/test_lockstep.py has a mixture on nodes
@needs_ros
@pytest.mark.parametrize("seed", few([16], [0, 1, 2, 16, 52, 53]))
def test_nodes_equal_batch(seed, tmp_path):
    seen = Counter()
    assert mixtures.faults(seed, seen, tmp_path / "run") == []
    assert seen["run"]


def test_compiled_equals_plain_and_no_run_breaks_its_certificate():
    seen = Counter()
    assert [text for seed in range(few(17, 30)) for text in mixtures.faults(seed, seen)] == []
    assert all(seen[name] for name in ("small_gain", "shield", "cut_in", "brake", "gains")), seen


def test_no_run_with_roads_hardware_and_topologies_breaks_its_certificate():
    seen, first = Counter(), mixtures.FIRST_EQUIPPED
    seeds = range(first, first + few(12, 200))
    assert [text for seed in seeds for text in mixtures.faults(seed, seen, compiled=False)] == []
    assert seen["shield"] > 2, seen


def test_a_difference_or_a_broken_bound_is_found():
    one = {"engine": "ros", "links": [{"age": 0.1}], "min_gap": 0.9}
    assert [*mixtures.differences(one, {**one, "engine": "batch"})] == []
    assert len([*mixtures.differences(one, {**one, "links": [{"age": 0.100001}]})]) == 1
    proof = {**dict.fromkeys(mixtures.BOUNDS), "min_gap_bound": 1.0}
    assert len([*mixtures.contradictions({**one, "certificate": proof})]) == 1


CARS = {"count": 2, "spacing": 17, "acceleration_limits": [-8, 4]}
CUT_INS = {
    "at the start": {
        "network": {"delay": 0.1},
        "events": [{"type": "cut_in", "time": 0, "vehicle": 3, "ahead_of": 2}],
    },
    "past a crest": {
        "leader": {"speed": 14, "driven": True},
        "network": {"delay": 0.1},
        "shield": {"beacon_age": 0.3},
        "road": {"grade": [[0, 0.02], [30, 0.08], [90, 0.03]]},
        "events": [{"type": "cut_in", "time": 4.2, "vehicle": 3, "ahead_of": 1}],
    },
    "downhill, after a leave": {
        "period": 0.5,
        "leader": {"speed": 14, "driven": True},
        "platoon": {**CARS, "spacing": 60, "lag": 2, "resistance_compensation": 1},
        "vehicles": {0: {"acceleration_limits": [-40, 4]}, 1: {"acceleration_limits": [-3, 4]}},
        "shield": {},
        "road": {"grade": [[0, 0.08], [200, -0.08]]},
        "events": [
            {"type": "leave", "time": 0, "vehicle": 1},
            {"type": "cut_in", "time": 3.5, "vehicle": 3, "ahead_of": 2},
        ],
    },
}


@pytest.mark.further
@needs_ros
@pytest.mark.parametrize("case", CUT_INS)
def test_the_engines_agree_on_the_figures_of_a_cut_in(case, tmp_path):
    cars = {"duration": 5, "period": 0.1, "platoon": CARS, "vehicles": {3: {"lag": 0.4}}}
    scenario = load_scenario(cars | CUT_INS[case])
    runs = simulate(scenario, compiled=False), mixtures.on_nodes(scenario, tmp_path / "run")
    assert not [*mixtures.disagreements(*runs)]
