"""A scenario's brake events and safe stops, as its controllers' settings."""

import math
from typing import Any

import numpy as np

from platoon_nodes.core.columns import tuples
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.orders import STANDSTILL
from platoon_nodes.scenario.document import Fault
from platoon_nodes.scenario.limits import brake_events, ordered_deceleration, speed_floor
from platoon_nodes.scenario.scenario import FAULT_SALT, Scenario


def expiry_step(scenario: Scenario, fault: Fault) -> int | None:
    """The step at which a dead controller's last command has expired, unless it returns first."""
    last_command = scenario.step_at(fault["start"]) - 1
    step = last_command + to_ns(scenario.document["rig"]["timeout"]) // scenario.period_ns + 1
    return step if step * scenario.period_ns < to_ns(fault["end"]) else None


def _stop_times(scenario: Scenario) -> Any:
    times: Any = math.inf
    for number, fault in enumerate(scenario.document["faults"]):
        if (
            fault["type"] == "dead_controller"
            and (step := expiry_step(scenario, fault)) is not None
        ):
            times, chosen = (
                times + np.zeros(scenario.count + 1),
                scenario.chosen(fault, FAULT_SALT + number),
            )
            times[chosen] = np.minimum(times[chosen], scenario.time_of(step))
    return times


def order_settings(scenario: Scenario) -> dict[str, Any]:
    settings = {"brakes": (), "stopped_at": _stop_times(scenario), "lag": 0.0, "dead_time": 0.0}
    if not (events := brake_events(scenario)):
        return settings
    brakes = tuples(scenario.count + 1)
    for event in events:
        index, end = event["vehicle"], math.inf if event["end"] is None else event["end"]
        floor = speed_floor(scenario.vehicles[index]) if index else 0.0
        final_speed = STANDSTILL if event["final_speed"] <= floor else event["final_speed"]
        brakes[index] += event["time"], end, ordered_deceleration(scenario, event), final_speed
    lag = scenario.values("lag")
    dead_time = scenario.values("dead_time")
    lag[0] *= scenario.leader_is_vehicle
    dead_time[0] *= scenario.document["leader"]["driven"]
    return settings | {"brakes": brakes, "lag": lag, "dead_time": dead_time}
