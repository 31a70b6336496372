"""Two nodes in two processes that show whether DDS works here: `ping` asks, `echo` answers."""

import sys

from std_msgs.msg import String

from platoon_nodes.core.exit_timer import exit_with
from platoon_nodes.rig.ros.messaging import HEARING, SENDING
from platoon_nodes.rig.ros.runtime import ros_runtime

_TRIES, _TRY_SECONDS = 300, 0.05


def main() -> int:
    """Play one of the two roles, and give 0 if an answer was heard."""
    role, namespace = sys.argv[1:3]
    with ros_runtime() as runtime:
        node = runtime.node(role, namespace, services=False)
        heard: list[String] = []
        publisher = node.create_publisher(String, role, SENDING)
        hears, take = ("echo", heard.append) if role == "ping" else ("ping", publisher.publish)
        node.create_subscription(String, hears, take, HEARING)
        runtime.begin()
        for _ in range(_TRIES):
            if role == "ping":
                publisher.publish(String(data="hello"))
            if runtime.spin_until(lambda: heard or runtime.must_stop, _TRY_SECONDS):
                break
    return 0 if heard else 1


if __name__ == "__main__":
    exit_with(main)
