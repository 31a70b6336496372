"""Before a gateway starts: checking a scenario's `can` blocks, and choosing a remote one."""

import time
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.scenario.scenario import Scenario

if TYPE_CHECKING:
    from platoon_nodes.rig.can.mapping import CanMapping


def require_can() -> None:
    """The other modules of this package can be imported once this has passed."""
    for module in ("can", "cantools"):
        require(module, extra="can", purpose="a CAN gateway")


def on_can(scenario: Scenario) -> list[int]:
    """The vehicles that have a `can` block."""
    return [index for index in sorted(scenario.outsiders) if scenario.vehicles[index]["can"]]


def check_can(scenario: Scenario) -> None:
    """Check every mapping, and open each adapter of this computer. No frame is sent."""
    require_can()
    from platoon_nodes.rig.can.adapter import try_bus
    from platoon_nodes.rig.can.mapping import at_key, build_mapping
    from platoon_nodes.rig.can.reaction import check_stimuli

    with at_key(scenario.name):
        mappings = {
            index: build_mapping(scenario.vehicles[index], f"vehicles.{index}.can")
            for index in on_can(scenario)
        }
        check_stimuli(scenario, list(mappings))
        local = {i: m for i, m in mappings.items() if not scenario.can_of(i)["remote"]}
        _check_sharing(scenario, local)
        for index, mapping in local.items():
            with at_key(f"vehicles.{index}.can"):
                try_bus(scenario.can_of(index), fd=mapping.needs_fd)


def _check_sharing(scenario: Scenario, mappings: "dict[int, CanMapping]") -> None:
    for first, second in combinations(mappings, 2):
        one, other = (scenario.can_of(index) for index in (first, second))
        if any(one[key] != other[key] for key in ("interface", "channel")):
            continue
        both = f"vehicles {first} and {second} are both on {one['channel']}"
        if one["interface"] == "slcan":
            raise InputError(f"{both}, and a serial port serves one gateway; give each an adapter")
        for frame_id, _ in sorted(mappings[first].identities & mappings[second].identities):
            raise InputError(
                f"{both} with the identifier {frame_id:#x}; give each its own channel or frames"
            )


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
    """Where a remote gateway writes its bus log; None for no log."""
    if given is None:
        suffix = scenario.can_of(index)["log"]
        return Path(f"can_{index}-{time.strftime('%Y%m%d-%H%M%S')}.{suffix}") if suffix else None
    if given.suffix.lower() not in (".asc", ".blf"):
        raise InputError(f"expected the bus log {given} to end in .asc or .blf")
    return given
