"""A fleet that is too long for the whole platoon's proof, and whose trucks differ in their room."""

import numpy as np
from support import batch

from platoon_nodes import certify, design

LIGHT, HEAVY = {"mass": 13_000, "lag": 0.5}, {"mass": 36_000, "lag": 0.35}


def trucks(**keys):
    body = {"length": 16.5, "power": 350_000, "drag": 3.6, "rolling_resistance": 0.006}
    return {
        "duration": 30,
        "leader": {"speed": 22},
        "platoon": {"count": 13, "spacing": 55, "resistance_compensation": 1, **body, **LIGHT},
        "vehicles": {4: HEAVY | keys},
        "disturbances": [{"type": "step", "acceleration": -0.1}],
    }


def test_a_heavy_truck_among_light_ones_gets_a_weaker_coupling_than_among_its_like():
    found = design(trucks())
    among_its_like = design(trucks(), overrides={"platoon.count": 1, "vehicles": {1: HEAVY}}).gains
    assert found.own_gains[4].slope < among_its_like.slope
    assert found.gains == design(trucks() | {"vehicles": {}}).gains  # the others keep theirs
    assert found.margin >= 0.1 and "in this platoon" in found.notes[-1]
    assert certify(found.scenario).within_limits
    run = batch(found.scenario)
    resistance = 3.6 * run.speed[:, 4] ** 2 + 0.006 * 9.81 * HEAVY["mass"]
    assert np.max((HEAVY["mass"] * run.command[:, 4] + resistance) * run.speed[:, 4]) < 350_000


def test_a_refusal_names_the_neighbours_only_where_they_are_the_cause():
    crowded = design(trucks(), kv=(0.1, 1))
    assert "vehicle 4 keeps within its limits among its like" in crowded.reason
    assert "the search kept to --kv" in crowded.reason
    weak = design(trucks(power=150_000))
    assert "The cause: no gains were found for vehicle 4" in weak.reason
