"""Commands under names of their own, for a launch `Node` that is given nothing but parameters."""

import sys

from platoon_nodes.cli.main import main


def robot_node() -> None:
    sys.argv.insert(1, "robot")
    main()


def gateway_node() -> None:
    sys.argv.insert(1, "gateway")
    main()
