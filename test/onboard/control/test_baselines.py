import itertools

import numpy as np
import pytest
from support import batch

LAWS = ["asymmetric", "acc", "ploeg", "path", "consensus", "idm"]


@pytest.mark.parametrize("network", [{}, {"delay": 0.1, "loss": 0.3}])
def test_any_mix_behind_a_steady_leader_stays_at_rest(network):
    order = [law for pair in itertools.product(LAWS, repeat=2) for law in pair]
    vehicles = {
        index: {"controller": {"type": law}, "length": 3 + index % 4}
        for index, law in enumerate(order, 1)
    }
    platoon = {"count": len(order), "lag": 0.2}
    run = batch({"duration": 20, "platoon": platoon, "vehicles": vehicles, "network": network})
    assert run.summary["peak_position_error"] < 1e-6
    assert run.summary["peak_gap_error"] < 1e-6


@pytest.mark.parametrize(
    ("law", "gap"),
    [
        ({"type": "acc", "headway": 1.5}, 2 + 1.5 * 15),
        ({"type": "ploeg"}, 2 + 0.5 * 15),
        ({"type": "path"}, 10 - 4),
        ({"type": "consensus"}, 15 + 0.8 * 15),
        ({"type": "flatbed", "acceleration_gain": 0, "gap_gain": 2}, 10 - 4),
        ({"type": "idm"}, (2 + 1.6 * 15) / np.sqrt(1 - (15 / (120 / 3.6)) ** 4)),
    ],
)
def test_each_law_settles_at_its_gap_for_a_new_speed(law, gap):
    leader = {"type": "brake", "speed": 20, "final_speed": 15, "deceleration": 1}
    run = batch({"duration": 300, "leader": leader, "platoon": {"count": 2, "controller": law}})
    assert run.column("gap")[-1, 1:] == pytest.approx(gap, abs=1e-3)


@pytest.mark.parametrize(
    ("law", "gain"),
    [
        ({"type": "acc"}, 0.697),
        ({"type": "acc", "headway": 0.3}, 1.184),
        ({"type": "ploeg"}, 0.847),
    ],
)
def test_the_gain_of_a_hop_is_the_transfer_functions(law, gain):
    overrides = {"platoon.controller": law, "platoon.acceleration_limits": None}
    vehicles = batch("sinusoid", overrides).summary["per_vehicle"][1:]
    for ratio in ("ratio_speed_linf", "ratio_speed_l2"):
        assert [vehicle[ratio] for vehicle in vehicles] == pytest.approx([gain] * 6, rel=0.015)
