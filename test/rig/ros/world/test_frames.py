"""The wheels have no tf2_msgs, so a list stands in for its one message, which is only a list."""

import sys
from importlib.machinery import ModuleSpec
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

pytest.importorskip("rclpy")
from builtin_interfaces.msg import Time

from platoon_nodes.rig.ros.world.live import Frames


def test_the_platoon_and_each_vehicle_get_a_frame_once_for_each_stamp(monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_msgs", SimpleNamespace(__spec__=ModuleSpec("tf2", None)))
    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", SimpleNamespace(TFMessage=SimpleNamespace))
    node = Mock()
    frames = Frames(node)
    for _ in range(2):
        frames.send(Time(sec=3), {0: 60.0, 1: 50.0})

    (call,) = node.create_publisher.return_value.publish.call_args_list
    sent = call.args[0].transforms
    places = {t.child_frame_id: t.transform.translation.x for t in sent}
    assert places == {"platoon": 60, "vehicle_0": 60, "vehicle_1": 50}
    assert {(t.header.frame_id, t.header.stamp.sec, t.transform.rotation.w) for t in sent} == {
        ("map", 3, 1)
    }
