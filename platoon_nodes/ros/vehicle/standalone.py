"""A vehicle node by itself, from ROS parameters, as it runs on a car."""

import sys
from collections.abc import Sequence
from typing import Any

from platoon_nodes.core.errors import EXIT_INTERRUPTED
from platoon_nodes.core.topics import CONTROLLER, vehicle_namespace
from platoon_nodes.ros.parameters import DEFAULTS
from platoon_nodes.ros.plan.process_plan import NodePlan, remappings
from platoon_nodes.ros.runtime import exit_with, ros_runtime, say
from platoon_nodes.ros.vehicle.node import VehicleNode
from platoon_nodes.ros.vehicle.process import drive, stop_vehicles


def _run(plan: NodePlan, ros_arguments: Sequence[str], open_network: bool) -> int:
    # Of two remappings of one name the first holds, so the user's come first.
    arguments = [word for word in ros_arguments if word not in ("--ros-args", "--")]
    with ros_runtime(open_network=open_network, by_udp=True) as runtime:
        node = runtime.node(
            CONTROLLER,
            plan.namespace,
            parameters=plan.parameters,
            ros_arguments=[*arguments, *plan.ros_arguments],
        )
        vehicles = [VehicleNode(node, None)]
        runtime.begin()
        heard = sorted(subscription.topic_name for subscription in node.subscriptions)
        say(f"{node.get_fully_qualified_name()} hears {', '.join(heard)}")
        try:
            drive(runtime, vehicles, lambda: runtime.must_stop, float("inf"))
        finally:
            stop_vehicles(runtime, vehicles)
    return EXIT_INTERRUPTED


def run_in_platoon(
    parameters: dict[str, Any], namespace: str, ros_arguments: Sequence[str], open_network: bool
) -> int:
    """With the names that a run would give the node and its neighbours."""
    index = parameters.get("index", DEFAULTS["index"])
    neighbours = remappings(namespace, index, index + 1)
    plan = NodePlan(f"{namespace}/{vehicle_namespace(index)}", parameters, neighbours)
    return _run(plan, ros_arguments, open_network)


def main() -> None:
    """`vehicle_node [--open-network] --ros-args --params-file FILE …`, with ROS's own names."""
    arguments = [word for word in sys.argv[1:] if word != "--open-network"]
    exit_with(lambda: _run(NodePlan("", {}, {}), arguments, "--open-network" in sys.argv))
