"""What a scenario's topology needs of its other keys."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from platoon_nodes.core.keys import Invalid, by_name
from platoon_nodes.core.text import named_vehicles
from platoon_nodes.onboard.control.laws import LINEAR
from platoon_nodes.onboard.topology import AHEAD, LEADER, PREDECESSOR
from platoon_nodes.scenario.document import TRAFFIC_EVENTS
from platoon_nodes.scenario.scenario import Scenario


def _key_of(scenario: Scenario, index: int) -> list[object]:
    own = scenario.document["vehicles"].get(index)
    is_own = own and "hears" in own.get("controller", ())
    return [*(("vehicles", index) if is_own else ("platoon",)), "controller", "hears"]


def _check_links(scenario: Scenario) -> None:
    """Where the platoon changes, any two vehicles may come to hear each other."""
    seen, count = set(), scenario.count
    changes = any(event["type"] in TRAFFIC_EVENTS for event in scenario.document["events"])
    for number, link in enumerate(scenario.document["network"].get("links", [])):
        sender, receiver = ends = link["from"], link["to"]
        heard = sorted(scenario.senders(receiver).values()) if receiver <= count else []
        can_meet = changes and 0 < receiver <= count and sender != receiver and sender <= count
        if not (can_meet or sender in heard):
            why = f"followers 1 to {count} hear beacons"
            why = f"vehicle {receiver} hears {', '.join(map(str, heard))}" if heard else why
            message = f"there is no link from {sender} to {receiver}: {why}"
            raise Invalid(message, ["network", "links", number])
        if ends in seen:
            raise Invalid("this link is listed twice; merge the two", ["network", "links", number])
        seen.add(ends)


def _cut_off(scenario: Scenario) -> list[int]:
    """The followers that no chain of links ties to the leader.

    A law with no `hears` is tied to the vehicle ahead, by its beacons or by radar.
    """
    index, sends = np.arange(scenario.count + 1), scenario.values("beacons")
    has_hears = scenario.column(lambda vehicle: bool(vehicle["controller"].get("hears")))
    ties = [(index - 1, ~has_hears)]
    ties += [(x.sender, x.exists & has_hears & sends[x.sender]) for x in scenario.links.values()]
    if np.any([holds & (sender < index) for sender, holds in ties], axis=0)[1:].all():
        return []
    listeners = defaultdict(list)
    for sender, holds in ties:
        for one, other in zip(sender[holds].tolist(), index[holds].tolist(), strict=True):
            listeners[one].append(other)
    reached = [0]
    for one in reached:
        reached += listeners.pop(one, ())
    return np.setdiff1d(index, reached).tolist()


def _check_paths(scenario: Scenario) -> None:
    cut_off = _cut_off(scenario)
    for index in (
        index for index in cut_off if scenario.vehicles[index]["controller"].get("hears")
    ):
        heard = [
            f"{x}{'' if scenario.vehicles[x]['beacons'] else ' (which sends no beacons)'}"
            for x in sorted(scenario.senders(index).values())
        ]
        whom = f"only {named_vehicles(heard)}" if heard else "nobody"
        raise Invalid(
            f"vehicle {index} has no path to the leader: it hears {whom}. Let it hear a vehicle "
            "ahead that sends beacons, such as -1 or leader",
            _key_of(scenario, index),
        )


def _check_vehicle(scenario: Scenario, index: int) -> None:
    vehicle = scenario.vehicles[index]
    if not (hears := vehicle["controller"].get("hears")):
        return
    problem = None
    is_behind = AHEAD in hears if scenario.uses_traffic else PREDECESSOR in scenario.senders(index)
    if scenario.uses_traffic and not (is_behind or LEADER in hears):
        problem = "may be left with no path to the leader as the platoon changes; add -1 or leader"
    elif vehicle["shield"] and vehicle["shield"]["beacon_age"] is not None and not is_behind:
        problem = "has a shield that uses its predecessor's beacons (beacon_age); add -1"
    elif vehicle["can"] is not None:
        problem = "is on a CAN bus, which carries the three standard links; give it another law"
    if problem:
        raise Invalid(f"vehicle {index} {problem}", _key_of(scenario, index))


def _notes(scenario: Scenario, followers: list[int]) -> Iterator[str]:
    for index in followers:
        vehicle, law = scenario.vehicles[index], scenario.vehicles[index]["controller"]
        if law["type"] == LINEAR and vehicle["lag"] < scenario.period and not vehicle["dynamics"]:
            gain = len(scenario.senders(index)) * by_name(law, "acceleration_gain")
            if gain >= 1:
                yield (
                    f"Vehicle {index} has next to no lag, and feeds its own acceleration back with "
                    f"a gain of {gain:g}, which is likely to be unstable. Give it a lag, or lower "
                    "acceleration_gain."
                )


def check_topology(scenario: Scenario) -> list[str]:
    """Raise for links that do not exist or do not suffice, and note what is likely a mistake."""
    _check_links(scenario)
    if isinstance(scenario.hears, tuple):
        return []
    followers = scenario.distinct_followers()
    for index in followers:
        _check_vehicle(scenario, index)
    if not scenario.uses_traffic:
        _check_paths(scenario)
    return list(_notes(scenario, followers))[:1]
