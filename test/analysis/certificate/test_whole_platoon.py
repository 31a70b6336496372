"""Each term of the proof for a short platoon, against a figure that is worked out by hand."""

import numpy as np
import pytest
from analysis.certificate.by_hand import (
    COMMAND,
    KP0,
    KV0,
    LONE,
    POSITION,
    SPEED,
    TURN,
    impulse,
    lone,
)

from platoon_nodes.analysis.certificate.beacon_age import hard_limit
from platoon_nodes.analysis.certificate.leader_bounds import leader_inputs, leader_of, timing_of
from platoon_nodes.analysis.certificate.vehicle_bounds import fleet_of, own_inputs
from platoon_nodes.analysis.certificate.whole_platoon import whole_platoon_bounds

FED = {"platoon.controller.feedforward": True}
# Coupled by speed, or by a g that is as good as linear, and in all as stiff and damped as LONE.
BY_SPEED = {**LONE, "epsilon": 0, "kv": 0.5, "kv0": KV0 - 0.5}
BY_POSITION = {**LONE, "epsilon": 0, "kp0": KP0 - 0.1, "kp1": 1e6, "kp2": 1e-7}


def near(value, share=0.005):
    return pytest.approx(value, rel=share)


def bounds(changes=(), count=1, disturbance=0.0):
    scenario = lone({"period": 0.004, **dict(changes)}, count)
    leader, timing = leader_of(scenario), timing_of(scenario, hard_limit(scenario))
    inputs = own_inputs(scenario, leader_inputs(scenario, leader, timing), disturbance)
    return whole_platoon_bounds(scenario, fleet_of(scenario), timing, leader, inputs)


def braking(start=1):
    return {"leader": {"type": "brake", "start": start, "deceleration": 1}}


def test_a_disturbance():
    found = bounds(disturbance=1.0)
    assert np.concatenate([found.position, found.speed]) == near([POSITION, SPEED])
    for command in (found.braking, found.speeding_up, found.beyond_leader):
        assert command == near([COMMAND])


def test_errors_pass_their_bounds_between_steps():
    found = bounds({"period": 0.4}, disturbance=1.0)
    curvature = found.command + 1
    assert found.gap_error - found.position == near(curvature * 0.4**2 / 8)
    assert found.speed_between - found.speed == near(curvature * 0.4 / 2)


def test_the_command_keeps_the_leaders_sign():
    found = bounds({**FED, **braking()})
    assert np.concatenate([found.braking, found.speeding_up]) == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize(("start", "late_for"), [(1, 0.2), (0, 0.204)])
def test_an_old_beacon_of_the_leader(start, late_for):
    added = KP0 * 0.2**2 / 2 + KV0 * 0.2
    found = bounds({**FED, **braking(start), "network.delay": 0.2})
    assert found.position == near([POSITION * added + late_for * impulse(TURN)])


def test_what_is_added_to_a_command_is_part_of_it_at_once():
    found = bounds({"network": {"delay": 0.1, "prediction": "none"}})
    assert found.command == near([KP0 * 0.1 * 20 * (1 + COMMAND)])


def test_the_governor_hears_the_leaders_acceleration_late():
    """The command is 1 m/s² from the leader's as it first brakes, and the beacon as far again."""
    found = bounds({**braking(), "network.delay": 0.004})
    assert found.beyond_leader == near([2 + KV0 * 0.004 * (1 + COMMAND)])


@pytest.mark.parametrize(
    ("law", "per_acceleration"), [(BY_SPEED, 0.5 * 0.6), (BY_POSITION, 0.1 * 0.6**2 / 2)]
)
def test_an_old_beacon_of_a_neighbour_misses_its_acceleration(law, per_acceleration):
    changes = {"vehicles.2.controller": law, "network.range": 1e6}
    fresh, old = (
        bounds({**changes, "network.delay": delay}, 2, np.array([1.0, 0.0])) for delay in (0, 0.6)
    )
    extra = old.position[1] - fresh.position[1]
    assert extra == near(POSITION * per_acceleration * (COMMAND + 1), 0.02)


def test_a_neighbours_offset_is_unknown_until_its_first_beacon():
    changes = {"vehicles.1.speed_offset": 2, "vehicles.2.controller": BY_SPEED}
    ideal, linked = (bounds(changes | link, 2) for link in ({}, {"network.range": 1e6}))
    assert linked.position[1] - ideal.position[1] == near(POSITION * 0.5 * 2)


def test_a_saturated_g_gives_no_help():
    """Linear, g would hold the error to 1/(KP0 + 0.1). It gives at most 0.001 m/s²."""
    found = bounds({"platoon.controller": {**LONE, "kp1": 0.001, "kp2": 100}}, disturbance=1.0)
    assert 0.999 * POSITION <= found.position[0] <= 1.02 * POSITION


@pytest.mark.parametrize(("compensated", "per_change"), [(0, POSITION), (1, 0.01 * SPEED)])
def test_resistance_changes_with_the_leaders_speed(compensated, per_change):
    """From rest, a leader that gains 10 m/s too late in the run to move the follower itself."""
    leader = {"type": "points", "points": [[0, 0], [4, 0], [4.004, 10]]}
    vehicle = {"drag": 0.015, "resistance_compensation": compensated, "lag": 0.01}
    changes = {f"platoon.{key}": value for key, value in vehicle.items()}
    found = bounds({**changes, "leader": leader})
    top = 10 + 1.05 * found.speed_between[0]
    assert found.position == near([per_change * 1e-5 * top**2], 0.05)
