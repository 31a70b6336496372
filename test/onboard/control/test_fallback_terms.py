"""Each term of the fallback, on a follower whose commands come too late to move it."""

import numpy as np
import pytest
from support import batch

SAFETY = {"timeout": 0, "fallback_headway": 2, "fallback_gap_gain": 0.4, "opening_speed": 0.5}
SAFETY |= {"guard_headway": 0, "guard_gain": 1e3, "guard_gap_gain": 1e3, "guard_deceleration": 1e3}
SAFETY["blend_time"] = 10


def commands(gap, faster, **safety):
    """Behind a silent leader at 20 m/s. It falls back at step 1, where it has this gap."""
    platoon = {"count": 1, "dead_time": 5, "speed_offset": faster, "spacing": 4 + gap + faster / 20}
    network = {"outages": [{"vehicles": [0], "start": 0}]}
    document = {"duration": 2, "platoon": platoon, "network": network, "safety": SAFETY | safety}
    return batch(document, compiled=False).command[1:-1, 1]


@pytest.mark.parametrize(
    ("headway", "faster", "command"),
    [
        (3, 2, -2 / 2),  # a long gap is kept, and only the speeds are matched
        (1.6, 2, (-2 - (2 / 1.6 - 1) * (2 - 0.5)) / 2),  # short, closing beyond 0.5 m/s counts more
        (0.25, 2, (-2 - (2 - 0.5)) / 2),  # but at most twice
        (0.25, 0.4, -0.4 / 2),
        (0.25, -1, 1 / 2),
    ],
)
def test_its_first_command_answers_the_speeds_alone(headway, faster, command):
    assert commands(2 + headway * (20 + faster), faster)[0] == pytest.approx(command)


def test_the_gap_that_it_aims_at_opens_steadily_and_stops_at_its_own():
    """From 41.5 m, the 2 + 2·20 m are reached after 1 s."""
    found = commands(41.5, 0)
    opened = np.minimum(0.5 * 0.05 * np.arange(len(found)), 0.5)
    np.testing.assert_allclose(found, -0.4 * opened / 2, atol=1e-9)


def test_it_never_aims_under_the_standstill_gap():
    assert commands(1, 0, guard_gain=1e-3, guard_gap_gain=1e-3)[0] == pytest.approx(-0.4 * 1 / 2)


def test_it_catches_up_no_faster_than_the_governor_would():
    """10 m/s slower, it is 19 m further back by the end, and 0.4·19 is over 4 m/s."""
    assert commands(100, -10, catch_up_speed=4)[-1] == pytest.approx((10 + 4) / 2)


def test_the_guard_acts_in_fallback_too():
    found = commands(12, 10, guard_gain=3, guard_gap_gain=0.5)
    assert found[0] == pytest.approx(3 * (0.5 * (12 - 2) - 10))


def test_a_second_outage_takes_away_the_trust_that_had_returned():
    def wished(kp0):
        law = {"kp0": kp0, "kv0": 0, "kv": 0, "kp1": 0}
        platoon = {"count": 1, "spacing": 100, "position_offset": -1, "dead_time": 5}
        outages = [{"start": 0, "end": 0.5}, {"start": 1}]
        document = {"duration": 1.5, "platoon": {**platoon, "controller": law}, "safety": SAFETY}
        return batch(document, {"network.outages": outages}, compiled=False).command[:-1, 1]

    trust = wished(2) - wished(1)
    assert trust[19] == pytest.approx(0.5 / 10) and not trust[20:].any()
