"""ROS parameter files for a vehicle node that runs by itself."""

from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.topics import CONTROLLER
from platoon_nodes.onboard.topology import ALL_LINKS
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.planner import node_plans
from platoon_nodes.rig.ros.plan.ros_arguments import BLOCK, USE_SIM_TIME, file_sections
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.yaml_file import dump_yaml
from platoon_nodes.world.links.settings import LINK_DEFAULTS

# What belongs to a simulated run, and what a node by itself always has.
_LEFT_OUT = (
    "timing",
    "duration",
    "seed",
    "sends_status",
    "has_radar",
    "rig.is_real",
    "gain_events",
)
_OF_THE_WORLD = ("traffic.", *(f"{link}.{key}" for link in ALL_LINKS for key in LINK_DEFAULTS))


def parameter_text(scenario: Scenario, index: int) -> str:
    """One vehicle of a scenario, without the modelled links and the events that need a world."""
    if not 0 <= index <= scenario.count:
        raise InputError(f"{scenario.name} has vehicles 0 to {scenario.count}, and no {index}")
    given = node_plans(scenario, [index], "")[index].parameters
    unused = _OF_THE_WORLD if given.get("shield.enabled") else (*_OF_THE_WORLD, "shield.")
    kept = {k: v for k, v in given.items() if k not in _LEFT_OUT and not k.startswith(unused)}
    spans = {f"{span}.fixed": 0.0 for span in ("to_leader", "to_follower")}
    parameters = {"index": index, **spans, "length_ahead": 0.0, **kept}
    return dump_yaml({f"/**/{CONTROLLER}": {BLOCK: parameters}}, compact=False)


def checked(parameters: dict[str, object]) -> dict[str, object]:
    """A vehicle's parameters as its node takes them."""
    own = {name: value for name, value in parameters.items() if name != USE_SIM_TIME}
    settings_from(own)
    if not isinstance(parameters.get(USE_SIM_TIME, False), bool):
        raise InputError(f"parameter {USE_SIM_TIME}: expected true or false")
    # A ROS array has one type, so [0, 1.5] must become [0.0, 1.5].
    return {
        name: [float(x) for x in value] if isinstance(value, list) else value
        for name, value in parameters.items()
        if value != []
    }


def read_parameters(path: Path) -> dict[str, object]:
    """The checked parameters of the one node in a file."""
    sections = file_sections(path).values()
    nodes = [names for names in sections if names.keys() - {USE_SIM_TIME}]
    if len(nodes) != 1:
        raise InputError(
            f"{path}: expected one node's name with `{BLOCK}` under it, and found {len(nodes)}"
        )
    try:
        return checked({name: value for names in sections for name, value in names.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
