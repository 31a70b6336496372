"""The search sees a stop to its end, whatever makes that stop long."""

import pytest
from support import batch

from platoon_nodes import falsify, load_scenario
from platoon_nodes.analysis.falsifier.braking import _Search

TRUCKS = {
    "duration": 1,
    "period": 0.25,
    "leader": {"speed": 20, "driven": True},
    "platoon": {"count": 1, "controller": {"type": "acc"}, "acceleration_limits": [-1.5, 1]},
    "vehicles": {0: {"acceleration_limits": [-3, 1]}},
}


@pytest.mark.parametrize(
    "changes",
    [
        {"road.grade": -0.1},
        {"disturbances": [{"type": "step", "acceleration": 1, "start": 0}]},
        {"road.grade": -0.04, "rig.leader_gain": 0.01, "duration": 40, "leader.speed": 5},
    ],
    ids=["weak brakes downhill", "pushed from behind", "faster than its profile"],
)
def test_a_longer_run_of_the_last_stop_is_no_worse(changes):
    found = falsify(TRUCKS, aim="braking", edits=0, overrides=changes)
    last = found.emergency["brake"] | {"time": changes.get("duration", 1)}
    longer = batch(TRUCKS, changes | {"duration": 200, "events": [last]})
    assert found.min_gap <= longer.summary["min_gap"] + 1e-6 < 0


def test_it_says_where_a_stop_may_not_end():
    """A grade of 20% pulls by 1.92 m/s², which is more than the follower's brakes give."""
    search = _Search(load_scenario(TRUCKS, {"road.grade": -0.2}))
    assert search.scenario.duration == 121 and "more than the 120 s" in search.notes[0]
