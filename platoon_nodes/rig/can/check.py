"""Finding whatever is wrong with a scenario's `can` blocks, before anything moves."""

from itertools import combinations
from typing import TYPE_CHECKING

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.scenario.scenario import Scenario

if TYPE_CHECKING:
    from platoon_nodes.rig.can.mapping import Mapping


def require_can() -> None:
    """The other modules of this package can be imported once this has passed."""
    for module in ("can", "cantools"):
        require(module, extra="can", purpose="a CAN gateway")


def on_can(scenario: Scenario) -> list[int]:
    return [index for index in sorted(scenario.outsiders) if scenario.can_of(index)]


def check_can(scenario: Scenario) -> None:
    """Every mapping is checked, and each adapter of this computer is opened. No frame is sent."""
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


def _check_sharing(scenario: Scenario, mappings: "dict[int, Mapping]") -> None:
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
