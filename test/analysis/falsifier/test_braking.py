"""The search for the worst emergency stop."""

import json
import math
import shutil
from itertools import product

import pytest
from support import batch, few, platoon, write_scenario

from platoon_nodes import InputError, falsify, load_scenario
from platoon_nodes.analysis.falsifier.braking import Emergency, _Search

CARS = {
    "duration": 10,
    "period": 0.1,
    "leader": {"speed": 30},
    "platoon": {"count": 4, "spacing": 19, "lag": 0.4, "acceleration_limits": [-7, 2.5]},
    "safety": {},
}
ROOMY = {"platoon.spacing": 24}
EDITS = few(2, 10)


def worst(changes=(), edits=EDITS, **options):
    return falsify(CARS, aim="braking", edits=edits, overrides=changes, **options)


@pytest.mark.further
def test_it_finds_the_weak_brakes_behind_strong_ones():
    """From 30 m/s, braking at 4 m/s² takes 62.5 m more than at 9."""
    limits = {
        "vehicles.2.acceleration_limits": [-9, 2.5],
        "vehicles.3.acceleration_limits": [-4, 1],
    }
    found = worst({**limits, "vehicles.0.acceleration_limits": [-1, 1], "platoon.count": 3})
    brake = found.emergency["brake"]
    assert (brake["vehicle"], brake["deceleration"]) == (2, 9)
    assert found.min_gap < 15 - 62.5 and found.collisions[0]["vehicle"] == 3


@pytest.mark.further
def test_no_stop_that_is_written_by_hand_beats_it():
    found = worst().min_gap
    for vehicle, (rate, start) in product([0, 1, 3], [(6, None), (7, 2.4), (7, 1.5), (3, 2)]):
        outages = [{"vehicles": [0], "start": start}] if start else []
        event = {"type": "brake", "time": 2, "vehicle": vehicle, "deceleration": rate}
        run = batch(CARS, {"events": [event], "network.outages": outages})
        assert found <= run.summary["min_gap"]
    assert found < 0


def test_it_finds_that_the_radio_matters():
    """With feed-forward and a driven leader, only a radio that fails brings the gaps down."""
    changes = {"leader.driven": True, "platoon.controller.feedforward": True, "platoon.count": 1}
    found = worst(changes)
    alive = batch(CARS, {**changes, "events": [found.emergency["brake"]]}).summary
    assert alive["min_gap"] > 14 and found.min_gap < 10 and found.emergency["outage"]


def test_it_finds_the_moment_when_the_leader_is_fastest():
    leader = {"type": "points", "points": [[0, 15], [15, 30], [30, 15]]}
    found = worst({"leader": leader, "duration": 30, "platoon.count": 1})
    assert 12 < found.emergency["brake"]["time"] < 16


def test_it_finds_nothing_under_a_shields_margin_but_comes_near():
    found = worst({**ROOMY, "shield": {}}, edits=few(10, 30))
    assert 1 == found.min_gap_bound <= found.min_gap < 1.05
    assert not found.collisions and not found.notes


def test_it_says_why_a_shield_proves_nothing():
    found = worst({"shield": {}, "platoon.spacing": 6, "platoon.count": 1}, edits=0)
    assert found.min_gap_bound is None and found.collisions
    assert "inside its safe gap" in found.notes[0]


def test_a_stop_is_seen_to_its_end_and_from_its_start():
    short = worst({"duration": 1, "metrics.from": 1, "platoon.count": 1}, edits=0)
    assert short.min_gap == pytest.approx(worst({"platoon.count": 1}, edits=0).min_gap, abs=1e-6)


def test_a_vehicle_is_not_told_to_brake_too_little_for_the_one_ahead():
    """Vehicle 1 keeps its gap in the leader's own stop. Told to brake gently, it would not."""
    leader = {"type": "brake", "speed": 30, "start": 1, "deceleration": 7}
    changes = {"leader": leader, "safety": None, "platoon.spacing": 500, "platoon.count": 2}
    search = _Search(load_scenario(CARS, changes | {"platoon.controller": {"type": "acc"}}))
    assert search.gap(Emergency(vehicle=1, step=10, share=0.2)) == math.inf
    assert search.gap(Emergency(vehicle=1, step=0)) < math.inf


