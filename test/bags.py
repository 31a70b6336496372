"""Writing ROS 2 bags for tests, with rosbags."""

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

START = 1_700_000_000  # s
STORE = get_typestore(Stores.LATEST)


def _new(name, *values):
    return STORE.types[name.replace("/", "/msg/")](*values)


def _nanoseconds(time):
    return START * 10**9 + round(time * 1e9)


def _header(time):
    return _new(
        "std_msgs/Header", _new("builtin_interfaces/Time", *divmod(_nanoseconds(time), 10**9)), ""
    )


def _vectors(x):
    return _new("geometry_msgs/Vector3", x, 0, 0), _new("geometry_msgs/Vector3", 0, 0, 0)


def twist(speed):
    return _new("geometry_msgs/Twist", *_vectors(speed))


def accel(time, acceleration):
    inner = _new("geometry_msgs/Accel", *_vectors(acceleration))
    return _new("geometry_msgs/AccelStamped", _header(time), inner)


def odometry(time, speed, x=0.0):
    place = _new("geometry_msgs/Point", x, 0, 0), _new("geometry_msgs/Quaternion", 0, 0, 0, 1)
    pose = _new(
        "geometry_msgs/PoseWithCovariance", _new("geometry_msgs/Pose", *place), np.zeros(36)
    )
    motion = _new("geometry_msgs/TwistWithCovariance", twist(speed), np.zeros(36))
    return _new("nav_msgs/Odometry", _header(time), "base", pose, motion)


def write_bag(path, topics, storage="MCAP", compressed=False, store=STORE):
    """`topics` gives each topic's messages, with the s after START at which each is recorded."""
    writer = Writer(path, version=9, storage_plugin=StoragePlugin[storage])
    if compressed:
        writer.set_compression(CompressionMode.FILE, CompressionFormat.ZSTD)
    with writer:
        for topic, messages in topics.items():
            kind = messages[0][1].__msgtype__
            connection = writer.add_connection(topic, kind, typestore=store)
            for time, message in messages:
                writer.write(connection, _nanoseconds(time), store.serialize_cdr(message, kind))
    return path
