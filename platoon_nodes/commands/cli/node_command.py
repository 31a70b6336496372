"""Commands that `ros2 run` and a launch `Node` can start: each option is a ROS parameter too."""

from typing import Any

import click

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.rig.ros.plan.ros_arguments import USE_SIM_TIME, RosArguments, split_arguments

pass_ros_arguments = click.make_pass_decorator(RosArguments)


def _as_typed(name: str, option: click.Parameter, value: object) -> str | list[str]:
    """As text, so that a parameter is checked just as the command line is."""
    if option.multiple:
        return [str(item) for item in (value if isinstance(value, list) else [value])]
    if value is None or isinstance(value, list | dict):
        raise InputError(f"parameter {name}: expected one value, not {value!r}")
    return str(value)


class NodeCommand(click.Command):
    """A command that takes its options as ROS parameters too.

    `-p max_speed:=1` stands for --max-speed 1, and the node's namespace for --namespace.
    """

    def __init__(self, *arguments: Any, node: str, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._node = node

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Take the ROS parameters as the options' defaults, and parse the rest."""
        own, ros = split_arguments(args)
        options = {option.opts[0].lstrip("-").replace("-", "_"): option for option in self.params}
        given = ros.parameters(self._node, "", options)
        if USE_SIM_TIME not in options:  # a launch file sets it for all its nodes at once
            given.pop(USE_SIM_TIME, None)
        if ros.namespace:
            given.setdefault("namespace", ros.namespace)
        for name in given.keys() - options.keys():
            raise InputError(f"there is no parameter {name!r}; {suggest(name, options)}")
        ctx.obj = ros
        ctx.default_map = {
            options[name].name: _as_typed(name, options[name], value)
            for name, value in given.items()
        }
        return super().parse_args(ctx, own)
