"""A run as the launch file holds it: its arguments, and what its end means."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from platoon_nodes.commands.runner.digest import digest, exit_code
from platoon_nodes.commands.runner.nodes import NodeOptions, conclude, conclude_share, prepare
from platoon_nodes.core.errors import InputError, explained
from platoon_nodes.core.progress import Say
from platoon_nodes.results.summary import Summary
from platoon_nodes.rig.ros.plan.discovery import given_domain
from platoon_nodes.rig.ros.plan.ros_arguments import USE_SIM_TIME, RosArguments
from platoon_nodes.rig.ros.plan.supervisor import Watch
from platoon_nodes.scenario.load import load_scenario

ARGUMENTS = {
    "scenario": "A scenario file, or the name of a shipped one.",
    "out": "The run folder. By default, a new one under runs/.",
    "count": "The number of followers.",
    "epsilon": "The weight of each vehicle's follower, from 0 to 1.",
    "realtime": "true paces the nodes by the clock.",
    "namespace": "The ROS namespace of the run, below any that was pushed.",
    "processes": "How many processes hold the vehicle nodes.",
    "set": "Scenario overrides, such as 'seed=3 network={loss: 0.1}'.",
    "overwrite": "true replaces an earlier run in the folder.",
    "host": "Run this host's share of the scenario's hosts.",
    "open_network": "true lets DDS leave this host.",
    "shutdown": "false leaves the rest of the launch running when the platoon ends.",
}
_KEYS = {"count": "platoon.count", "epsilon": "platoon.controller.epsilon", "realtime": "realtime"}
_TERMS = {
    r"--(overwrite|realtime|open.network)\b": r"\1:=true",
    r"--(out|host|processes|namespace)\b": r"\1:=",
    r"--set ": "set:=",
    r"open-network:=": "open_network:=",
    r"--engine batch": "`platoon run --engine batch`",
}


def in_launch_terms(message: str) -> str:
    """A message with launch arguments where it names the options of `platoon run`."""
    for pattern, term in _TERMS.items():
        message = re.sub(rf"(?<![\w/-]){pattern}", term, message)
    return message


def split_overrides(text: str) -> list[str]:
    """The words of a text, split at spaces that no quotes or brackets hold together.

    Quotes outside brackets are dropped.
    """
    words, depth, quote = [""], 0, ""
    for letter in text:
        if letter == quote or (letter in "'\"" and not quote):
            quote = "" if quote else letter
            words[-1] += letter if depth else ""
        elif letter.isspace() and not (quote or depth):
            words.append("")
        else:
            depth += 0 if quote else (letter in "[{") - (letter in "]}" and depth > 0)
            words[-1] += letter
    if quote:
        raise InputError(f"set:={text}: a quote is not closed")
    return list(filter(None, words))


def _flag(given: Mapping[str, str], name: str, *, default: bool = False) -> bool:
    if given[name].lower() not in ("", "true", "false"):
        raise InputError(f"{name}:={given[name]}: expected true or false")
    return given[name].lower() == "true" if given[name] else default


def _options(given: Mapping[str, Any]) -> NodeOptions:
    if given["processes"] and not given["processes"].isdecimal():
        raise InputError(f"processes:={given['processes']}: expected a whole number")
    # As for any node, a namespace that starts with a slash leaves the pushed one.
    pushed = "" if given["namespace"].startswith("/") else given.get("ros_namespace") or ""
    return NodeOptions(
        int(given["processes"]) if given["processes"] else None,
        f"{pushed.rstrip('/')}/{given['namespace']}".strip("/"),
        given["host"] or None,
        _flag(given, "open_network"),
        tuple(RosArguments(remappings=list(given.get("ros_remaps") or ())).words),
    )


class LaunchedRun:
    """A run that a launch file has prepared.

    `given` has the launch's configurations: the arguments, and what was pushed around them.
    """

    def __init__(self, given: Mapping[str, Any], tell: Say, warn: Say) -> None:
        overrides = [f"{key}={given[name]}" for name, key in _KEYS.items() if given[name]]
        scenario = load_scenario(
            given["scenario"] or None, split_overrides(given["set"]) + overrides
        )
        out, overwrite = Path(given["out"]) if given["out"] else None, _flag(given, "overwrite")
        self.ends_launch = _flag(given, "shutdown", default=True)
        self._tell, self._held, self._is_ctrl_c = tell, ExitStack(), False
        # Domain 0 is where ROS tools and the launch's other nodes are, unless told otherwise.
        self.prepared = self._held.enter_context(
            prepare(scenario, _options(given), out, overwrite=overwrite, preferred_domain=0)
        )
        self.watch = Watch(self.prepared.plan, warn)
        domain = int(self.prepared.environment["ROS_DOMAIN_ID"])
        tell(f"ROS_DOMAIN_ID={domain}")
        if domain != (given_domain() or 0):
            warn(
                "Another platoon has this namespace on domain 0, so this one is where the other "
                "nodes of the launch cannot hear it. Give each a namespace of its own."
            )
        follows_clock = (USE_SIM_TIME, True) in (given.get("global_params") or ())
        if follows_clock and scenario.document["rig"].get("clock") != "external":
            warn("use_sim_time is not used. To follow /clock, add set:=rig.clock=external.")

    @property
    def is_over(self) -> bool:
        """Whether every process has ended."""
        return len(self.watch.outcome.exits) == len(self.prepared.plan.processes)

    def cut_short(self, shutdown: Any) -> None:
        """Note that the launch is ending. It tells the processes so itself."""
        if not self.watch.is_ending:
            self.watch.outcome.interrupted, self._is_ctrl_c = True, shutdown.due_to_sigint

    def conclude(self) -> str | None:
        """Finish the run folder. Gives the reason why the launch must not exit with 0, if any."""
        with self._held:
            try:
                if self.prepared.folder is None:
                    is_whole = conclude_share(self.prepared, self.watch.outcome)
                    return None if is_whole or self._is_ctrl_c else "the run was interrupted"
                run = conclude(self.prepared, self.watch.outcome)
            except Exception as error:
                return in_launch_terms(str(explained(error)))
        for line in digest(run.summary, run.folder).splitlines():
            self._tell(line)
        return self._failure(run.summary)

    def _failure(self, summary: Summary) -> str | None:
        if summary["error"]:
            return in_launch_terms(summary["error"])
        if summary["status"] == "completed":
            return f"the verdict is {summary['verdict']}" if exit_code(summary) else None
        return None if self._is_ctrl_c else "the launch ended before the run did"
