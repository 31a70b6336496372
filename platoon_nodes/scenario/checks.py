"""What can only be judged across keys, and what is legal but worth a note."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import Invalid, at, by_name
from platoon_nodes.core.text import named_vehicles
from platoon_nodes.core.topics import EXTERNAL_CLOCK
from platoon_nodes.onboard.control.plugins import instantiate
from platoon_nodes.scenario.air import check_radio
from platoon_nodes.scenario.brakes import brake_columns
from platoon_nodes.scenario.document import MAX_STEPS, MAX_WAITING_STEPS, Document, Host, newcomers
from platoon_nodes.scenario.emergency_checks import check_emergencies
from platoon_nodes.scenario.energy_checks import check_energy
from platoon_nodes.scenario.fmu import check_fmus, start_fmu
from platoon_nodes.scenario.gain_events import check_gain_events
from platoon_nodes.scenario.paths import plugin_blocks
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.sumo_checks import check_sumo
from platoon_nodes.scenario.topology_checks import check_topology
from platoon_nodes.scenario.traffic_checks import check_traffic
from platoon_nodes.scenario.transport import check_transport
from platoon_nodes.scenario.vehicle_schema import Vehicle, fmu_keys
from platoon_nodes.scenario.vehicles import ends_of

_NEEDS_REAL_TIME = "needs real time: add --realtime, or realtime: true"


def _selecting_blocks(
    document: Document,
) -> Iterator[tuple[Sequence[object], Mapping[str, object]]]:
    for key in ("disturbances", "faults"):
        yield from (([key, index], block) for index, block in enumerate(document[key]))
    network = document["network"]
    for kind in ("outages", "attacks"):
        for index, block in enumerate(network[kind] if network else []):
            yield ["network", kind, index], block
    for number, link in enumerate(network.get("links", [])):
        for index, window in enumerate(link.get("outages", [])):
            yield ["network", "links", number, "outages", index], window
    for name, host in document["hosts"].items():
        yield ["hosts", name], host
    for name, value in document["expect"].items():
        if isinstance(value, dict):
            yield ["expect", name], value
        elif isinstance(value, list):
            yield from ((["expect", name, index], block) for index, block in enumerate(value))


def check_selections(document: Document) -> None:
    """Check that lists of vehicles and spans of time name what exists."""
    count = document["platoon"]["count"] + len(newcomers(document))
    for path, block in _selecting_blocks(document):
        chosen, first = block.get("vehicles"), int(path[0] not in ("network", "hosts"))
        if isinstance(chosen, dict) and chosen["random"] > count:
            raise Invalid(
                f"expected at most platoon.count ({count})", [*path, "vehicles", "random"]
            )
        if isinstance(chosen, list) and not all(first <= index <= count for index in chosen):
            raise Invalid(f"expected vehicles from {first} to {count}", [*path, "vehicles"])
        if block.get("end") is not None and by_name(block, "end") < (
            start := by_name(block, "start")
        ):
            raise Invalid(f"expected a time from start ({start:g} s) on", [*path, "end"])


def _check_times(scenario: Scenario) -> None:
    if not 1 <= scenario.steps <= MAX_STEPS:
        raise Invalid(
            f"{scenario.document['duration']:g} s at a period of {scenario.period:g} s is "
            f"{scenario.steps:,} steps; expected 1 to {MAX_STEPS:,}",
            ["duration"],
        )
    if scenario.step_at(scenario.document["metrics"]["from"]) > scenario.steps:
        raise Invalid(
            f"expected at most the duration ({scenario.duration:g} s)", ["metrics", "from"]
        )
    for check in scenario.checks:
        if check.first_step > check.last_step or not len(check.vehicles):
            message = f"this check covers no step or no vehicle of the {scenario.duration:g} s run"
            raise Invalid(message, ["expect", check.name])


def _check_delays(scenario: Scenario) -> None:
    """Whatever is on its way waits in a buffer with a row for each step."""
    dead_time = np.maximum(scenario.values("dead_time"), brake_columns(scenario)["dead_time"]).max()
    for what, seconds in (("a link's delay", scenario.longest_delay), ("a dead time", dead_time)):
        if seconds > MAX_WAITING_STEPS * scenario.period:
            message = f"{what} of {seconds:g} s is over {MAX_WAITING_STEPS:,} steps of this period"
            raise Invalid(message, ["period"])


def _check_vehicle(scenario: Scenario, block: Vehicle, is_leader: bool) -> None:
    if is_leader and not scenario.document["leader"]["driven"]:
        return
    start = scenario.start_speed
    low, high = ends_of(block["speed_limits"])
    speed = start if is_leader else start + block["speed_offset"]
    if not low <= speed <= high:
        raise Invalid(f"the vehicle starts at {speed:g} m/s, outside these", ["speed_limits"])
    if is_leader:
        return
    if start >= block["controller"].get("desired_speed", float("inf")):
        raise Invalid(
            f"expected more than the leader's starting speed ({start:g} m/s), or the driver has "
            "no gap at which to follow",
            ["controller", "desired_speed"],
        )
    if unit := fmu_keys(block):
        with at("dynamics"):
            start_fmu(unit, speed, scenario.period).close()
    for key, plugin in plugin_blocks(block):
        try:
            instantiate(plugin, "command" if key == "controller" else "acceleration")
        except InputError as error:
            raise Invalid(str(error), [key, "class" if "class" in plugin else "function"]) from None


def _check_hosts(hosts: dict[str, Host]) -> None:
    if hosts and sum(host["world"] for host in hosts.values()) != 1:
        raise Invalid("expected exactly one host with `world: true`", ["hosts"])
    homes: dict[int, str] = {}
    for name, host in hosts.items():
        if not (host["vehicles"] or host["world"]):
            raise Invalid("this host has nothing to run; list its vehicles", ["hosts", name])
        for index in host["vehicles"]:
            if homes.setdefault(index, name) != name:
                raise Invalid(f"vehicle {index} is on {homes[index]} too", ["hosts", name])


def _check_faults(scenario: Scenario) -> None:
    """In real time the world can spoil a plant's radar, but nothing else of it."""
    plants = set(scenario.plants)
    if not (plants and scenario.realtime):
        return
    for number, (fault, chosen) in enumerate(scenario.faults):
        if fault.get("sensor") not in ("gap", "relative_speed", "radar"):
            for index in plants.intersection(chosen.tolist()):
                message = f"vehicle {index} is a real plant: only its radar can be given a fault"
                raise Invalid(message, ["faults", number])


