import random

import pytest

from platoon_nodes.rig.robot.sensing import RemoteClock

MS = 10**6


@pytest.mark.parametrize("drift", [-2e-4, 0, 2e-4])
def test_a_drifting_clock_is_followed_through_uneven_delays(drift):
    draw, clock, errors = random.Random(1), RemoteClock(), []
    for made in range(0, 600_000 * MS, 20 * MS):
        stamp = 1_800_000_000_000 * MS + round(made * (1 + drift))
        errors.append(clock.measured_at(stamp, made + draw.randrange(MS, 19 * MS)) - made)
    assert MS / 2 < min(errors[100:]) and max(errors[100:]) < 6 * MS


def test_a_backlog_keeps_its_times():
    clock = RemoteClock()
    assert clock.measured_at(5000 * MS, 100 * MS) == 100 * MS
    assert clock.measured_at(5020 * MS, 2100 * MS) == pytest.approx(120 * MS, abs=2 * MS)


def test_repeats_are_not_news_but_a_clock_may_be_set():
    clock = RemoteClock()
    assert clock.measured_at(5000 * MS, 100 * MS) == 100 * MS
    assert clock.measured_at(5000 * MS, 120 * MS) is None
    assert clock.measured_at(4990 * MS, 130 * MS) is None
    assert clock.measured_at(1000 * MS, 140 * MS) == 140 * MS
    assert clock.measured_at(9000 * MS, 160 * MS) == 160 * MS
    assert clock.measured_at(0, 180 * MS) == 180 * MS
