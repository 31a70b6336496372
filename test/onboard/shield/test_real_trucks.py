"""The gaps that real brakes, a real radar and beacons allow."""

import pytest
from support import batch
from trucks import REFERENCE

from platoon_nodes import certify

BY_RADAR = {"shield.beacon_age": None}
CARS = {
    "period": 0.05,
    "leader.speed": 24,
    "platoon": {"count": 3, "lag": 0.3, "acceleration_limits": [-9, 2.5]},
    "shield": {"reaction_time": 0.1},
    "network": None,
}
LATE_RADAR = {
    "platoon.radar": {"latency": 0.1},
    "platoon.noise": {"relative_speed": 1},
    "platoon.noise_bound": {"relative_speed": 0.1},
}


# The first figure is an estimate of the limit, from integrating one stop.
@pytest.mark.parametrize(
    ("keys", "limit", "most"),
    [
        (BY_RADAR | {"platoon.acceleration_limits": [-8, 1]}, 31.2, 34),
        (BY_RADAR, 22.6, 25),
        ({"shield.beacon_age": 0.25, "network.delay": 0.2}, 12.6, 14.2),
        ({"network.delay": 0.08}, 9.7, 11.1),
        (CARS, 4.6, 5.5),
        (CARS | LATE_RADAR, 10.7, 11.8),
    ],
)
def test_a_gap_is_near_its_limit_and_the_shield_is_idle_there(keys, limit, most):
    gaps = certify(REFERENCE, overrides=keys).shield["safe_gaps"]
    assert limit - 0.3 < min(gaps) <= max(gaps) <= most
    length = 4 if "platoon" in keys else 16.5
    run = batch(REFERENCE, keys | {"platoon.spacing": length + most, "duration": 60})
    assert run.summary["min_gap"] > most - 0.2 and not run.column("shielded").any()


def test_real_time_costs_only_its_reaction():
    on_time = certify(REFERENCE, overrides=CARS).shield["safe_gaps"]
    assert certify(REFERENCE, overrides=CARS | {"realtime": True}).shield["safe_gaps"] == on_time


def test_a_beacon_that_the_radar_contradicts_is_not_used():
    lie = {"type": "false_beacon", "vehicle": 1, "field": "speed", "bias": 1, "start": 1}
    keys = {"network.attacks": [lie], "vehicles.2.controller": {"type": "flatbed"}}
    assert certify(REFERENCE, overrides=keys).verdict == "not covered"
    acted = batch(REFERENCE, keys | {"duration": 3}).column("shielded").any(axis=0)
    assert acted.tolist()[:3] == [False, False, True]
