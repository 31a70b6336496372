"""Runs a platoon: the same process plan, run folder and summary as `platoon run`."""

import difflib
import shlex
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.logging import get_logger
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription
from platoon_nodes.core.errors import EXIT_INTERRUPTED, InputError, RunError
from platoon_nodes.core.topics import WORLD
from platoon_nodes.ros.plan.process_plan import ProcessPlan, command_line
from platoon_nodes.ros.plan.supervisor import Outcome
from platoon_nodes.runner.digest import digest, exit_code
from platoon_nodes.runner.nodes import NodeOptions, conclude, conclude_share, prepare
from platoon_nodes.scenario.load import load_scenario

ARGUMENTS = {
    "scenario": "A scenario file, or the name of a shipped one.",
    "out": "The run folder. By default, a new one under runs/.",
    "count": "The number of followers.",
    "epsilon": "The weight of each vehicle's follower, from 0 to 1.",
    "realtime": "true paces the nodes by the clock.",
    "namespace": "The ROS namespace of the run.",
    "processes": "How many processes hold the vehicle nodes.",
    "set": "Scenario overrides, such as 'seed=3 network.loss=0.1'.",
    "overwrite": "true replaces an earlier run in the folder.",
    "host": "Run this host's share of the scenario's hosts.",
    "open_network": "true lets DDS leave this host.",
}
KEYS = {"count": "platoon.count", "epsilon": "platoon.controller.epsilon", "realtime": "realtime"}


def _flag(given: dict[str, str], name: str) -> bool:
    if given[name].lower() not in ("", "true", "false"):
        raise InputError(f"{name}:={given[name]}: expected true or false")
    return given[name].lower() == "true"


class PlatoonLaunch:
    def __init__(self, given: dict[str, str]) -> None:
        if given["processes"] and not given["processes"].isdecimal():
            raise InputError(f"processes:={given['processes']}: expected a whole number")
        overrides = [f"{key}={given[name]}" for name, key in KEYS.items() if given[name]]
        scenario = load_scenario(given["scenario"] or None, shlex.split(given["set"]) + overrides)
        options = NodeOptions(
            int(given["processes"]) if given["processes"] else None,
            given["namespace"],
            given["host"] or None,
            _flag(given, "open_network"),
        )
        out, overwrite = Path(given["out"]) if given["out"] else None, _flag(given, "overwrite")
        self._held = ExitStack()
        self._outcome = Outcome()
        # Domain 0 is where ROS tools look unless they are told otherwise.
        self._prepared = self._held.enter_context(
            prepare(scenario, options, out, overwrite=overwrite, preferred_domain=0)
        )

    def actions(self) -> list[Any]:
        prepared = self._prepared
        get_logger("platoon").info(f"ROS_DOMAIN_ID={prepared.environment['ROS_DOMAIN_ID']}")
        on_shutdown = RegisterEventHandler(OnShutdown(on_shutdown=self._on_shutdown))
        return [on_shutdown, *map(self._process, prepared.plan.processes)]

    def _process(self, process: ProcessPlan) -> Node:
        executable, *arguments = command_line(process, self._prepared.path)
        return Node(
            executable=executable,
            arguments=arguments,
            exec_name=process.name,
            additional_env=self._prepared.environment,
            output="screen",
            on_exit=lambda event, _: self._on_exit(process.name, event.returncode),
        )

    def _on_shutdown(self, event: Any, _: LaunchContext) -> None:
        self._outcome.interrupted = not (self._outcome.culprit or WORLD in self._outcome.exits)

    def _on_exit(self, name: str, code: int) -> list[Any]:
        outcome = self._outcome
        outcome.add(name, code)
        if len(outcome.exits) == len(self._prepared.plan.processes):
            return [OpaqueFunction(function=self._conclude)]
        return [Shutdown(reason=outcome.blame)] if outcome.culprit == name else []

    def _conclude(self, _: LaunchContext) -> list[Any]:
        """An exception is the one way to make `ros2 launch` exit with a code other than 0."""
        with self._held:
            if self._prepared.folder is None:
                conclude_share(self._prepared, self._outcome)
            else:
                run = conclude(self._prepared, self._outcome)
                for line in digest(run.summary, run.folder).splitlines():
                    get_logger("platoon").info(line)
                if exit_code(run.summary) not in (0, EXIT_INTERRUPTED):
                    raise RunError(run.summary["error"] or f"verdict: {run.summary['verdict']}")
        return [Shutdown(reason="the run has ended")]


def _start(context: LaunchContext) -> list[Any]:
    # An unknown argument is no error, since it may belong to a launch file that includes this one.
    for name in context.launch_configurations.keys() - ARGUMENTS.keys():
        for near in difflib.get_close_matches(name, ARGUMENTS, n=1, cutoff=0.75):
            get_logger("platoon").warning(f"{name}:= is not used; did you mean {near}:=?")
    return PlatoonLaunch(
        {name: context.launch_configurations[name] for name in ARGUMENTS}
    ).actions()


def generate_launch_description() -> LaunchDescription:
    declarations = [
        DeclareLaunchArgument(name, default_value="", description=description)
        for name, description in ARGUMENTS.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_start)])
