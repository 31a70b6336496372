"""Bad input to `platoon robot` is refused before any node starts."""

from importlib.util import find_spec

import pytest
from click import UsageError
from support import needs_ros

from platoon_nodes.commands.cli.robot import command
from platoon_nodes.core.errors import InputError

pytestmark = needs_ros


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Give --start"),
        ("--track circle", "no file circle"),
        ("--start nan", "expected a number"),
        ("--start 0 --max-speed inf", "not in the range"),
        ("--start 0 --steering cmd_vel", "/cmd_vel is taken by --drive"),
        ("--start 0 --pose /vehicle_1/odom", "taken by the vehicle node"),
        ("--start 0 --drive a-b", "not a ROS topic name"),
        ("--start 0 --namespace 1", "not a ROS name"),
        pytest.param(
            "--start 0 --drive-type ackermann",
            "needs ackermann_msgs",
            marks=pytest.mark.skipif(bool(find_spec("ackermann_msgs")), reason="it is installed"),
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((InputError, UsageError), match=message):
        command.main(["--vehicle", "1", *arguments.split()], standalone_mode=False)
