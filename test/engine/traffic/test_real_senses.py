"""A platoon that changes, with radars that are late and shields that go by beacons."""

import numpy as np
import pytest
from emergencies import FULL_THROTTLE
from lemmas import broken_lemmas, watched
from support import batch

import platoon_nodes
from platoon_nodes.core.columns import blank
from platoon_nodes.onboard.manoeuvre.neighbours import may_be_farther
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.scenario.load import load_scenario

SPEED, PERIOD = 20.0, 0.05
RADAR = {"rate": 10, "latency": 0.15}  # a change at 1.05 s is read at 1.1 s, and shown at 1.25 s
ENTRY, SHOWN = 21, 25  # steps
CHASER = {"lag": 0, "acceleration_limits": [-6, 2], "radar": RADAR, "position_offset": -400}
STRANGER = {"lag": 0, "acceleration_limits": [-8, 2], "controller": {"type": "acc"}}


def cutting_in(gap):
    """A stranger appears ahead of a car at full throttle, and brakes fully at once."""
    cut_in = {"type": "cut_in", "vehicle": 2, "ahead_of": 1, "gap": gap, "speed": SPEED}
    return {
        "duration": 7,
        "period": PERIOD,
        "leader": {"speed": SPEED},
        "platoon": {"count": 1, "acceleration_limits": [-8, 2]},
        "vehicles": {1: CHASER | FULL_THROTTLE, 2: STRANGER | {"shield": None}},
        "shield": {},
        "traffic": {"headway": 0.01, "standstill_gap": 0.01, "tolerance": 100},
        "events": [x | {"time": 1.05} for x in (cut_in, {"type": "brake", "vehicle": 2})],
    }


def gap_for_full_throttle(speed):
    """Over the four periods in which it may not know, and that of the command which it tries."""
    time = 5 * PERIOD
    travel = speed * time + time**2 + (speed + 2 * time) ** 2 / (2 * 6)
    return 1 + travel - SPEED**2 / (2 * 8)


def test_a_vehicle_does_not_know_of_a_cut_in_until_its_radar_shows_it():
    alone = batch(cutting_in(5), {"events.0.time": 6.9, "events.1.time": 6.9}, compiled=False)
    run = batch(cutting_in(5), compiled=False)
    assert run.column("ahead")[ENTRY - 1 : ENTRY + 1, 1].tolist() == [0, 2]
    assert np.flatnonzero(run.command[:, 1] != alone.command[:, 1])[0] == SHOWN


def test_the_safe_gap_of_a_cut_in_allows_for_full_throttle_until_the_radar_shows_it():
    needed = batch(cutting_in(100), compiled=False).summary["manoeuvres"][0]["place"]["safe_gap"]
    assert 0 < needed - gap_for_full_throttle(SPEED + 2 * 1.05) < 0.1
    scenario = load_scenario(cutting_in(needed))
    run, held = watched(scenario, compiled=False)
    assert run.command[ENTRY:SHOWN, 1].tolist() == [2] * 4
    assert run.summary["manoeuvres"][0]["place"]["gap"] == pytest.approx(needed)
    assert 1 <= run.summary["min_gap"] < 2.7, "its law spares it the last of those periods"
    assert not broken_lemmas(scenario, run, held)


def test_one_that_cruises_may_begin_to_speed_up_before_its_radar_shows_the_cut_in():
    document = cutting_in(100)
    document["vehicles"][1] = CHASER | {"position_offset": 0, "spacing": 400}
    needed = batch(document, compiled=False).summary["manoeuvres"][0]["place"]["safe_gap"]
    assert 0 < needed - gap_for_full_throttle(SPEED) < 0.1


def test_no_gap_is_safe_for_a_joiner_that_is_too_fast_for_its_radars_range():
    def outcome(reach):
        keys = {"platoon.count": 1, "vehicles.2.radar.range": reach, "duration": 1}
        keys["events"] = [{"type": "join", "time": 0.5, "vehicle": 2, "gap": 100}]
        document = cutting_in(5) | {"vehicles": {}}
        return batch(document, keys, compiled=False).summary["manoeuvres"][0]["outcome"]

    # A stop from 20 m/s at 8 m/s² takes 25 m.
    assert [outcome(reach) for reach in (24, 40)] == ["impossible", "unfinished"]


def leaving(**keys):
    """The leader brakes, and the truck behind it leaves the lane just as it must brake too."""
    return {
        "duration": 9,
        "period": PERIOD,
        "leader": {"speed": SPEED, "driven": True},
        "platoon": {
            "count": 2,
            "spacing": "safe",
            "length": 0.1,
            "lag": 0.3,
            "acceleration_limits": [-6, 1],
            "brakes": {"lag": 0.3, "dead_time": 0.4},
        },
        "vehicles": {2: {"radar": {"latency": 0.4}}},
        "shield": {"beacon_age": 0.05, "margin": 0.1},
        "events": [
            {"type": "brake", "time": 1, "vehicle": 0},
            {"type": "leave", "time": 1.05, "vehicle": 1},
        ],
        **keys,
    }


