"""What a scenario's traffic needs of its other keys."""

import json
import math
from collections.abc import Iterator

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Block, Invalid
from platoon_nodes.onboard.radar import radar_timing
from platoon_nodes.scenario.document import ENTRIES, TrafficKeys
from platoon_nodes.scenario.layout.shield import radar_settings
from platoon_nodes.scenario.limits import brake_events, braking_limit, leader_braking, speed_floor
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import (
    Planned,
    TrafficPlan,
    shields_behind_leader,
    traffic_plan,
)
from platoon_nodes.scenario.vehicles import ends_of


def is_steady_until(scenario: Scenario, planned: Planned) -> bool:
    """Whether nothing at all stirs the platoon before an event, but perhaps its safety logic."""
    document, step = scenario.document, planned.step
    if step == 0:
        return planned is traffic_plan(scenario).events[0]
    is_stirred = scenario.column(
        lambda v: bool(
            any(v["noise"].values())
            or v["external"]
            or v["dynamics"]
            or v["drag"]
            or v["rolling_resistance"]
            or v["controller"]["type"] == "python"
        )
    )
    low, high = scenario.leader.speed_range(scenario.time_of(step))
    earlier = [
        event
        for event in document["events"]
        if event is not planned.event and scenario.step_at(event["time"]) <= step
    ]
    return not (
        low < high
        or not scenario.road.is_flat
        or earlier
        or is_stirred[: document["platoon"]["count"] + 1].any()
        or scenario.column(lambda v: bool(v["position_offset"] or v["speed_offset"])).any()
        or document["disturbances"]
        or document["faults"]
        or scenario.uses_links
    )


def _known_gap(scenario: Scenario, planned: Planned) -> float | None:
    """The gap that a stranger is to enter, where it is sure."""
    assert planned.ahead is not None and planned.behind is not None
    ahead, vehicle = scenario.vehicles[planned.ahead], scenario.vehicles[planned.behind]
    is_held = planned.step and (scenario.uses_safety or scenario.uses_shield)
    if is_held or not is_steady_until(scenario, planned) or traffic_plan(scenario).starts_split:
        return None
    moved = ahead["position_offset"] * (planned.ahead > 0) - vehicle["position_offset"]
    return rest_gap(vehicle, ahead["length"], scenario.start_speed) + moved


def _check_room(scenario: Scenario, planned: Planned) -> None:
    event = planned.event
    length, gap = scenario.vehicles[event["vehicle"]]["length"], _known_gap(scenario, planned)
    if gap is not None and gap <= length + (event["gap"] or 0.0):
        ahead = f", {event['gap']:g} m ahead of it" if event["gap"] else ""
        raise Invalid(
            f"the gap of vehicle {event['ahead_of']} is {gap:g} m, which has no room for the "
            f"{length:g} m of vehicle {event['vehicle']}{ahead}",
            ["events", planned.number],
        )


def _check_brakes(scenario: Scenario, plan: TrafficPlan) -> None:
    for event in brake_events(scenario):
        index, step = event["vehicle"], scenario.step_at(event["time"])
        moves = [
            x.event["type"]
            for x in plan.events
            if x.step <= step
            and x.event.get("vehicle") == index
            and x.event["type"] in ("cut_in", "join", "leave")
        ]
        if moves[-1] == "leave" if moves else index > plan.starters:
            path = ["events", scenario.document["events"].index(event), "vehicle"]
            raise Invalid(f"vehicle {index} is not on the road at {event['time']:g} s", path)


def _check_shields(scenario: Scenario) -> None:
    if leader_braking(scenario) == math.inf and shields_behind_leader(scenario):
        message = "vehicle 0 may come to be ahead of a shield, so it needs a braking limit"
        raise Invalid(f"{message} in acceleration_limits", ["events"])
    for index in scenario.distinct_followers():
        vehicle = scenario.vehicles[index]
        if braking_limit(vehicle) == math.inf or speed_floor(vehicle) < 0:
            raise Invalid(
                f"vehicle {index} may come to be ahead of a shield, so it needs a braking limit in "
                "acceleration_limits, and speed_limits that start at 0",
                ["events"],
            )


