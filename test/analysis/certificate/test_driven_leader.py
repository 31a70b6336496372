"""Each term for a driven leader and for clipped commands, against a figure worked out by hand."""

import numpy as np
import pytest
from analysis.certificate.attack import worst_leader
from analysis.certificate.by_hand import (
    COMMAND,
    KP0,
    KV0,
    POSITION,
    SPEED,
    TURN,
    impulse,
    lone,
    proved,
)
from analysis.certificate.test_terms import assert_threshold, near
from scipy.optimize import brentq

from platoon_nodes import InputError, load_scenario
from platoon_nodes.analysis.certificate import leader_bounds
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.certificate.leader_bounds import leader_of
from platoon_nodes.engine.batch import simulate

FED = {"platoon.controller.feedforward": True}
DRIVEN = {"leader.driven": True, **FED}
ROLLING = {"vehicles.0.rolling_resistance": 0.1}  # 0.981 m/s²


def behind(changes, command=1.0, count=1):
    return proved({**DRIVEN, **changes}, count, disturbance=0, leader_acceleration=command)


def test_feedforward_cancels_a_leader_like_the_followers():
    found = behind({"platoon.lag": 0.3, "platoon.dead_time": 0.011}, count=3).bounds
    assert found.position_bound < 1e-6 and found.command_bound == near(1)


def test_without_feedforward_its_command_is_a_disturbance():
    found = behind({"platoon.controller.feedforward": False, "vehicles.0.lag": 0.3}).bounds
    assert found.position_bound == near(POSITION)


@pytest.mark.parametrize("key", ["0.lag", "0.dead_time", "1.lag", "1.dead_time"])
def test_feedforward_between_unequal_drives_leaves_their_difference(key):
    """A command c that is 0.01 s late leaves 0.01·c', which moves e as c would move e'."""
    found = behind({f"vehicles.{key}": 0.01}).bounds
    assert found.position_bound == pytest.approx(0.01 * SPEED, rel=0.02)


def test_the_worst_commands_reach_the_bound_between_unequal_drives():
    bodies = {"vehicles.0": {"lag": 0.2, "dead_time": 0.25}, "platoon.lag": 0.5}
    scenario = lone({**DRIVEN, **bodies, "period": 0.1, "duration": 30, "rig.leader_gain": 0})
    reached = simulate(worst_leader(scenario, 1, "position")).summary["peak_position_error"]
    assert reached <= certify(scenario, leader_acceleration=1).bounds.position_bound
    assert certify(scenario, leader_acceleration=1).bounds.position_bound <= 1.01 * reached


@pytest.mark.parametrize(
    ("changes", "stray"),
    [
        (ROLLING, 0.981),
        ({**ROLLING, "vehicles.0.resistance_compensation": 0.75}, 0.981 / 4),
        ({"vehicles.0.power": 1500 * 20 * 0.4}, 1 - 0.4),
        ({**ROLLING, "vehicles.0.resistance_compensation": 1, "vehicles.0.power": 30000}, 0.981),
        ({"vehicles.0.speed_limits": [0, 20]}, 2),  # it may be held, whatever its drive does
        ({"vehicles.0.speed_limits": [20, 30]}, 2),
    ],
)
def test_what_its_command_does_not_tell_is_a_disturbance(changes, stray):
    found = behind({**changes, "rig.leader_gain": 1000, "duration": 0.01}).bounds
    assert found.position_bound == near(POSITION * stray)


def test_compensation_counts_twice_its_change_from_the_leaders_own_start():
    """From 20 to 30 m/s, drag grows by 0.5 m/s². The followers' offset is not the leader's."""
    leader = {"type": "points", "points": [[0, 20], [2, 30]], "driven": True}
    body = {"drag": 1.5, "resistance_compensation": 1}
    scenario = lone({"leader": leader, "vehicles.0": body, "platoon.speed_offset": 5})
    assert leader_of(scenario).stray == pytest.approx(2 * 0.5, rel=0.01)


def test_its_speed_passes_that_at_the_steps_between_them():
    scenario = lone({**DRIVEN, "period": 0.4})
    assert leader_of(scenario, 1.0).speeds == pytest.approx((19.8, 20.2))


def test_an_old_beacon_misses_what_the_command_does_not_tell():
    found = behind({**ROLLING, "network.delay": 0.5}, command=0).bounds
    assert found.position_bound == near(POSITION * 0.981 * (1 + KP0 * 0.5**2 / 2 + KV0 * 0.5))


def test_it_bends_the_gap_between_steps():
    found = behind({**ROLLING, "period": 0.4}, command=0).bounds
    curvature = found.command_bound + 0.981
    assert found.gap_error_bound - found.position_bound == near(curvature * 0.4**2 / 8)


def test_it_moves_equal_followers_alike():
    """With coupling, the second gap is moved only through the first follower's own error."""
    assert behind(ROLLING, 0, count=3).bounds.gap_error_bound == near(POSITION * 0.981)
    changes = {**DRIVEN, **ROLLING, "platoon.controller.kv0": 3, "platoon.controller.epsilon": 0}
    changes |= {"vehicles.1.controller": {"kp1": 100, "kp2": 0.01}, "duration": 60, "period": 0.05}
    scenario = lone({**changes, "platoon.controller.feedforward": False, "rig.leader_gain": 0}, 2)
    found = certify(load_scenario(scenario, {"leader.speed": 100})).bounds
    assert found.gap_error_bound == pytest.approx(0.981 * (1 / 0.5 - 1 / 1.5), rel=0.01)


