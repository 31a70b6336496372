"""A status on its way from a node's columns to the world's, against the manual's table."""

import math

import pytest

from platoon_nodes import load_scenario
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.status import Status
from platoon_nodes.rig.ros.vehicle.pilot import Pilot

# A node's standard error is the user's, so NumPy must have nothing to warn of as one starts.
pytestmark = pytest.mark.filterwarnings("error")
# The vehicle, then predecessor, follower and leader, the shield, the relay, and the shortfall.
SENT = (5e8, 20, 3, 1, 2, 1, 6, *(1e8, 9, 7, 2e8, 4.0) * 3, 1, 4, 4e8, -30.5, 19.0, -2.0, 0.25)


@pytest.fixture
def ends():
    scenario = load_scenario({"network": {"loss": 0.2}, "safety": {}})
    pilot = Pilot(settings_from(node_plans(scenario, [2], "")[2].parameters))
    parts = {"has_shield": True, "relays": True, "relays_measured": False, "far": 0}
    return pilot, Status(pilot.vehicle, pilot.channels, None, **parts)


def test_sums_over_answers_become_sums_over_the_worlds_steps(ends):
    pilot, status = ends
    assert status.store(1, SENT, 10)  # the node has answered twice in each step
    v = pilot.vehicle
    assert (v.safety.guarded_steps[1], pilot.channels.leader.total_age[1]) == (3, 2.0)
    assert (v.shield.acting_steps[1], v.shield.shortfall[1]) == (4, 0.25)
    assert (v.leader.sent_position[1], pilot.channels.follower.delivered[1]) == (-30.5, 7)


@pytest.mark.parametrize(("at", "value"), [(0, math.nan), (3, 9), (8, -1), (25, math.inf)])
def test_one_that_makes_no_sense_changes_nothing(ends, at, value):
    _, status = ends
    before = status.numbers(0, 0, 0, 0)
    assert not status.store(1, (*SENT[:at], value, *SENT[at + 1 :]), 10)
    assert status.numbers(0, 0, 0, 0) == before
