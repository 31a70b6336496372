"""What a scenario asks of the shared channel."""

from platoon_nodes.scenario.radio_schema import CAM, Attack, Radio
from platoon_nodes.scenario.scenario import Scenario


def radio_of(scenario: Scenario) -> Radio | None:
    return scenario.document["network"].get("radio")


def attacks_of(scenario: Scenario, kind: str) -> list[Attack]:
    return [a for a in scenario.document["network"].get("attacks", []) if a["type"] == kind]


def uses_relay(scenario: Scenario) -> bool:
    return scenario.document["network"].get("relay", False)


def uses_pacing(scenario: Scenario) -> bool:
    """Whether the world says who sends when. Otherwise each receiver reckons that from the rate."""
    return scenario.document["network"].get("rate") == CAM or bool(radio_of(scenario))


def uses_air(scenario: Scenario) -> bool:
    """Whether the world has a say in what becomes of beacons."""
    return follows_motion(scenario) or bool(scenario.document["network"].get("attacks"))


def follows_motion(scenario: Scenario) -> bool:
    """Whether the age of a beacon can depend on how the vehicles move, even within `range`."""
    return uses_pacing(scenario) or uses_relay(scenario)
