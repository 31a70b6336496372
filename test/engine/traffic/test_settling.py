"""A manoeuvre ends when its gaps stay within the tolerance, and not when they pass through it."""

import numpy as np
import pytest
from scipy.linalg import expm
from support import batch

LAW = "def law(seen):\n    return seen.gap - 10 + 0.3 * seen.relative_speed\n"
# Vehicle 1 is pushed as it sets out for a gap of 11 m, and then swings about its plan.
PUSH = {"type": "step", "vehicles": [1], "acceleration": -3, "start": 1, "end": 2}
SPACING = ("spacing", 1, {"vehicles": [1], "spacing": 15})


def swing_errors():
    """Of e'' = -e - 0.3 e' + 3 during the push, with the command held for each period."""
    step = expm(0.1 * np.array([[0, 1, 0], [0, 0, 1], [0, 0, 0]]))[:2]
    errors, state = [], np.zeros(2)
    for k in range(400):
        errors.append(state[0])
        state = step @ [*state, -state[0] - 0.3 * state[1] + 3 * (10 <= k < 20)]
    return np.array(errors)


OUTSIDE = np.flatnonzero(abs(swing_errors()) >= 0.5)
SETTLES = (OUTSIDE[-1] + 1) / 10
# The middle of each pass through the tolerance, after the ramp's end at 5.5 s.
PASSES = [(OUTSIDE[at] + OUTSIDE[at + 1]) // 2 / 10 for at in np.flatnonzero(np.diff(OUTSIDE) > 1)]
PASSES = [time for time in PASSES if time > 6]


@pytest.fixture(scope="module")
def swing(drive, tmp_path_factory):
    file = tmp_path_factory.mktemp("law") / "swing.py"
    file.write_text(LAW)
    controller = {"type": "python", "function": "swing:law", "file": str(file)}
    platoon = {"count": 2, "lag": 0, "acceleration_limits": [-9, 9]}

    def run(*later, duration=30, **traffic):
        keys = {"vehicles": {1: {"controller": controller}}, "disturbances": [PUSH]}
        found = drive(
            [SPACING, *later], duration=duration, platoon=platoon, traffic=traffic, **keys
        )
        return found.summary["manoeuvres"][0]

    return run


def test_the_end_is_the_last_time_that_the_gap_comes_within_the_tolerance(swing):
    assert len(PASSES) >= 2
    entry = swing()
    assert entry["outcome"] == "completed"
    assert (entry["end"], entry["duration"]) == pytest.approx((SETTLES, SETTLES - 1))
    assert swing(hold=0)["end"] <= PASSES[0]


def test_a_stay_that_began_before_the_timeout_may_end_after_it(swing):
    assert swing(timeout=SETTLES - 4)["end"] == pytest.approx(SETTLES)


def test_a_gap_that_still_swings_at_the_timeout_has_timed_out(swing):
    entry = swing(timeout=4)
    assert entry["outcome"] == "timed_out" and entry["end"] < SETTLES
    assert "the gap of vehicle 1 had not stayed within 0.5 m of its plan for 5 s" in entry["cause"]


def test_a_run_that_ends_as_the_gap_passes_through_leaves_it_unfinished(swing):
    entry = swing(duration=PASSES[0])
    assert entry["outcome"] == "unfinished" and "had not stayed" in entry["cause"]


def test_a_run_that_ends_within_the_hold_of_a_steady_gap_has_completed_it(drive):
    whole, cut = (drive([SPACING], duration=x).summary["manoeuvres"][0] for x in (15, 7))
    assert cut == whole and cut["outcome"] == "completed"


@pytest.mark.parametrize("kind", ["spacing", "leave"])
def test_a_later_event_supersedes_a_gap_that_passes_through_and_not_a_steady_one(
    swing, drive, kind
):
    keys = {"spacing": 16} if kind == "spacing" else {"vehicle": 1}
    assert swing((kind, PASSES[0], keys), duration=12)["outcome"] == "superseded"
    steady = drive([SPACING, (kind, 7, keys)], duration=8).summary["manoeuvres"][0]
    assert steady["outcome"] == "completed" and steady["end"] < 7


def test_a_new_plan_does_not_make_a_gap_that_passes_through_count_as_settled(swing):
    entry = swing(("split", PASSES[0], {"vehicle": 1}), duration=40)
    assert entry["outcome"] == "completed" and entry["end"] > PASSES[0] + 5


def test_a_later_manoeuvre_is_not_charged_to_one_that_had_settled(drive):
    alone = drive([SPACING], duration=12).summary["manoeuvres"][0]
    cut_in = ("cut_in", 7, {"vehicle": 5, "ahead_of": 1, "speed": 17})
    assert drive([SPACING, cut_in], duration=12).summary["manoeuvres"][0] == alone


def test_the_compiled_loop_sees_the_same_swings(document):
    leader = {"type": "sinusoid", "frequency": 0.2}
    keys = {"leader": leader, "shield": {}, "platoon": {"spacing": 30}, "traffic": {"timeout": 6}}
    scenario = document([("spacing", 1, {"spacing": 31})], duration=15, **keys)
    plain, compiled = (batch(scenario, compiled=x) for x in (False, True))
    assert np.nanmax(abs(plain.column("gap_error")[-50:])) > 0.5
    assert plain.summary["manoeuvres"] == compiled.summary["manoeuvres"]
    assert compiled.summary["manoeuvres"][0]["outcome"] == "timed_out"


def test_a_gap_is_no_longer_watched_once_a_joiner_has_entered_it(drive):
    keys = {"duration": 25, "traffic": {"hold": 30}}
    join, push = ("join", 7, {"vehicle": 5, "behind": 0}), PUSH | {"start": 20, "end": 22}
    run = drive([SPACING, join], disturbances=[push], **keys)
    first, second = run.summary["manoeuvres"]
    assert second["entered"] < 20 and abs(run.column("gap_error")[:, 1]).max() > 0.5
    assert first["outcome"] == "completed" and first["end"] < 7


def test_one_that_leaves_during_the_hold_is_not_waited_for(drive):
    events = [("spacing", 1, {"vehicles": [1, 4], "spacing": 14.5}), ("leave", 7, {"vehicle": 4})]
    assert drive(events, duration=8).summary["manoeuvres"][0]["outcome"] == "completed"