def test_a_vehicle_with_no_limit_is_left_out_and_named():
    found = worst({"vehicles.0.acceleration_limits": None, "platoon.count": 2}, edits=0)
    assert found.emergency["brake"]["vehicle"] == 1
    assert found.notes[0].startswith("Vehicle 0 never braked")


@pytest.mark.further
def test_the_replay_keeps_the_scenarios_own_troubles_and_repeats_the_run(tmp_path):
    own = {"network.outages": [{"vehicles": [2], "start": 1, "end": 2}]}
    own["events"] = [{"type": "brake", "time": 0, "vehicle": 4, "deceleration": 1, "end": 1}]
    found = worst(own, 0, out=tmp_path / "first")
    replay = load_scenario(shutil.move(tmp_path / "first", tmp_path / "moved"))
    summary = batch(replay).summary
    assert (summary["min_gap"], summary["collisions"]) == (found.min_gap, found.collisions)
    assert replay.document["events"][0]["vehicle"] == 4
    assert replay.document["network"]["outages"][0]["vehicles"] == [2]
    assert json.loads((tmp_path / "moved/worst_emergency.json").read_text()) == found.emergency


@pytest.mark.further
def test_either_search_replaces_the_other_only_when_asked(tmp_path):
    small = {"platoon.count": 1, "duration": 1}
    worst(small, 0, out=tmp_path)
    with pytest.raises(InputError, match="--overwrite"):
        worst(small, 0, out=tmp_path)
    falsify(CARS, amplitude=1, edits=0, overrides=small, out=tmp_path, overwrite=True)
    assert not (tmp_path / "worst_emergency.json").exists()
    worst(small, 0, out=tmp_path, overwrite=True)
    assert not (tmp_path / "inputs").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"aim": "braking", "amplitude": 1}, "leave out --amplitude"),
        ({"aim": "gap"}, "needs --amplitude"),
        ({"aim": "brake"}, "did you mean 'braking'"),
        ({"aim": "braking", "overrides": {"platoon.acceleration_limits": None}}, "how hard"),
        ({"aim": "braking", "overrides": {"realtime": True}}, "real time"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        falsify(CARS, **options)


def test_the_command_calls_its_result_a_lower_bound(tmp_path):
    path, out = write_scenario(tmp_path, CARS), tmp_path / "worst"
    options = "--aim braking --edits 0 --set platoon.count=1 --out".split()
    said = platoon("falsify", path, *options, out).stdout
    for part in ("vehicle 0 brakes at 7 m/s²", "a lower bound", "collides at", "platoon run"):
        assert part in said


def test_the_brakes_are_at_the_worst_ends_of_their_ranges(tmp_path):
    """From 30 m/s, braking at 4 m/s² takes 48.2 m more than at 7."""
    ranges = {
        "leader.driven": True,
        "platoon.count": 2,
        "platoon.brakes": {"gain": [0.9, 1], "capacity": [6.5, 8]},
        "platoon.brakes.lag": [0.2, 0.3],
        "platoon.brakes.dead_time": [0, 0.05],
        "vehicles.2.brakes.capacity": [4, 7],
        "vehicles.1.shield.beacon_age": 0.2,
    }
    found = worst(ranges, edits=0, out=tmp_path / "stop")
    assert found.emergency["brake"]["vehicle"] == 1 and found.min_gap < 15 - 48.2
    replay = load_scenario(found.scenario)
    actual = [tuple(vehicle["brakes"]["actual"].values()) for vehicle in replay.vehicles]
    assert actual == [(0.9, 6.5, 0.3, 0.05), (1, 8, 0.2, 0), (0.9, 4, 0.3, 0.05)]
    assert "quickest and strongest brakes" in found.notes[0]
    kept = worst({**ranges, "vehicles.2.brakes.actual.capacity": 7}, edits=0)
    assert kept.min_gap > found.min_gap + 20 and "was kept" in kept.notes[1]
