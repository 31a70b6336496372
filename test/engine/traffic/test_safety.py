"""The shield through changes of order, and what the certificate says of them."""

import numpy as np
import pytest
from emergencies import FULL_THROTTLE, at_safe_gaps

from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.engine.batch import simulate
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.scenario.load import load_scenario

SHIELDED = {"shield": {}, "leader": {"speed": 20, "driven": True}}
WIDE = {**SHIELDED, "platoon": {"spacing": 60}, "duration": 12}


def cut_in(gap, speed=20):
    return ("cut_in", 2, {"vehicle": 5, "ahead_of": 3, "gap": gap, "speed": speed})


def judged(document, events, **keys):
    found = certify(load_scenario(document(events, **keys))).to_dict()
    return found, found["shield"]["cut_ins"][0]


@pytest.mark.parametrize(("speed", "braking"), [(20, 9), (15, 9), (20, 12)])
def test_a_stranger_that_brakes_at_once_is_safe_from_the_gap_that_the_certificate_names(
    document, drive, speed, braking
):
    keys = {**WIDE, "vehicles": {5: {"lag": 0, "acceleration_limits": [-braking, 2.5]}}}
    needed = judged(document, [cut_in(30, speed)], **keys)[1]["safe_gap"]
    # Stopping distances, with the follower's lag and one period, and the margin.
    by_hand = 20**2 / 18 + 20 * (0.3 + 0.1) - 9 * 0.3**2 / 2 - speed**2 / (2 * braking) + 1
    assert needed == pytest.approx(by_hand, abs=0.1)
    for gap, is_safe in ((needed + 0.01, True), (needed - 3.5, False)):
        events = [cut_in(gap, speed), ("brake", 2, {"vehicle": 5})]
        certificate, entry = judged(document, events, **keys)
        assert (certificate["certified"], entry["safe"], entry["braking"]) == (
            is_safe,
            is_safe,
            braking,
        )
        assert (drive(events, **keys).summary["min_gap"] >= 1) == is_safe
    assert "vehicle 5 cuts in at 2 s" in certificate["reasons"][0]


def test_a_stranger_must_be_able_to_stop_behind_the_vehicle_ahead_of_it(document):
    certificate, entry = judged(document, [cut_in(48)], **WIDE)
    assert entry["own_gap"] == pytest.approx(4) and entry["own_safe_gap"] > 8
    assert not entry["safe"] and not certificate["certified"]


def test_the_certificate_is_conditional_on_the_stranger_and_bounds_no_error(document):
    certificate, _ = judged(document, [cut_in(25)], **WIDE)
    assert certificate["proofs"] == ["shield"] and certificate["position_bound"] is None
    assert "each stranger enters beyond the safe gaps" in certificate["conditional_on"]


def test_on_a_rig_a_cut_in_is_judged_in_steady_cruise(document):
    keys = {**WIDE, "realtime": True, "vehicles": {3: {"external": "controller"}}}
    (_, far), (_, near) = (judged(document, [cut_in(gap)], **keys) for gap in (28, 10))
    assert (far["safe"], near["safe"], far["source"]) == (True, False, "in steady cruise")


def test_a_vehicle_that_has_been_speeding_up_needs_more_behind_a_stranger(document):
    rushing = {**WIDE, "leader": {"type": "points", "points": [[0, 16], [4, 24]], "driven": True}}
    entry, steady = (judged(document, [cut_in(25, None)], **x)[1] for x in (rushing, WIDE))
    assert entry["safe_gap"] > steady["safe_gap"] + 1


@pytest.mark.parametrize("braking", [5, 2])
def test_a_joiner_is_let_in_only_where_a_stop_at_that_instant_keeps_the_margin(drive, braking):
    keys = {**SHIELDED, "platoon": {"spacing": 9}, "duration": 45}
    keys["vehicles"] = {2: {"lag": 0.2}, 5: {"lag": 0.25}}
    join = ("join", 1, {"vehicle": 5, "behind": 2})
    entered = drive([join], **keys).summary["manoeuvres"][0]["entered"]
    run = drive([join, ("brake", entered, {"vehicle": braking})], **keys)
    assert run.summary["manoeuvres"][0]["entered"] == entered
    assert run.column("gap")[round(entered / 0.1), [5, 3]].min() > 7
    assert run.summary["min_gap"] >= 1