def _check_clock(scenario: Scenario) -> None:
    if scenario.document["rig"]["clock"] != EXTERNAL_CLOCK:
        return
    if not scenario.realtime:
        raise Invalid(f"someone else's clock {_NEEDS_REAL_TIME}", ["rig", "clock"])
    for index in scenario.outsiders:
        if scenario.vehicles[index]["can"] is not None:
            message = f"the ECU of vehicle {index} keeps the time of its bus, and not of /clock"
            raise Invalid(message, ["rig", "clock"])


def _check_leader_by_topic(scenario: Scenario) -> None:
    leader = scenario.document["leader"]
    if leader["type"] != "topic":
        return
    if not scenario.realtime:
        raise Invalid(f"a leader by topic {_NEEDS_REAL_TIME}", ["leader", "type"])
    if not leader["driven"]:
        raise Invalid("a leader by topic is always driven", ["leader", "driven"])
    if scenario.outsiders.get(0) == "controller":
        message = "an outside controller commands the leader, so nothing would hear the topic"
        raise Invalid(message, ["leader", "type"])


def _check_plants(scenario: Scenario) -> Iterator[str]:
    plants = scenario.plants
    if scenario.document["rig"]["rejoin_wait"]:
        if not (plants and scenario.realtime):
            yield "rig.rejoin_wait is unused: it is for a plant that is lost in real time."
        elif not scenario.leader_is_vehicle:
            message = "the leader must start again from rest, so it needs leader.driven: true"
            raise Invalid(message, ["rig", "rejoin_wait"])
    if pushed := [index for index in plants if index and scenario.disturbances.bound()[index]]:
        yield f"A plant moves by its own means, so no disturbance acts on {named_vehicles(pushed)}."
    if modelled := [index for index in plants if index and scenario.vehicles[index]["dynamics"]]:
        yield f"Vehicle {modelled[0]} is an outside plant, so its `dynamics` do not move it."
    if plants and not scenario.road.is_flat:
        yield (
            "A plant must feel the road's grade by itself, at its own position. One that does not "
            "is reported as unlike its keys."
        )


def _check_rig(scenario: Scenario) -> list[str]:
    """Raise for what cannot be done, and give a note for what is unused."""
    _check_clock(scenario)
    _check_leader_by_topic(scenario)
    rig = scenario.document["rig"]
    if rig["tuning"] and rig["parameter_services"] is False:
        raise Invalid("rig.tuning needs them; leave this key out", ["rig", "parameter_services"])
    return [*_check_plants(scenario), *check_fmus(scenario), *check_gain_events(scenario)]


def _note_geometry(scenario: Scenario) -> Iterator[str]:
    top = scenario.leader.speed_range(scenario.duration)[1]
    starters = scenario.document["platoon"]["count"]
    for index in (index for index in scenario.distinct_followers() if index <= starters):
        block, ahead = scenario.vehicles[index], scenario.vehicles[index - 1]["length"]
        gap, safety = rest_gap(block, ahead, top), block["safety"]
        if gap <= 0:
            yield (
                f"Vehicle {index} wants a gap of {gap:g} m: its spacing runs from front to front, "
                f"and the vehicle ahead is {ahead:g} m long."
            )
        elif block["radar"] and gap > (reach := block["radar"]["range"] or gap):
            yield (
                f"Vehicle {index} wants a gap of {gap:g} m, beyond its radar's range of "
                f"{reach:g} m. A law that goes by radar takes that for the gap, and drops back."
            )
        elif safety and gap < (least := safety["standstill_gap"] + safety["guard_headway"] * top):
            yield (
                f"At {top:g} m/s the guard keeps {least:g} m, more than the {gap:g} m that vehicle "
                f"{index} wants. Widen the spacing, or lower safety.guard_headway."
            )


def check_scenario(scenario: Scenario) -> None:
    """Refuse keys that do not fit together, and add a note for what may surprise the user."""
    scenario.notes += check_topology(scenario)
    _check_times(scenario)
    _check_delays(scenario)
    _check_faults(scenario)
    _check_hosts(scenario.document["hosts"])
    for index in [0, *scenario.distinct_followers()]:
        own = index in scenario.document["vehicles"]
        with at(*(("vehicles", index) if own else ("platoon",))):
            _check_vehicle(scenario, scenario.vehicles[index], index == 0)
    scenario.notes += check_sumo(scenario)
    scenario.notes += check_traffic(scenario)
    scenario.notes += check_emergencies(scenario)
    scenario.notes += check_energy(scenario)
    scenario.notes += _check_rig(scenario)
    check_transport(scenario)
    check_radio(scenario)
    if abs(scenario.duration - scenario.document["duration"]) > 1e-6:
        scenario.notes.append(f"The duration is rounded to whole periods: {scenario.duration:g} s.")
    scenario.notes += list(_note_geometry(scenario))[:1]
