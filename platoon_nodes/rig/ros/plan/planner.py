"""From a scenario to the process plan of one host."""

import json
import math
import os
import uuid
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from platoon_nodes import __version__
from platoon_nodes.core.columns import nest
from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.process import core_count
from platoon_nodes.core.settings import with_named
from platoon_nodes.core.topics import SENSED, WISH, WORLD, vehicle_namespace
from platoon_nodes.rig.ros.parameters import LOCKSTEP, REALTIME, parameters_of
from platoon_nodes.rig.ros.plan.discovery import MAX_PROCESSES, checked_namespace
from platoon_nodes.rig.ros.plan.process_plan import (
    GATEWAY_MODULE,
    VEHICLE_MODULE,
    WORLD_MODULE,
    NodePlan,
    Plan,
    ProcessPlan,
    remappings,
)
from platoon_nodes.scenario.gain_events import gain_events, tuned_vehicles
from platoon_nodes.scenario.layout.columns import vehicle_settings
from platoon_nodes.scenario.layout.controllers import settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.leader import driven_from, route_settings
from platoon_nodes.scenario.layout.traffic import link_book
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import has_node
from platoon_nodes.world.motion.leader import ByHand, Sinusoid

A_DOZEN = 12
MAX_NODES = 1000


def commanded(scenario: Scenario) -> range:
    """The vehicles whose commands the world awaits. In SUMO's traffic, it drives the leader."""
    return range(int(bool(scenario.sumo)), scenario.own_count + 1)


def has_radar(scenario: Scenario, index: int) -> bool:
    """Whether the world sends this vehicle a `target`."""
    vehicle = scenario.vehicles[index]
    is_by_beacons = vehicle["controller"]["type"] == "asymmetric" and vehicle["safety"] is None
    is_by_beacons &= not scenario.uses_traffic
    return index > 0 and (not is_by_beacons or bool(vehicle["external"] or vehicle["shield"]))


def sends_status(scenario: Scenario, index: int) -> bool:
    """Whether the world expects a `status` from this vehicle."""
    vehicle = scenario.vehicles[index]
    is_ours = has_node(vehicle)
    return (
        0 < index <= scenario.own_count
        and is_ours
        and (
            scenario.uses_links
            or scenario.uses_safety
            or scenario.uses_shield
            or scenario.uses_traffic
        )
    )


def _profile(scenario: Scenario) -> dict[str, object]:
    leader = scenario.leader
    if isinstance(leader, Sinusoid):
        return {"sinusoid": (leader.mean, leader.amplitude, leader.frequency)}
    kept = int(leader.times.searchsorted(scenario.duration + scenario.period)) + 1
    return {
        "times": tuple(leader.times[:kept].tolist()),
        "speeds": tuple(leader.speeds[:kept].tolist()),
    }


def _extra_settings(scenario: Scenario, index: int) -> dict[str, object]:
    vehicle, rig = scenario.vehicles[index], scenario.document["rig"]
    settings: dict[str, object] = {
        "timing": REALTIME if scenario.realtime else LOCKSTEP,
        "has_radar": has_radar(scenario, index),
        "sends_status": sends_status(scenario, index),
        "tells_measured": scenario.uses_measured,
        "rig.is_real": vehicle["external"] == "plant" and scenario.realtime,
        "rig.timeout": rig["timeout"],
        "rig.stop_deceleration": rig["stop_deceleration"],
    }
    law, leader = vehicle["controller"], scenario.leader
    if index and law["type"] == "python":
        block = {key: law.get(key) or "" for key in ("class", "function", "file")}
        settings |= nest("python", {**block, "parameters": json.dumps(law["parameters"])})
    if index and vehicle["external"] != "controller":
        settings["rig.tuning"] = rig["tuning"]
        own = [e for e in gain_events(scenario) if index in tuned_vehicles(scenario, e)]
        settings["gain_events"] = json.dumps(
            [(scenario.step_at(e["time"]) * scenario.period_ns, e["controller"]) for e in own]
        )
    if index == 0:
        settings["rig.leader_gain"] = rig["leader_gain"]
        settings["profile.driven_from"] = driven_from(scenario) * scenario.period_ns / 1e9
        settings |= route_settings(scenario)
        if isinstance(leader, ByHand):
            settings["teleop.max_speed"] = leader.max_speed
            settings["teleop.timeout"] = scenario.document["leader"]["timeout"] or rig["timeout"]
    events = scenario.document["events"]
    if index == 0 or any(x["type"] == "leave" and x["vehicle"] == 0 for x in events):
        settings |= nest("profile", _profile(scenario))
    return settings


def _remappings(scenario: Scenario, index: int, namespace: str) -> dict[str, str]:
    # Where the platoon changes, a node finds its neighbours' topics by their numbers.
    rules = {} if scenario.uses_traffic else remappings(namespace, scenario.senders(index))
    is_stepped = scenario.vehicles[index]["external"] == "plant" and not scenario.realtime
    return rules | {"odom": SENSED, "cmd": WISH} if is_stepped else rules


