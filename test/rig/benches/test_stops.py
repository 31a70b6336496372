"""Stops and their lifting, and plants in lockstep, with no ROS and no clock."""

import math

import pytest

from platoon_nodes import InputError, load_scenario
from platoon_nodes.commands.cli.watch import shown_rows
from platoon_nodes.onboard.state import MODES
from platoon_nodes.results.folder import create_folder
from platoon_nodes.rig.ros.clock import OutsideClock
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.leader import LeaderPilot
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.world.commands import Answers
from platoon_nodes.rig.ros.world.plants import Plants, SteppedPlants
from platoon_nodes.rig.ros.world.rejoining import Rejoining
from platoon_nodes.rig.ros.world.simulation import LiveWorld

STEP = 50_000_000
OUTSIDE = {"realtime": True, "vehicles": {1: {"external": "controller"}}}


def simulate(folder, document):
    scenario = load_scenario(document)
    simulation = LiveWorld(scenario, create_folder(scenario, "ros", folder / "out"))
    simulation.sense()
    return simulation


def stopped(folder, document, index=1):
    simulation = simulate(folder, document)
    answers = Answers(simulation)
    answers.take_command(index, 0, 0.0)
    simulation.stop(index, "a test")
    return simulation, answers, Rejoining(simulation, answers, Plants(simulation))


def pilot_of(document, index):
    settings = settings_from(node_plans(load_scenario(document), [index], "")[index].parameters)
    return (Pilot if index else LeaderPilot)(settings)


# Braking at 4 m/s² behind 8 m/s² from 20 m/s takes 400/8 − 400/16 = 25 m more, before any delay.
# With no limits, the guard wants 2 m and 0.2 s.
@pytest.mark.parametrize(
    ("limits", "gap", "refusal"),
    [
        (True, 25, "that is safe"),
        (True, 40, None),
        (False, 5.9, "6 m that the guard"),
        (False, 6.1, None),
    ],
)
def test_a_vehicle_is_let_in_only_at_a_safe_gap(tmp_path, limits, gap, refusal):
    roles = {1: {"external": "controller"}}
    if limits:
        roles = {
            0: {"acceleration_limits": [-8, 2]},
            1: roles[1] | {"acceleration_limits": [-4, 2]},
        }
    platoon = {"count": 1, "spacing": gap + 4}
    simulation, _, rejoining = stopped(tmp_path, OUTSIDE | {"platoon": platoon, "vehicles": roles})
    is_in, message = rejoining.let_in(1)
    assert is_in == (refusal is None) and (refusal or "letting in vehicle 1") in message
    assert simulation.stopped == ([] if is_in else [1])


@pytest.mark.parametrize(
    ("spoil", "refusal"),
    [
        (lambda simulation, answers, rejoining: setattr(simulation, "step", 6), "are not heard"),
        (lambda simulation, answers, rejoining: answers.take_command(1, 0, math.nan), "nan"),
        (
            lambda simulation, answers, rejoining: rejoining.unready.update({1: "no pose"}),
            "no pose",
        ),
    ],
)
def test_a_party_that_is_not_well_stays_stopped(tmp_path, spoil, refusal):
    simulation, answers, rejoining = stopped(tmp_path, OUTSIDE | {"platoon": {"spacing": 30}})
    spoil(simulation, answers, rejoining)
    is_in, message = rejoining.let_in(None)
    assert not is_in and refusal in message and simulation.stopped == [1]


def test_neither_an_injected_fault_nor_an_exact_leader_is_lifted(tmp_path):
    fault = {"type": "dead_controller", "vehicles": [2]}
    simulation, answers, rejoining = stopped(tmp_path, OUTSIDE | {"faults": [fault]}, 0)
    assert "leader.driven" in rejoining.obstacle(0)
    simulation.step = 20
    answers.ask()
    answers.take_command(2, 20 * STEP, 0.0)
    assert "injected fault" in rejoining.obstacle(2)