def test_a_leaver_vouches_for_nothing_to_a_follower_that_still_sees_it():
    scenario = load_scenario(leaving())
    run, held = watched(scenario, compiled=False)
    assert held["is_told"][20, 2] and held["told_at"][20, 2] == 1e9
    assert held["told_at"][28, 2] == 1.05e9, "its last facts are those from within the lane"
    assert run.summary["min_gap"] >= 0.1
    assert not broken_lemmas(scenario, run, held)


def broken(document):
    scenario = load_scenario(document)
    return broken_lemmas(scenario, *watched(scenario, compiled=False))


def test_one_that_stands_beyond_where_a_leaver_could_brake_to_may_have_been_uncovered():
    v = blank(Controllers, 1)
    v.elapsed, v.shield.oldest_reading[1], v.shield.fastest_change[1] = PERIOD, 0.4, 8
    v.speed[1], v.shield.own_speed[1], v.shield.ahead_speed[1] = SPEED, SPEED, SPEED - 2
    v.shield.radar_range[1] = 100
    # The leaver was read 0.45 s ago at 30.8 m, which its speed made 30 m a period ago.
    braked = 30.8 - 2 * 0.45 - 8 * 0.45**2 / 2
    assert [may_be_farther(v, 1, braked + x, 0, 30) for x in (0.01, -0.01)] == [True, False]


def cruising(events, vehicles, **keys):
    platoon = {"count": 2, "spacing": 24, "lag": 0.3, "acceleration_limits": [-8, 2]}
    document = leaving(events=events, vehicles=vehicles, platoon=platoon, shield={}, duration=2)
    return batch(document, keys, compiled=False).summary


