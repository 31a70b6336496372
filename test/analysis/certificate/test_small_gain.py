from dataclasses import replace

import numpy as np
import pytest
from analysis.certificate.reference import GENTLE, OPTIMUM, PRINTED, SHIPPED
from scipy.linalg import expm

from platoon_nodes.analysis.certificate import response
from platoon_nodes.analysis.certificate.bound_map import InputBounds, Timing, remainder
from platoon_nodes.analysis.certificate.fleet import Fleet, Kind
from platoon_nodes.analysis.certificate.response import (
    DIRECTIONS,
    SPLITS,
    held_command,
    respond,
    weights,
)
from platoon_nodes.analysis.certificate.small_gain import envelope, least_invariant, small_gain


def alone(gains, lag=0.0, period=0.01, age=0.0):
    return small_gain(Fleet([Kind(gains, lag)]), Timing(period, age))


@pytest.mark.parametrize(
    ("gains", "lag", "plain_argument", "reached"),
    [
        (OPTIMUM, 0, 5.98, 2.05),
        (OPTIMUM, 0.2, 6.92, 2.05),
        (SHIPPED, 0, 4.11, 2.01),
        (SHIPPED, 0.2, 4.46, 2.01),
        (SHIPPED, 0.5, 12.2, 2.01),
        (GENTLE, 0, 2.43, 1.86),
        (GENTLE, 0.2, 2.45, 1.86),
        (GENTLE, 0.5, 3.07, 1.86),
    ],
)
def test_gains_lie_between_the_truth_and_the_plain_argument(gains, lag, plain_argument, reached):
    assert reached <= alone(gains, lag).position_gain <= plain_argument


@pytest.mark.parametrize(("age", "plain_argument"), [(0.1, 4.26), (0.5, 4.91), (2, 227)])
def test_old_beacons_cost_no_more_than_in_the_plain_argument(age, plain_argument):
    assert alone(SHIPPED).position_gain < alone(SHIPPED, age=age).position_gain <= plain_argument


@pytest.mark.parametrize("case", [(OPTIMUM, 0.5), (PRINTED,), (SHIPPED, 0, 0.01, 3)])
def test_a_loop_gain_above_one_proves_nothing(case):
    found = alone(*case)
    assert not found.holds and found.position_gain is None and found.loop_gain > 1
    assert "loop gain at vehicle 1" in found.failure


@pytest.mark.parametrize("timing", [{"lag": 2.2}, {"period": 1.5}])
def test_gains_that_diverge_are_refused(timing):
    assert not alone(SHIPPED, **timing).holds


def test_a_vehicle_that_is_unstable_alone_is_named():
    found = small_gain(Fleet([Kind(SHIPPED), Kind(SHIPPED, 5.0)], [0, 0, 1, 0]), Timing(0.05))
    assert "vehicle 3 does not settle" in found.failure


def test_an_uncoupled_overdamped_vehicle_has_its_static_gain():
    gains = replace(SHIPPED, kp0=0.5, kv0=3.0, kv=0.0, kp1=0.0)
    assert 1 / 0.5 <= alone(gains).position_gain <= 1.001 / 0.5


def test_neighbours_that_are_pushed_apart_change_their_gap_by_both_errors():
    gains = replace(SHIPPED, kp0=0.5, kv0=3.0, kv=0.0, kp1=0.0)
    assert 2 / 0.5 <= alone(gains).gap_gain <= 2.002 / 0.5


@pytest.mark.parametrize("loop_gain", [0.1, 0.9, 0.99])
def test_the_iteration_never_stops_short_of_the_fixed_point(loop_gain):
    (bound,) = least_invariant(lambda bounds: loop_gain * bounds + 1, np.zeros(1))
    assert 1 <= bound * (1 - loop_gain) <= 1.03


def test_the_gain_covers_every_amplitude():
    fleet, timing = Fleet([Kind(SHIPPED, 0.3)]), Timing(0.05, 0.1)
    gain = small_gain(fleet, timing).position_gain
    each = [
        envelope(fleet, timing, InputBounds(d)).position[0] / d for d in np.geomspace(1e-4, 1e5, 40)
    ]
    assert 0.95 * gain <= max(each) <= 1.001 * gain


@pytest.mark.parametrize("lag", [1e-4, 0.3, 20])
def test_the_held_command_is_the_matrix_exponential(lag):
    exact = expm(0.2 * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / lag, 1 / lag], [0] * 4]))
    motion, command = held_command(lag, 0.2)
    assert np.column_stack([motion, command]) == pytest.approx(exact[:3], abs=1e-12)


@pytest.mark.parametrize("settled", [response.SETTLED, 0.9])
def test_truncation_and_quadrature_count_against_the_bound(settled, monkeypatch):
    """Against 100 s of the response, with 200 points a period for the disturbance."""
    monkeypatch.setattr(response, "SETTLED", settled)
    monkeypatch.setattr(response, "BLOCK_DOUBLINGS", 2)
    period, lag, split = 0.25, 0.3, 5
    motion, command = held_command(lag, period)
    stiffness = SHIPPED.kp0 + 1.5 * SHIPPED.slope * SPLITS[split]
    closed = motion - np.outer(command, [stiffness, SHIPPED.damping, 0])
    rows = np.array([DIRECTIONS @ np.linalg.matrix_power(closed, k)[:2] for k in range(400)])
    left = (np.arange(200) + 0.5) * period / 200
    pushes = np.stack([left, 1 + 0 * left, 0 * left]) * period / 200
    found = respond.__wrapped__(Kind(SHIPPED, lag), period)
    for bound, truth in [
        (found.command, np.abs(rows @ command).sum(axis=0)),
        (found.disturbance, np.abs(rows @ pushes).sum(axis=(0, 2))),
        (found.speed_offset, np.abs(rows[..., 1]).max(axis=0)),
    ]:
        assert (bound[split] >= truth * (1 - 1e-12)).all()
        assert settled > 0.5 or bound[split] == pytest.approx(truth, rel=0.02)


def test_weights_rebuild_any_direction():
    wanted = np.vstack([np.random.default_rng(0).uniform(0, 3, (50, 2)), np.eye(2), [0, 0]])
    found = weights(*wanted.T)
    assert (found >= 0).all() and found @ DIRECTIONS == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize("scale", [(1, 1), (0.1, 0.4), (2, 30)])
def test_the_remainder_is_the_greatest_on_a_fine_grid(scale):
    x = np.linspace(0, 3, 3001)[:, None, None] * np.geomspace(*scale, 50)[:, None]
    sampled = np.abs(0.5 * np.tanh(0.8 * x) - 0.4 * SPLITS * x) / np.geomspace(*scale, 50)[:, None]
    found = remainder(0.8, 0.4, 3.0, scale)
    assert (found >= sampled.max(axis=(0, 1)) - 1e-12).all()
    assert found == pytest.approx(sampled.max(axis=(0, 1)), abs=1e-5)
