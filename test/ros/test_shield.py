"""The shield on nodes: as in batch, and on a lone node with a body and late commands of its own."""

import numpy as np
import pytest
from support import assert_same_trace, batch

from platoon_nodes.ros.parameters import settings_from
from platoon_nodes.ros.vehicle.pilot import Pilot


@pytest.mark.parametrize("driven", [False, True])
def test_an_emergency_is_the_same_on_both_engines(driven, start):
    document = {
        "duration": 7,
        "leader": {"speed": 20, "driven": driven},
        "platoon": {"count": 3, "spacing": 16, "lag": 0.3, "acceleration_limits": [-8, 2.5]},
        "vehicles": {
            2: {"dead_time": 0.12, "jerk_limit": 30, "drag": 0.5, "noise": {"gap": 0.05}},
            3: {"spacing": 6, "controller": {"type": "path"}},
        },
        "network": {"loss": 0.3},
        "safety": {},
        "shield": {},
        "events": [
            {"type": "brake", "time": 1, "vehicle": 1, "end": 2},
            {"type": "brake", "time": 3, "vehicle": 0},
        ],
    }
    on_nodes = start(document).finish()
    seconds = [entry["shield_seconds"] for entry in on_nodes.summary["per_vehicle"]]
    assert min(seconds[1:]) > 0
    for compiled in (False, True):
        run = batch(document, compiled=compiled)
        assert_same_trace(run, on_nodes)
        assert [entry["shield_seconds"] for entry in run.summary["per_vehicle"]] == seconds


def lone_chase(reaction_time):
    """The least gap of a lone node that tailgates, with commands that are up to 0.1 s late."""
    parameters = {
        **{"index": 1, "law": "acc", "headway": 0.05, "standstill_gap": 0.0, "gap_gain": 5.0},
        **{"min_acceleration": -8.0, "max_acceleration": 2.5},
        **{"shield.enabled": True, "shield.lag": 0.3, "shield.ahead.braking": 8.0},
        "shield.reaction_time": reaction_time,
    }
    pilot, rng = Pilot(settings_from(parameters)), np.random.default_rng(0)
    position, speed, drive, ahead, ahead_speed = 0.0, 20.0, 0.0, 14.0, 20.0
    commands, applied, least = [], -1, np.inf
    for step in range(300):
        stamp = 10**12 + step * 50_000_000
        pilot.sense(stamp, position, speed)
        pilot.see(stamp, ahead - position, ahead_speed - speed)
        commands.append(pilot.decide())
        applied = max(applied, step - (2 if 195 < step < 210 else rng.integers(3)))
        for _ in range(50):
            drive += ((commands[applied] if applied >= 0 else 0) - drive) * -np.expm1(-1e-3 / 0.3)
            speed = max(speed + drive * 1e-3, 0)
            ahead_speed = max(ahead_speed - 8e-3 * (step >= 200), 0)
            position, ahead = position + speed * 1e-3, ahead + ahead_speed * 1e-3
            least = min(least, ahead - position)
    return least


def test_a_lone_node_keeps_its_margin_within_its_reaction_time():
    assert 1 <= lone_chase(0.1) < 1.5
    assert lone_chase(0.0) < 1
