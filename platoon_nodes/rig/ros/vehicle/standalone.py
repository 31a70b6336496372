"""A vehicle node by itself, from ROS parameters, as it runs on a car."""

import sys
from typing import cast

from platoon_nodes.core.errors import EXIT_INTERRUPTED
from platoon_nodes.core.topics import CONTROLLER, vehicle_namespace
from platoon_nodes.onboard.topology import senders
from platoon_nodes.rig.ros.parameters import DEFAULTS, settings_from
from platoon_nodes.rig.ros.plan.parameter_file import checked
from platoon_nodes.rig.ros.plan.process_plan import NodePlan, remappings
from platoon_nodes.rig.ros.plan.ros_arguments import USE_SIM_TIME, RosArguments, split_arguments
from platoon_nodes.rig.ros.rosout import say
from platoon_nodes.rig.ros.runtime import ros_runtime
from platoon_nodes.rig.ros.vehicle.node import VehicleNode
from platoon_nodes.rig.ros.vehicle.process import drive, stop_vehicles


def _run(plan: NodePlan, ros: RosArguments, open_network: bool) -> int:
    given = ros.parameters(CONTROLLER, plan.namespace, DEFAULTS)
    parameters = checked(plan.parameters | given)
    if not (plan.parameters or given.keys() - {USE_SIM_TIME}):
        say("No parameters were given, so this is vehicle 1 with the shipped gains.")
    with ros_runtime(open_network=open_network, by_udp=True) as runtime:
        node = runtime.node(
            ros.name or CONTROLLER,
            ros.namespace or plan.namespace,
            parameters=parameters,
            # Of two remappings of one name the first holds, so the user's come first.
            ros_arguments=[*ros.words, *plan.ros_arguments],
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
    parameters: dict[str, object], namespace: str, ros: RosArguments, open_network: bool
) -> int:
    """Run a node by itself, with the names that a run would give it and its neighbours."""
    index = int(cast(int, parameters.get("index", DEFAULTS["index"])))
    given = ros.parameters(CONTROLLER, f"{namespace}/{vehicle_namespace(index)}", DEFAULTS)
    settings = settings_from(checked(parameters | given))
    index = settings["index"]
    neighbours = remappings(namespace, senders(index, settings["last"], settings["hears"]))
    plan = NodePlan(f"{namespace}/{vehicle_namespace(index)}", parameters, neighbours)
    return _run(plan, ros, open_network)


def by_own_names() -> int:
    """`vehicle_node [--open-network] --ros-args --params-file FILE …`, with ROS's own names."""
    # The flag is taken wherever it stands, since `ros2 run` users put it last.
    words = [word for word in sys.argv[1:] if word not in ("--open-network", "--")]
    _, ros = split_arguments(["--ros-args", *words])
    return _run(NodePlan("", {}, {}), ros, "--open-network" in sys.argv)
