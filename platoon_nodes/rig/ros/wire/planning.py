"""What a plan's nodes are told of the real network, once it is seen that they can use it."""

from contextlib import ExitStack, closing
from ipaddress import ip_address

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.ros.plan.process_plan import Plan
from platoon_nodes.rig.ros.wire.port import Port
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.transport import addresses_of, measures_wire, transport_of, without_node
from platoon_nodes.scenario.transport_schema import Address
from platoon_nodes.world.links.settings import beacon_interval_ns, beacon_phase_ns

_LOOPBACK = {4: ip_address("127.0.0.1"), 6: ip_address("::1")}


def _on_this_host(address: Address) -> Address:
    """Any address, as 0.0.0.0 is, becomes the loopback."""
    if address.host.is_unspecified:
        return address._replace(host=_LOOPBACK[address.host.version])
    if not address.host.is_loopback:
        raise InputError(
            f"network.transport: {address} is not on the loopback. Add --open-network, with which "
            "anyone on that network can send beacons to the vehicles"
        )
    return address


def _pacing(scenario: Scenario, index: int) -> dict[str, object]:
    """The sender keeps to `network.rate`, so its receivers skip nothing."""
    rate = scenario.common_link["rate"] or 1 / scenario.period
    interval_ns = int(beacon_interval_ns(rate, scenario.period_ns))
    return {
        "radio.paced": True,
        "wire.interval": interval_ns / 1e9 if scenario.vehicles[index]["beacons"] else 0.0,
        "wire.phase": int(beacon_phase_ns(scenario.seed, index, interval_ns)) / 1e9,
    }


def add_wire(plan: Plan, scenario: Scenario, *, open_network: bool) -> None:
    """Add to each node's parameters. Each port is tried, so a taken one stops the run at once."""
    if not measures_wire(scenario):
        return
    transport = transport_of(scenario)
    with ExitStack() as ports:
        for node in (node for process in plan.processes for node in process.nodes):
            index = node.index
            node.parameters["wire.logged"] = True
            if unlogged := without_node(scenario):
                node.parameters["wire.unlogged"] = [*map(float, unlogged)]
            if transport:
                given = addresses_of(transport, index)
                send, listen = given if open_network else map(_on_this_host, given)
                ports.enter_context(closing(Port(index, send, listen)))
                node.parameters.update({"wire.send": str(send), "wire.listen": str(listen)})
                node.parameters.update({"wire.count": scenario.count, **_pacing(scenario, index)})
