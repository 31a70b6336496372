"""The shield keeps its margin, and would not with any of its terms weakened."""

import math

import numpy as np
import pytest
from chases import CAR, chase, from_safe_gap, misinform, pushed
from emergencies import FULL_THROTTLE, spare_gaps
from support import batch, few

from platoon_nodes.onboard.shield import braking
from platoon_nodes.onboard.shield import plan as shield_plan
from platoon_nodes.onboard.shield import step as shield
from platoon_nodes.onboard.shield.settings import history_depth
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.vehicle.pilot import Pilot


@pytest.mark.parametrize(
    "seed", [*range(few(few(12, 24, ci=True), 48)), 3928, 5683, 6055]
)  # 3 knife edges
def test_a_certified_emergency_keeps_the_margin(seed):
    by_run, by_judge, strayed = spare_gaps(seed)
    assert by_run >= 0
    assert by_judge >= 0
    assert strayed < 14 / 4  # the engines average within a period, over which a command spans 14


def least_gap(document):
    return batch(from_safe_gap(document), compiled=False).summary["per_vehicle"][1]["min_gap"]


def misread(sensor, bias):
    """A sensor that is wrong by its whole bound."""
    fault = {"type": "biased_sensor", "vehicles": [2], "sensor": sensor, "bias": bias}
    return chase({"noise_bound": {sensor: abs(bias)}}, {"lag": 0}, faults=[fault])


FLAT_OUT = {"position_offset": -100, "controller": {"kp0": 50}}
HEAVY = {"drag": 3, "rolling_resistance": 0.03}
# A setting that the shield is given wrong, and a chase in which that matters.
WEAKENED = {
    "own lag": ({"lag": 0.25}, chase()),
    "lag ahead": ({"ahead.lag": 0.35}, chase()),
    "brakes ahead": ({"ahead.braking": 7.7}, chase()),
    "dead time": ({"dead_time": 0.05}, chase({"dead_time": 0.1})),
    "part of a period of dead time": ({"dead_time": 0.1}, chase({"dead_time": 0.14})),
    "push on itself": ({"disturbance": 0.0}, chase(**pushed(2, 0.5))),
    "pull on the one ahead": ({"disturbance": 0.0}, chase(**pushed(1, -0.5))),
    "drag ahead": ({"ahead.drag": 0.0}, chase(ahead={"drag": 3})),
    "rolling ahead": ({"ahead.rolling": 0.0}, chase(ahead={"rolling_resistance": 0.03})),
    "compensation ahead": ({"ahead.compensation": 1.0}, chase(ahead={"rolling_resistance": 0.03})),
    "own compensation": ({"compensation": 0.0}, chase({**HEAVY, "resistance_compensation": 1})),
    "top speed ahead": (
        {"ahead.is_free": True},
        chase(ahead={**FLAT_OUT, "lag": 0.8, "speed_limits": [0, 22]}, time=1.3, speed=21),
    ),
    "own speed's error": ({"error.speed": 0.0}, misread("speed", -0.3)),
    "gap's error": ({"error.gap": 0.0}, misread("gap", 0.3)),
    "radar speed's error": ({"error.relative_speed": 0.0}, misread("relative_speed", 0.3)),
}


@pytest.mark.parametrize("term", WEAKENED)
def test_each_setting_is_needed(term, monkeypatch):
    wrong, document = WEAKENED[term]
    assert least_gap(document) >= 1
    misinform(monkeypatch, wrong)
    assert least_gap(document) < 1


def test_a_reaction_time_covers_commands_that_are_that_late(monkeypatch):
    misinform(monkeypatch, {"dead_time": 0.0, "reaction_time": 0.1})
    assert least_gap(chase({"dead_time": 0.1})) >= 1
    assert least_gap(chase({"dead_time": 0.15})) < 1


def test_a_vehicle_ahead_is_known_to_start_slowing_by_its_rolling_resistance():
    """Nothing has been commanded yet, so its drive does not hold that as it would in cruise."""
    ahead = {"lag": 0.8, "rolling_resistance": 0.1}
    assert 1 <= least_gap(chase(ahead=ahead, time=0.0, period=0.02)) < 1.05


def _without_jerk(worst_gap):
    def weakened(s, i, *others):
        kept, s.jerk_step[i] = s.jerk_step[i], 1e18
        try:
            return worst_gap(s, i, *others)
        finally:
            s.jerk_step[i] = kept

    return weakened


def _forgetting_its_drive(end_period):
    def weakened(v, *others):
        end_period(v, *others)
        v.shield.acceleration[2] = -8.0

    return weakened


# A function that is replaced by a weaker one, and a chase in which that matters.
REWRITTEN = {
    "jerk limit": (shield, "gap_after", _without_jerk, chase({"jerk_limit": 10})),
    "own drive": (shield, "_end_period", _forgetting_its_drive, chase()),
    "drive ahead": (
        shield,
        "least_excess",
        lambda _: lambda s, i, change: s.ahead_brake[i],
        chase(),
    ),
    "least gap before a stop": (
        braking,
        "_lost_at_turn",
        lambda _: lambda *_: 0.0,
        chase(ahead={"lag": 0, "acceleration_limits": [-5, 2]}),
    ),
    "between the steps": (
        shield_plan,
        "_allowance",
        lambda _: lambda *_: 0.0,
        chase({"lag": 0}, {"lag": 0}, period=0.2),
    ),
    "quick check": (shield, "rough_gap", lambda rough: lambda *a: rough(*a) + 15, chase()),
}