def test_a_joiner_that_is_given_an_unsafe_gap_is_not_let_in(drive):
    for behind, outcome in ((4, "impossible"), (2, "timed_out")):
        join = ("join", 1, {"vehicle": 5, "behind": behind, "gap": 3})
        (entry,) = drive([join], **SHIELDED, traffic={"timeout": 5}).summary["manoeuvres"]
        assert (entry["outcome"], entry["entered"]) == (outcome, None)
        assert "under its safe gap" in entry["cause"]


def test_the_margin_holds_when_a_vehicle_leaves_as_the_one_ahead_of_it_brakes(drive):
    """With long lags and short cars, the new gap is inside the safe gap of a first, blind step."""
    platoon = {"lag": 0.8, "length": 0.1, "spacing": 4.4, "controller": {"type": "path"}}
    keys = {**SHIELDED, "platoon": platoon, "duration": 10}
    for leaves in np.arange(2, 3, 0.1).round(1).tolist():
        events = [("brake", 2, {"vehicle": 1}), ("leave", leaves, {"vehicle": 2})]
        assert drive(events, **keys).summary["min_gap"] >= 1


def test_the_shield_takes_the_brakes_of_whoever_is_ahead(drive):
    """Vehicle 3 brakes weakly, and is at first behind another such. Then that one leaves."""
    weak = {"acceleration_limits": [-4, 2.5], "spacing": 12}
    keys = {**SHIELDED, "vehicles": {2: {**weak, "spacing": 40}, 3: weak}, "duration": 50}
    keys["traffic"] = {"timeout": 10}
    run = drive([("leave", 1, {"vehicle": 2}), ("brake", 40, {"vehicle": 1})], **keys)
    assert run.column("gap")[399, 3] > 20**2 / 8 - 20**2 / 18
    assert run.summary["min_gap"] >= 1
    assert "the shield held vehicle 3 back" in run.summary["manoeuvres"][0]["cause"]


def test_safe_gaps_are_those_behind_any_vehicle_that_a_follower_is_to_follow(document):
    keys = {**WIDE, "vehicles": {5: {"acceleration_limits": [-12, 2.5]}}}
    events = [("join", 1, {"vehicle": 5, "behind": 2})]
    gaps = certify(load_scenario(document(events, **keys))).stopping.safe_gaps
    assert gaps[2] > gaps[1] + 20**2 / 18 - 20**2 / 24 - 0.5


def test_the_step_to_a_faster_vehicle_ahead_is_not_read_as_its_acceleration(document):
    scenario = load_scenario(document([("leave", 1, {"vehicle": 2})], **SHIELDED))
    pilot = Pilot(settings_from(node_plans(scenario, [3], "")[3].parameters))
    drives = []
    for step, (ahead, gap, relative_speed) in enumerate([(2, 10, 0)] * 3 + [(1, 24, 1)] * 2):
        pilot.sense(step * 10**8, 2.0 * step - 42, 20.0)
        pilot.learn_neighbours((step * 10**8, 2, ahead, 4, -1, 0.0, gap, relative_speed))
        pilot.decide()
        drives.append(pilot.vehicle.shield.ahead_excess[1] > 0)
    assert drives == [True, True, True, False, True]


def leaving_a_short_gap(time, seed=0, gap_error=0.0):
    """When vehicle 1 has left, vehicle 2 is safe only by its last plan, and not by its readings."""
    follower = {"lag": 0.7, "noise_bound": {"relative_speed": 0.3, "gap": gap_error}}
    platoon = {"count": 2, "length": 0.5, "acceleration_limits": [-9, 2], **FULL_THROTTLE}
    return {
        "seed": seed,
        "duration": 4.5,
        "leader": {"speed": 20, "driven": True},
        "platoon": {**platoon, "spacing": 0.6},
        "vehicles": {
            0: {"lag": 0.8},
            1: {"acceleration_limits": [-5.5, 2]},
            2: {**follower, "noise": {"gap": 40 * gap_error}},
        },
        "shield": {},
        "events": [
            {"type": "leave", "time": time, "vehicle": 1},
            {"type": "brake", "time": time + 0.5, "vehicle": 0},
        ],
    }


@pytest.mark.parametrize("case", [(0.0,), (0.1, 0, 2.5), (0.1, 2, 2.5)])
def test_a_leave_keeps_the_margin_at_the_start_and_where_the_gap_seems_to_shrink(case):
    scenario = load_scenario(at_safe_gaps(leaving_a_short_gap(*case)))
    assert certify(scenario).stopping.holds
    assert simulate(scenario, compiled=False).summary["min_gap"] >= 1


