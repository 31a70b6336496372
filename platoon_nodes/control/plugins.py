"""Users' own laws and vehicle dynamics, as small Python classes."""

import importlib
import math
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from platoon_nodes.control.state import Controllers
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.model.dynamics import Bodies
from platoon_nodes.model.spacing import span_at
from platoon_nodes.network.estimate import Estimate

_MODULES: dict[tuple[str, bytes], ModuleType] = {}


@dataclass(frozen=True)
class Neighbour:
    """A neighbour's newest usable beacon, moved to the present."""

    position: float
    speed: float
    acceleration: float
    age: float


@dataclass(frozen=True)
class Observation:
    """What a vehicle knows at one step, in SI units. The last vehicle's `follower` is None."""

    time: float
    period: float
    position: float
    speed: float
    gap: float
    relative_speed: float
    previous_command: float
    spacing: float
    distance_to_leader: float
    distance_to_follower: float
    predecessor: Neighbour
    follower: Neighbour | None
    leader: Neighbour


def _describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def load_module(name: str, file: str | None) -> ModuleType:
    if not file:
        return importlib.import_module(name)
    source = Path(file).read_bytes()
    if (file, source) not in _MODULES:
        module = ModuleType(f"platoon_plugin_{len(_MODULES)}")
        module.__file__ = file
        sys.modules[module.__name__] = module
        exec(compile(source, file, "exec"), module.__dict__)
        _MODULES[file, source] = module
    return _MODULES[file, source]


def instantiate(block: Mapping[str, Any], method: str) -> Callable[..., Any]:
    """The method of a new instance of the class that a scenario's block names."""
    module, _, name = block["class"].partition(":")
    try:
        instance = getattr(load_module(module, block["file"]), name)(**block["parameters"])
    except Exception as error:
        raise InputError(f"cannot make {block['class']}: {_describe(error)}") from error
    if not callable(getattr(instance, method, None)):
        raise InputError(f"{block['class']} needs a method named {method}")
    bound: Callable[..., Any] = getattr(instance, method)
    return bound


def _call(method: Callable[..., Any], vehicle: int, now_ns: int, *arguments: Any) -> float:
    try:
        value = float(method(*arguments))
        if math.isfinite(value):
            return value
        problem = f"returned {value}"
    except Exception as error:
        problem = f"raised {_describe(error)}"
    raise RunError(f"vehicle {vehicle} at {now_ns / 1e9:g} s: {method.__qualname__} {problem}")


def _neighbour(link: Estimate, i: int) -> Neighbour:
    return Neighbour(link.position[i], link.speed[i], link.acceleration[i], link.age_ns[i] / 1e9)


class Plugins:
    """The instances of users' classes in one group of vehicles."""

    def __init__(self) -> None:
        self._laws: list[tuple[int, int, bool, Callable[..., Any]]] = []
        self._dynamics: list[tuple[int, Callable[..., Any]]] = []

    def add_law(self, slot: int, vehicle: int, has_follower: bool, block: Mapping) -> None:
        self._laws.append((slot, vehicle, has_follower, instantiate(block, "command")))

    def add_dynamics(self, vehicle: int, block: Mapping) -> None:
        self._dynamics.append((vehicle, instantiate(block, "acceleration")))

    def wish(self, v: Controllers, now_ns: int) -> None:
        for i, vehicle, has_follower, command in self._laws:
            seen = Observation(
                time=now_ns / 1e9,
                period=v.elapsed,
                position=v.position[i],
                speed=v.speed[i],
                gap=v.gap[i],
                relative_speed=v.relative_speed[i],
                previous_command=v.command[i],
                spacing=v.spacing[i],
                distance_to_leader=span_at(v.to_leader, i, v.leader.speed[i]),
                distance_to_follower=span_at(v.to_follower, i, v.leader.speed[i]),
                predecessor=_neighbour(v.predecessor, i),
                follower=_neighbour(v.follower, i) if has_follower else None,
                leader=_neighbour(v.leader, i),
            )
            v.wish[i] = _call(command, vehicle, now_ns, seen)

    def respond(self, b: Bodies, now_ns: int) -> None:
        for i, acceleration in self._dynamics:
            b.demand[i] = _call(acceleration, i, now_ns, b.demand[i], b.speed[i], b.period)
