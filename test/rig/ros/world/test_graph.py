import math
import signal

import pytest
from support import assert_same_trace, batch

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from trajectory_msgs.msg import JointTrajectoryPoint

ENDLESS = {"duration": 1e5, "platoon": {"count": 3}}


def test_a_node_hears_its_neighbours_alone_and_shows_its_gains(start, domain, probe):
    node, spin_until = probe
    own = {2: {"controller": {"kv": 0.25}}, 3: {"controller": {"type": "acc"}}}
    arguments = "--processes", 1, "--namespace", "lab"
    running = start({**ENDLESS, "vehicles": own}, *arguments, ROS_DOMAIN_ID=str(domain))
    running.wait_for_steps()
    expected = {
        0: {"vehicle_0/odom", "run"},
        1: {"vehicle_1/odom", "vehicle_0/state", "vehicle_2/state"},
        2: {"vehicle_2/odom", "vehicle_0/state", "vehicle_1/state", "vehicle_3/state"},
        3: {"vehicle_3/odom", "vehicle_0/state", "vehicle_2/state", "vehicle_3/target"},
    }

    def heard(index):
        name = "controller", f"/lab/vehicle_{index}"
        if name not in node.get_node_names_and_namespaces():
            return set()
        topics = node.get_subscriber_names_and_types_by_node(*name)
        return {topic.removeprefix("/lab/") for topic, _ in topics}

    spin_until(lambda: all(heard(index) >= topics for index, topics in expected.items()))
    assert {index: heard(index) for index in expected} == expected

    def call(kind, service, **fields):
        client = node.create_client(kind, f"/lab/vehicle_2/controller/{service}")
        answers = []

        def ask():
            answers.append(client.call_async(kind.Request(**fields)))
            return next((answer.result() for answer in answers if answer.done()), None)

        return spin_until(ask)

    values = call(GetParameters, "get_parameters", names=["kv", "epsilon"]).values
    assert [value.double_value for value in values] == [0.25, 0.5]
    described = call(DescribeParameters, "describe_parameters", names=["period"]).descriptors
    assert described[0].description == "at least 1e-06 s, and at most 1000 s"
    change = Parameter("kv", value=9.0).to_parameter_msg()
    assert not call(SetParameters, "set_parameters", parameters=[change]).results[0].successful

    second = start(ENDLESS, *arguments, ROS_DOMAIN_ID=str(domain))
    assert second.finish(3) is None and "another run" in second.errors.read_text()


@pytest.mark.further
@pytest.mark.parametrize("network", [{}, {"delay": 0.05}])
def test_malformed_beacons_are_dropped_and_counted(start, domain, probe, network):
    node, spin_until = probe
    scenario = {**ENDLESS, "leader": {"type": "sinusoid"}, "network": network}
    running = start(scenario, "--processes", 1, ROS_DOMAIN_ID=str(domain))
    rogue = node.create_publisher(JointTrajectoryPoint, "/vehicle_3/state", 100)
    sound = {"positions": [0.0], "velocities": [0.0], "accelerations": [0.0]}
    times = []

    def spoil(message):
        now = message.time_from_start
        soon = Duration(
            sec=now.sec + (now.nanosec >= 95e7), nanosec=(now.nanosec + 50_000_000) % 10**9
        )
        rogue.publish(
            JointTrajectoryPoint(**{**sound, "positions": [math.nan]}, time_from_start=soon)
        )
        rogue.publish(JointTrajectoryPoint(time_from_start=soon))
        rogue.publish(JointTrajectoryPoint(**sound, time_from_start=Duration(sec=99_999)))
        times.append(now)

    node.create_subscription(JointTrajectoryPoint, "/vehicle_0/state", spoil, 1)
    running.wait_for_steps()
    spin_until(rogue.get_subscription_count)
    times.clear()
    spin_until(lambda: len(times) > 50)
    running.process.send_signal(signal.SIGINT)
    run = running.finish(130)
    assert run.summary["dropped_messages"] >= 3
    assert [(event["vehicle"], event["kind"]) for event in run.events] == [(3, "note")]
    assert_same_trace(run, batch(scenario, {"duration": float(run.time[-1])}))
