"""A scenario as one of its vehicles meets it on a road: in real time, with nothing staged for it.

The C is made from this scenario's settings, and its vectors from this scenario's run.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.control.laws import USERS_LAW
from platoon_nodes.scenario.document import TRAFFIC_EVENTS, Event, Push
from platoon_nodes.scenario.inputs import disturbances
from platoon_nodes.scenario.limits import braking_limit, leader_braking, obstacle_to_stopping
from platoon_nodes.scenario.scenario import Scenario


def _is_in_its_code(event: Event, index: int) -> bool:
    """Whether a run stages it within this vehicle's controller, or may do so."""
    return event["type"] == "gains" or (event["type"] == "brake" and event["vehicle"] == index)


def _worst_disturbance(scenario: Scenario) -> float:
    """In m/s², the most that the scenario's disturbances reach under any seed."""
    masses = scenario.values("mass")
    blocks: list[Push] = [{**x, "random_scale": False} for x in scenario.document["disturbances"]]
    drawn = [block for block in blocks if isinstance(block["vehicles"], dict)]
    placed = disturbances([block for block in blocks if block not in drawn], masses, 0, [])
    on_the_lightest = disturbances(drawn, np.full_like(masses, masses[1:].min()), 0, [])
    return float(placed.bound().max()) + sum(
        float(np.abs(part.weights).max(initial=0.0) * part.shape.peaks().max())
        for part in on_the_lightest.parts
    )


def _obstacles(scenario: Scenario, index: int, shield_only: bool) -> Iterator[str]:
    vehicle = scenario.vehicles[index]
    if vehicle["controller"]["type"] == USERS_LAW and not shield_only:
        name = vehicle["controller"].get("class") or vehicle["controller"].get("function")
        yield (
            f"its law is your own Python ({name}), and only built-in laws are translated; "
            "--shield-only writes a shield to put around it"
        )
    for event in scenario.document["events"]:
        if event["type"] in TRAFFIC_EVENTS:
            yield (
                f"a {event['type']} event changes the platoon, and the C keeps one place in a "
                "fixed one; take the event out"
            )
    if not vehicle["shield"]:
        if shield_only:
            yield "--shield-only needs a shield, and the scenario gives it none; add `shield: {}`"
        return
    if obstacle := obstacle_to_stopping(scenario, index):
        yield obstacle
    # With no limit, or beyond it, a run's shield goes by the leader's profile and events.
    limit, staged = braking_limit(scenario.vehicles[0]), leader_braking(scenario)
    when_stopped = max(limit, scenario.document["rig"]["stop_deceleration"])
    if index == 1 and staged not in (limit, when_stopped):
        beyond = f", which are under the {staged:g} m/s² that it brakes at here"
        yield (
            "its shield needs the most that the leader can ever brake; state that in "
            f"vehicles.0.acceleration_limits{beyond if staged > limit else ''}"
        )


def _allows_for_late_commands(scenario: Scenario, index: int) -> bool:
    """Whether its own shield must do so, or else the facts for the one behind it."""
    shield = scenario.vehicles[index]["shield"]
    if shield is None and index < scenario.count:
        shield = scenario.vehicles[index + 1]["shield"]
        if shield is not None and shield["beacon_age"] is None:
            return False
    return shield is not None and shield["reaction_time"] != 0


def on_board(scenario: Scenario, index: int, *, shield_only: bool) -> Scenario:
    """The scenario as this vehicle meets it. Raises InputError if it cannot be exported.

    A shield is that of real time, unless a `reaction_time` of 0 says that it runs in lockstep.
    """
    if not 1 <= index <= scenario.count:
        why = "the leader follows a profile and has no controller; " if index == 0 else ""
        raise InputError(f"--vehicle {index}: {why}expected a follower from 1 to {scenario.count}")
    given = scenario.document
    document = given.copy()
    document["events"] = [event for event in given["events"] if not _is_in_its_code(event, index)]
    document["faults"] = [fault for fault in given["faults"] if fault["type"] != "dead_controller"]
    document["rig"] = given["rig"] | {"tuning": False}
    document["realtime"] |= _allows_for_late_commands(scenario, index)
    found = replace(scenario, document=document)
    found.peak_disturbance = _worst_disturbance(scenario)
    found.is_live = True
    if obstacles := "; and ".join(_obstacles(found, index, shield_only)):
        raise InputError(f"{scenario.name}: cannot export vehicle {index}: {obstacles}")
    return found


def left_out(scenario: Scenario) -> list[str]:
    """All that the scenario stages, in words. None of it is in any vehicle's C."""
    document = scenario.document
    found = []
    for event in document["events"]:
        whose = f" of vehicle {event['vehicle']}" if event["type"] == "brake" else ""
        found.append(f"the {event['type']} event{whose} at {event['time']:g} s")
    found += [f"the {fault['type']} fault" for fault in document["faults"]]
    found += [f"network.{key}" for key in ("outages", "attacks") if document["network"].get(key)]
    if document["rig"]["tuning"]:
        found.append("rig.tuning")
    return list(dict.fromkeys(found))
