"""Each manoeuvre on ideal links: where it ends, who leads, and how smooth it is."""

import numpy as np
import pytest
from support import assert_same_trace, batch

NAN, HEAD = np.nan, 2 + 1.2 * 20
# Events, and at the end each vehicle's gap and leader.
CASES = {
    "spacing": ([("spacing", 1, {"spacing": 17})], [NAN, 13, 13, 13, 13], [0] * 5),
    "spacing of one": (
        [("spacing", 1, {"vehicles": [2], "spacing": 9})],
        [NAN, 10, 5, 10, 10],
        [0] * 5,
    ),
    "leave": ([("leave", 1, {"vehicle": 2})], [NAN, 10, NAN, 10, 10], [0, 0, NAN, 0, 0]),
    "the leader leaves": (
        [("leave", 1, {"vehicle": 0})],
        [NAN, NAN, 10, 10, 10],
        [NAN, 1, 1, 1, 1],
    ),
    "join at the back": ([("join", 1, {"vehicle": 5, "gap": 35})], [NAN, *[10] * 5], [0] * 6),
    "join in the middle": ([("join", 1, {"vehicle": 5, "behind": 2})], [NAN, *[10] * 5], [0] * 6),
    "join behind 0": ([("join", 1, {"vehicle": 5, "behind": 0})], [NAN, *[10] * 5], [0] * 6),
    "split": ([("split", 1, {"vehicle": 3})], [NAN, 10, 10, HEAD, 10], [0, 0, 0, 3, 3]),
    "merge": (
        [("split", 0, {"vehicle": 3}), ("merge", 1, {"vehicle": 3})],
        [NAN, *[10] * 4],
        [0] * 5,
    ),
    "a head leaves": (
        [("split", 0, {"vehicle": 2}), ("leave", 1, {"vehicle": 2})],
        [NAN, 10, NAN, HEAD, 10],
        [0, 0, NAN, 3, 3],
    ),
}
AT_ONCE = [
    ("split", 1, {"vehicle": 2}),
    ("join", 1, {"vehicle": 5, "behind": 2}),
    ("spacing", 2, {"spacing": 48}),
    ("leave", 4, {"vehicle": 1}),
    ("join", 5, {"vehicle": 6, "behind": 4, "gap": 60}),
    ("merge", 20, {"vehicle": 2}),
]
LAW = """
def law(seen):
    error = seen.predecessor.position - seen.position - seen.spacing
    return seen.predecessor.acceleration + 0.5 * error + 1.2 * seen.relative_speed
"""


def assert_smooth(run, speed=20, period=0.1):
    assert np.nanmax(abs(run.speed - speed)) <= 4
    assert np.nanmax(abs(np.diff(run.speed, axis=0))) / period <= 1.5
    assert np.nanmax(abs(np.diff(run.speed, 2, axis=0))) / period**2 <= 3


@pytest.mark.parametrize("case", CASES)
def test_a_planned_manoeuvre_ends_as_asked_and_is_smooth(drive, case):
    events, gaps, leaders = CASES[case]
    run = drive(events, duration=22)
    np.testing.assert_allclose(run.column("gap")[-1], gaps, atol=0.02)
    np.testing.assert_array_equal(run.column("leader")[-1], leaders)
    assert {entry["outcome"] for entry in run.summary["manoeuvres"]} == {"completed"}
    assert run.summary["min_gap"] > min(np.nanmin(gaps), 10) - 0.15
    assert run.summary["peak_gap_error"] < 0.1
    assert_smooth(run)


@pytest.mark.parametrize("law", "asymmetric acc ploeg path consensus flatbed idm python".split())
def test_manoeuvres_at_once_stay_within_the_limits_under_every_law(drive, law, tmp_path):
    (tmp_path / "mine.py").write_text(LAW)
    own = {"function": "mine:law", "file": str(tmp_path / "mine.py")} if law == "python" else {}
    controller = {"type": law, **own}
    leader = {"speed": 20, "driven": True}
    platoon = {"spacing": 24, "controller": controller}
    run = drive(AT_ONCE, duration=150, period=0.05, platoon=platoon, leader=leader, shield={})
    assert run.summary["failed_manoeuvres"] == 0
    np.testing.assert_allclose(run.column("gap")[-1, 2:], 44, atol=0.1)
    np.testing.assert_array_equal(run.column("ahead")[-1], [NAN, NAN, 0, 5, 3, 2, 4])
    assert_smooth(run, period=0.05)


def test_the_limits_are_the_scenarios_own(drive):
    gentle = {"speed_difference": 1, "acceleration": 0.3, "jerk": 0.2}
    run = drive([("leave", 1, {"vehicle": 2})], traffic=gentle)
    assert np.nanmax(run.speed) == pytest.approx(21, abs=0.05)
    assert run.summary["peak_acceleration"] <= 0.3
    assert run.summary["peak_jerk"] <= 0.2


def test_weak_vehicles_set_the_pace_for_all(drive):
    weak = {3: {"acceleration_limits": [-9, 0.5], "speed_limits": [0, 21]}}
    run = drive([("leave", 1, {"vehicle": 1})], vehicles=weak)
    assert run.summary["min_gap"] > 9.9
    assert run.summary["manoeuvres"][0]["outcome"] == "completed"