def node_plans(scenario: Scenario, indices: Iterable[int], namespace: str) -> dict[int, NodePlan]:
    """The name, parameters and remappings of each of these vehicles' nodes."""
    settings = vehicle_settings(scenario, geometry(scenario))
    if scenario.uses_traffic:
        books = map(link_book(scenario).to_json, range(scenario.count + 1))
        settings["traffic.links"] = np.array([*books], object)
    return {
        index: NodePlan(
            f"{namespace}/{vehicle_namespace(index)}",
            parameters_of(
                with_named(settings_of(settings, index), _extra_settings(scenario, index))
            ),
            _remappings(scenario, index, namespace),
        )
        for index in indices
    }


def _share(scenario: Scenario, host: str | None) -> tuple[bool, set[int]]:
    """Whether this host has the world, and its vehicles. Those on no host go with the world."""
    hosts, everyone = scenario.document["hosts"], set(range(scenario.count + 1))
    if host is None:
        return True, everyone
    if host not in hosts:
        hint = suggest(host, hosts) if hosts else "it has no `hosts` block"
        raise InputError(f"{scenario.name} has no host {host!r}; {hint}")
    if not hosts[host]["world"]:
        return False, set(hosts[host]["vehicles"])
    others = [block["vehicles"] for name, block in hosts.items() if name != host]
    return True, everyone.difference(*others)


def _packed(nodes: dict[int, NodePlan], processes: int) -> list[ProcessPlan]:
    """Neighbours share a process, where their beacons cost least."""
    indices, processes = list(nodes), min(processes, len(nodes))
    edges = [math.ceil(len(indices) * n / processes) for n in range(processes + 1)] if nodes else []
    groups = [indices[start:end] for start, end in pairwise(edges)]
    return [
        ProcessPlan(
            vehicle_namespace(group[0]) if len(group) == 1 else f"vehicles_{group[0]}_{group[-1]}",
            VEHICLE_MODULE,
            [nodes[index] for index in group],
        )
        for group in groups
    ]


def _gateways(scenario: Scenario, indices: list[int], namespace: str) -> list[ProcessPlan]:
    nodes = node_plans(scenario, indices, namespace)
    return [ProcessPlan(f"gateway_{i}", GATEWAY_MODULE, [node]) for i, node in nodes.items()]


def _plan(scenario: Scenario, parts: list[ProcessPlan], namespace: str, host: str | None) -> Plan:
    rig, is_few = scenario.document["rig"], scenario.own_count <= A_DOZEN
    services = rig["tuning"] or rig["parameter_services"]
    return Plan(
        name=scenario.name,
        fingerprint=f"{scenario.fingerprint}/{__version__}",
        run_id=uuid.uuid4().hex[:12] if parts[0].name == WORLD else None,
        host=host,
        namespace=namespace,
        parent=os.getpid(),
        wait=rig["wait"],
        parameter_services=is_few if services is None else services,
        processes=parts,
        patience=rig["patience"],
        clock=rig["clock"],
        takes_turns=not (is_few or scenario.realtime),
    )


def make_plan(
    scenario: Scenario, *, processes: int | None, namespace: str, host: str | None
) -> Plan:
    """The processes that one host starts for a scenario, and the nodes in each."""
    if scenario.count > MAX_NODES:
        raise InputError(
            f"{scenario.count:,} followers are more than the {MAX_NODES:,} that run as nodes; "
            "use --engine batch"
        )
    namespace = checked_namespace(namespace)
    has_world, here = _share(scenario, host)
    here &= set(commanded(scenario))
    ours = sorted(i for i in here if scenario.vehicles[i]["external"] != "controller")
    buses = {i: v["can"] for i, v in enumerate(scenario.vehicles) if v["can"] is not None}
    on_bus = [index for index, can in buses.items() if has_world and not can["remote"]]
    if not (has_world or ours):
        raise InputError(f"host {host} has no node to run: outside programs serve its vehicles")
    if processes is None:
        is_few = len(set(ours) - {0}) <= A_DOZEN
        processes = max(len(ours), 1) if is_few else min(core_count(), A_DOZEN)
    if processes < 1 or min(processes, len(ours)) > MAX_PROCESSES:
        raise InputError(
            f"expected 1 to {MAX_PROCESSES} processes: discovery on one host finds no more"
        )
    world = [ProcessPlan(WORLD, WORLD_MODULE, [])] if has_world else []
    vehicles = _packed(node_plans(scenario, ours, namespace), processes)
    parts = [*world, *vehicles, *_gateways(scenario, on_bus, namespace)]
    return _plan(scenario, parts, namespace, host)


def remote_plan(scenario: Scenario, index: int, namespace: str) -> Plan:
    """The plan of a host that has only this vehicle's gateway, which runs in this process."""
    namespace, rig = checked_namespace(namespace), scenario.document["rig"]
    parts = _gateways(scenario, [index], namespace)
    plan = _plan(scenario, parts, namespace, f"the gateway of vehicle {index}")
    return replace(plan, parameter_services=rig["parameter_services"] is not False)