@pytest.mark.parametrize("latency", [0.1, 0.2])
def test_a_shield_reports_a_stranger_inside_its_safe_gap_however_late_it_reads_it(latency):
    cut_in = {"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 1, "gap": 8}
    vehicles = {1: {"spacing": 18, "radar": {"latency": latency}}}
    assert cruising([cut_in], vehicles)["per_vehicle"][0]["shield_shortfall"] > 1


def test_so_does_one_with_no_upper_limit_which_could_have_closed_any_gap_since_its_reading():
    cut_in = {"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 1, "gap": 6}
    vehicles = {1: {"acceleration_limits": [-8, None]}}
    assert cruising([cut_in], vehicles, period=0.2)["per_vehicle"][0]["shield_shortfall"] > 1


def test_a_leaver_that_was_about_to_pass_the_radars_range_uncovers_nothing_nearer():
    behind = {"controller": {"type": "acc"}, "radar": {"range": 40}, "speed_offset": -5}
    keys = {"leader.speed": 30, "platoon.spacing": 40, "platoon.acceleration_limits": [-8, 2.5]}
    summary = cruising([{"type": "leave", "time": 0.45, "vehicle": 1}], {2: behind}, **keys)
    assert summary["per_vehicle"][1]["shield_shortfall"] == 0


def test_until_a_cut_in_is_seen_the_gap_that_there_is_counts_as_the_wanted_one():
    document = cutting_in(50)
    document["vehicles"][1] = CHASER | {"position_offset": 0, "spacing": 400}
    run, blind = batch(document, compiled=False), slice(ENTRY, SHOWN)
    assert np.ptp(run.column("gap")[blind, 1]) > 0.05
    assert run.column("position_error")[blind, 1] == pytest.approx(0, abs=1e-9)


def test_off_the_lane_nothing_stands_beyond_the_radars_range():
    leave = {"type": "leave", "time": 1, "vehicle": 2}
    figures = cruising([leave], {2: {"radar": {"range": 25}}})["per_vehicle"][1]
    assert figures["shield_shortfall"] == figures["shield_seconds"] == 0


def test_a_merge_does_not_wait_for_a_vehicle_that_must_stay_away():
    timed = [("split", 0, 1), ("leave", 1, 2), ("join", 1.1, 2), ("merge", 1.1, 1)]
    events = [{"type": kind, "time": time, "vehicle": index} for kind, time, index in timed]
    # The leader's radar is unused, and holds nobody up.
    summary = cruising(events, {0: {"radar": {"latency": 5}}, 1: {"radar": {"latency": 0.3}}})
    assert summary["manoeuvres"][2]["entered"] == pytest.approx(1.35)
    assert summary["manoeuvres"][3]["outcome"] != "impossible"


def test_no_place_is_opened_that_the_radar_could_not_see_across():
    join = {"type": "join", "time": 0.5, "vehicle": 3, "behind": 1}
    vehicles = {2: {"radar": {"range": 30, "latency": 0.4}}}
    (entry,) = cruising([join], vehicles)["manoeuvres"]
    assert (entry["outcome"], entry["end"]) == ("impossible", 0.5)
    assert "vehicle 2 would have lost sight" in entry["cause"]


def test_a_late_radar_needs_an_upper_limit_where_a_vehicle_may_enter():
    with pytest.raises(platoon_nodes.InputError, match=r"vehicle 1 may speed up .* upper limit"):
        load_scenario(cutting_in(5), {"vehicles.1.acceleration_limits": [-6, None]})


def test_the_leader_tells_facts_for_a_later_follower_whatever_ran_before():
    def last_facts(age):
        vehicles = {1: {"shield": {"beacon_age": None}}, 2: {"shield": {"beacon_age": age}}}
        scenario = load_scenario(leaving(vehicles=vehicles, duration=2))
        return watched(scenario, compiled=False)[1]["told_at"][-1, 2]

    assert [last_facts(age) for age in (None, 0.05)] == [0, 1.95e9]


def test_a_safe_spacing_leaves_no_stand_in_for_a_stranger():
    cut_in = {"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 2}
    scenario = load_scenario(leaving(events=[cut_in], vehicles={1: {"mass": 9}, 2: {"mass": 9}}))
    assert max(vehicle["spacing"] for vehicle in scenario.vehicles) < 20


def test_a_joiner_has_a_reading_of_the_place_that_it_takes():
    keys = {"vehicles": {3: {"radar": {"latency": 0.4}}}, "duration": 1.6}
    scenario = load_scenario(leaving(events=[{"type": "join", "time": 1, "vehicle": 3}], **keys))
    read_at = watched(scenario, compiled=False)[1]["read_at"][20:30, 3]
    assert read_at.tolist() == [1e9] * 9 + [1.05e9]


def test_facts_are_read_by_the_brakes_of_the_vehicle_that_is_ahead_now():
    chaser = {"spacing": 0.2, "controller": {"type": "acc", "headway": 0.05, "standstill_gap": 0}}
    vehicles = {0: {"brakes": {"lag": 0.05, "dead_time": 0}}, 2: chaser | {"position_offset": -5}}
    assert not broken(leaving(events=leaving()["events"][1:], vehicles=vehicles))


def test_the_known_start_of_one_vehicle_is_not_taken_for_that_of_a_stranger():
    cut_in = {"type": "cut_in", "time": 0, "vehicle": 3, "ahead_of": 2, "speed": SPEED - 0.2}
    unsure = {"spacing": 120, "noise_bound": {"relative_speed": 0.3}}  # so it sees no contradiction
    assert not broken(leaving(events=[cut_in], vehicles={2: unsure}, duration=1))


def test_a_leaver_comes_back_only_when_no_radar_shows_it_in_its_old_place():
    events = [*leaving()["events"][1:], {"type": "join", "time": 1.1, "vehicle": 1}]
    run = batch(leaving(events=events, duration=2), compiled=False)
    assert run.summary["manoeuvres"][1]["entered"] == pytest.approx(1.05 + 0.4 + PERIOD)


def test_a_safe_spacing_is_safe_behind_each_member_that_may_come_to_be_ahead():
    def spacing(lengths, brakes, events):
        vehicles = {
            index: {"length": length, "acceleration_limits": [-brake, 1]}
            for index, (length, brake) in enumerate(zip(lengths, brakes, strict=True))
        }
        keys = {"platoon.count": len(lengths) - 1, "platoon.brakes": None, "vehicles": vehicles}
        return load_scenario(leaving(events=events, vehicles={}), keys).vehicles[-1]["spacing"]

    leave = [{"type": "leave", "time": 1, "vehicle": 1}]
    behind_truck, behind_car = spacing([16, 16], [9, 5], []), spacing([4, 16], [6, 5], [])
    assert behind_truck > behind_car + 12
    assert spacing([16, 4, 16], [9, 6, 5], leave) == pytest.approx(behind_truck, abs=0.011)
    assert spacing([4, 16, 16], [6, 9, 5], leave) == pytest.approx(behind_truck, abs=0.011)


def test_an_ecu_that_leaves_is_not_trusted():
    ecu = {"external": "controller", "can": {"interface": "virtual", "channel": "a"}}
    notes = [
        str(load_scenario(leaving(vehicles={1: ecu}, events=[x], leader={"speed": SPEED})).notes)
        for x in ({"type": "split", "time": 1, "vehicle": 2}, leaving()["events"][1])
    ]
    assert ["beacon_age is unused for vehicle 2" in text for text in notes] == [False, True]


def test_beacons_earn_nothing_behind_a_vehicle_that_sends_none():
    def safe_gap(**keys):
        events = [{"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 2}]
        document = leaving(events=events, duration=1.2, vehicles={3: keys})
        found = platoon_nodes.certify(load_scenario(document, {"platoon.spacing": 200}))
        return found.shield["safe_gaps"][1]

    # By radar alone it must allow for its brakes' dead time of 0.4 s, which is 8 m.
    assert 6 < safe_gap() - safe_gap(beacons=True) < 8
