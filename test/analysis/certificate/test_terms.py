"""Each term of the proof, against a figure that is worked out by hand."""

import numpy as np
import pytest
from analysis.certificate.by_hand import (
    COMMAND,
    KP0,
    KV0,
    LONE,
    POSITION,
    SPEED,
    TURN,
    impulse,
    lone,
    proved,
)

from platoon_nodes.analysis.certificate import bound_map
from platoon_nodes.analysis.certificate.bound_map import ONE_SCALE, InputBounds, Loop, Timing
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.certificate.fleet import Kind
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.certificate.leader_bounds import leader_inputs, leader_of

FED = {"platoon.controller.feedforward": True}
# Feed-forward holds the leader's mean acceleration. What changes within a period costs this, in m.
WITHIN_A_PERIOD = 0.002 / 2 * KV0 / KP0
OLD = KP0 * 0.2**2 / 2 + KV0 * 0.2  # m/s², that a leader's beacon of 0.2 s adds to a command


def near(value):
    return pytest.approx(value, rel=0.005)


def assert_threshold(key, threshold, changes=(), *, base=0.0, reason="", **options):
    """Certified where the key is a hundredth further than `threshold` from `base`, and not less."""
    for share, expected in [(1.01, True), (0.99, False)]:
        value = base + share * threshold
        found = proved(
            {**dict(changes), **(key(value) if callable(key) else {key: value})}, **options
        )
        assert found.certified is expected, found.failures
    assert reason in found.failures[0]


def test_a_disturbance():
    bounds = proved().bounds
    found = bounds.position_bound, bounds.speed_bound, bounds.command_bound
    assert found == near((POSITION, SPEED, COMMAND))


def test_offsets():
    assert proved({"platoon.position_offset": -3}, disturbance=0).bounds.position_bound == near(3)
    thrown = proved({"platoon.speed_offset": -2}, disturbance=0).bounds
    assert (thrown.position_bound, thrown.speed_bound) == near((2 * impulse(TURN), 2))


@pytest.mark.parametrize(
    ("prediction", "position_drift", "speed_drift"),
    [("speed", 0.5**2 / 2, 0.5), ("acceleration", 0.5**2, 1), ("none", 0.5 * 20, 0.5)],
)
def test_an_old_beacon_of_the_leader(prediction, position_drift, speed_drift):
    network = {"network": {"delay": 0.5, "prediction": prediction}}
    found = proved(network, disturbance=0, leader_acceleration=1).bounds
    assert found.position_bound == near(POSITION * (1 + KP0 * position_drift + KV0 * speed_drift))


def test_late_feedforward_of_any_leader_errs_by_its_whole_range():
    found = proved({**FED, "network.delay": 0.01}, disturbance=0, leader_acceleration=1).bounds
    unheard = 0.012 * impulse(TURN)
    assert found.position_bound == near(POSITION * (2 + KV0 * 0.01) + unheard)


@pytest.mark.parametrize(("start", "late_for"), [(1, 0.1), (0, 0.102)])
def test_late_feedforward_of_one_change_is_one_pulse(start, late_for):
    """A change at 0 s is not a change, but is missed until the first beacon has come."""
    leader = {"type": "brake", "start": start, "deceleration": 1}
    found = certify(lone({**FED, "leader": leader, "network.delay": 0.1})).bounds
    drift = POSITION * (KP0 * 0.1**2 / 2 + KV0 * 0.1)
    assert found.position_bound == near(drift + WITHIN_A_PERIOD + late_for * impulse(TURN))


@pytest.mark.parametrize("predicts", [False, True])
@pytest.mark.parametrize(("side", "weight"), [(0, 1), (1, 0.25)])
def test_a_neighbours_old_beacon_is_moved_by_its_command(predicts, side, weight):
    """Over 2 s, a command of 1 m/s² moves it by 2 m and 2 m/s. Here g is as good as linear."""
    gains = Gains(0.25, KP0 - 1.25 * 0.1, KV0 - 1.25 * 0.3, kv=0.3, kp1=1e6, kp2=1e-7)
    loop = Loop([Kind(gains)], Timing(0.002, 2.0, predicts), InputBounds())
    own, *neighbours = np.zeros((3, 1, bound_map.COMMAND + 1))
    neighbours[side][0, bound_map.COMMAND] = 1
    found = loop(own, *neighbours, ONE_SCALE)[0, bound_map.POSITION]
    assert found == near(predicts * weight * POSITION * (0.1 * 2 + 0.3 * 2))


@pytest.mark.parametrize(
    ("prediction", "heard"), [("speed", SPEED), ("acceleration", SPEED + COMMAND)]
)
def test_the_scenarios_prediction_reaches_the_neighbours_term(prediction, heard):
    changes = {
        "network": {"delay": 1, "prediction": prediction},
        "vehicles.2.controller": {**LONE, "epsilon": 0, "kv": 1, "kv0": KV0 - 1},
    }
    found = proved(changes, count=2).bounds
    assert found.position_bound == near(POSITION * (1 + heard))