@pytest.mark.parametrize("term", REWRITTEN)
def test_each_part_of_the_prediction_is_needed(term, monkeypatch):
    module, name, weaken, document = REWRITTEN[term]
    assert least_gap(document) >= 1
    monkeypatch.setattr(module, name, weaken(getattr(module, name)))
    assert least_gap(document) < 1


@pytest.mark.parametrize("keys", [{}, {"dead_time": 0.12, "jerk_limit": 20}, {"lag": 0}])
def test_eight_cars_at_full_throttle_settle_with_no_chatter(keys):
    document = {
        "duration": 90,
        "leader": {"speed": 24, "driven": True},
        "platoon": {**CAR, **FULL_THROTTLE, **keys},
        "vehicles": {index: {"position_offset": -20 * index} for index in range(1, 9)},
        "shield": {},
    }
    run = batch(document, compiled=True)
    assert run.summary["min_gap"] >= 1
    assert run.column("shielded")[-200:, 1:].all()
    assert abs(run.command[-200:]).max() < 0.01


def test_inside_its_safe_gap_a_vehicle_opens_up_gently():
    document = {
        "duration": 40,
        "leader": {"speed": 24},
        "platoon": {"count": 1, "spacing": 7, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
        "shield": {},
    }
    run = batch(document, compiled=True)
    gap = run.column("gap")[:, 1]
    assert np.diff(gap).min() > -1e-3
    assert run.summary["peak_deceleration"] <= 1
    assert 24 - run.speed[:, 1].min() < 0.6
    assert gap[-1] == pytest.approx(1 + 8.0, abs=0.05)


def test_inside_its_safe_gap_a_vehicle_stops_clear_of_moderate_braking():
    document = {
        "duration": 12,
        "leader": {"type": "brake", "speed": 24, "start": 0.5, "deceleration": 4},
        "platoon": {"count": 1, "lag": 0.3, "acceleration_limits": [-9, 2.5], **FULL_THROTTLE},
        "vehicles": {1: {"position_offset": -7}},
        "shield": {},
    }
    assert batch(document, compiled=True).summary["min_gap"] >= 1


class Reckless:
    def __init__(self):
        self._rng = np.random.default_rng(0)

    def command(self, _):
        return self._rng.choice([1e6, 1e30, 1e300, 2.0, -1.0, math.pi])


def test_a_users_law_is_shielded_too():
    law = {"type": "python", "class": "reckless:Reckless", "file": __file__}
    assert 1 <= least_gap(chase({"controller": law})) < 1.1


def test_trucks_that_have_stopped_at_their_margin_hold_their_brakes():
    run = batch("emergency_trucks", compiled=True)
    stands = run.speed[-150:, 1:].max(axis=0) == 0
    assert stands[[0, 1, 3]].all()
    assert np.ptp(run.command[-150:, 1:][:, stands], axis=0).max() == 0


@pytest.mark.parametrize("steps", range(12, 27, 3))
def test_the_quick_check_remembers_all_the_throttle_that_is_still_on_its_way(steps, monkeypatch):
    """Full throttle ends at each place in the ring of commands, and the gap is then short."""
    keys = {"index": 1, "law": "acc", "min_acceleration": -8.0, "max_acceleration": 8.0}
    keys |= {"shield.enabled": True, "shield.lag": 0.01, "shield.dead_time": 0.5}
    keys |= {"shield.ahead.braking": 8.0}
    settings = settings_from(keys)

    def last_command(gap):
        v, ring = Pilot(settings).vehicle, [0.0] * 3 * history_depth(settings)
        v.speed[1] = 20.0
        for step, now in enumerate([*[(300.0, 8.0)] * steps, *[(300.0, 0.0)] * 4, (gap, 0.0)]):
            v.gap[1], v.command[1] = now
            shield.apply_shield(v, step * 50_000_000, [], ring)
        return v.command[1]

    gaps = range(14, 32)
    quick = [*map(last_command, gaps)]
    monkeypatch.setattr(shield, "rough_gap", lambda *_: -math.inf)
    assert quick == [*map(last_command, gaps)]
    assert quick[0] < 0 == quick[-1]


@pytest.mark.parametrize(("last_step", "brakes"), [(5, False), (8, True)])
def test_over_missed_steps_a_steady_speed_says_nothing_of_the_drive_ahead(last_step, brakes):
    """Its brakes may have come on in the last of them. That loses the credit for its lag."""
    keys = {"index": 1, "law": "acc", "min_acceleration": -8.0, "max_acceleration": 2.0}
    keys |= {"shield.enabled": True, "shield.lag": 0.5, "shield.is_live": False}  # so no stamps
    settings = settings_from(keys | {"shield.ahead.braking": 8.0, "shield.ahead.lag": 0.5})
    v, ring = Pilot(settings).vehicle, [0.0] * 3 * history_depth(settings)
    v.speed[1] = 20.0
    for step, gap in [*((step, 300.0) for step in range(5)), (last_step, 8.0)]:
        v.gap[1], v.command[1] = gap, 0.0
        shield.apply_shield(v, step * 50_000_000, [], ring)
    assert (v.command[1] < 0) == brakes
