import math

import pytest

from platoon_nodes.rig.robot.sensing import Radar
from platoon_nodes.rig.robot.settings import RobotSettings


@pytest.mark.parametrize(
    ("distance", "gap"),
    [(1.0, 0.75), (0.3, 0.05), (0.29, None), (0.0, None), (-1.0, None), (-math.inf, 0.0)],
)
def test_a_range_below_the_sensors_least_is_discarded_unless_it_says_too_near(distance, gap):
    seen = Radar(RobotSettings(1, range_offset=0.25)).measure(1, distance, 0.3, 4.0)
    assert (seen and seen[0]) == pytest.approx(gap)
