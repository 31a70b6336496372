"""A vehicle that must stop, or whose radar is silent."""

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


def pilot_of(index, **parameters):
    platoon = {"count": 2, "acceleration_limits": [-BRAKE, 2.5]}
    scenario = load_scenario({"realtime": True, "platoon": platoon, "safety": {}})
    plan = node_plans(scenario, [index], "")[index]
    return Pilot(settings_from(plan.parameters | parameters))


@pytest.mark.parametrize("silent", ["predecessor", "leader"])
def test_with_no_radar_it_stops_once_the_vehicle_ahead_is_silent_too(silent):
    pilot = pilot_of(2)
    for step in range(20):
        now_ns, travelled = step * PERIOD_NS, SPEED * step * PERIOD_NS / 1e9
        assert pilot.sense(now_ns, travelled - 200, SPEED)
        for name, start in ("predecessor", -100), ("leader", 0):
            if name != silent or step == 0:
                pilot.hear(name, (now_ns, start + travelled, SPEED, 0.0, 0))
        command = pilot.decide()
    assert (command == -3) == (silent == "predecessor")


@pytest.mark.parametrize("cause", ["told to halt", "told, with no radar", "has heard nobody yet"])
@pytest.mark.parametrize(("gap", "closing", "command"), [(100, 0, -3), (10, 10, -BRAKE)])
def test_a_stop_is_as_hard_as_the_gap_demands(cause, gap, closing, command):
    """Closing at 10 m/s from 10 m takes over 5 m/s²."""
    is_told = cause.startswith("told")
    pilot = pilot_of(1, **{} if is_told else {"timing": "free"})
    pilot.is_halting = is_told
    for step in range(7):  # through the jerk limit of a node by itself
        now_ns, position = step * PERIOD_NS, step - 20.0
        assert pilot.sense(now_ns, position, SPEED)
        if cause.endswith("no radar"):
            pilot.hear("predecessor", (now_ns, position + LENGTH + gap, SPEED - closing, 0.0, 0))
        else:
            pilot.see(now_ns, gap, -closing)
        given = pilot.decide()
    assert given == command
