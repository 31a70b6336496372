"""One vehicle at full throttle behind another that brakes, for tests that weaken the shield."""

import numpy as np
from emergencies import FULL_THROTTLE, at_safe_gaps

from platoon_nodes.core.columns import nest
from platoon_nodes.scenario.layout import controllers

CAR = {"lag": 0.3, "acceleration_limits": [-8, 2.5]}


def chase(own=(), ahead=(), time=6.0, speed=20, **keys):
    """Follower 2 is at full throttle behind follower 1, which brakes fully at `time`."""
    return {
        "duration": time + 6,
        "leader": {"speed": speed},
        "platoon": {"count": 2, **CAR},
        "vehicles": {
            1: {"spacing": 300, "shield": None, **dict(ahead)},
            2: {**FULL_THROTTLE, **dict(own)},
        },
        "shield": {},
        "events": [{"type": "brake", "time": time, "vehicle": 1}],
        **keys,
    }


def from_safe_gap(document, beyond=0.0):
    """The chase, with follower 2 starting so far beyond its safe gap."""
    document = at_safe_gaps(document)
    offsets = [document["vehicles"][index].pop("position_offset") for index in (1, 2)]
    document["vehicles"][2]["position_offset"] = offsets[1] - offsets[0] - beyond
    return document


def pushed(vehicle, size):
    return {"disturbances": [{"type": "step", "vehicles": [vehicle], "acceleration": size}]}


def misinform(monkeypatch, wrong):
    right = controllers.shield_settings

    def settings(scenario):
        found = right(scenario)
        told = nest("shield", wrong)
        return found | {name: np.full(np.shape(found[name]), x) for name, x in told.items()}

    monkeypatch.setattr(controllers, "shield_settings", settings)
