import os
import subprocess
import sys

from support import needs_ros

SCRIPT = """
import threading
import rclpy
from rcl_interfaces.srv import GetParameters
from std_msgs.msg import String
from platoon_nodes.rig.ros.messaging import HEARING
from platoon_nodes.rig.ros.runtime import ros_runtime

with ros_runtime() as runtime:
    node = runtime.node("served", parameters={"kp0": 0.6})
    heard = {"flood": [], "rare": [], "late": []}
    out = {name: node.create_publisher(String, name, 4) for name in heard}

    def feed_itself(message):
        heard["flood"].append(message)
        out["flood"].publish(message)

    node.create_subscription(String, "flood", feed_itself, HEARING)
    node.create_subscription(String, "rare", heard["rare"].append, HEARING)
    runtime.begin()

    def publish_until(condition):
        for _ in range(6000):
            for publisher in out.values():
                publisher.publish(String())
            if runtime.spin_until(condition, 0.01):
                return True

    assert publish_until(lambda: len(heard["rare"]) > 5 and len(heard["flood"]) > 100)

    late = node.create_subscription(String, "late", heard["late"].append, HEARING)
    assert publish_until(lambda: heard["late"])
    node.destroy_subscription(late)
    caller = runtime.node("caller", services=False)
    client = caller.create_client(GetParameters, "served/get_parameters")
    assert client.wait_for_service(60)
    answer = client.call_async(GetParameters.Request(names=["kp0"]))
    assert runtime.spin_until(lambda: rclpy.spin_once(caller, timeout_sec=0) or answer.done(), 60)
    print(answer.result().values[0].double_value)

    done = []
    task = lambda: done.append(threading.current_thread().name)
    threading.Thread(target=node.executor.create_task, args=[task]).start()
    assert runtime.spin_until(lambda: done, 60)
    print(*done)
"""


@needs_ros
def test_a_topic_that_never_empties_starves_no_topic_service_or_task(domain):
    environment = {**os.environ, "ROS_DOMAIN_ID": str(domain)}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["0.6", "MainThread"], done.stderr
