"""The ramp keeps its limits and arrives, whatever is asked of it."""

import random

import numpy as np
import pytest

from platoon_nodes.core.columns import blank, fill
from platoon_nodes.onboard.manoeuvre.ramp import (
    Pace,
    Ramp,
    is_at_rest,
    pace_columns,
    resting_place,
    steer,
)


def ramp_with(period, speed=3.0, acceleration=1.0, jerk=2.0, top_speed=np.inf):
    pace = blank(Pace, 1)
    fill(pace, pace_columns(speed, acceleration, jerk, top_speed, period))
    return blank(Ramp, 1), pace


def moved(ramp, pace, period, seconds, speed=20.0):
    path = []
    for _ in range(round(seconds / period)):
        steer(ramp, 1, pace, speed, period)
        path.append(ramp.setback[1])
    return path


@pytest.mark.parametrize("period", [0.1, 0.2, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_the_limits_hold_while_the_goal_jumps_about(period, seed):
    draw = random.Random(seed)
    limits = draw.uniform(1, 5), draw.uniform(0.3, 2), draw.uniform(0.5, 5)
    (ramp, pace), path = ramp_with(period, *limits), [0.0]
    for _ in range(12):
        ramp.goal[1] = draw.uniform(-40, 40)
        path += moved(ramp, pace, period, draw.uniform(0.5, 10))
    path += moved(ramp, pace, period, 250)
    for order, limit in enumerate(limits, 1):
        # The last few micrometres are made up in one step.
        assert abs(np.diff(path, order)).max() <= 1.02 * limit * period**order + 2e-4 * (order == 3)
    assert is_at_rest(ramp, 1)


@pytest.mark.parametrize("goal", [0.05, -3, 10, 200])
def test_it_does_not_overshoot_and_wastes_little_time(goal):
    ramp, pace = ramp_with(0.05)
    ramp.goal[1] = goal
    left = (goal - np.array(moved(ramp, pace, 0.05, 100))) * np.sign(goal)
    fastest = 2 * abs(goal) ** 0.5 if abs(goal) < 9 else abs(goal) / 3 + 3
    assert left.min() > -1e-4
    assert 0.05 * np.argmax(left < 0.1) < fastest + 5


def test_it_never_asks_a_vehicle_to_reverse_or_to_pass_its_top_speed():
    for goal, speed, most in ((50, 0.0, 0.0), (50, 2.0, 1.0), (-50, 24.0, 1.0)):
        ramp, pace = ramp_with(0.05, top_speed=25.0)
        ramp.goal[1] = goal
        fastest = abs(np.diff(moved(ramp, pace, 0.05, 20, speed))).max() / 0.05
        assert fastest == pytest.approx(most, abs=0.01)


def test_a_ramp_that_is_sent_to_its_resting_place_does_not_turn_back():
    ramp, pace = ramp_with(0.05)
    ramp.goal[1] = 100
    moved(ramp, pace, 0.05, 8)
    ramp.goal[1] = resting_place(ramp, 1, pace)
    assert np.diff(moved(ramp, pace, 0.05, 30)).min() > -1e-4