def test_the_followers_need_room_for_it():
    changes = {**DRIVEN, **ROLLING, "vehicles.0.acceleration_limits": None}
    limits = "platoon.acceleration_limits"
    assert_threshold(lambda x: {limits: [-x, 9]}, COMMAND * 0.981, changes, disturbance=0)


@pytest.mark.parametrize(
    ("changes", "speeds"),
    [
        ({"platoon.speed_limits": None}, "at least 0.01"),
        ({"vehicles.0.speed_limits": [5, 30]}, "from 5.01 to 29.99"),
        ({"vehicles.0.power": 1e6}, "from 0.01 to 20.001"),
        (ROLLING, "from 19.0"),
    ],
)
def test_a_stated_leader_keeps_clear_of_its_own_limits(changes, speeds):
    assert f"command is within ±1 m/s², its speed {speeds}" in behind(changes).conditional_on


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"vehicles.0.dead_time": 0.3}, "vehicle 0 has a dead time of over 100 periods"),
        ({"events": [{"type": "brake", "time": 1, "vehicle": 0, "deceleration": 1}]}, "`events`"),
    ],
)
def test_what_is_not_covered(changes, reason):
    assert reason in behind(changes).not_covered[0]


def test_drag_that_stops_the_leader_within_a_step_leaves_no_bounds():
    found = behind({"vehicles.0.drag": 100, "period": 0.4})
    assert found.bounds is None and "drag too strong" in found.failures[0]


def test_a_driven_leader_cannot_start_beyond_its_speed_limits():
    with pytest.raises(InputError, match=r"vehicles\.0\.speed_limits: the vehicle starts at 20"):
        lone({**DRIVEN, "vehicles.0.speed_limits": [0, 15]})


@pytest.mark.parametrize("change", [-6, 6])
def test_the_peak_of_its_command_is_that_of_braking_or_of_speeding_up(change):
    points = [[0, 20], [1, 20], [4, 20 + change]]
    scenario = lone({"leader": {"type": "points", "points": points, "driven": True}})
    sent = simulate(scenario).command[:, 0]
    assert leader_of(scenario).peak == pytest.approx(np.abs(sent).max())
    assert leader_of(scenario).peak >= 2 - 1e-9


def test_a_long_run_is_read_in_pieces(monkeypatch):
    scenario = lone({"leader": {"type": "sinusoid", "frequency": 0.3, "driven": True}})
    whole = leader_of(scenario)
    monkeypatch.setattr(leader_bounds, "CHUNK", 7)
    pieces = leader_of(scenario)
    assert pieces.total_change == pytest.approx(whole.total_change)
    assert (pieces.speeds, pieces.first) == (whole.speeds, whole.first)
    sent = simulate(scenario).command[:, 0]
    assert (whole.least, whole.greatest) == pytest.approx((sent.min(), sent.max()))


def test_sinusoid_is_bounded_although_its_leader_meets_the_limit_that_all_share():
    scenario = load_scenario("sinusoid", {**DRIVEN, "metrics.from": 0})
    found, run = certify(scenario), simulate(scenario)
    assert run.command[:, 0].max() == 2.5 and 0 < found.clipped_by < 1e-6
    assert run.summary["peak_position_error"] <= found.bounds.position_bound < 1e-6
    assert found.bounds.min_gap_bound > 5.999


def pulled(sign, seconds, limit):
    """Behind a leader at 1 m/s² for a while, which feed-forward alone would follow."""
    leader = {"type": "points", "points": [[1, 20], [1 + seconds, 20 + sign * seconds]]}
    limits = sorted([sign * limit, -sign * 9])
    return lone({**FED, "leader": leader, "platoon.acceleration_limits": limits, "duration": 8})


@pytest.mark.parametrize("sign", [1, -1])
def test_what_a_limit_cuts_counts_only_while_the_command_is_near_it(sign):
    """Feedback adds 1 − h'(0.1) of the cut to the command, and that is cut too."""
    scenario = pulled(sign, 0.1, 0.99)
    found, cut = certify(scenario), 0.01 / impulse(0.1, 1)
    assert found.clipped_by == pytest.approx(cut, rel=0.01) and not found.any_length
    assert found.bounds.position_bound == pytest.approx(cut * 0.1 * impulse(TURN), rel=0.01)
    run = simulate(scenario)
    assert 0.85 < run.summary["peak_position_error"] / found.bounds.position_bound <= 1
    assert np.abs(run.command[:, 1]).max() == found.bounds.command_bound == 0.99


@pytest.mark.parametrize(("seconds", "limit"), [(1.5, 0.99), (0.1, 0.5)])
def test_a_limit_that_cuts_for_long_or_by_much_leaves_no_bounds(seconds, limit):
    assert "beyond its limit" in certify(pulled(1, seconds, limit)).failures[0]


@pytest.mark.parametrize(("left", "certified"), [(0.1, True), (0.083, False)])
def test_the_cut_must_keep_the_command_within_the_steps_that_were_counted(left, certified):
    """Feedback of 0.01·(1 − left)/left m/s² is within ten times the excess from left = 1/11 on."""
    seconds = round(brentq(lambda time: impulse(time, 1) - left, 0, TURN) * 500) / 500
    assert certify(pulled(1, seconds, 0.99)).certified is certified