def test_behind_a_stranger_it_leads_by_radar_and_then_rejoins_by_itself(drive):
    events = [("cut_in", 1, {"vehicle": 5, "ahead_of": 3}), ("leave", 40, {"vehicle": 5})]
    run = drive(events, duration=66)
    assert run.column("gap")[10, [5, 3]] == pytest.approx([3, 3])
    np.testing.assert_array_equal(run.column("leader")[399], [0, 0, 0, 3, 3, 5])
    assert run.column("gap")[399, [5, 3, 4]] == pytest.approx([HEAD, HEAD, 10], abs=0.7)
    np.testing.assert_array_equal(run.column("leader")[-1], [0, 0, 0, 0, 0, NAN])
    assert run.column("gap")[-1, 1:5] == pytest.approx([10] * 4, abs=0.1)
    assert not run.summary["collisions"]


def test_a_stranger_enters_at_its_gap_and_speed_and_drives_by_its_own_law(drive):
    cut_in = ("cut_in", 1, {"vehicle": 5, "ahead_of": 2, "gap": 12, "speed": 18})
    run = drive([cut_in], duration=3, platoon={"spacing": 40})
    assert (run.column("gap")[10, 2], run.speed[10, 5]) == pytest.approx((12, 18))
    assert run.command[10, 5] == pytest.approx((2 + 0.1 * (20 - 2 - 1.2 * 18)) / 1.2)


def test_a_change_of_leader_passes_down_the_platoon_one_hop_a_beacon(drive):
    leaders = drive([("split", 1, {"vehicle": 1})], duration=2).column("leader")
    assert [int(np.argmax(leaders[:, i] == 1)) for i in (1, 2, 3, 4)] == [10, 11, 12, 13]


def test_a_split_at_the_start_gives_platoons_that_are_at_rest(drive):
    run = drive([("split", 0, {"vehicle": 2}), ("split", 0, {"vehicle": 4})], duration=3)
    np.testing.assert_allclose(run.column("gap")[0], [NAN, 10, HEAD, 10, HEAD])
    np.testing.assert_array_equal(run.column("leader")[0], [0, 0, 2, 2, 4])
    assert abs(run.command).max() < 1e-9


def test_once_the_leader_has_left_the_next_vehicle_follows_its_profile(drive):
    leader = {"type": "brake", "speed": 20, "start": 5, "deceleration": 1, "final_speed": 12}
    run = drive([("leave", 1, {"vehicle": 0})], leader=leader)
    profile = np.clip(25 - run.time, 12, 20)
    assert abs(run.speed[:, 1] - profile).max() < 0.3
    assert run.speed[-1, 1:] == pytest.approx([12] * 4, abs=0.02)


def test_a_member_can_leave_and_join_again(drive):
    run = drive([("leave", 1, {"vehicle": 2}), ("join", 3, {"vehicle": 2})])
    np.testing.assert_array_equal(run.column("ahead")[-1], [NAN, 0, 4, 1, 3])
    assert run.column("gap")[-1, 1:] == pytest.approx([10] * 4, abs=0.1)
    assert_smooth(run)


def test_a_headway_law_moves_to_a_new_headway(drive):
    run = drive([("spacing", 1, {"headway": 0.8})], platoon={"controller": {"type": "ploeg"}})
    assert run.column("gap")[-1, 1:] == pytest.approx([2 + 0.8 * 20] * 4, abs=0.02)


@pytest.mark.parametrize("network", [{}, {"loss": 0.3, "delay": 0.15, "jitter": 0.1}])
def test_until_the_first_event_the_motion_is_that_of_a_fixed_platoon(document, network):
    keys = {
        "duration": 8,
        "leader": {"type": "sinusoid", "speed": 20},
        "vehicles": {2: {"controller": {"type": "ploeg"}}, 3: {"controller": {"type": "path"}}},
        "disturbances": [{"type": "damped_sine", "acceleration": 1, "random_scale": True}],
        "network": network,
        "safety": {},
    }
    fixed, changing = (
        batch(document(events, **keys), compiled=False)
        for events in ([], [("leave", 9, {"vehicle": 1})])
    )
    for name in ("position", "command", "position_error", "gap_error", "mode"):
        np.testing.assert_allclose(
            changing.column(name)[:, 1:], fixed.column(name)[:, 1:], atol=1e-9
        )
    assert "ahead" not in fixed.fields and "manoeuvres" not in fixed.summary
    links = [sorted(x.summary.get("links", []), key=str) for x in (changing, fixed)]
    for one, other in zip(*links, strict=True):
        assert one == pytest.approx(other)


def test_the_compiled_loop_equals_plain_python():
    changes = {"duration": 60, "period": 0.1}
    plain, compiled = (batch("manoeuvres", changes, compiled=x) for x in (False, True))
    assert compiled.summary["compiled"]
    assert_same_trace(plain, compiled)
    assert plain.summary["manoeuvres"] == compiled.summary["manoeuvres"]


def test_a_new_spacing_is_not_timed_out_for_those_that_finished_long_before_the_last(drive):
    """The first gap is pushed out of the tolerance long after its own ramp has ended."""
    push = {"type": "step", "vehicles": [1], "acceleration": -2, "start": 17, "end": 19}
    keys = {"disturbances": [push], "traffic": {"timeout": 3}}
    run = drive([("spacing", 1, {"spacing": 30})], duration=40, **keys)
    assert run.summary["peak_gap_error"] > 0.5
    assert run.summary["manoeuvres"][0]["outcome"] == "completed"
