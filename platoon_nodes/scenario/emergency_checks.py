"""Whether a scenario's shields, brake events and leader can do what it asks of them."""

import math
from collections.abc import Iterator

from platoon_nodes.core.keys import Invalid, by_name
from platoon_nodes.onboard.shield.settings import ShieldKeys
from platoon_nodes.scenario.brakes import RANGED, end_names, stated_brakes
from platoon_nodes.scenario.document import MAX_WAITING_STEPS
from platoon_nodes.scenario.facts import trusting_pairs
from platoon_nodes.scenario.limits import brake_events, braking_limit, obstacle_to_stopping
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import BODY_KEYS
from platoon_nodes.scenario.vehicles import has_node

# The keys of its body that a leader heeds where an outside controller commands it.
_HEEDED_UNDRIVEN = ("lag", "acceleration_limits", "speed_limits", "jerk_limit")


def _check_shield(scenario: Scenario, index: int, shield: ShieldKeys) -> Iterator[str]:
    is_own = "shield" in scenario.document["vehicles"].get(index, {})
    path: list[object] = ["vehicles", index, "shield"] if is_own else ["shield"]
    if obstacle := obstacle_to_stopping(scenario, index):
        raise Invalid(obstacle, path)
    if (shield["reaction_time"] or 0.0) > MAX_WAITING_STEPS * scenario.period:
        raise Invalid(f"expected at most {MAX_WAITING_STEPS:,} periods", [*path, "reaction_time"])
    if shield["disturbance"] is not None and shield["disturbance"] < scenario.peak_disturbance:
        yield (
            f"The shield allows for a disturbance of {shield['disturbance']:g} m/s², but this "
            f"scenario's may reach {scenario.peak_disturbance:.4g}, so its margin is not proved."
        )


def _check_brakes(scenario: Scenario) -> Iterator[str]:
    for event in brake_events(scenario):
        path, index = ["events", scenario.document["events"].index(event)], event["vehicle"]
        if index > (last := scenario.own_count):
            raise Invalid(f"expected a vehicle from 0 to {last}", [*path, "vehicle"])
        vehicle, rate = scenario.vehicles[index], event["deceleration"]
        if not has_node(vehicle):
            message = f"an outside controller commands vehicle {index}, so only that can brake it"
            raise Invalid(message, [*path, "vehicle"])
        if event["end"] is not None and event["end"] <= event["time"]:
            raise Invalid(f"expected a time after {event['time']:g} s", [*path, "end"])
        limit = braking_limit(vehicle)
        if rate is None and not 0 < limit < math.inf:
            raise Invalid(f"vehicle {index} has no braking limit; give a deceleration", path)
        if rate is not None and rate > limit and (index or scenario.leader_is_vehicle):
            yield f"Vehicle {index} is told to brake at {rate:g} m/s², but its limit is {limit:g}."
        if event["time"] >= scenario.duration:
            yield f"The brake event at {event['time']:g} s is not reached: the run ends before it."


def _note_leader(scenario: Scenario) -> Iterator[str]:
    if scenario.document["leader"]["driven"]:
        if scenario.vehicles[0]["dynamics"]:
            yield "The leader moves by the built-in model: platoon.dynamics is unused for it."
        if "radar" in scenario.document["vehicles"].get(0, ()) and not scenario.sumo:
            yield "Nothing is ahead of the leader, so vehicles.0.radar is unused."
        return
    own = scenario.document["vehicles"].get(0) or ()
    unused = [key for key in BODY_KEYS if not (0 in scenario.outsiders and key in _HEEDED_UNDRIVEN)]
    if given := [f"vehicles.0.{key}" for key in unused if key in own]:
        how = "" if 0 in scenario.outsiders else "it follows its profile exactly, and "
        yield (
            f"The leader is not driven, so {how}{', '.join(given)} "
            f"{'is' if len(given) == 1 else 'are'} unused for its motion. With leader.driven: true "
            "it is a vehicle like the others."
        )


def _key_path(scenario: Scenario, index: int, key: str) -> list[object]:
    """Where the scenario gives a vehicle's key."""
    if key in scenario.document["vehicles"].get(index, {}):
        return ["vehicles", index, key]
    return [key] if key == "shield" else ["platoon", key]


def _check_hardware(scenario: Scenario, index: int) -> Iterator[str]:
    """A vehicle's `brakes` and its `radar`."""
    vehicle = scenario.vehicles[index]
    if brakes := vehicle["brakes"]:
        stated, path = stated_brakes(vehicle)._asdict(), _key_path(scenario, index, "brakes")
        for name in RANGED:
            least, most = (stated[end] for end in end_names(name))
            if (
                actual := by_name(brakes["actual"], name)
            ) is not None and not least <= actual <= most:
                raise Invalid(
                    f"expected a value within brakes.{name}, since the proof rests on that",
                    [*path, "actual", name],
                )
        _check_wait(scenario, stated["dead_time"], [*path, "dead_time"])
        if index and vehicle["dynamics"]:
            yield f"Vehicle {index} has dynamics of its own, so only a shield reads its `brakes`."
    elif vehicle["drive_bound"]:
        yield f"Vehicle {index} has no `brakes` apart from its drive, so its drive_bound is unused."
    if (radar := vehicle["radar"]) and (index or scenario.sumo):
        wait = radar["latency"] + 1 / (radar["rate"] or math.inf)
        _check_wait(scenario, wait, _key_path(scenario, index, "radar"))


def _note_unused_beacons(scenario: Scenario) -> Iterator[str]:
    listeners = set(trusting_pairs(scenario)[0].tolist())
    for index in scenario.distinct_followers():
        shield = scenario.vehicles[index]["shield"]
        if shield and shield["beacon_age"] is not None and index not in listeners:
            yield (
                f"shield.beacon_age is unused for vehicle {index}, which goes by its radar alone. "
                "It needs a vehicle ahead that is simulated, has a braking limit and sends "
                "beacons, so a leader must be driven; and it is not for an outside controller."
            )


def _check_wait(scenario: Scenario, seconds: float, path: list[object]) -> None:
    if seconds > MAX_WAITING_STEPS * scenario.period:
        raise Invalid(f"expected a wait of at most {MAX_WAITING_STEPS:,} periods", path)


def check_emergencies(scenario: Scenario) -> list[str]:
    """Raise for what cannot be done, and give a note for what is not done as it was asked."""
    notes = [*_check_brakes(scenario), *_note_leader(scenario)]
    for index in [0, *scenario.distinct_followers()]:
        notes += _check_hardware(scenario, index)
    notes += _note_unused_beacons(scenario)
    if not scenario.uses_shield and scenario.column(lambda v: bool(v["drive_bound"])).any():
        notes.append("Only a shield reads drive_bound, so it is unused here.")
    document, people = scenario.document, []
    for index in scenario.distinct_followers():
        if shield := scenario.vehicles[index]["shield"]:
            notes += _check_shield(scenario, index, shield)
        elif document["shield"] and "shield" not in document["vehicles"].get(index, {}):
            people.append(index)
    if people:
        notes.append(
            f"The shield is unused for a person (idm), such as vehicle {people[0]}. A vehicle's "
            f"own entry gives it one: vehicles.{people[0]}.shield={{}}."
        )
    return list(dict.fromkeys(notes))
