"""Run a stand-in unchanged, but from SIGUSR1 on put NaN into its commands, beacons and odometry."""

import math
import os
import runpy
import signal
import sys

from rclpy.publisher import Publisher

publish = Publisher.publish


def publish_nan(self, message):
    if hasattr(message, "accel"):
        message.accel.linear.x = math.nan
    elif hasattr(message, "positions"):
        message.positions = [math.nan]
    elif hasattr(message, "pose"):
        message.pose.pose.position.x = math.nan
    publish(self, message)


if __name__ == "__main__":
    signal.signal(signal.SIGUSR1, lambda *_: setattr(Publisher, "publish", publish_nan))
    sys.modules["rosidl_generator_py.generate_py_impl"] = None  # as `ros_runtime` does
    sys.argv = sys.argv[1:]
    sys.path.insert(0, os.path.dirname(sys.argv[0]))
    runpy.run_path(sys.argv[0], run_name="__main__")
