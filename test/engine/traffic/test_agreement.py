"""Manoeuvres over bad links: a lost beacon only delays, and what cannot finish times out."""

import numpy as np
import pytest
import sequences
from support import few

HEAD = 2 + 1.2 * 20


def outage(vehicles, start, end=None):
    return {"outages": [{"vehicles": vehicles, "start": start, "end": end}]}


def outcomes(run):
    return [entry["outcome"] for entry in run.summary["manoeuvres"]]


def test_random_sequences_keep_the_margin_and_settle():
    failures, seen = sequences.campaign(range(few(18, 36)))
    assert failures == {}
    kinds = ("spacing", "cut_in", "join", "leave", "split", "merge", "safe cut-in", "timed_out")
    assert all(seen[kind] for kind in kinds), seen


def test_no_vehicle_drops_back_until_the_one_behind_has_agreed(drive):
    run = drive([("spacing", 1, {"vehicles": [2], "spacing": 24})], network=outage([4], 0.9, 3))
    assert abs(run.speed[:30] - 20).max() < 1e-9
    assert run.summary["min_gap"] > 10 - 0.01
    assert outcomes(run) == ["completed"]


def test_the_same_join_only_takes_longer_when_most_beacons_are_lost(drive):
    join = [("join", 1, {"vehicle": 5, "behind": 1})]
    ideal, lossy = (drive(join, network=x, duration=35) for x in ({}, {"loss": 0.7, "delay": 0.2}))
    assert outcomes(lossy) == ["completed"]
    assert 0.5 < lossy.summary["manoeuvre_time"] - ideal.summary["manoeuvre_time"] < 15
    assert lossy.column("gap")[-1, 1:] == pytest.approx([10] * 5, abs=0.1)


def test_waiting_for_a_long_platoon_to_grant_room_is_no_time_out(drive):
    keys = {"platoon": {"count": 12}, "network": {"delay": 0.3}, "traffic": {"timeout": 3}}
    run = drive([("join", 0, {"vehicle": 13, "behind": 1})], duration=22, **keys)
    assert outcomes(run) == ["completed"]
    assert abs(run.speed[:60, 2] - 20).max() < 1e-9


def test_a_joiner_that_is_never_heard_stays_out_and_nobody_moves(drive):
    join = [("join", 1, {"vehicle": 5, "behind": 2})]
    run = drive(join, network=outage([5], 0), traffic={"timeout": 5}, duration=10)
    (entry,) = run.summary["manoeuvres"]
    assert (entry["outcome"], entry["entered"], entry["end"]) == ("timed_out", None, 6)
    assert np.isnan(run.position[:, 5]).all()
    assert abs(run.speed[:, :5] - 20).max() < 1e-9


def test_a_place_that_the_joiner_never_hears_of_is_closed_again(drive):
    deaf = {"links": [{"from": 3, "to": 5, "loss": 1}]}
    join = [("join", 1, {"vehicle": 5, "behind": 2})]
    run = drive(join, network=deaf, traffic={"timeout": 3}, duration=32)
    assert outcomes(run) == ["timed_out"]
    assert run.column("gap")[:, 3].max() == pytest.approx(10 + 4 + 10, abs=0.1)
    assert run.column("gap")[-1, 3] == pytest.approx(10, abs=0.1)


@pytest.mark.parametrize("ends", [(2, 3), (3, 2)], ids=["it is deaf", "it is unheard"])
def test_a_merge_needs_both_to_hear_or_the_platoons_stay_apart(drive, ends):
    cut = {"links": [{"from": ends[0], "to": ends[1], "outages": [{"start": 0, "end": 14}]}]}
    events = [("split", 0, {"vehicle": 3}), ("merge", 4, {"vehicle": 3})]
    run = drive(events, network=cut, traffic={"timeout": 5}, duration=20)
    assert outcomes(run) == ["completed", "timed_out"]
    assert run.summary["manoeuvres"][1]["duration"] == pytest.approx(5)
    assert run.column("leader")[-1].tolist() == [0, 0, 0, 3, 3]
    assert run.column("gap")[:, 3] == pytest.approx(HEAD, abs=0.01)


def test_a_joiner_at_the_back_that_hears_nothing_keeps_an_acc_gap(drive):
    join = [("join", 1, {"vehicle": 5, "gap": 35})]
    run = drive(join, network=outage([5], 0), traffic={"timeout": 5}, duration=20)
    assert outcomes(run) == ["timed_out"]
    assert (run.column("gap")[-1, 5], run.column("leader")[-1, 5]) == pytest.approx((HEAD, 5), 0.01)


def test_in_a_long_outage_each_keeps_its_gap_by_radar_and_all_regroup_afterwards(drive):
    leader = {"type": "brake", "speed": 20, "start": 8, "deceleration": 1, "final_speed": 14}
    run = drive(
        [("leave", 99, {"vehicle": 4})], leader=leader, network=outage("all", 1, 20), duration=40
    )
    assert run.column("leader")[150].tolist() == [0, 1, 2, 3, 4]
    assert run.summary["min_gap"] > 5
    assert run.column("leader")[-1].tolist() == [0] * 5
    assert run.column("gap")[-1, 1:] == pytest.approx([10] * 4, abs=0.1)


def test_a_vehicle_behind_a_stranger_follows_a_split_that_it_missed(drive):
    events = [
        ("cut_in", 1, {"vehicle": 5, "ahead_of": 4}),
        ("split", 2, {"vehicle": 2}),
        ("leave", 3, {"vehicle": 3}),
        ("leave", 4, {"vehicle": 5}),
    ]
    assert drive(events, duration=6).column("leader")[-1, [1, 2, 4]].tolist() == [0, 2, 2]


def test_a_head_that_leaves_ahead_of_a_stranger_still_hands_on_its_platoon(drive):
    events = [
        ("split", 0, {"vehicle": 2}),
        ("cut_in", 1, {"vehicle": 5, "ahead_of": 3}),
        ("leave", 2, {"vehicle": 2}),
        ("leave", 3, {"vehicle": 5}),
    ]
    assert drive(events, duration=5).column("leader")[-1, [1, 3, 4]].tolist() == [0, 3, 3]


def test_a_shared_channel_knows_the_order_and_who_is_off_the_road(drive):
    """A tall joiner blocks the links across it, and one that is not yet there adds no load."""
    keys = {"network": {"radio": {"power": 0}}, "vehicles": {5: {"height": 4}}, "duration": 16}
    early, late = (drive([("join", x, {"vehicle": 5, "behind": 1})], **keys) for x in (0.5, 99))
    fixed = drive([], network=keys["network"], duration=1)
    assert late.column("busy_ratio")[5, :5] == pytest.approx(fixed.column("busy_ratio")[5])
    assert early.column("busy_ratio")[-1, 2] > late.column("busy_ratio")[-1, 2]
    assert (1, 5) in {(link["from"], link["to"]) for link in early.summary["links"]}
