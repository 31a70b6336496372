"""Runs a platoon: the same process plan, run folder and summary as `platoon run`.

Another launch file can include it, any number of times. docs/launch.md has an example.
"""

import difflib
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnProcessStart, OnShutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from platoon_nodes.commands.runner.launched import ARGUMENTS, LaunchedRun, in_launch_terms
from platoon_nodes.core.errors import PlatoonError
from platoon_nodes.rig.ros.plan.process_plan import ProcessPlan, command_line
from platoon_nodes.rig.ros.plan.supervisor import LOOK_SECONDS

# The runs of this launch that will end it. It ends with the last of them.
_ENDERS = "platoon_nodes_enders"


class PlatoonLaunch:
    def __init__(self, context: LaunchContext) -> None:
        configurations = context.launch_configurations
        self._context, self._logger = context, get_logger("platoon")
        self._run = LaunchedRun(configurations, self._logger.info, self._logger.warning)
        if _ENDERS not in context.get_locals_as_dict():
            context.extend_globals({_ENDERS: set()})
        self._enders = context.get_locals_as_dict()[_ENDERS]
        if self._run.ends_launch:
            self._enders.add(self)

    def actions(self) -> list[Any]:
        self._look()
        on_shutdown = OnShutdown(on_shutdown=lambda event, _: self._run.cut_short(event))
        processes = self._run.prepared.plan.processes
        return [RegisterEventHandler(on_shutdown), *(a for p in processes for a in self._start(p))]

    def _start(self, process: ProcessPlan) -> list[Any]:
        run, name = self._run, process.name
        executable, *arguments = command_line(process, run.prepared.path)
        node = Node(
            executable=executable,
            arguments=arguments,
            exec_name=name,
            additional_env=run.prepared.environment,
            output="screen",
            on_exit=lambda event, _: self._on_exit(name, event.returncode),
        )
        on_start = OnProcessStart(
            target_action=node, on_start=lambda event, _: run.watch.add(name, event.pid)
        )
        return [RegisterEventHandler(on_start), node]

    def _look(self) -> None:
        if not self._run.is_over:
            self._run.watch.look()
            self._context.asyncio_loop.call_later(LOOK_SECONDS, self._look)

    def _on_exit(self, name: str, code: int) -> list[Any]:
        self._run.watch.remove(name, code)
        if not self._run.is_over:
            return []
        if failure := self._run.conclude():
            # This makes `ros2 launch` exit with 1. Raising would too, but would end every node.
            self._context.asyncio_loop.call_exception_handler({"message": f"Error: {failure}"})
        self._enders.discard(self)
        is_last = self._run.ends_launch and not self._enders
        return [Shutdown(reason="the run has ended")] if is_last else []


def _start(context: LaunchContext, inherited: set[str]) -> list[Any]:
    configurations = context.launch_configurations
    # An unknown argument is no error, since it may belong to a launch file that includes this one.
    for name in configurations.keys() - ARGUMENTS.keys() - {"ros_namespace"}:
        for near in difflib.get_close_matches(name, ARGUMENTS, n=1, cutoff=0.75):
            get_logger("platoon").warning(f"{name}:= is not used; did you mean {near}:=?")
    try:
        return PlatoonLaunch(context).actions()
    except PlatoonError as error:
        raise type(error)(in_launch_terms(str(error))) from None
    finally:
        # Left behind, these defaults would override those of files that are included later.
        for name in ARGUMENTS.keys() - inherited:
            del configurations[name]


def generate_launch_description() -> LaunchDescription:
    inherited: set[str] = set()
    return LaunchDescription(
        [
            OpaqueFunction(function=lambda c: inherited.update(c.launch_configurations)),
            *(
                DeclareLaunchArgument(
                    name, default_value="true" if name == "shutdown" else "", description=text
                )
                for name, text in ARGUMENTS.items()
            ),
            OpaqueFunction(function=_start, args=[inherited]),
        ]
    )
