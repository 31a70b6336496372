"""Loading users' own code, and running their laws as plain Python."""

import importlib
import math
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Protocol, TypedDict

from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.onboard.control.function_law import FunctionLaw, function_law
from platoon_nodes.onboard.control.observation import observe
from platoon_nodes.onboard.state import Controllers

# A user's class, or for a law a function, as "module:name", and what it is given.
UsersCode = TypedDict(
    "UsersCode",
    {"class": str, "function": str, "file": str | None, "parameters": dict[str, object]},
    total=False,
)
_MODULES: dict[tuple[str, bytes], ModuleType] = {}


def _describe(error: BaseException) -> str:
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def load_module(name: str, file: str | None) -> ModuleType:
    """The module in a file, run once for each content, or with no file an installed one."""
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


def load_function(block: UsersCode) -> FunctionLaw:
    """The function that a block names, checked against its parameters."""
    module, _, name = block["function"].partition(":")
    try:
        return function_law(getattr(load_module(module, block["file"]), name), block["parameters"])
    except Exception as error:
        why = error if isinstance(error, InputError) else _describe(error)
        raise InputError(f"cannot use {block['function']}: {why}") from error


def instantiate(block: UsersCode, method: str) -> Callable[..., float]:
    """For one vehicle: the function that a block names, or this method of its class."""
    if block.get("function"):
        return load_function(block).for_one_vehicle()
    module, _, name = block["class"].partition(":")
    try:
        instance = getattr(load_module(module, block["file"]), name)(**block["parameters"])
    except Exception as error:
        raise InputError(f"cannot make {block['class']}: {_describe(error)}") from error
    if not callable(getattr(instance, method, None)):
        raise InputError(f"{block['class']} needs a method named {method}")
    return getattr(instance, method)


def checked_call(
    method: Callable[..., float], vehicle: int, now_ns: int, *arguments: object
) -> float:
    """What a user's code returns. A failure or a number that is not finite ends the run."""
    try:
        value = float(method(*arguments))
        if math.isfinite(value):
            return value
        problem = f"returned {value}"
    except Exception as error:
        problem = f"raised {_describe(error)}"
    raise RunError(f"vehicle {vehicle} at {now_ns / 1e9:g} s: {method.__qualname__} {problem}")


class Laws(Protocol):
    """Users' laws as the step calls them, in plain Python or compiled."""

    def wish(self, v: Controllers, now_ns: int) -> None:
        """Fill `v.wish` for the vehicles that have such a law."""


class PythonLaws:
    """The users' laws in one group of vehicles."""

    def __init__(self) -> None:
        self._laws: list[tuple[int, int, bool, Callable[..., float]]] = []

    def add(self, slot: int, vehicle: int, has_follower: bool, block: UsersCode) -> None:
        """Give the vehicle in a slot the law that a block names."""
        self._laws.append((slot, vehicle, has_follower, instantiate(block, "command")))

    def wish(self, v: Controllers, now_ns: int) -> None:
        """Fill `v.wish` for the vehicles that have such a law."""
        for i, vehicle, has_follower, command in self._laws:
            seen = observe(v, i, now_ns, has_follower and v.has_follower[i] != 0)
            v.wish[i] = checked_call(command, vehicle, now_ns, seen)
