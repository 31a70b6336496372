"""The standard ROS 2 messages that a bag holds, as definitions, without ROS."""

import re

ODOMETRY = "nav_msgs/Odometry"
BEACON = "trajectory_msgs/JointTrajectoryPoint"
COMMAND = "geometry_msgs/AccelStamped"
NUMBERS = "std_msgs/Float64MultiArray"
CLOCK = "rosgraph_msgs/Clock"

_FIELDS = {
    ODOMETRY: "std_msgs/Header header, string child_frame_id, "
    "geometry_msgs/PoseWithCovariance pose, geometry_msgs/TwistWithCovariance twist",
    BEACON: "float64[] positions, float64[] velocities, float64[] accelerations, "
    "float64[] effort, builtin_interfaces/Duration time_from_start",
    COMMAND: "std_msgs/Header header, geometry_msgs/Accel accel",
    NUMBERS: "std_msgs/MultiArrayLayout layout, float64[] data",
    CLOCK: "builtin_interfaces/Time clock",
    "builtin_interfaces/Duration": "int32 sec, uint32 nanosec",
    "builtin_interfaces/Time": "int32 sec, uint32 nanosec",
    "std_msgs/Header": "builtin_interfaces/Time stamp, string frame_id",
    "std_msgs/MultiArrayLayout": "std_msgs/MultiArrayDimension[] dim, uint32 data_offset",
    "std_msgs/MultiArrayDimension": "string label, uint32 size, uint32 stride",
    "geometry_msgs/Accel": "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular",
    "geometry_msgs/Point": "float64 x, float64 y, float64 z",
    "geometry_msgs/Pose": "geometry_msgs/Point position, geometry_msgs/Quaternion orientation",
    "geometry_msgs/PoseWithCovariance": "geometry_msgs/Pose pose, float64[36] covariance",
    "geometry_msgs/Quaternion": "float64 x 0, float64 y 0, float64 z 0, float64 w 1",
    "geometry_msgs/Twist": "geometry_msgs/Vector3 linear, geometry_msgs/Vector3 angular",
    "geometry_msgs/TwistWithCovariance": "geometry_msgs/Twist twist, float64[36] covariance",
    "geometry_msgs/Vector3": "float64 x, float64 y, float64 z",
}


def definition(name: str) -> str:
    """A message's definition in the `ros2msg` encoding: itself, then each one that it uses."""
    used = [name]
    for message in used:
        types = dict.fromkeys(re.findall(r"\w+/\w+", _FIELDS[message]))
        used += [kind for kind in types if kind not in used]
    texts = [_FIELDS[message].replace(", ", "\n") + "\n" for message in used]
    titles = ["", *(f"{'=' * 80}\nMSG: {message}\n" for message in used[1:])]
    return "".join(title + text for title, text in zip(titles, texts, strict=True))
