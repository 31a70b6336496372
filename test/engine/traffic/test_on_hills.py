"""A platoon that changes on a road with a grade, where each shield reads the map."""

import re

import entries
import numpy as np
import pytest
from lemmas import broken_lemmas, watched
from support import batch, platoon, write_scenario

import platoon_nodes
from platoon_nodes.scenario.load import load_scenario

CHASER = {"spacing": 4.1, "controller": {"type": "acc", "headway": 0.05, "standstill_gap": 0}}


def hilly(grade, events, vehicles=None, duration=3):
    cars = {"count": 2, "spacing": 60, "lag": 0.5, "acceleration_limits": [-6, 2]}
    return {
        "duration": duration,
        "period": 0.1,
        "road": {"grade": grade},
        "leader": {"speed": 15, "driven": True},
        "platoon": cars | {"resistance_compensation": 1},
        "vehicles": vehicles or {},
        "shield": {},
        "events": events,
    }


def broken(document):
    scenario = load_scenario(document)
    run, held = watched(scenario, compiled=False)
    assert all(entry["outcome"] != "impossible" for entry in run.summary["manoeuvres"])
    return broken_lemmas(scenario, run, held)


def test_being_open_to_change_costs_no_gap():
    fixed = hilly([[0, -0.05], [100, 0.05]], [])
    gaps = [
        platoon_nodes.certify(document).shield["safe_gaps"]
        for document in (fixed, fixed | {"rig": {"tuning": True}})
    ]
    assert gaps[1] == pytest.approx(gaps[0], abs=0.002)


def test_the_gaps_along_the_road_and_by_age_are_for_any_vehicle_that_comes_ahead():
    """Once vehicle 1 has left, vehicle 2 is behind a leader that brakes harder."""
    grade, leader = [[0, -0.05], [100, 0.05]], {0: {"acceleration_limits": [-9, 2]}}
    changing, after = (
        platoon_nodes.certify(hilly(grade, events, leader), overrides={"shield.beacon_age": 0.1})
        for events in ([{"type": "leave", "time": 1, "vehicle": 1}], [])
    )

    def gaps(found, follower):
        rows = [*found.route["stretches"], *found.radio["by_age"]]
        return [row["safe_gaps"][follower - 1] for row in rows]

    assert gaps(changing, 2) == pytest.approx(gaps(after, 1), abs=0.002)
    assert min(gaps(after, 1)) > max(gaps(after, 2))


def test_a_shield_takes_the_slope_that_the_vehicle_now_ahead_feels():
    # Uphill, one that compensates nothing slows by its brakes and the slope together.
    vehicles = {0: {"resistance_compensation": 0}, 2: CHASER | {"position_offset": -4}}
    vehicles[1] = {"spacing": 15}
    events = [{"type": "leave", "time": 0.1, "vehicle": 1}]
    assert not broken(hilly(0.1, events, vehicles, duration=10))


@pytest.mark.parametrize("time", [0, 1])
def test_a_joiner_may_still_be_compensating_the_slope_that_it_came_from(time):
    join = {"type": "join", "time": time, "vehicle": 3, "gap": 300}
    assert not broken(hilly([[-250, -0.1], [-240, 0.1]], [join]))


@pytest.mark.parametrize("time", [0, 1])
def test_so_may_a_stranger_that_a_shield_finds_ahead(time):
    cut_in = {"type": "cut_in", "time": time, "vehicle": 3, "ahead_of": 2, "gap": 30}
    vehicles = {2: {"spacing": 100, "radar": {"rate": 2}, "shield": {"beacon_age": 0.1}}}
    vehicles[3] = {"beacons": True, "acceleration_limits": [-6, 0]}
    document = hilly([[-180, -0.1], [-178, 0.1]], [cut_in], vehicles)
    assert not broken(document)
    allowed = watched(load_scenario(document), compiled=False)[1]["ahead_low"]
    assert allowed[10 * time, 2] == pytest.approx(-9.81 * 0.1 / 1.01**0.5, abs=1e-3)


def test_a_far_dip_does_not_forbid_a_join_here():
    join = {"type": "join", "time": 0.1, "vehicle": 3, "behind": 1}
    document = hilly([[300, 0], [400, -0.15], [450, 0.15]], [join], duration=40)
    entered = batch(document, compiled=False).summary["manoeuvres"][0]["entered"]
    assert entered is not None


def test_the_safe_gaps_are_for_the_speed_of_whoever_comes_to_lead_downhill():
    document = hilly(-0.06, [{"type": "leave", "time": 0.1, "vehicle": 0}], duration=20)
    document["vehicles"] = {1: {"resistance_compensation": 0}}
    settled = batch(document, compiled=False).speed[-1, 1]
    assert settled > 15.5
    assert platoon_nodes.certify(document).shield["speed"] == pytest.approx(settled, abs=0.01)


def test_the_gaps_along_the_road_are_drawn(tmp_path):
    cut_in = {"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 2}
    document = hilly([[0, 0], [30, 0.05]], [cut_in], {3: {"acceleration_limits": [-9, 1]}})
    platoon_nodes.certify(document, plot=tmp_path / "gaps.png")
    assert (tmp_path / "gaps.png").stat().st_size


def test_the_printed_mean_gaps_leave_out_a_stranger(tmp_path):
    cut_in = {"type": "cut_in", "time": 1, "vehicle": 3, "ahead_of": 1}
    document = hilly([[0, 0], [30, 0.05]], [cut_in], {3: {"acceleration_limits": [-9, 1]}})
    document["shield"] = {"beacon_age": 0.2}
    found = platoon_nodes.certify(document).to_dict()
    printed = platoon("certify", write_scenario(tmp_path, document)).stdout
    by_radar, last = found["radio"]["by_radar_alone"], found["route"]["stretches"][-5:]
    at_the_end = np.max([stretch["safe_gaps"] for stretch in last], axis=0)
    means = re.findall(r"(?:by radar alone|\d to \d+) +[\d.]+ +([\d.]+) *\n[A-Z]", printed)
    members = [np.mean(at_the_end[:2]), np.mean(by_radar[:2])]
    assert [*map(float, means)] == pytest.approx(members, abs=1e-3)


def test_a_joiner_for_which_no_gap_is_safe_stays_off_the_road():
    join = {"type": "join", "time": 0.5, "vehicle": 3}
    blind = {"radar": {"range": 0.1}, "noise_bound": {"gap": 0.2}}
    summary = batch(hilly(0.01, [join], {3: blind}), compiled=False).summary
    assert (summary["status"], summary["manoeuvres"][0]["outcome"]) == ("completed", "impossible")


def test_a_leaver_whose_stop_goes_beyond_the_map_is_inside_no_safe_gap():
    summary = batch(entries.changes(3098, is_hilly=True), {"duration": 1}, compiled=False).summary
    assert summary["manoeuvres"][0]["type"] == "leave"
    assert summary["per_vehicle"][1]["shield_shortfall"] == 0
