"""Which shields go by the beacons of which vehicles, whose facts tell of their brakes."""

import math

import numpy as np

from platoon_nodes.scenario.limits import braking_limit, leavers
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import may_follow, traffic_plan
from platoon_nodes.scenario.vehicles import has_node


def _can_tell(scenario: Scenario, index: int) -> bool:
    """Whether we fill a vehicle's beacons, and know its commands."""
    vehicle = scenario.vehicles[index]
    if index == 0 and not scenario.document["leader"]["driven"]:
        return False
    # Facts must stop as their sender leaves, and an ECU's step knows of no lanes.
    if vehicle["external"] and index in leavers(scenario):
        return False
    is_ours = not vehicle["external"] or vehicle["can"] is not None
    return is_ours and vehicle["beacons"] and braking_limit(vehicle) < math.inf


def _listens(scenario: Scenario, index: int) -> bool:
    """The shield of an outside controller that is no ECU is in the world, which hears no beacon."""
    vehicle = scenario.vehicles[index]
    is_asked = vehicle["shield"] is not None and vehicle["shield"]["beacon_age"] is not None
    return is_asked and has_node(vehicle)


def trusting_pairs(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """The follower and the vehicle ahead, of each pair in which facts can be used at some time."""
    if not scenario.uses_facts:
        return np.zeros(0, int), np.zeros(0, int)
    if not scenario.uses_traffic:
        firsts = scenario.distinct_followers()
        kinds = [_listens(scenario, index) and _can_tell(scenario, index - 1) for index in firsts]
        senders = np.flatnonzero(scenario.spread(kinds, firsts))
        return senders + 1, senders
    pairs = [
        (index, ahead)
        for index, those in may_follow(traffic_plan(scenario)).items()
        for ahead in those
        if _listens(scenario, index) and _can_tell(scenario, ahead)
    ]
    listeners, senders = np.array(pairs, int).reshape(-1, 2).T
    return listeners, senders
