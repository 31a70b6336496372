"""What `platoon certify` prints where a shield's proof fails."""

from click.testing import CliRunner
from support import write_scenario

from platoon_nodes.cli.certify import command

CARS = {
    "duration": 2,
    "period": 0.1,
    "leader": {"speed": 20},
    "platoon": {"count": 2, "spacing": 20, "lag": 0.3, "acceleration_limits": [-6, 2]},
    "shield": {},
}
CUT_IN = {
    "events": [{"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 2}],
    "vehicles": {3: {"acceleration_limits": [-9, 2]}},
}


def printed(folder, document):
    return CliRunner().invoke(command, [str(write_scenario(folder, document))]).output


def test_each_proof_has_its_own_obstacles(tmp_path):
    verdict, gaps, errors = printed(tmp_path, CARS | CUT_IN).split("\n\n")
    assert verdict.startswith("Not certified") and "cuts in" in verdict
    assert "acc law" not in verdict and "acc law" in errors
    assert "margin is not proved" not in gaps


def test_a_gap_that_is_for_another_vehicle_ahead_says_so(tmp_path):
    assert "may come to follow" in printed(tmp_path, CARS | CUT_IN)
    assert "may come to follow" not in printed(tmp_path, CARS)
