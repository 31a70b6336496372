"""What an ECU is sent as a stranger cuts in and leaves again."""

import pytest

from platoon_nodes.onboard.manoeuvre.notice import plain_notice
from platoon_nodes.rig.can.pilot import EcuPilot, starting_values
from platoon_nodes.rig.can.quantities import TO_ECU
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.scenario.load import load_scenario

STEP = 50_000_000  # ns
SCENARIO = {
    "platoon": {"count": 3, "spacing": 20},
    "vehicles": {2: {"external": "controller", "can": {}}},
    "events": [{"type": "cut_in", "time": 1, "vehicle": 4, "ahead_of": 2}],
}


@pytest.fixture
def settings():
    scenario = load_scenario(SCENARIO)
    found = settings_from(node_plans(scenario, [2], "")[2].parameters)
    assert starting_values(scenario, found)["predecessor_distance"] == 20
    return found


def drive(pilot, steps, ahead, gap, notice=()):
    for step in steps:
        pilot.sense(step * STEP, step - 40.0, 20.0)
        pilot.learn_neighbours((step * STEP, 2, ahead, 3, -1, 0.0, gap, 0.0))
        for sender, place in ((0, 0), (1, -20), (3, -60)):
            pilot.hear_from(
                sender, (step * STEP, step + place, 20.0, 0.0, 0), notice * (sender == 1)
            )
        pilot.begin_step()
    return pilot.values()


def test_the_ecu_gets_the_strangers_gap_and_no_beacons_and_is_not_overruled(settings):
    pilot = EcuPilot(settings, TO_ECU)
    member = tuple({**plain_notice(1), "leader": 0, "platoon": 0}.values())
    before = drive(pilot, range(20), 1, 16.0, member)
    assert (before["gap"], before["predecessor_present"], before["leader_distance"]) == (16, 1, 40)
    during = drive(pilot, range(20, 60), 4, 9.0, member)
    assert (during["gap"], during["predecessor_present"], during["leader_present"]) == (9, 0, 0)
    assert "predecessor_speed" not in during and during["follower_present"] == 1
    assert pilot.obey(-0.5) == -0.5 and pilot.overruled_by is None
    after = drive(pilot, range(60, 65), 1, 16.0, member)
    assert (after["predecessor_distance"], after["leader_distance"]) == pytest.approx((20, 40))


@pytest.mark.parametrize("leader", [float("nan"), 99, 0.5, -7])
def test_a_notice_or_a_neighbour_that_makes_no_sense_is_dropped(settings, leader):
    pilot = EcuPilot(settings, TO_ECU)
    drive(pilot, [0], 1, 16.0, tuple({**plain_notice(1), "leader": leader}.values()))
    assert pilot.dropped == 1 and 1 in pilot.bad_beacons
    assert drive(pilot, [1], leader, 16.0)["gap"] == 16
    assert pilot.dropped == 2 and pilot.senders["predecessor"] == 1