def test_errors_pass_their_bounds_between_steps():
    """A parabola leaves its chord by curvature·h²/8, and a speed its ends by curvature·h/2."""
    slow, options = {"period": 0.4}, {"leader_acceleration": 0.5}
    bounds = proved(slow, **options).bounds
    curvature = bounds.command_bound + 1 + 0.5
    assert bounds.gap_error_bound - bounds.position_bound == near(curvature * 0.02)
    assert_threshold(
        lambda top: {"platoon.speed_limits": [0, top]},
        curvature * 0.2,
        slow,
        base=20 + bounds.speed_bound,
        **options,
    )


@pytest.mark.parametrize(
    ("key", "threshold", "base", "reason"),
    [
        (lambda x: {"platoon.acceleration_limits": [x, 9]}, -COMMAND, 0, "command"),
        (lambda x: {"platoon.acceleration_limits": [-9, x]}, COMMAND, 0, "command"),
        (lambda x: {"platoon.speed_limits": [x, None]}, -SPEED, 20, "speed"),
        (lambda x: {"platoon.speed_limits": [0, x]}, SPEED, 20, "speed"),
        ("platoon.power", 1500 * COMMAND * (20 + SPEED), 0, "power"),
        ("network.range", POSITION, 100, "range"),
    ],
)
def test_the_limits(key, threshold, base, reason):
    assert_threshold(key, threshold, base=base, reason=reason)


def test_a_range_takes_the_errors_of_both_ends():
    link = {"from": 2, "to": 1}
    assert_threshold(
        lambda x: {"network.links": [{**link, "range": x}]}, 2 * POSITION, base=100, count=2
    )


@pytest.mark.parametrize(("limits", "certified"), [([-1.01, 0.01], True), ([-0.99, 9], False)])
def test_feedforward_counts_with_the_leaders_sign(limits, certified):
    leader = {"type": "brake", "start": 1, "deceleration": 1}
    scenario = lone({**FED, "leader": leader, "platoon.acceleration_limits": limits}, count=13)
    assert certify(scenario).certified is certified


@pytest.mark.parametrize(("timeout", "certified"), [(0.1, True), (0.099, False)])
def test_the_timeout(timeout, certified):
    assert proved({"network.delay": 0.1, "safety.timeout": timeout}).certified is certified


@pytest.mark.parametrize(
    ("gap_gain", "deceleration", "room"),
    [(0.5, 100, lambda closing: closing / 0.5), (100, 0.5, lambda closing: closing**2)],
)
def test_the_guard(gap_gain, deceleration, room):
    """The second follower may close at both speed errors, and command COMMAND as it does."""
    safety = {"standstill_gap": 2, "guard_headway": 1.5, "guard_gain": 4}
    safety |= {"guard_gap_gain": gap_gain, "guard_deceleration": deceleration}
    kept = 4 + 2 * POSITION + 2 + 1.5 * (20 + SPEED)
    needed = room(2 * SPEED + COMMAND / 4)
    assert_threshold(
        "platoon.spacing", needed, {"safety": safety}, base=kept, reason="guard", count=2
    )


@pytest.mark.parametrize(
    ("changes", "leader", "needed"),
    [
        ({}, 0, SPEED + COMMAND / 2),
        ({}, 1, 2 * SPEED + (2 * COMMAND + 1) / 2),
        (FED, 1, SPEED + COMMAND / 2),
        ({"network.delay": 0.2}, 1, (2 + OLD) * SPEED + 0.2 + ((2 + OLD) * COMMAND + OLD + 1) / 2),
    ],
)
def test_the_governor(changes, leader, needed):
    changes = {"safety.catch_up_gain": 2, **changes}
    assert_threshold(
        "safety.catch_up_speed", needed, changes, reason="governor", leader_acceleration=leader
    )


@pytest.mark.parametrize("compensated", [0, 0.75])
def test_resistance_is_taken_at_the_top_of_the_followers_own_speed(compensated):
    """The range of speed is widened by a twentieth of the speed error more than it need be."""
    vehicle = {"drag": 6, "rolling_resistance": 0.05, "resistance_compensation": compensated}
    leader = {"type": "points", "points": [[0, 20], [1, 30]]}
    changes = {f"platoon.{key}": value for key, value in vehicle.items()} | {"leader": leader}
    bounds = proved(changes, disturbance=5).bounds
    least, most = (
        POSITION
        * (5 + (1 - compensated) * (0.004 * (30 + share * bounds.speed_bound) ** 2 + 0.4905))
        for share in (1, 1.07)
    )
    assert least <= bounds.position_bound <= 1.002 * most