@pytest.mark.parametrize(("leaver", "waits"), [(2, True), (3, False)])
def test_a_leave_waits_a_step_for_a_shield_that_has_just_met_the_leaver(drive, leaver, waits):
    run = drive([cut_in(30), ("leave", 2, {"vehicle": leaver})], **{**WIDE, "duration": 3})
    last_there = run.time[np.isfinite(run.position[:, leaver])][-1]
    assert last_there == pytest.approx(2 if waits else 1.9)


@pytest.mark.parametrize("head", [1, 2, 3])
def test_a_split_at_the_start_hides_no_follower_that_starts_inside_its_safe_gap(document, head):
    keys = {
        **SHIELDED,
        "platoon": {"count": head + 1, "spacing": 7, "dead_time": 0.2},
        "vehicles": {0: {"acceleration_limits": [-5, 2.5]}},
    }
    events = [("split", 0, {"vehicle": index}) for index in range(1, head + 1)]
    scenario = load_scenario(document([*events, ("brake", 0.5, {"vehicle": head})], **keys))
    assert simulate(scenario, compiled=False).summary["min_gap"] < 0
    (reason,) = certify(scenario).stopping.reasons
    assert reason.startswith(f"vehicle {head + 1} starts 3 m behind")


def test_a_joiner_whose_leave_had_to_wait_is_away_for_a_step(drive):
    run = drive([("leave", 0, {"vehicle": 1}), ("join", 0.1, {"vehicle": 1})], **WIDE)
    assert np.isnan(run.position[:3, 1]).tolist() == [False, True, False]
    assert run.summary["min_gap"] > 20 and not run.summary["collisions"]


def test_a_stranger_that_comes_straight_back_starts_its_shield_afresh(document, tmp_path):
    events = [
        ("cut_in", 1, {"vehicle": 2, "ahead_of": 1, "gap": 250}),
        ("brake", 3.5, {"vehicle": 2, "end": 5.05}),
        ("cut_in", 5, {"vehicle": 3, "ahead_of": 1}),
        ("leave", 5, {"vehicle": 2}),
        ("cut_in", 5.05, {"vehicle": 2, "ahead_of": 3, "speed": 24, "gap": 142.3}),
        ("brake", 5.05, {"vehicle": 0}),
    ]
    keys = {"period": 0.05, "duration": 12, "leader": {"speed": 24}, "shield": {}}
    cars = {"count": 1, "spacing": 300, "lag": 0.5}
    pushing = {"type": "python", "function": "push:push", "file": str(tmp_path / "push.py")}
    (tmp_path / "push.py").write_text("def push(seen):\n    return 2.5\n")
    given = document(events, platoon=cars, vehicles={2: {"controller": pushing}}, **keys)
    assert simulate(load_scenario(given), compiled=False).summary["min_gap"] >= 1


@pytest.mark.parametrize(
    ("count", "events", "follower"),
    [
        (2, [("join", 1, {"vehicle": 3, "behind": 1}), ("leave", 2, {"vehicle": 1})], 2),
        (
            1,
            [
                ("join", 1, {"vehicle": 2, "gap": 0.5}),
                ("leave", 2, {"vehicle": 1}),
                ("join", 3, {"vehicle": 3}),
            ],
            3,
        ),
        (
            1,
            [
                ("join", 1, {"vehicle": 2, "gap": 0.5}),
                ("leave", 2, {"vehicle": 1}),
                ("leave", 2.5, {"vehicle": 0}),
                ("join", 3, {"vehicle": 3}),
            ],
            3,
        ),
    ],
)
def test_safe_gaps_allow_for_an_entry_that_fails(document, count, events, follower):
    cars = {"count": count, "spacing": 60, "acceleration_limits": [-5, 2.5]}
    keys = {**WIDE, "platoon": cars, "vehicles": {0: {"acceleration_limits": [-9, 2.5]}}}
    scenario = load_scenario(document(events, **keys))
    assert simulate(scenario, compiled=False).column("ahead")[-1, follower] == 0
    assert certify(scenario).stopping.safe_gaps[follower - 1] > 1 + 20**2 / 10 - 20**2 / 18


def test_the_trace_has_no_errors_of_a_stranger_and_no_ages_of_its_beacons(drive):
    run = drive([cut_in(30)], **WIDE, network={"rate": 10, "delay": 0.1})
    assert np.isfinite(run.position[-1]).all()
    for name, lacking in (("predecessor_age", [0, 3]), ("follower_age", [0, 2, 4])):
        assert np.flatnonzero(np.isnan(run.column(name)[-1])).tolist() == lacking
    for name in ("position_error", "gap_error"):
        assert np.isnan(run.column(name)[-1, 1:]).tolist() == [False] * 4 + [True]
