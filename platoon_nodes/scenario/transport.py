"""What a scenario asks of a real network: where its datagrams go, and whether it is measured."""

from collections.abc import Mapping

from platoon_nodes.core.keys import Invalid, at
from platoon_nodes.scenario.air import follows_motion
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.transport_schema import LAST_PORT, Address, Transport, parse_address
from platoon_nodes.scenario.vehicles import has_node

_MODELLED = ("loss", "delay", "jitter", "range", "trace")


def transport_of(scenario: Scenario) -> Transport | None:
    """The scenario's transport, if its beacons leave as datagrams."""
    return scenario.document["network"].get("transport")


def measures_wire(scenario: Scenario) -> bool:
    """Whether beacons can cross a real network in real time, so that their fates are logged."""
    is_spread = scenario.document["hosts"] or any(
        block["can"] and block["can"]["remote"] for block in scenario.vehicles
    )
    return scenario.realtime and bool(is_spread or transport_of(scenario))


def without_node(scenario: Scenario) -> list[int]:
    """The vehicles whose beacons an outside controller sends and hears."""
    return [index for index in scenario.outsiders if not has_node(scenario.vehicles[index])]


def addresses_of(transport: Transport, index: int) -> tuple[Address, Address]:
    """Where a vehicle sends to, and where it listens."""
    own = transport["vehicles"].get(index) or {"send": None, "listen": None}
    host, first_port = parse_address(transport["listen"])
    listen = parse_address(own["listen"]) if own["listen"] else Address(host, first_port + index)
    return parse_address(own["send"] or transport["send"]), listen


def _check_addresses(transport: Transport, index: int) -> None:
    """A vehicle sends from the socket that it listens on."""
    send, listen = addresses_of(transport, index)
    if listen.port > LAST_PORT:
        raise Invalid(f"vehicle {index} would listen on port {listen.port}", ["listen"])
    if listen.host.is_multicast:
        raise Invalid(f"expected an address of this computer, not the group {listen}", ["listen"])
    if send.host.version != listen.host.version or listen.host.is_loopback > send.host.is_loopback:
        raise Invalid(
            f"vehicle {index} sends from where it listens, and {listen} cannot reach {send}",
            ["listen"],
        )


def check_transport(scenario: Scenario) -> None:
    """Refuse what cannot go with a real radio, and note what is still simulated."""
    if not (transport := transport_of(scenario)):
        return
    links = scenario.document["network"]["links"]
    with at("network", "transport"):
        if not scenario.realtime:
            raise Invalid("a real radio needs real time: add --realtime, or realtime: true")
        if follows_motion(scenario) or any("rate" in link for link in links):
            raise Invalid(
                "a real radio takes the place of network.radio and relay, and its senders have "
                "one fixed network.rate"
            )
        for index in without_node(scenario):
            raise Invalid(f"vehicle {index} has an outside controller, whose beacons are on DDS")
        for index in transport["vehicles"]:
            if index > scenario.count:
                raise Invalid(f"expected a vehicle from 0 to {scenario.count}", ["vehicles", index])
        for index in range(scenario.count + 1):
            _check_addresses(transport, index)
    blocks: list[Mapping[str, object]] = [scenario.document["network"], *links]
    if kept := [key for key in _MODELLED if any(block.get(key) for block in blocks)]:
        scenario.notes.append(
            f"On top of what the real radio does, `network` simulates {' and '.join(kept)}."
        )
