"""Where two features meet, a note says what a run really does with a key."""

import numpy as np
import pytest
from support import batch

import platoon_nodes
from platoon_nodes import load_scenario
from platoon_nodes.analysis.certificate.coverage import not_covered
from platoon_nodes.scenario.load import shipped_scenarios

TRUCKS = {"duration": 2, "platoon": {"count": 1, "spacing": 20, "height": 4, "drag": 3.6}}


def ran(keys):
    run = batch(TRUCKS, keys, compiled=False)
    return run.speed, " ".join(run.summary["notes"])


def test_a_height_that_decides_the_slipstream_is_not_called_unused():
    sheltered, said = ran({"platoon.slipstream": "truck"})
    behind_a_car, _ = ran({"platoon.slipstream": "truck", "vehicles.0.height": 1.5})
    assert sheltered[-1, 1] > behind_a_car[-1, 1] and "height" not in said


@pytest.mark.parametrize(("reach", "is_blind"), [(15, True), (40, False)])
def test_a_gap_beyond_the_radars_range_is_noted(reach, is_blind):
    speed, said = ran({"platoon.controller.type": "acc", "platoon.radar.range": reach})
    assert (speed[-1, 1] < 19) == is_blind == ("beyond its radar's range" in said)


def test_a_drive_bound_with_no_shield_is_noted():
    brakes = {"platoon.brakes.gain": 0.9}
    speed, said = ran(brakes | {"platoon.drive_bound.gain": 1.2})
    np.testing.assert_array_equal(speed, ran(brakes)[0])
    assert "drive_bound" in said


def test_what_the_bounds_do_not_cover_is_said_once_and_of_a_vehicle_that_uses_it():
    road = {"grade": {"path": "hilly_motorway.csv"}, "speed_limit": 25}
    keys = {"road": road, "leader": {"type": "road", "cohesion": True}, "platoon.radar.rate": 10}
    assert not_covered(load_scenario(TRUCKS, keys)) == [
        "vehicle 1 has `radar`",
        *(
            f"the scenario has `{x}`"
            for x in ("leader.type: road", "road.grade", "road.speed_limit")
        ),
    ]


def test_a_command_says_what_it_leaves_out():
    sheltered = platoon_nodes.stability(TRUCKS, overrides={"platoon.slipstream": "truck"})
    assert "does not change the drag" in str(sheltered.notes)
    hilly = platoon_nodes.design({"platoon": {"count": 1}, "road": {"grade": 0.02}})
    assert "for a level road" in str(hilly.notes)


def test_inspect_sends_a_scenario_elsewhere():
    with pytest.raises(platoon_nodes.InputError, match="For a scenario, use"):
        platoon_nodes.inspect(shipped_scenarios()["brake"])
