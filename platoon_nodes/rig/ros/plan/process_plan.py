"""The process plan: which nodes run in which processes, with which parameters. It is plain data."""

import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from platoon_nodes.core.files import write_text
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.topics import STEADY_CLOCK, vehicle_topic

VERSION = 1
WORLD_MODULE = "platoon_nodes.rig.ros.world.process"
VEHICLE_MODULE = "platoon_nodes.rig.ros.vehicle.process"
GATEWAY_MODULE = "platoon_nodes.rig.can.gateway"


@dataclass(frozen=True)
class NodePlan:
    """One vehicle's node: where it lives, what it is told, and whom it hears."""

    namespace: str
    parameters: dict[str, object]
    remappings: dict[str, str]

    @property
    def index(self) -> int:
        """Its vehicle's number."""
        return int(by_name(self.parameters, "index"))

    @property
    def ros_arguments(self) -> list[str]:
        return [
            word for name, topic in self.remappings.items() for word in ("-r", f"{name}:={topic}")
        ]


@dataclass(frozen=True)
class ProcessPlan:
    """One process: the module whose `main` it runs, and its nodes."""

    name: str
    module: str
    nodes: list[NodePlan]


@dataclass(frozen=True)
class Plan:
    """One host's share of a run. A host without the world has no `run_id`, and no run folder."""

    name: str
    fingerprint: str  # what hosts must have in common: the scenario and the release
    run_id: str | None
    host: str | None
    namespace: str  # empty, or such as /lab
    parent: int  # the id of the process that starts the others
    wait: float
    parameter_services: bool
    processes: list[ProcessPlan]
    patience: float = math.inf  # s for which a stopped process is waited for
    ros_arguments: Sequence[str] = ()  # the user's own for every node, such as remappings
    clock: str = STEADY_CLOCK
    takes_turns: bool = False  # whether its processes wait for a core when a message wakes them
    version: int = VERSION

    def write(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self), allow_nan=False) + "\n")

    def topic(self, name: str) -> str:
        return f"{self.namespace}/{name}"


def remappings(namespace: str, senders: Mapping[str, int]) -> dict[str, str]:
    """From a node's names for its neighbours' beacons to those neighbours' topics."""
    return {
        f"{link}/state": f"{namespace}/{vehicle_topic(sender, 'state')}"
        for link, sender in senders.items()
    }


def command_line(process: ProcessPlan, path: Path) -> list[str]:
    """The command that starts a process of the plan that is saved at `path`."""
    return [sys.executable, "-m", f"{__package__}.start", process.module, str(path), process.name]


def read_own_plan() -> tuple[Plan, ProcessPlan, Path]:
    """In a process that `command_line` started: the plan, its own part, and the plan's folder."""
    path, name = Path(sys.argv[1]), sys.argv[2]
    document = json.loads(path.read_text(encoding="utf-8"))
    processes = {
        entry["name"]: ProcessPlan(**{**entry, "nodes": [NodePlan(**n) for n in entry["nodes"]]})
        for entry in document["processes"]
    }
    return Plan(**{**document, "processes": [*processes.values()]}), processes[name], path.parent