@pytest.mark.parametrize("strength", [1, 0.5])
def test_a_shield_may_brake_harder_than_a_safe_stop_but_not_mend_weak_brakes(tmp_path, strength):
    platoon = {"count": 1, "spacing": 90, "acceleration_limits": [-8, 2]}
    faults = [{"type": "weak_brake", "vehicles": [1], "strength": strength}] if strength < 1 else []
    document = {"realtime": True, "leader": {"driven": True}, "shield": {}, "faults": faults}
    simulation = simulate(tmp_path, document | {"platoon": platoon})
    simulation.stop(1, "a test")
    simulation.take([0.0, -8.0], heard=[1])
    simulation.move()
    assert simulation.state_of(1)[1] == pytest.approx(20 - strength * 8 * 0.05)


def test_a_halted_node_flags_it_beacons_what_it_measures_and_returns_by_radar():
    pilot = pilot_of(OUTSIDE, 2)

    def step(number, speed):
        now_ns = number * STEP
        for link, position in (("predecessor", 500.0), ("leader", 510.0), ("follower", -30.0)):
            pilot.hear(link, (now_ns, position, 20.0, 0.0, 0))
        pilot.see(now_ns, 516.0, 20 - speed)
        pilot.sense(now_ns, -20.0, speed)
        return pilot.beacon()[3:], pilot.decide()

    step(1, 20.0)
    pilot.is_halting = True
    assert step(2, 19.6) == ((pytest.approx(-8), 1), -3)
    pilot.resume()
    # At 4 m/s over the speed ahead, the fallback stops gaining; the law would ask for 300 m/s².
    assert abs(step(3, 24.0)[1]) < 0.1
    assert MODES[pilot.vehicle.safety.mode[1]] == "returning"


def test_a_leader_by_topic_drops_nonsense_never_reverses_and_goes_on_after_a_silence():
    pilot = pilot_of({"realtime": True, "leader": {"type": "topic", "speed": 1, "timeout": 0.1}}, 0)

    def command(number):
        pilot.sense(number * STEP, 0.0, 1.0)
        return pilot.decide()

    pilot.ask_for(math.nan)
    assert command(1) == 0 and pilot.dropped == 1
    pilot.ask_for(-5.0)
    assert [command(n) for n in (2, 3, 4, 5)] == pytest.approx([-1, -1, -2.5, -3])
    pilot.ask_for(1.5)
    assert command(7) == pytest.approx(0)


@pytest.mark.parametrize(
    ("odoms", "refusal"),
    [
        ([(0, -10, 20), (STEP + 1, -9, 20), (STEP, -9, 20)], None),
        ([(STEP // 5, -9.8, 20), (STEP, -9, 20)], None),
        ([(STEP, -9, 20), (STEP, -8, 20)], "two different states for 0.05 s"),
        ([(0, -9, 20)], "two different states for 0 s"),
        ([(2 * STEP, -8, 20)], "stamped 0.1 s when 0.05 s was due"),
        ([(STEP, math.nan, 20)], "made no sense"),
    ],
)
def test_a_plant_in_lockstep_gives_one_state_for_each_step(tmp_path, odoms, refusal):
    plants = SteppedPlants(simulate(tmp_path, {"vehicles": {1: {"external": "plant"}}}))
    plants.take(1, 0, -10, 20)
    plants.ask()
    assert plants.missing == {1}
    for odom in odoms:
        plants.take(1, *odom)
    assert refusal in plants.off_clock[1] if refusal else not (plants.off_clock or plants.missing)


def test_on_an_outside_clock_a_command_is_timed_from_the_runs_origin(tmp_path):
    simulation = simulate(tmp_path, OUTSIDE)
    answers, origin = Answers(simulation), 1000 * STEP
    simulation.origin_ns, simulation.step = origin, 2
    answers.ask()
    answers.take_command(1, origin, 1.0)
    assert 1 in answers.missing
    answers.take_command(1, origin + 2 * STEP, 1.0)
    assert 1 not in answers.missing and answers.stamps[1] == 2 * STEP


def test_an_outside_clock_may_be_set_back_only_between_runs():
    clock = OutsideClock()
    for stamp_ns in (9 * STEP, STEP, 3 * STEP):
        clock.hear(stamp_ns)
    clock.begin()
    assert (clock.now(), clock.tick, clock.fault) == (0.15, 0.1, None)
    clock.hear(2 * STEP)
    clock.hear(4 * STEP)
    assert clock.now() == 0.15 and "jumped back from 0.150 to 0.100 s" in clock.fault


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"rig": {"clock": "external"}}, "rig.clock: someone else's clock needs real time"),
        (
            {"rig": {"clock": "external"}, "vehicles": {1: {"external": "controller", "can": {}}}},
            "ECU",
        ),
        ({"leader": {"type": "topic"}}, "leader.type: a leader by topic needs real time"),
        ({"realtime": True, "leader": {"type": "topic", "driven": False}}, "always driven"),
        ({"realtime": True, "leader": {"type": "topic", "speed": 50}}, "at most max_speed"),
        (
            {
                "realtime": True,
                "leader": {"type": "topic"},
                "vehicles": {0: {"external": "controller"}},
            },
            "nothing would hear",
        ),
        (
            {"realtime": True, "rig": {"rejoin_wait": 5}, "vehicles": {1: {"external": "plant"}}},
            "leader.driven",
        ),
    ],
)
def test_lab_keys_that_cannot_work_are_refused(document, message):
    with pytest.raises(InputError, match=message):
        load_scenario(document)


