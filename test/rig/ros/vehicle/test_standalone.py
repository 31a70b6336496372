import math
import os
import signal
import subprocess
import sys
import time

import pytest
from support import PLATOON, platoon, platoon_process

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry
from trajectory_msgs.msg import JointTrajectoryPoint

FILE = """
/**:
  ros__parameters:
    index: 1
    spacing: 20
    kp0: 0.5
    kv0: 1
    kv: 0.2
    kp1: 0.4
    kp2: 0.3
    rig: {timeout: 5}
    safety: {timeout: 5}
"""
PLAIN_ROS = [
    sys.executable,
    "-c",
    "from platoon_nodes.commands.cli.programs import vehicle_node as m; m()",
]


@pytest.mark.realtime
@pytest.mark.parametrize("way", ["platoon vehicle", "ros2 run"])
def test_a_node_runs_from_a_parameter_file_on_the_wall_clock(tmp_path, domain, probe, way):
    node, spin_until = probe
    path = tmp_path / "car.yaml"
    path.write_text(FILE)
    names = "-r", "__ns:=/vehicle_1", "-r", "predecessor/state:=/vehicle_0/state"
    command = [*PLAIN_ROS, "--ros-args", "--params-file", path, *names]
    if way == "platoon vehicle":
        command = [*PLATOON, "vehicle", path]
    commands, is_led = [], []
    odom = node.create_publisher(Odometry, "/vehicle_1/odom", 10)
    beacon = node.create_publisher(JointTrajectoryPoint, "/vehicle_0/state", 10)
    node.create_subscription(
        AccelStamped, "/vehicle_1/cmd", lambda m: commands.append(m.accel.linear.x), 100
    )
    began = time.time_ns()

    def drive():
        now = time.time_ns()
        seconds, rest = divmod(now, 10**9)
        message = Odometry()
        message.header.stamp = Time(sec=seconds, nanosec=rest)
        message.pose.pose.position.x = 10 * (now - began) / 1e9
        message.twist.twist.linear.x = 10.0
        if is_led:
            ahead = {"positions": [message.pose.pose.position.x + 21], "velocities": [10.0]}
            sent = Duration(sec=seconds, nanosec=rest)
            beacon.publish(JointTrajectoryPoint(**ahead, accelerations=[0.0], time_from_start=sent))
        odom.publish(message)

    node.create_timer(0.05, drive)
    with subprocess.Popen(command, env={**os.environ, "ROS_DOMAIN_ID": str(domain)}) as car:
        try:
            spin_until(lambda: commands and commands[-1] == -3)  # it has heard nobody yet
            is_led.append(True)
            spin_until(lambda: commands[-1] == pytest.approx(0.5 + 0.4 * math.tanh(0.3)))
            car.send_signal(signal.SIGTERM)
            spin_until(lambda: car.poll() is not None)
        finally:
            car.kill()
    assert (car.returncode, commands[-1]) == (130, -3)


def test_a_shielded_node_says_that_its_radar_is_silent(probe, capsys):
    from platoon_nodes.rig.ros.vehicle.node import VehicleNode

    node, _ = probe
    given = {"min_acceleration": -8.0, "shield.enabled": True, "shield.lag": 0.3}
    node.declare_parameters("", list(given.items()))
    vehicle = VehicleNode(node, None)
    for step in range(12):
        vehicle.pilot.sense(step * 50_000_000, float(step), 20.0)
        vehicle.decide()
    vehicle.tick()
    vehicle.tick()
    assert capsys.readouterr().err.count("the radar (`target`) has been silent") == 1


def test_a_scenario_prints_a_parameter_file_that_reads_back(tmp_path):
    from platoon_nodes.rig.ros.plan.parameter_file import read_parameters

    (tmp_path / "car.yaml").write_text(platoon("vehicle", "brake", "--print", 3).stdout)
    found = read_parameters(tmp_path / "car.yaml")
    assert (found["index"], found["to_leader.fixed"], found["feedforward"]) == (3, 36, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [("kp00: 1", "did you mean 'kp0'"), ("period: 0", "at least 1e-06 s"), ("kv: .nan", "not nan")],
)
def test_a_bad_parameter_is_named(tmp_path, line, message):
    (tmp_path / "car.yaml").write_text(f"controller:\n  ros__parameters:\n    {line}\n")
    assert message in platoon_process("vehicle", tmp_path / "car.yaml", code=2).stderr
