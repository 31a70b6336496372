"""Two nodes in two processes that show whether DDS works here: `ping` asks, `echo` answers."""

import sys

from std_msgs.msg import String

from platoon_nodes.core.exit_timer import exit_with
from platoon_nodes.rig.ros.runtime import HEARING, SENDING, ros_runtime

_SECONDS = 15


def main() -> int:
    """Play one of the two roles, and give 0 if an answer was heard."""
    role, namespace = sys.argv[1:3]
    with ros_runtime() as runtime:
        node = runtime.node(role, namespace, services=False)
        heard: list[String] = []
        publisher = node.create_publisher(String, role, SENDING)
        if role == "ping":
            node.create_subscription(String, "echo", heard.append, HEARING)
            node.create_timer(0.05, lambda: publisher.publish(String(data="hello")))
        else:
            node.create_subscription(String, "ping", publisher.publish, HEARING)
        runtime.begin()
        runtime.spin_until(lambda: heard or runtime.must_stop, _SECONDS)
    return 0 if heard else 1


if __name__ == "__main__":
    exit_with(main)
