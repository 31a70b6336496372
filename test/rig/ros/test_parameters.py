"""A node's parameters are checked as a scenario's keys are."""

import pytest

from platoon_nodes import InputError, load_scenario
from platoon_nodes.rig.ros.parameters import ranges, settings_from


@pytest.mark.parametrize(
    ("parameter", "key", "value", "message"),
    [
        ("epsilon", "platoon.controller.epsilon", 1.5, "expected at most 1, not 1.5"),
        ("jerk_limit", "platoon.jerk_limit", 0, "expected more than 0 m/s³, not 0"),
        ("safety.blend_time", "safety.blend_time", 0, "expected at least 0.001 s, not 0"),
        ("shield.reaction_time", "shield.reaction_time", 11, "expected at most 10 s, not 11"),
        ("leader.loss", "network.loss", 2, "expected at most 1, not 2"),
    ],
)
def test_a_node_and_a_scenario_refuse_alike(parameter, key, value, message):
    with pytest.raises(InputError, match=f"^parameter {parameter}: {message}$"):
        settings_from({parameter: value})
    with pytest.raises(InputError, match=f"{key}: {message}$"):
        load_scenario({}, {key: value})


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"law": "acc", "headway": 0.0}, "headway: expected at least 0.001"),
        ({"law": "plog"}, "did you mean 'ploeg'"),
        ({"min_acceleration": 1.0}, "expected at most 0 m/s²"),
        ({"max_acceleration": float("inf")}, "expected at most"),
        ({"leader.outages": [1.0]}, "groups of 2"),
        ({"profile.times": "0, 1"}, "a list of numbers"),
    ],
)
def test_a_bad_parameter_is_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        settings_from(parameters)


def test_a_constant_has_the_range_of_the_nodes_law():
    assert settings_from({"law": "ploeg", "headway": 0})["headway"] == 0
    assert ranges("ploeg")["headway"] == "at least 0 s, and at most 1e+06 s"
