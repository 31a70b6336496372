"""Calling the world's services, for people without the `ros2` command."""

from typing import Any

from std_srvs.srv import Trigger

from platoon_nodes.core.errors import RunError
from platoon_nodes.rig.ros.runtime import ros_runtime

_SECONDS = 10


def call(service: str, namespace: str, *, open_network: bool) -> tuple[bool, str]:
    with ros_runtime(open_network=open_network) as runtime:
        client: Any = runtime.node("caller", namespace, services=False).create_client(
            Trigger, service
        )
        runtime.begin()
        # A first request can be lost while the two ends are still finding each other.
        for _ in range(_SECONDS):
            if client.wait_for_service(1.0):
                answer = client.call_async(Trigger.Request())
                if runtime.spin_until(answer.done, 1.0):
                    return answer.result().success, answer.result().message
            if runtime.must_stop:
                raise KeyboardInterrupt
    raise RunError(
        f"nobody answers {namespace}/{service}; set ROS_DOMAIN_ID to the one that the run printed"
    )
