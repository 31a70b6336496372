"""Commands under names of their own, for a launch `Node` that is given nothing but parameters."""

import sys

from platoon_nodes.commands.cli.main import main
from platoon_nodes.core.exit_timer import exit_with
from platoon_nodes.rig.ros.plan.discovery import require_ros


def robot_node() -> None:
    """`platoon robot` as a program of its own."""
    sys.argv.insert(1, "robot")
    main()


def gateway_node() -> None:
    """`platoon gateway` as a program of its own."""
    sys.argv.insert(1, "gateway")
    main()


def _vehicle() -> int:
    require_ros()
    from platoon_nodes.rig.ros.vehicle.standalone import by_own_names

    return by_own_names()


def vehicle_node() -> None:
    """One vehicle node, set up by its ROS parameters alone."""
    exit_with(_vehicle)
