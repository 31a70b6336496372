"""`platoon robot`"""

import math
from typing import Any

import click

from platoon_nodes.commands.cli.node_command import NodeCommand, pass_ros_arguments
from platoon_nodes.commands.cli.options import namespace_option, open_network_option
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.topics import vehicle_namespace
from platoon_nodes.rig.robot.settings import DRIVE_TYPES, RobotSettings
from platoon_nodes.rig.ros.plan.ros_arguments import RosArguments


def _option(name: str, text: str, **more: Any) -> Any:
    default = getattr(RobotSettings, name.replace("-", "_"))
    return click.option(f"--{name}", default=default, show_default=True, help=text, **more)


def _refuse_nan(context: click.Context, option: click.Parameter, value: float | None) -> object:
    if value is not None and math.isnan(value):
        raise click.BadParameter("expected a number.")
    return value


def _number(name: str, text: str, low: float = 0.01, high: float = 1000) -> Any:
    kind = click.FloatRange(low, high)
    return _option(name, text, type=kind, callback=_refuse_nan, metavar="NUMBER")


@click.command(cls=NodeCommand, node="robot")
@click.option(
    "--vehicle",
    type=click.IntRange(0, 10**6),
    required=True,
    metavar="N",
    help="Its number in the scenario; 0 is the leader.",
)
@click.option("--alone", is_flag=True, help="Serve a `platoon vehicle` that has no world.")
@click.option("--repeat", is_flag=True, help="Serve one run after another, until Ctrl-C.")
@click.option("--use-sim-time", is_flag=True, help="Follow /clock, for a simulator's robot.")
@_option(
    "drive",
    "Where the robot takes its speed; none for a leader that someone else drives.",
    metavar="TOPIC",
)
@_option("drive-type", "That topic's type.", type=click.Choice(DRIVE_TYPES))
@_option("steering", "Your own steering, of the same type, to pass through.", metavar="TOPIC")
@_option("pose", "Its pose: Odometry, PoseStamped or PoseWithCovarianceStamped.", metavar="TOPIC")
@_option("track", "straight, driven (an odometer), or a file of x and y.", metavar="KIND|FILE")
@_number("start", "Where the pose's point stands, m. With a file, it picks the lap.", -1e6, 1e6)
@_number("bumper", "From the pose's point forward to the front bumper, m.", -100, 100)
@_number("max-offset", "Stop when this far beside the track, m.")
@_option("range", "A sensor_msgs/Range to use as the radar.", metavar="TOPIC")
@_number("range-offset", "From that sensor forward to the front bumper, m.", -100, 100)
@_number("max-speed", "The robot's top speed, m/s.")
@_number("max-acceleration", "The most by which it speeds up, m/s².")
@_number("max-deceleration", "The most by which it brakes, m/s².")
@_number("jerk-limit", "The fastest change of its acceleration, m/s³.")
@_number("stop-deceleration", "How hard it brakes when it stops by itself, m/s².")
@_number("timeout", "Stop when an input is this old, s.", 0.1, 60)
@namespace_option
@open_network_option
@pass_ros_arguments
def command(ros: RosArguments, namespace: str, open_network: bool, **options: object) -> int:
    """Put a real robot in the platoon, as the plant of one vehicle. Run it on the robot."""
    from platoon_nodes.rig.ros.plan.discovery import checked_namespace, given_domain, require_ros

    require_ros()
    given_domain()
    from platoon_nodes.rig.robot.process import run_robot

    settings = pass_on(RobotSettings, **options)
    if namespace == ros.namespace:
        namespace = namespace.removesuffix(f"/{vehicle_namespace(settings.vehicle)}")
    return run_robot(settings, checked_namespace(namespace), ros, open_network=open_network)
