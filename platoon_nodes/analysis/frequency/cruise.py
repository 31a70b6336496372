"""A scenario's platoon in steady cruise, with nothing that happens to it along the way."""

from collections.abc import Mapping

from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.transport import transport_of

MAX_FOLLOWERS = 2000
_MOVING = 0.5  # m/s
_HAPPENINGS = (
    *("disturbances", "faults", "events", "traffic", "road"),
    *("expect", "metrics", "hosts", "realtime", "rig"),
)
_STIRRING = ("position_offset", "speed_offset", "noise")
OVERRIDING = ("safety", "shield")


def cruise_speed(scenario: Scenario) -> float:
    """The leader's starting speed, or its mean speed where it starts from rest."""
    start = scenario.start_speed
    mean = float(scenario.leader.position(scenario.duration)) / scenario.duration
    return start if start >= min(_MOVING, mean) else mean


def _without(block: Mapping[str, object], keys: tuple[str, ...]) -> dict[str, object]:
    return {key: value for key, value in block.items() if key not in keys}


def cruise_keys(scenario: Scenario, speed: float, *, guarded: bool = False) -> dict[str, object]:
    """The keys of the cruise. Only with `guarded` does it keep the safety logic and the shield."""
    document = scenario.document
    overriding = () if guarded else OVERRIDING
    keys = _without(document, _HAPPENINGS + overriding)
    driven = {key: value for key, value in document["leader"].items() if key == "driven"}
    keys["leader"] = {"speed": speed, **driven}
    keys["platoon"] = _without(document["platoon"], _STIRRING)
    keys["vehicles"] = {
        index: _without(block, _STIRRING + overriding)
        for index, block in document["vehicles"].items()
        if index <= document["platoon"]["count"]
    }
    network = keys["network"] = _without(document["network"], ("outages", "attacks"))
    if "links" in network:
        network["links"] = [_without(link, ("outages",)) for link in document["network"]["links"]]
    return keys


def cruising(scenario: Scenario, speed: float) -> Scenario:
    """The scenario as a steady cruise at this speed, unless it cannot be linearised."""
    if transport_of(scenario):
        raise InputError(
            f"{scenario.name} sends its beacons through a real radio, whose losses are not known "
            "beforehand; run it, and give the replay.yaml in its folder"
        )
    if scenario.outsiders:
        raise InputError(
            f"{scenario.name} has outside parties, whose response is not known; remove `external` "
            "and `can`, and give those vehicles a law and a lag"
        )
    if scenario.document["platoon"]["count"] > MAX_FOLLOWERS:
        raise InputError(
            f"the frequency response takes up to {MAX_FOLLOWERS} followers; lower platoon.count"
        )
    if speed <= 0:
        raise InputError(f"the leader of {scenario.name} stands still; give a cruise with --speed")
    try:
        cruise = load_scenario(cruise_keys(scenario, speed))
    except InputError as error:
        raise InputError(f"in cruise at {speed:g} m/s, {error}") from None
    cruise.name = scenario.name
    return cruise
