"""What a scenario asks of the shared channel, and whether its models can give that."""

from collections.abc import Iterator

from platoon_nodes.core.keys import Invalid
from platoon_nodes.scenario.radio_schema import CAM, CAR_HEIGHT, MEASURED, Attack, Radio
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import has_node
from platoon_nodes.world.radio import cv2x
from platoon_nodes.world.radio.state import MAX_FOLLOWERS

NAMES = {"its_g5": "ITS-G5", "cv2x": "C-V2X"}
# The least and the greatest of each value in the packet-level results that the models match.
_CHECKED: dict[str, dict[str, tuple[float, float, str]]] = {
    "its_g5": {
        "radio.power": (15, 30, "dBm"),
        "radio.bitrate": (6, 27, "Mb/s"),
        "radio.bytes": (190, 500, "bytes"),
        "radio.traffic": (0, 120, "senders a km"),
        "rate": (10, 25, "Hz"),
    },
    "cv2x": {
        "radio.power": (20, 20, "dBm"),
        "radio.traffic": (0, 300, "senders a km"),
        "rate": (10, 20, "Hz"),
    },
}


def radio_of(scenario: Scenario) -> Radio | None:
    """The scenario's radio, if it has one."""
    return scenario.document["network"].get("radio")


def model_of(scenario: Scenario) -> Radio | None:
    """The scenario's radio, if it is a model, which knows of power and load."""
    radio = radio_of(scenario)
    return radio if radio and radio["type"] != MEASURED else None


def attacks_of(scenario: Scenario, kind: str) -> list[Attack]:
    """The attacks of one type."""
    return [a for a in scenario.document["network"].get("attacks", []) if a["type"] == kind]


def uses_relay(scenario: Scenario) -> bool:
    """Whether vehicles pass on the leader's beacon."""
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


def _check_keys(scenario: Scenario) -> None:
    network = scenario.document["network"]
    if scenario.count > MAX_FOLLOWERS:
        raise Invalid(
            f"expected at most {MAX_FOLLOWERS:,} with a radio, CAM, relaying or attacks",
            ["platoon", "count"],
        )
    for number, attack in enumerate(network["attacks"]):
        path = ["network", "attacks", number]
        if attack["type"] == "jammer" and not radio_of(scenario):
            raise Invalid("a jammer needs a radio to jam; add network.radio: {}", path)
        if attack["type"] == "jammer" and not model_of(scenario):
            raise Invalid("a measured table cannot say what a jammer does; use a model", path)
        if attack.get("vehicle", 0) > scenario.own_count:
            raise Invalid(f"expected a vehicle from 0 to {scenario.own_count}", [*path, "vehicle"])
    if follows_motion(scenario):
        for number, link in enumerate(network["links"]):
            if "rate" in link:
                message = "with a radio, CAM or relaying, a sender has one rate; use network.rate"
                raise Invalid(message, ["network", "links", number, "rate"])
    if network["relay"] and network["trace"]:
        message = "a recorded trace has no packets for relayed beacons; use `loss` or a radio"
        raise Invalid(message, ["network", "relay"])
    if radio_of(scenario) and isinstance(network["rate"], float) and network["rate"] > 1000:
        raise Invalid("expected at most 1000 Hz with a radio", ["network", "rate"])


def _note_ranges(scenario: Scenario, radio: Radio) -> Iterator[str]:
    traffic, rate = radio["traffic"], scenario.document["network"]["rate"]
    values = {
        **{f"radio.{key}": value for key, value in radio.items()},
        "radio.traffic": max(at[1] for at in traffic) if isinstance(traffic, list) else traffic,
        "radio.power": radio["power"] - radio["extra_loss"],
        "rate": rate,
    }
    for key, (low, high, unit) in _CHECKED[radio["type"]].items():
        value = values[key]
        if isinstance(value, float | int) and not low <= value <= high:
            span = f"at {low:g} {unit} only" if low == high else f"from {low:g} to {high:g} {unit}"
            less = " less extra_loss" if key == "radio.power" and radio["extra_loss"] else ""
            yield (
                f"network.{key}{less} is {value:g}, outside the checked range: "
                f"the {NAMES[radio['type']]} model was checked {span}."
            )
    if radio["type"] == "cv2x" and radio["bytes"] != cv2x.BYTES:
        yield (
            f"network.radio.bytes is not used: the C-V2X model is for {cv2x.BYTES} bytes, and "
            f"{radio['bytes']} is outside its checked range."
        )
    if radio["type"] == "cv2x" and radio["dcc"] != "none":
        yield "network.radio.dcc runs the control of ITS-G5; that of C-V2X itself is not modelled."


def _notes(scenario: Scenario) -> Iterator[str]:
    network = scenario.document["network"]
    radio, rate = radio_of(scenario), network["rate"]
    if model := model_of(scenario):
        yield from _note_ranges(scenario, model)
    elif radio and radio["blocking"]:
        yield "network.radio.blocking is not used: a measured table holds what stood in the way."
    if radio and isinstance(rate, float) and rate * scenario.period > 1 + 1e-9:
        yield (
            f"The platoon sends once a step, at {1 / scenario.period:g} Hz; only other traffic "
            f"sends at network.rate ({rate:g} Hz). Shorten the period."
        )
    if network["rate"] == CAM and scenario.period > 0.1:
        yield f"CAM's rules are checked once a step, every {scenario.period:g} s, not every 0.1 s."
    for number, attack in enumerate(network["attacks"]):
        if attack["start"] > scenario.duration:
            yield f"network.attacks.{number} starts after the run has ended."
        elif "vehicle" in attack and not scenario.vehicles[attack["vehicle"]]["beacons"]:
            yield f"network.attacks.{number} does nothing: its vehicle sends no beacons."
    for index in scenario.outsiders:
        if index and not has_node(scenario.vehicles[index]):
            yield (
                f"Vehicle {index} has an outside controller, which hears every beacon as it is "
                "published, with no loss or lie, and relays none."
            )


def check_radio(scenario: Scenario) -> None:
    """Refuse what the shared channel cannot do, and note where its models were not checked."""
    if uses_air(scenario):
        _check_keys(scenario)
        scenario.notes += _notes(scenario)
    radio = model_of(scenario)
    is_used = (radio and radio["blocking"]) or scenario.uses_slipstream
    if not is_used and scenario.column(lambda v: v["height"] != CAR_HEIGHT).any():
        needed = "network.radio.blocking" if radio else "a model in network.radio"
        scenario.notes.append(
            f"`height` is not used: it matters only with {needed}, or a `slipstream`."
        )
