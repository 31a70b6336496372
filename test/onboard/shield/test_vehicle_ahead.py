"""A shield credits the vehicle ahead only with what holds of it."""

import numpy as np
import pytest
from support import batch
from trucks import REFERENCE

from platoon_nodes import certify, load_scenario
from platoon_nodes.onboard.flag import has_facts
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.vehicle.leader import LeaderPilot
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.world.realtime import Lateness
from platoon_nodes.rig.ros.world.simulation import LiveWorld

PERIOD_NS = 20_000_000
CLIPPED = {
    "platoon.count": 1,
    "platoon.acceleration_limits": [-8, 1],
    "platoon.brakes.capacity": [5.1, 5.5],
}
OWN_SHIELD = {
    "realtime": True,
    "shield": None,
    "vehicles.1.shield": {"reaction_time": 0.4, "beacon_age": 0.12},
}


def test_an_outside_leader_that_is_not_driven_has_no_brakes_to_clip_its_command():
    keys = CLIPPED | {"leader.driven": False, "vehicles.0.external": "controller"}
    (gap,) = certify(REFERENCE, overrides=keys).shield["safe_gaps"]
    assert gap > 22.2**2 / 2 * (1 / 5.1 - 1 / 8) + 22.2 * 0.3


class Instant:
    def acceleration(self, command, speed, period):
        return command


def test_the_platoons_dynamics_leave_a_driven_leader_its_brakes():
    keys = CLIPPED | {"duration": 4, "events": [{"type": "brake", "time": 1, "vehicle": 0}]}
    own = {"platoon.dynamics": {"class": "instant:Instant", "file": __file__}}
    plain = batch(REFERENCE, keys, compiled=False)
    run = batch(REFERENCE, keys | own | {"vehicles.1.dynamics": None}, compiled=False)
    assert 5 < -np.diff(run.speed[:, 0]).min() / 0.02 < 5.5
    assert np.array_equal(run.speed, plain.speed)


@pytest.mark.parametrize(("late", "is_kept"), [(20, True), (21, False)])
def test_the_leaders_commands_may_be_as_late_as_the_shield_behind_allows(late, is_kept, tmp_path):
    world = LiveWorld(load_scenario(REFERENCE, OWN_SHIELD | {"platoon.count": 1}), tmp_path)
    lateness = Lateness(world, [0, 1])
    for step in range(late + 1):
        world.sense()
        lateness.count([0, step * PERIOD_NS])
        world.take([0.0, 0.0])
        world.move()
    lateness.publish()
    fields = world.recorder.vehicle_fields[1]
    assert fields == {"latest_command": pytest.approx(late * 0.02), "reaction_kept": is_kept}


@pytest.mark.parametrize(("index", "kind"), [(0, LeaderPilot), (1, Pilot)])
@pytest.mark.parametrize(("periods", "is_fresh"), [(4, True), (5, False)])
def test_facts_are_not_sent_under_a_later_stamp_than_they_hold_for(index, kind, periods, is_fresh):
    scenario = load_scenario(REFERENCE, {"realtime": True})  # it allows for 3 periods of lateness
    pilot = kind(settings_from(node_plans(scenario, [index], "")[index].parameters))
    for step in (0, 1, 2, 2 + periods):
        pilot.sense(step * PERIOD_NS, 0.0, 22.2)
        if index:
            pilot.see(step * PERIOD_NS, 50.0, 0.0)
        flag = pilot.beacon()[4]
        pilot.decide()
    assert has_facts(flag) == is_fresh


def test_a_collision_names_a_capacity_that_held_the_brakes_back():
    keys = CLIPPED | {"duration": 7, "shield": None, "safety": {}, "platoon.spacing": 19}
    keys |= {"vehicles.1.brakes.actual": {"capacity": 5.1}, "vehicles.0.brakes.capacity": 8}
    keys |= {"events": [{"type": "brake", "time": 0.5, "vehicle": 0}]}
    (collision,) = batch(REFERENCE, keys, compiled=False).summary["collisions"]
    assert "clipped at -8 m/s², of which its brakes could give 5.1" in str(collision)