def test_lab_keys_that_do_nothing_are_noted():
    pushes = [{"type": "step", "acceleration": 1}]
    document = {"rig": {"rejoin_wait": 5}, "vehicles": {2: {"external": "plant"}}}
    notes = " ".join(load_scenario(document | {"disturbances": pushes}).notes)
    assert "rejoin_wait is unused" in notes and "no disturbance acts on vehicle 2" in notes


def test_a_table_that_does_not_fit_keeps_the_leader_the_troubled_and_the_closest():
    rows = [{"vehicle": i, "mode": "cooperative", "gap": 20.0 - i} for i in range(9)]
    rows[2]["mode"] = "fallback"
    assert [row["vehicle"] for row in shown_rows(rows, 4)] == [0, 2, 7, 8]


@pytest.mark.parametrize("limits", [None, [-8, 2]])
def test_a_gap_that_is_safe_in_cruise_is_not_when_closing(tmp_path, limits):
    # From 26 m/s behind 20, braking alike at 8 m/s² already takes (676 − 400)/16 = 17 m.
    roles = {1: {"external": "controller", "speed_offset": 6}}
    platoon = {"count": 1, "spacing": 19, "acceleration_limits": limits}
    _, _, rejoining = stopped(tmp_path, OUTSIDE | {"platoon": platoon, "vehicles": roles})
    assert "its gap is 15 m, under" in rejoining.obstacle(1)


def test_those_who_stand_for_a_lost_plant_go_on_only_together_with_it(tmp_path):
    roles = {1: {"external": "plant"}, 2: {"external": "controller"}}
    document = {"realtime": True, "leader": {"driven": True}, "vehicles": roles}
    simulation = simulate(tmp_path, document | {"platoon": {"count": 2, "spacing": 40}})
    plants, answers = Plants(simulation), Answers(simulation)
    rejoining = Rejoining(simulation, answers, plants)
    plants.take(1, 0, -40.0, 20.0)
    plants.started_at, simulation.step = simulation.clock.now() - 1, 20
    rejoining.hold(1, "a test")
    answers.ask()
    for index in range(3):
        answers.take_command(index, 20 * STEP, 0.0)
    assert rejoining.let_in(2) == (False, "vehicle 1: its odom is not heard")
    rejoining.unready[1] = "no pose"
    assert rejoining.obstacle(1) == "its odom is not heard (its adapter last said: no pose)"
    rejoining.unready[1] = ""
    plants.take(1, 20 * STEP, -20.0, 20.0)
    assert not rejoining.let_in(2)[0], "its gap is still the world's estimate"
    plants.place()
    assert rejoining.let_in(2)[0] and simulation.stopped == []


def test_the_gap_is_judged_against_whoever_is_ahead_now(tmp_path):
    # 30 m is plenty behind the leader's 20 m/s, and not behind a stranger that stands.
    stranger = {"type": "cut_in", "time": 0, "vehicle": 2, "ahead_of": 1, "gap": 30, "speed": 0}
    document = OUTSIDE | {"platoon": {"count": 1, "spacing": 60}, "events": [stranger]}
    _, _, rejoining = stopped(tmp_path, document)
    assert "its gap is 30 m, under the 72.7 m" in rejoining.obstacle(1)
