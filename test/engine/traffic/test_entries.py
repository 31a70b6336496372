"""An entry is judged by each shield in the state that it is in, and no lemma breaks through it."""

import entries
import pytest
from lemmas import broken_lemmas, watched
from support import few

import platoon_nodes
from platoon_nodes.engine.traffic.lane import Lane
from platoon_nodes.onboard.manoeuvre import neighbours
from platoon_nodes.onboard.shield import entry_gap
from platoon_nodes.onboard.shield import step as shield
from platoon_nodes.scenario.load import load_scenario

SHIELDED = {"shield": {}, "leader": {"speed": 24, "driven": True}}


def six(seen):
    return 6.0


def rushing(limit, **keys):
    """One follower far behind, which asks for 6 m/s² and has this limit."""
    car = {"count": 1, "spacing": 300, "acceleration_limits": [-6, limit], "lag": 0.6}
    law = {"type": "python", "function": "rushing:six", "file": __file__}
    return {**SHIELDED, "platoon": {**car, "controller": law, **keys}, "duration": 9}


def broken(document):
    scenario = load_scenario(document)
    return broken_lemmas(scenario, *watched(scenario, compiled=False))


def certified_run(document):
    summary = platoon_nodes.run(document, engine="batch").summary
    assert summary["certificate"]["certified"] and summary["whole_run_min_gap"] >= 1
    assert not broken(document)
    return summary


@pytest.mark.parametrize("first", range(0, few(20, 60), 20))
def test_random_entries_break_no_lemma(first):
    failures, seen = entries.campaign(10, first)
    assert not failures
    assert min(seen["join"], seen["cut_in"], seen["leave"], seen["runs with a fallback"]) > 0


def test_a_joiner_that_falls_back_beside_the_lane_enters_coasting(document):
    keys = {**SHIELDED, "platoon": {"count": 2, "spacing": 24}, "safety": {}, "duration": 36}
    keys["vehicles"] = {3: {"dead_time": 0.3, "jerk_limit": 4}}
    keys["network"] = {"links": [{"from": 0, "to": 3, "outages": [{"start": 0}]}]}
    events = [("join", 2, {"vehicle": 3, "behind": 1})]
    entered = certified_run(document(events, **keys))["manoeuvres"][0]["entered"]
    summary = certified_run(document([*events, ("brake", entered, {"vehicle": 1})], **keys))
    assert summary["manoeuvres"][0]["entered"] == entered
    assert summary["per_vehicle"][2]["fallback_seconds"] > 10


def coming_back_braking(document, gap):
    events = [
        ("brake", 1, {"vehicle": 1, "end": 3}),
        ("leave", 2, {"vehicle": 1}),
        ("join", 3, {"vehicle": 1, "gap": gap}),
        ("brake", 3, {"vehicle": 0}),
    ]
    return document(events, **rushing(1, spacing=90), vehicles={0: {"lag": 0}})


def test_a_vehicle_that_comes_back_while_it_brakes_keeps_its_margin(document):
    summary = certified_run(coming_back_braking(document, 19.7))
    assert summary["manoeuvres"][1]["entered"] == 3 and summary["min_gap"] < 1.1


def cutting_in(document, gap, limit=2.5, before=(), **keys):
    events = [
        ("cut_in", 2, {"vehicle": 2, "ahead_of": 1, "gap": gap}),
        ("brake", 2, {"vehicle": 2}),
    ]
    return document([*before, *events], **rushing(limit, **keys), vehicles={2: {"lag": 0}})


def verdict(document):
    return platoon_nodes.certify(document).shield["cut_ins"][0]


GONE_AND_BACK = [("leave", 1.9, {"vehicle": 1}), ("join", 2, {"vehicle": 1, "gap": 200})]


@pytest.mark.parametrize(
    "keys",
    [
        {"before": GONE_AND_BACK},
        {"before": GONE_AND_BACK, "dead_time": 0.3},
        {"limit": None, "dead_time": 0.1},
        {"jerk_limit": 5, "drag": 1, "resistance_compensation": 1},
    ],
)
def test_a_cut_in_is_safe_from_the_very_gap_that_the_shield_behind_it_needs(document, keys):
    needed = verdict(cutting_in(document, 100, **keys))["safe_gap"]
    certified_run(cutting_in(document, needed, **keys))
    nearer = cutting_in(document, needed - 0.01, **keys)
    summary = platoon_nodes.run(nearer, engine="batch").summary
    assert not verdict(nearer)["safe"] and not summary["certificate"]["certified"]
    assert summary["per_vehicle"][0]["shield_shortfall"] == pytest.approx(0.01, abs=0.002)


def test_a_vehicle_that_comes_back_at_full_throttle_is_set_down_in_cruise(document):
    """Its shield still allows for the throttle, and so does not call a gap for cruise safe."""
    cruising = 24 * (0.6 + 0.1) - 6 * 0.6**2 / 2 + 1.1
    summary = platoon_nodes.run(
        cutting_in(document, cruising, before=GONE_AND_BACK), engine="batch"
    ).summary
    assert summary["min_gap"] >= 1 and not summary["certificate"]["certified"]


def test_the_checks_see_a_drive_that_is_reset(document, monkeypatch):
    put = Lane.put

    def resetting(lane, *place):
        lane.has_moved = False
        put(lane, *place)

    monkeypatch.setattr(Lane, "put", resetting)
    assert {"own acceleration", "plan"} <= broken(coming_back_braking(document, 19.7)).keys()


def test_the_checks_see_an_entry_that_is_judged_on_an_assumed_state(document, monkeypatch):
    monkeypatch.setattr(entry_gap, "_OWN_MOTION", ())
    needed = verdict(cutting_in(document, 100))["safe_gap"]
    assert {"floor", "plan"} <= broken(cutting_in(document, needed)).keys()


def test_the_checks_see_a_drive_ahead_that_is_carried_over_to_another_vehicle(
    document, monkeypatch
):
    monkeypatch.setattr(neighbours, "meet_another", lambda *_: None)
    keys = {**SHIELDED, "platoon": {"count": 2, "spacing": 60}, "duration": 4}
    events = [("brake", 0, {"vehicle": 1, "deceleration": 2}), ("leave", 2, {"vehicle": 1})]
    assert "drive ahead" in broken(document(events, **keys))


def test_the_bound_allows_for_the_speed_before_an_entry(document, monkeypatch):
    """The drag that was compensated at 24 m/s is still in the drive of one put down at 2 m/s."""
    events = [("leave", 1, {"vehicle": 1}), ("join", 1.1, {"vehicle": 1, "speed": 2})]
    cars = {"count": 1, "spacing": 60, "drag": 3, "resistance_compensation": 1}
    slowed = document(events, **SHIELDED, platoon=cars, duration=2)
    monkeypatch.setattr(Lane, "put", _keeping_the_drive(Lane.put))
    assert not broken(slowed)
    end_period = shield._end_period

    def forgetting(v, *others):
        v.shield.own_speed[1] = 0.0
        end_period(v, *others)

    monkeypatch.setattr(shield, "_end_period", forgetting)
    assert "own acceleration" in broken(slowed)


def _keeping_the_drive(put):
    def kept(lane, index, *place):
        drive = lane._bodies.drive[index]
        put(lane, index, *place)
        lane._bodies.drive[index] = drive

    return kept
