"""What ROS's tools get: lines on /rosout, true frames and labelled arrays."""

import signal

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import Log
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

# Vehicle 2 starts too near and too fast to stop, and the run has every part of a status.
SCENARIO = {
    "duration": 1e5,
    "platoon": {"count": 2, "acceleration_limits": [-9, 2.5]},
    "vehicles": {2: {"position_offset": 5, "speed_offset": 10}},
    "network": {"radio": {"type": "its_g5"}, "relay": True},
    "shield": {},
    "events": [{"type": "spacing", "time": 1e4, "spacing": 12}],
}
TOPICS = {"odom": Odometry, "cmd": AccelStamped} | dict.fromkeys(
    ("status", "radio", "neighbours"), Float64MultiArray
)


@pytest.mark.further
def test_a_tool_hears_the_log_the_frames_and_the_names_of_the_numbers(start, domain, probe):
    node, spin_until = probe
    lines, heard = [], {}
    kept = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    node.create_subscription(Log, "/rosout", lines.append, kept)
    for name, kind in TOPICS.items():
        take = lambda message, name=name: heard.update({name: message})  # noqa: E731
        node.create_subscription(kind, f"/vehicle_2/{name}", take, qos_profile_sensor_data)
    running = start(SCENARIO, "--processes", 1, ROS_DOMAIN_ID=str(domain))
    spin_until(lambda: len(heard) == len(TOPICS) and any("hit" in line.msg for line in lines))
    running.process.send_signal(signal.SIGINT)
    spin_until(lambda: "has ended" in lines[-1].msg)
    running.finish(130)

    crash = next(line for line in lines if "hit" in line.msg)
    assert (crash.name, crash.level) == ("world", 30) and "vehicle 2 hit 1" in crash.msg
    assert (heard["odom"].header.frame_id, heard["odom"].child_frame_id) == ("map", "vehicle_2")
    assert heard["cmd"].header.frame_id == "vehicle_2"
    named = {}
    for name in ("status", "radio", "neighbours"):
        (dimension,), numbers = heard[name].layout.dim, heard[name].data
        named[name] = dict(zip(dimension.label.split(","), numbers, strict=True))
        assert len(named[name]) == dimension.size == len(numbers)
    assert (named["neighbours"]["ahead"], named["status"]["report.ahead"]) == (1, 1)
    assert 0 <= named["radio"]["predecessor.radio_loss"] <= 1
