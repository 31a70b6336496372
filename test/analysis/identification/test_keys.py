"""The printed keys must keep the vehicle that was logged behind one that brakes fully."""

import math

import numpy as np
import pytest
from drives import fitted, simulated_log

import platoon_nodes


class Vehicle:
    """Its drive and its brakes each have a lag, a dead time and a gain."""

    def __init__(self, drive, brakes):
        self.parts = [(max, *drive), (min, *brakes)]
        self.forces = [0.0, 0.0]
        self.commands = [0.0] * 100

    def acceleration(self, command, speed, period):
        self.commands.append(command)
        mean = 0.0
        for index, (side, lag, dead_time, gain) in enumerate(self.parts):
            aim = gain * side(self.commands[-1 - round(dead_time / period)], 0)
            change = (self.forces[index] - aim) * math.expm1(-period / lag)
            mean += aim - change * lag / period
            self.forces[index] += change
        return mean


class FullThrottle:
    def command(self, seen):
        return 2.5


def two_levels(times):
    return np.where(np.sin(times) + 0.5 * np.sin(2.3 * times) > 0, 1.0, -1.0)


@pytest.mark.parametrize(
    ("drive", "brakes", "wish"),
    [
        ([0.3, 0.1, 1], [0.3, 0.5, 1], two_levels),
        ([0.15, 0.1, 1], [0.7, 0.1, 1], None),
        ([0.3, 0.1, 0.8], [0.3, 0.1, 0.8], None),
        ([0.3, 0.1, 1.15], [0.3, 0.1, 0.85], two_levels),
    ],
    ids=["late brakes", "sluggish brakes", "a low gain", "weak brakes that look like a slope"],
)
def test_the_certified_gap_holds_for_the_logged_vehicle(drive, brakes, wish):
    found = fitted(*simulated_log(1, *drive, brakes=brakes, wish=wish, noise=0.01, seconds=40))
    keys = dict(found.keys)
    scenario = {
        "duration": 10,
        "leader": {"type": "brake", "speed": 25, "start": 3, "deceleration": 8},
        "platoon": {"count": 1, "acceleration_limits": [-8, 2.5], **keys},
        "shield": {"margin": 1, "disturbance": found.disturbance},
    }
    (gap,) = platoon_nodes.certify(scenario).to_dict()["shield"]["safe_gaps"]
    scenario["platoon"] |= {
        "length": 4,
        "spacing": 4.01 + gap,
        "controller": {"type": "python", "class": f"{__name__}:FullThrottle"},
        "dynamics": {
            "class": f"{__name__}:Vehicle",
            "parameters": {"drive": drive, "brakes": brakes},
        },
    }
    assert 0.95 < platoon_nodes.run(scenario, engine="batch").summary["min_gap"] < 3
