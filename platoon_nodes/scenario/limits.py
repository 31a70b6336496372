"""How hard each vehicle of a scenario can brake."""

import math

from platoon_nodes.scenario.document import Event, Vehicle
from platoon_nodes.scenario.scenario import Scenario


def braking_limit(vehicle: Vehicle) -> float:
    """In m/s², and infinite where it has none."""
    least = (vehicle["acceleration_limits"] or [None])[0]
    return math.inf if least is None else -float(least)


def speed_floor(vehicle: Vehicle) -> float:
    least = (vehicle["speed_limits"] or [None])[0]
    return -math.inf if least is None else float(least)


def brake_events(scenario: Scenario, index: int | None = None) -> list[Event]:
    events = [event for event in scenario.document["events"] if event["type"] == "brake"]
    return [event for event in events if index in (None, event["vehicle"])]


def ordered_deceleration(scenario: Scenario, event: Event) -> float:
    return event["deceleration"] or braking_limit(scenario.vehicles[event["vehicle"]])


def leader_braking(scenario: Scenario) -> float:
    """A leader that is a vehicle keeps to its limit. An exact one does whatever it is told."""
    limit = braking_limit(scenario.vehicles[0])
    can_be_stopped = scenario.realtime or scenario.outsiders
    rates = [scenario.document["rig"]["stop_deceleration"] if can_be_stopped else 0.0]
    if scenario.leader_is_vehicle:
        return max(limit, *rates)
    rates += [ordered_deceleration(scenario, event) for event in brake_events(scenario, 0)]
    rates.append(scenario.leader.peak_deceleration(scenario.duration + scenario.period))
    return max(limit if limit < math.inf else 0.0, *rates)
