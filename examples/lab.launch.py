"""A lab's own launch file: a simulated platoon beside a robot, all in the namespace /lab.

    ros2 launch examples/lab.launch.py more:=duration=20

Put your robot's driver in place of the stand-in. lab.launch.xml is the same in XML.
"""

import sys
from pathlib import Path

from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node, PushRosNamespace
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription  # type: ignore[attr-defined]

HERE = Path(__file__).resolve().parent


def generate_launch_description() -> LaunchDescription:
    file = PathJoinSubstitution([FindPackageShare("platoon_nodes"), "launch", "platoon.launch.py"])
    platoon = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(file),
        launch_arguments={
            "scenario": "model_cars",
            "realtime": "true",
            "set": ["vehicles.2.external=plant ", LaunchConfiguration("more", default="")],
        }.items(),
    )
    robot = Node(executable=sys.executable, arguments=[str(HERE / "robot.py")], exec_name="robot")
    adapter = Node(
        package="platoon_nodes",
        executable="robot_node",
        name="adapter",
        parameters=[
            {"vehicle": 2, "track": str(HERE / "circle.csv"), "bumper": 0.3, "steering": "steering"}
        ],
        remappings=[("/cmd_vel", "cmd_vel"), ("/odom", "odom")],
        output="screen",
    )
    return LaunchDescription([GroupAction([PushRosNamespace("lab"), platoon, robot, adapter])])
