"""Scenarios that were once called safe, each on a premise that nothing checked."""

import pytest
from emergencies import sprint
from support import batch, platoon, write_scenario

from platoon_nodes import InputError, certify, load_scenario, run
from platoon_nodes.analysis.certificate import against_run
from platoon_nodes.analysis.certificate.certify import certify as certificate_of

CAR = {"lag": 0.3, "acceleration_limits": [-9, 2.5]}
BEFORE_A_PERSON = {
    "duration": 2,
    "leader": {"speed": 24},
    "platoon": {"count": 1, "spacing": 60, **CAR},
    "shield": {},
    "vehicles": {0: {"acceleration_limits": [-2, 2]}, 1: {"controller": {"type": "idm"}}},
    "events": [{"type": "cut_in", "time": 1, "vehicle": 2, "ahead_of": 1, "gap": 38}],
}
TWO_CARS = {
    "duration": 4,
    "leader": {"speed": 24, "driven": True},
    "platoon": {"count": 2, "spacing": 30, **CAR},
    "shield": {},
}


def test_no_gap_dips_under_its_margin_behind_a_vehicle_that_sprints():
    least = [batch(sprint(seed), compiled=False).summary["min_gap"] for seed in range(40)]
    assert 0.01 <= min(least) < 0.05


def test_a_shield_may_not_come_to_follow_a_leader_with_no_braking_limit():
    unlimited = {"leader.driven": True, "vehicles.0.acceleration_limits": None}
    with pytest.raises(InputError, match="vehicle 0 may come to be ahead of a shield"):
        load_scenario(BEFORE_A_PERSON, unlimited)
    (entry,) = certify(BEFORE_A_PERSON, overrides=unlimited | {"shield": None}).shield["cut_ins"]
    assert (entry["safe"], entry["own_safe_gap"]) == (None, None)


def test_a_stated_leader_is_held_against_a_shield_that_comes_behind_it_later():
    assert certify(BEFORE_A_PERSON).shield["proved"] == [False, True]
    found = certify(BEFORE_A_PERSON, leader_acceleration=9).shield
    assert found["proved"] == [False, False]
    assert "allows for a leader that brakes at 2 m/s², not 9" in str(found["reasons"])


@pytest.mark.parametrize(("reach", "is_safe"), [(27, False), (100, True)])
def test_a_cut_in_is_not_safe_if_it_may_leave_a_short_radars_range_unseen(reach, is_safe):
    """At the next reading it is 20 + 10·0.95 m off, and a stop from 20 m/s takes about 29 m."""
    coasting = {"controller": {"kp0": 0, "kv0": 0, "kv": 0, "kp1": 0}}
    document = {
        "duration": 1.2,
        "leader": {"speed": 30},
        "platoon": {"count": 1, "spacing": 30, **CAR},
        "shield": {},
        "vehicles": {
            1: {"speed_offset": -10, "radar": {"rate": 1, "range": reach}, **coasting},
            2: {"shield": None, "dead_time": 2},  # so it keeps its speed
        },
        "events": [
            {"type": "cut_in", "time": 0.05, "vehicle": 2, "ahead_of": 1, "gap": 20, "speed": 30}
        ],
    }
    found = batch(document, compiled=False)
    assert (found.command[:-1, 1].min() > -9) == is_safe  # it brakes fully where no command passes
    assert (found.summary["manoeuvres"][0]["place"]["safe_gap"] is not None) == is_safe


def test_the_parts_of_a_gap_are_not_those_of_another_pair():
    assert not certify(BEFORE_A_PERSON).shield["made_of"]


def test_a_stranger_that_finds_no_room_in_this_run_is_still_a_condition(tmp_path):
    events = [
        {"type": "brake", "time": 0.1, "end": 0.2, "vehicle": 1},
        {"type": "cut_in", "time": 3, "vehicle": 3, "ahead_of": 2, "gap": 25, "speed": 10},
    ]
    scenario = TWO_CARS | {"events": events}
    found = certify(scenario).shield
    assert [entry["gap"] for entry in found["cut_ins"]] == [None]
    assert "each stranger enters beyond the safe gaps" in found["conditional_on"]
    text = " ".join(platoon("certify", write_scenario(tmp_path, scenario)).stdout.split())
    assert "Yes, if each stranger" in text and "any radio" not in text
    assert "finds no way to cut in at 3 s" in text


def test_a_cut_in_that_only_the_rig_can_judge_is_not_certified_before_it_has():
    events = [
        {"type": "spacing", "time": 1, "spacing": 31},
        {"type": "cut_in", "time": 3, "vehicle": 3, "ahead_of": 2, "gap": 0.5, "speed": 10},
    ]
    found = certify(TWO_CARS | {"realtime": True, "events": events})
    assert not found.certified and not any(found.shield["proved"])


def test_a_partial_proof_is_held_against_the_steps_before_the_metrics_begin():
    document = TWO_CARS | {"metrics": {"from": 3}, "vehicles": {1: {"controller": {"type": "idm"}}}}
    scenario, done = load_scenario(document), run(document, engine="batch")
    second = done.summary["per_vehicle"][1]
    assert second["whole_run_min_gap"] == pytest.approx(done.column("gap")[:, 2].min(), abs=1e-3)
    second["whole_run_min_gap"] = 0.5
    found, (failed,) = against_run.against_run(certificate_of(scenario), scenario, done.summary)
    assert (failed["vehicle"], failed["value"]) == (2, 0.5) and not any(found.shield["proved"])
