import random

import pytest

from platoon_nodes.rig.robot.adapter import SpeedRamp
from platoon_nodes.rig.robot.settings import RobotSettings


@pytest.mark.parametrize("jerk", [1.0, 5.0, 30.0])
def test_any_wishes_keep_speed_slope_and_jerk_within_limits(jerk):
    draw, ramp = random.Random(jerk), SpeedRamp(RobotSettings(1, jerk_limit=jerk))
    wish, slope, before, speeds = 0.0, 0.0, 0.02, []
    for _ in range(20_000):
        if draw.random() < 0.02:
            wish = draw.choice([-1e9, 1e9, draw.uniform(-5, 5)])
        seconds, speed = draw.uniform(0.005, 0.08), ramp.speed
        ramp.advance(wish, seconds)
        old, slope = slope, (ramp.speed - speed) / seconds
        assert -4 - 1e-6 <= slope <= 2 + 1e-6
        assert abs(slope - old) <= jerk * (seconds + before) / 2 + 1e-6
        before = seconds
        speeds.append(ramp.speed)
    assert (min(speeds), max(speeds)) == (0, 2)


def test_a_stop_takes_the_time_and_distance_of_a_trapezoid():
    ramp = SpeedRamp(RobotSettings(1, jerk_limit=5))
    ramp.speed, speeds = 2.0, []
    while ramp.speed:
        ramp.advance(-1.5, 0.001)
        speeds.append(ramp.speed)
    duration = 2 / 1.5 + 1.5 / 5
    assert len(speeds) * 0.001 == pytest.approx(duration, abs=0.003)
    assert sum(speeds) * 0.001 == pytest.approx(2 * duration / 2, abs=0.003)
