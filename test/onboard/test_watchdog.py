"""A vehicle whose radar is silent, and which goes by the beacons of the one ahead."""

import pytest
from emergencies import FULL_THROTTLE

from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.scenario.load import load_scenario

SPEED, BRAKE, LENGTH, PERIOD_NS = 20.0, 8.0, 4.0, 50_000_000


def ahead_at(time):
    """The position and the speed of a vehicle that brakes fully from 2 s on."""
    braked = min(max(time - 2, 0), SPEED / BRAKE)
    return SPEED * (min(time, 2) + braked) - 0.5 * BRAKE * braked**2, SPEED - BRAKE * braked


@pytest.mark.parametrize("steps_late", [0, 8])
def test_the_shield_keeps_its_margin_by_old_beacons(steps_late):
    """A beacon that is 0.4 s old hides braking that costs 8 m of the gap."""
    platoon = {"count": 1, "acceleration_limits": [-BRAKE, 2.5], **FULL_THROTTLE}
    scenario = load_scenario({"realtime": True, "platoon": platoon, "shield": {}})
    pilot = Pilot(settings_from(node_plans(scenario, [1], "")[1].parameters))
    position, speed, h, gaps = -20.0, SPEED, PERIOD_NS / 1e9, []
    for step in range(130):
        assert pilot.sense(step * PERIOD_NS, position, speed)
        sent = max(step - steps_late, 0)
        pilot.hear("predecessor", (sent * PERIOD_NS, *ahead_at(sent * h), 0.0, 0))
        reached = max(speed + pilot.decide() * h, 0.0)
        position, speed = position + h * (speed + reached) / 2, reached
        gaps.append(ahead_at((step + 1) * h)[0] - position - LENGTH)
    assert 1 <= min(gaps) < 3 and not pilot.dropped