def _check_late_radars(scenario: Scenario, plan: TrafficPlan) -> None:
    if not (scenario.sumo or any(x.event["type"] in ENTRIES for x in plan.events)):
        return
    is_late = radar_timing(radar_settings(scenario)).oldest > 0
    for index in [0] * bool(scenario.sumo) + scenario.distinct_followers():
        vehicle = scenario.vehicles[index]
        is_free = ends_of(vehicle["acceleration_limits"])[1] == math.inf
        if vehicle["shield"] and is_free and is_late[index]:
            raise Invalid(
                f"vehicle {index} may speed up until its late radar shows one that has entered "
                "ahead, so its shield needs an upper limit in acceleration_limits",
                ["road", "sumo"] if scenario.sumo else ["events"],
            )


def _notes(scenario: Scenario, plan: TrafficPlan) -> Iterator[str]:
    yield from plan.notes
    for planned in plan.events:
        if planned.step > scenario.steps:
            what, time = planned.event["type"].replace("_", "-"), planned.event["time"]
            yield f"The {what} at {time:g} s is not reached: the run ends before it."
    for index in range(plan.starters + 1, scenario.own_count + 1):
        vehicle = scenario.vehicles[index]
        own = scenario.document["vehicles"].get(index) or ()
        if any(key in own and vehicle[key] for key in ("position_offset", "speed_offset")):
            yield f"The offsets of vehicle {index} are unused: its event gives its gap and speed."
    rate = scenario.common_link["rate"]
    silence = scenario.document["traffic"]["silence"]
    if isinstance(rate, float) and silence * rate <= 1:
        yield f"Beacons are over traffic.silence ({silence:g} s) apart, so vehicles lose touch."


def _without_changes(scenario: Scenario, keeps_brakes: bool) -> str:
    """The options that leave the platoon as it starts."""
    document = scenario.document
    newcomers = [index for index in document["vehicles"] if index > document["platoon"]["count"]]
    keys = [f"vehicles.{index}" for index in newcomers]
    if any(check.name == "manoeuvre_time" for check in scenario.checks):
        keys.append("expect.manoeuvre_time")
    brakes = [
        {key: value for key, value in event.items() if value is not None}
        for event in brake_events(scenario)
        if keeps_brakes and event["vehicle"] <= document["platoon"]["count"]
    ]
    events = json.dumps(brakes).replace('"', "")
    return " ".join([f"--set 'events={events}'", *(f"--set {key}=null" for key in keys)])


def require_fixed(scenario: Scenario, what: str, *, keeps_brakes: bool = False) -> Scenario:
    """The scenario itself, unless its platoon changes, which `what` cannot take."""
    if scenario.sumo:
        raise InputError(
            f"{scenario.name}: {what} is for a platoon that does not change, and SUMO's traffic "
            "changes this one. To take the platoon on an empty road, add --set road.sumo=null"
        )
    if scenario.uses_traffic and (events := traffic_plan(scenario).events):
        raise InputError(
            f"{scenario.name}: {what} is for a platoon that does not change, and this one has a "
            f"{events[0].event['type']} event. You can take the platoon as it starts, but the "
            "result then holds only while each vehicle follows the one that it starts behind. "
            f"For that, add {_without_changes(scenario, keeps_brakes)}"
        )
    return scenario


def check_traffic(scenario: Scenario) -> list[str]:
    """Raise for what cannot be done, and give a note for what is not done as it was asked."""
    if not scenario.uses_traffic:
        if any(check.name == "manoeuvre_time" for check in scenario.checks):
            raise Invalid("no event changes the platoon", ["expect", "manoeuvre_time"])
        if scenario.document["traffic"] == Block(TrafficKeys)({}):
            return []
        return ["The traffic block is unused, since no event changes the platoon."]
    plan = traffic_plan(scenario)
    for planned in plan.events:
        if planned.event["type"] == "cut_in":
            _check_room(scenario, planned)
        is_leaders = planned.event["type"] == "leave" and planned.event["vehicle"] == 0
        if is_leaders and scenario.document["leader"]["type"] == "topic":
            raise Invalid(
                "a leader that is driven by a topic has no profile to hand on",
                ["events", planned.number],
            )
    _check_brakes(scenario, plan)
    if scenario.uses_shield:
        _check_shields(scenario)
        _check_late_radars(scenario, plan)
    return list(dict.fromkeys(_notes(scenario, plan)))
