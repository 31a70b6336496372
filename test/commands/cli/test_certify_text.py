"""What `platoon certify` prints."""

import pytest
from click.testing import CliRunner
from support import write_scenario

from platoon_nodes.commands.cli.certify import command

CARS = {
    "duration": 2,
    "period": 0.1,
    "leader": {"speed": 20},
    "platoon": {"count": 2, "spacing": 20, "lag": 0.3, "acceleration_limits": [-6, 2]},
    "shield": {},
}
ACC = {"vehicles": {2: {"controller": {"type": "acc"}}}}
PERSON = {"vehicles": {2: {"controller": {"type": "idm"}}}}
CUT_IN = {
    "events": [{"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 2}],
    "vehicles": {3: {"acceleration_limits": [-9, 2]}},
}


def printed(folder, document):
    return CliRunner().invoke(command, [str(write_scenario(folder, document))]).output


@pytest.mark.parametrize(
    ("keys", "collision", "errors", "conditions"),
    [
        ({}, "Yes. The shield keeps every gap at or above 1 m", "Yes", "Vehicles"),
        ({"shield": None}, "Yes, while the leader drives as stated", "Yes", "Vehicles"),
        ({"shield": {"margin": 0}, **ACC}, "No: a shield with a margin of 0 m", "No", "Vehicles"),
        ({"shield": None, **ACC}, "No: there is no shield", "No", "Nothing is proved"),
        (PERSON, "Only ahead of 1 of the 2 followers", "No", "Vehicles"),
        (CUT_IN, "No: vehicle 3 cuts in", "No, the proof does not cover this", "Nothing"),
    ],
)
def test_it_opens_with_an_answer_to_each_question(tmp_path, keys, collision, errors, conditions):
    lines = [" ".join(line.split()) for line in printed(tmp_path, CARS | keys).splitlines()]
    assert lines[0].startswith(f"Is a collision ruled out? {collision}")
    assert lines[1].startswith(f"Are errors bounded? {errors}")
    assert lines[2].startswith(f"On what conditions? {conditions}")
    assert " law" not in lines[0].replace("any law", ""), "that is the other proof's obstacle"


def test_a_gap_that_is_for_another_vehicle_ahead_says_so(tmp_path):
    assert "may come to follow" in printed(tmp_path, CARS | CUT_IN)
    assert "may come to follow" not in printed(tmp_path, CARS)
