"""A gateway by itself, on the computer that has the adapter."""

import os
import time
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.can.check import on_can
from platoon_nodes.rig.ros.plan.discovery import checked_namespace
from platoon_nodes.rig.ros.plan.planner import fingerprint, node_plans
from platoon_nodes.rig.ros.plan.process_plan import GATEWAY_MODULE, Plan, ProcessPlan
from platoon_nodes.scenario.scenario import Scenario


def choose_vehicle(scenario: Scenario, index: int | None) -> int:
    """The vehicle that was asked for, or else the only one with a remote gateway."""
    everyone = on_can(scenario)
    if not everyone:
        raise InputError(f"no vehicle of {scenario.name} has a `can` block")
    if index is None:
        remote = [i for i in everyone if scenario.can_of(i)["remote"]] or everyone[:1]
        if len(remote) > 1:
            raise InputError(f"choose one of the vehicles {remote} with --vehicle")
        index = remote[0]
    if index not in everyone:
        raise InputError(f"vehicle {index} has no `can` block; choose from {everyone}")
    if not scenario.can_of(index)["remote"]:
        raise InputError(
            f"`platoon run` starts the gateway of vehicle {index} itself. To start it here, set "
            f"vehicles.{index}.can.remote to true for both commands"
        )
    return index


def log_path(scenario: Scenario, index: int, given: Path | None) -> Path | None:
    if given is None:
        suffix = scenario.can_of(index)["log"]
        return Path(f"can_{index}-{time.strftime('%Y%m%d-%H%M%S')}.{suffix}") if suffix else None
    if given.suffix.lower() not in (".asc", ".blf"):
        raise InputError(f"expected the bus log {given} to end in .asc or .blf")
    return given


def remote_plan(scenario: Scenario, index: int, namespace: str) -> Plan:
    namespace = checked_namespace(namespace)
    part = node_plans(scenario, [index], namespace)[index]
    return Plan(
        name=scenario.name,
        fingerprint=fingerprint(scenario),
        run_id=None,
        host=f"the gateway of vehicle {index}",
        namespace=namespace,
        parent=os.getppid(),
        wait=scenario.document["rig"]["wait"],
        parameter_services=scenario.document["rig"]["parameter_services"] is not False,
        processes=[ProcessPlan(f"gateway_{index}", GATEWAY_MODULE, [part])],
    )
