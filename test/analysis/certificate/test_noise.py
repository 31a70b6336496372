"""Each term for sensor noise, against a figure that is worked out by hand."""

import pytest
from analysis.certificate.attack import worst_sensors
from analysis.certificate.by_hand import COMMAND, KP0, KV0, POSITION, SPEED, lone, proved
from analysis.certificate.test_terms import assert_threshold, near
from analysis.certificate.test_whole_platoon import BY_POSITION, BY_SPEED, bounds

from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.engine.batch import simulate

ODOMETRY = {"platoon.noise_bound": {"position": 0.3, "speed": 0.1}}
ADDED = KP0 * 0.3 + KV0 * 0.1  # m/s², that those errors add to a command
ASSUMED = "noise with no noise_bound stays within 4 standard deviations"


def test_a_vehicle_acts_on_its_own_errors():
    expected = POSITION * ADDED, SPEED * ADDED, (COMMAND + 1) * ADDED
    found, short = proved(ODOMETRY, disturbance=0).bounds, bounds(ODOMETRY)
    assert (found.position_bound, found.speed_bound, found.command_bound) == near(expected)
    assert (short.position[0], short.speed[0], short.command[0]) == near(expected)


def test_the_worst_errors_reach_the_bound():
    scenario = lone({**ODOMETRY, "period": 0.1, "duration": 30, "platoon.lag": 0.4})
    reached = simulate(worst_sensors(scenario, "speed")).summary["peak_speed_error"]
    assert reached <= certify(scenario).bounds.speed_bound <= 1.01 * reached


@pytest.mark.parametrize(
    ("law", "sensor", "gain"), [(BY_SPEED, "speed", 0.5), (BY_POSITION, "position", 0.1)]
)
def test_a_neighbour_sends_its_errors(law, sensor, gain):
    """Vehicle 2 hears the error of 1, on top of how far that has moved vehicle 1."""
    added = {"speed": KV0, "position": KP0}[sensor]
    heard = 1 + added * {"speed": SPEED, "position": POSITION}[sensor]
    changes = {f"vehicles.1.noise_bound.{sensor}": 1, "vehicles.2.controller": law}
    found = proved(changes, 2, disturbance=0).bounds
    assert found.gap_error_bound == near(POSITION * (added + gain * heard))


def test_a_short_platoons_neighbour_sends_its_errors_and_they_age():
    """A beacon of 0.5 s is wrong by 1 mm, by 0.5 s of 1 mm/s, and by vehicle 1's acceleration."""
    changes = {"vehicles.2.controller": BY_POSITION, "network.delay": 0.5}
    changes["vehicles.1.noise_bound"] = {"position": 1e-3, "speed": 1e-3}
    noisy = bounds(changes, 2)
    added = KP0 * 1e-3 + KV0 * 1e-3
    moved = POSITION * added + (COMMAND + 1) * added * 0.5**2 / 2
    assert noisy.position[1] == pytest.approx(POSITION * 0.1 * (moved + 1.5e-3), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "position", "is_assumed"),
    [
        ({"platoon.noise.position": 0.1}, 0.4, True),
        ({"platoon.noise.position": 0.1, "platoon.noise_bound.position": 0.2}, 0.2, False),
        ({"platoon.noise.gap": 0.1}, 0, False),
        ({"platoon.noise.gap": 0.1, "safety": {}}, 0, True),
    ],
)
def test_noise_with_no_bound_is_a_stated_assumption(changes, position, is_assumed):
    found = certify(lone(changes))
    assert found.bounds.position_bound == pytest.approx(position, abs=1e-3)
    assert found.conditional_on == (ASSUMED if is_assumed else None)


def test_both_proofs_state_that_assumption_once():
    limits = {"platoon.acceleration_limits": [-9, 3], "shield": {}, "period": 0.05}
    found = certify(lone({"platoon.noise.speed": 0.01, **limits}))
    assert found.proofs == ["small_gain", "shield"] and found.conditional_on == ASSUMED


@pytest.mark.parametrize(("sensor", "needs"), [("gap", 1), ("relative_speed", 1 / 0.5)])
def test_the_guard_reads_the_radar(sensor, needs):
    safety = {"standstill_gap": 2, "guard_headway": 1, "guard_gap_gain": 0.5}
    changes = {"safety": safety, f"platoon.noise_bound.{sensor}": 1}
    changes["safety"]["guard_deceleration"] = 100
    assert_threshold("platoon.spacing", needs, changes, base=26, reason="guard", disturbance=0)


def test_the_guard_and_the_governor_read_the_speed():
    changes = {"platoon.noise_bound.speed": 1, "safety.catch_up_gain": 1e6}
    speed = 1 + SPEED * KV0
    assert_threshold("safety.catch_up_speed", speed, changes, reason="governor", disturbance=0)
    changes |= {"safety.guard_headway": 2, "safety.guard_gap_gain": 1e6, "safety.guard_gain": 1e6}
    changes |= {"safety.guard_deceleration": 1e6, "safety.standstill_gap": 0}
    base = 4 + POSITION * KV0 + 2 * 20
    assert_threshold("platoon.spacing", 2 * speed, changes, base=base, disturbance=0)


def test_the_range_is_between_measured_positions():
    changes = {"platoon.noise_bound.position": 1}
    assert_threshold("network.range", 2, changes, base=100, reason="range", disturbance=0)


@pytest.mark.parametrize("law", [BY_SPEED, BY_POSITION])
def test_a_short_platoons_own_errors_enter_its_neighbours_terms_too(law):
    assert bounds({**ODOMETRY, "platoon.controller": law}).position == near([POSITION * ADDED])
