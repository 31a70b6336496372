"""A leader that a person drives, and the table that they watch."""

import json
import time

import numpy as np
import pytest
from rig.benches.bench import RIG, model_cars
from support import wait_until

pytest.importorskip("rclpy")
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry

pytestmark = pytest.mark.realtime


def keep_asking(publisher, message, until):
    wait_until(lambda: publisher.publish(message) or until(), 120)


@pytest.mark.further
@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_the_leader_tracks_a_teleop_node_and_stops_when_that_is_silent(bench, kind):
    odoms = bench.hear(Odometry, "/vehicle_0/odom")
    leader = {"type": "topic", "max_speed": 2}
    document = {"realtime": True, "duration": 1000, "leader": leader, "platoon": {"count": 1}}
    running = bench.run(document | {"rig": RIG | {"leader_gain": 3}})
    bench.begin(odoms)
    publisher, message = bench.node.create_publisher(kind, "/vehicle_0/cmd_vel", 4), kind()
    getattr(message, "twist", message).linear.x = 50.0
    keep_asking(publisher, message, lambda: odoms[-1].twist.twist.linear.x > 1.99)
    wait_until(lambda: odoms[-1].twist.twist.linear.x == 0)
    running.send("SIGINT")
    running.ends(130)

    run = bench.results()
    change = np.diff(run.speed[:, 0]) / 0.05
    assert run.speed[:, 0].max() <= 2.05 and run.speed[:, 1].max() > 1
    assert change.max() == pytest.approx(2.5) and change.min() == pytest.approx(-3)
    assert run.summary["safe_stops"] == []


@pytest.mark.further
def test_a_real_leader_that_someone_else_drives_needs_no_drive_topic(bench):
    odoms = bench.hear(Odometry, "/vehicle_1/odom")
    bench.example("robot.py")
    adapter = bench.platoon("robot", "--vehicle=0", "--drive=none", "--track=driven", "--timeout=1")
    running = bench.run(model_cars([[0, 0]], 1000, plant=0, count=1))
    bench.begin(odoms)
    publisher, message = bench.node.create_publisher(Twist, "/cmd_vel", 4), Twist()
    message.linear.x = 0.6
    keep_asking(publisher, message, lambda: odoms[-1].twist.twist.linear.x > 0.5)
    assert bench.node.count_publishers("/cmd_vel") == 1
    assert bench.call("/emergency_stop").success
    keep_asking(publisher, message, lambda: running.process.poll() is not None)
    running.ends(130)
    adapter.ends(130)

    assert bench.results().speed[-1] == pytest.approx([0.6, 0], abs=0.05)
    assert "someone else drives it" in running.said


@pytest.mark.further
def test_the_table_attaches_to_a_run_and_can_be_shown_beside_one(bench):
    outage = {"outages": [{"vehicles": [1], "start": 0.1}]}
    document = {"realtime": True, "duration": 1000, "platoon": {"count": 2, "spacing": 30}}
    document |= {"network": outage, "safety": {}, "rig": {"timeout": 5}}
    space = f"--namespace=lab_{time.time_ns()}"
    running = bench.run(document, "--watch", space)
    running.wait_to_say("fallback")
    once = bench.start(*running.process.args[:3], "watch", "--json", space, ROS_DOMAIN_ID="")
    once.ends(0)
    table = json.loads(once.said)
    last = table["vehicles"][2]
    assert last["mode"] == "fallback" and last["leader_age"] < 0.5 < last["predecessor_age"]
    assert (last["speed"], last["gap"]) == pytest.approx((20, 26), abs=0.5)

    attached = bench.platoon("watch", space)
    attached.wait_to_say("of 1000 s, running")
    running.send("SIGINT")
    running.ends(130)
    attached.ends(0)
    assert "interrupted" in attached.said
