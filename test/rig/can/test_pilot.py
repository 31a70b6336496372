import pytest

from platoon_nodes.rig.can.pilot import EcuPilot, starting_values
from platoon_nodes.rig.can.quantities import TO_ECU
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.scenario.load import load_scenario

STEP = 50_000_000  # ns
RADAR = ("speed", "gap", "relative_speed")


def setting(own=(), **keys):
    """Vehicle 2 of three, 20 m behind the front of vehicle 1 at 20 m/s."""
    vehicles = {2: {"external": "controller", "can": {}, **dict(own)}, **keys.pop("vehicles", {})}
    document = {"platoon": {"count": 3, "spacing": 20}, "vehicles": vehicles, **keys}
    scenario = load_scenario(document)
    return scenario, settings_from(node_plans(scenario, [2], "")[2].parameters)


def drive(pilot, steps, *, gap=16.0, beacons=True):
    for step in steps:
        pilot.sense(step * STEP, step - 40.0, 20.0)
        pilot.see(step * STEP, gap, 0.0)
        for link, place in (("leader", 0), ("predecessor", -20), ("follower", -60)):
            if beacons:
                pilot.hear(link, (step * STEP, step + place, 20.0, 0.0, 0))
        pilot.begin_step()


def test_the_first_frames_hold_the_scenarios_start():
    values = starting_values(
        *setting({"position_offset": -2, "speed_offset": 1}, vehicles={1: {"position_offset": 1}})
    )
    assert values.keys() == TO_ECU.keys()
    assert [values[name] for name in RADAR] == [21, 19, -1]
    assert (values["time"], values["position"], values["leader_distance"]) == (0, -42, 42)


def test_the_last_vehicle_has_no_follower():
    values = starting_values(*setting(platoon={"count": 2}))
    assert values["follower_present"] == 0
    assert "follower_speed" not in values


def test_the_ecu_gets_beacons_through_the_link_model():
    pilot = EcuPilot(setting(network={"delay": 0.2})[1], TO_ECU)
    drive(pilot, range(10))
    values = pilot.values()
    assert values["predecessor_age"] == 0.2
    assert values["predecessor_distance"] == pytest.approx(20)


def test_a_beacon_that_comes_after_the_odom_still_reaches_the_ecu_in_its_step():
    pilot = EcuPilot(setting()[1], TO_ECU)
    drive(pilot, [0])
    drive(pilot, [1], beacons=False)
    pilot.hear("leader", (STEP, 1.0, 19.0, -3.0, 0))
    pilot.catch_up()
    assert (pilot.values()["leader_speed"], pilot.values()["leader_age"]) == (19, 0)
    assert (pilot.answers, pilot.channels.follower.total_age[1]) == (2, pytest.approx(0.05))


@pytest.mark.parametrize(
    ("quantities", "ruler"), [(TO_ECU, "the fallback to radar"), (RADAR, None)]
)
def test_only_an_ecu_that_reads_beacons_falls_back_without_them(quantities, ruler):
    pilot = EcuPilot(setting()[1], quantities)
    drive(pilot, range(12), beacons=False)
    assert pilot.values()["leader_present"] == 0
    assert (pilot.obey(0.5) == 0.5, pilot.overruled_by) == (ruler is None, ruler)


def test_the_guard_caps_the_ecu_unless_it_is_turned_off():
    guarded, free = (EcuPilot(setting()[1], RADAR, has_safety=on) for on in (True, False))
    for pilot in (guarded, free):
        drive(pilot, [0], gap=5.0)
    # The guard wants 2 m + 0.2 s · 20 m/s, and answers the metre that lacks with 3 · 0.5.
    assert [guarded.obey(2.0), guarded.obey(1.0)] == [-1.5, -1.5]
    assert (guarded.overruled_by, guarded.vehicle.safety.guarded_steps[1]) == ("the radar guard", 1)
    assert (free.obey(2.0), free.overruled_by) == (2.0, None)


def test_many_commands_in_a_step_share_one_jerk_limit():
    pilot = EcuPilot(setting({"jerk_limit": 10})[1], RADAR)
    drive(pilot, [0])
    assert [pilot.obey(-5.0), pilot.obey(-6.0)] == [-0.5, -0.5]
    drive(pilot, [1])
    assert pilot.obey(-6.0) == -1.0


def test_a_vehicle_that_is_being_stopped_tells_those_behind():
    pilot = EcuPilot(setting()[1], RADAR)
    drive(pilot, [0])
    assert pilot.beacon()[4] == 0
    pilot.is_halting = True
    assert pilot.beacon()[4] == 1