@pytest.mark.parametrize(("final_speed", "change"), [(30, 0.5), (10, 0.3)])
def test_compensation_comes_late_by_the_lag(final_speed, change):
    """A short lag turns the change ρ into lag·ρ', which moves the position as ρ moves the speed."""
    changes = {"platoon.drag": 1.5, "platoon.resistance_compensation": 1, "platoon.lag": 0.01}
    leader = {"type": "points", "points": [[0, 20], [1, final_speed]]}
    found = proved({**changes, "leader": leader}, disturbance=0).bounds
    assert found.position_bound == pytest.approx(0.01 * change * SPEED, rel=0.02)


def test_compensation_takes_power():
    changes = {"platoon.rolling_resistance": 0.1, "platoon.resistance_compensation": 1}
    assert_threshold("platoon.power", 1500 * (COMMAND + 0.981) * (20 + SPEED), changes)


def test_resistance_may_turn_round_where_a_follower_can_reverse():
    """Compensation that starts at +0.981 m/s² may then have to become −0.981."""
    changes = {"platoon.rolling_resistance": 0.1, "platoon.resistance_compensation": 1}
    changes |= {"platoon.lag": 0.01, "platoon.speed_limits": None, "leader.speed": 0}
    found = proved(changes, disturbance=0).bounds
    assert found.position_bound == pytest.approx(0.01 * 2 * 0.981 * SPEED, rel=0.02)
    assert found.gap_error_bound - found.position_bound > 2 * 2 * 0.981 * 0.002**2 / 8


def test_with_resistance_a_stated_leader_keeps_to_the_scenarios_speeds():
    assert "its speed from 20 to 20 m/s" in proved({"platoon.drag": 1}).conditional_on


def test_resistance_is_taken_at_the_bottom_of_the_followers_own_speed_too():
    """At 0.1 m/s a pushed follower may reverse, and at 20 m/s it cannot."""
    changes = {"platoon.rolling_resistance": 0.1, "platoon.resistance_compensation": 1}
    changes |= {"platoon.lag": 0.01, "platoon.speed_limits": None}
    slow, fast = (proved({**changes, "leader.speed": speed}).bounds for speed in (0.1, 20))
    extra = slow.position_bound - fast.position_bound
    assert extra == pytest.approx(0.01 * 2 * 0.981 * SPEED, rel=0.05)


@pytest.mark.parametrize(
    ("prediction", "position_drift"),
    [("speed", COMMAND * 0.5**2 / 2), ("none", (20 + SPEED) * 0.5)],
)
def test_the_shared_motion_leaves_what_old_beacons_miss_of_it(prediction, position_drift):
    """With no coupling, each of two followers strays from the reference by that alone."""
    network = {"network": {"delay": 0.5, "prediction": prediction}}
    found = proved(network, 2, disturbance=0, leader_acceleration=1).bounds
    strays = POSITION * (KP0 * position_drift + KV0 * COMMAND * 0.5)
    assert 2 * strays > found.position_bound
    assert found.gap_error_bound == near(2 * strays)


def test_what_the_shared_motion_leaves_passes_its_bound_between_steps():
    slow = {"period": 0.4}
    alone = proved(slow, 2).bounds
    led = proved(slow, 2, leader_acceleration=0.1).bounds
    assert led.gap_error_bound == pytest.approx(alone.gap_error_bound, rel=1e-3)


def test_an_old_beacon_also_moves_the_argument_of_g():
    """A neighbour that is heard 1000 m from its place saturates g, which then adds kp1."""

    def position(kp1):
        kind = Kind(Gains(0, KP0, KV0, kv=0, kp1=kp1, kp2=1))
        loop = Loop([kind], Timing(0.002), InputBounds(position_drift=1000))
        return loop(*np.zeros((3, 1, bound_map.COMMAND + 1)), ONE_SCALE)[0, bound_map.POSITION]

    assert position(0.1) - position(0) == near(POSITION * 0.1)


def test_the_greatest_age_takes_delay_jitter_and_the_time_between_beacons():
    network = {"delay": 0.1, "jitter": 0.031, "rate": 10}
    assert proved({"network": network}).age.limit == pytest.approx(0.132 + 0.098)


def test_the_first_beacon_may_be_missed_for_one_step_more_than_its_age():
    """That of step 0 may be lost, and the next is then in use at step 3 with an age of 2 steps."""
    scenario = lone({"leader": {"type": "brake", "start": 0, "deceleration": 1.5}, "period": 0.1})
    inputs = leader_inputs(scenario, leader_of(scenario), Timing(0.1, age=0.2))
    assert inputs.feedforward_missed == pytest.approx(3 * 1.5)
