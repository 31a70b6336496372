"""A user's law as a plain function: `law(seen, state: Memory, gain=0.4)`.

Nodes call it as it is, and batch compiles it. Both give it the same values, of the same types.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from platoon_nodes.core.columns import Columns
from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.onboard.control.observation import Observation

STATE = "state"
_BY_NAME = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)


class NotCompiled(Exception):
    """Why a function runs as plain Python."""


class LawFailure(Exception):
    """A compiled law raised, or gave no finite number. It can carry no message."""


@dataclass(frozen=True)
class FunctionLaw:
    """A user's function, with all that it is called with but what it sees."""

    function: Callable[..., float]
    constants: dict[str, object]  # every argument but `seen` and `state`
    memory: type | None  # the class of `state`, if it has one
    start: Columns  # the state's first values

    def new_state(self) -> object:
        """A `state` with its first values."""
        assert self.memory
        state: object = object.__new__(self.memory)
        for name, value in self.start.items():
            setattr(state, name, value.copy() if isinstance(value, np.ndarray) else value)
        return state

    def for_one_vehicle(self) -> Callable[[Observation], float]:
        """The law with a state of its own."""
        arguments = self.constants | ({STATE: self.new_state()} if self.memory else {})

        def command(seen: Observation) -> float:
            return self.function(seen, **arguments)

        command.__qualname__ = self.function.__qualname__
        return command


def _constant(value: object, parameter: inspect.Parameter) -> object:
    """Lists become tuples of one kind of number, which compiled code can index."""
    if isinstance(value, list | tuple):
        items = [_constant(item, parameter) for item in value]
        has_float = any(type(item) is float for item in items)
        return tuple(float(x) if has_float and type(x) is int else x for x in items)
    wants_float = isinstance(parameter.default, float) or parameter.annotation in (float, "float")
    return float(value) if wants_float and type(value) is int else value


def _first_values(memory: type) -> Columns:
    """A state holds only floats: a compiled whole number would silently round what is stored."""
    instance, start = memory(), Columns()
    for name in (name for name in dir(instance) if not name.startswith("__")):
        if callable(value := getattr(instance, name)):
            continue
        if (values := np.asarray(value)).dtype.kind not in "biuf" or not values.size:
            raise InputError(f"its state's {name} must be a number, or a list of numbers")
        start[name] = values.astype(float) if values.ndim else float(values)
    if not start:
        raise InputError(f"{memory.__name__} gives its state no values; write `total = 0.0` in it")
    return start


@cache
def _arguments(function: Callable[..., float]) -> tuple[dict[str, inspect.Parameter], type | None]:
    every = list(inspect.signature(function).parameters.values())
    is_first = any(x.name != STATE and x.kind <= x.POSITIONAL_OR_KEYWORD for x in every[:1])
    named = {other.name: other for other in every[1:] if other.kind in _BY_NAME}
    if not is_first or len(named) < len(every) - 1:
        raise InputError("it must take `seen` first, and each other argument by its own name")
    if STATE not in named:
        return named, None
    memory = named.pop(STATE).annotation
    memory = function.__globals__.get(memory) if isinstance(memory, str) else memory
    if memory is inspect.Parameter.empty or not isinstance(memory, type):
        raise InputError("write `state: Memory`, where the class Memory gives the first values")
    return named, memory


def function_law(function: object, parameters: Mapping[str, object]) -> FunctionLaw:
    """Check a user's function against the `parameters` that a scenario gives it."""
    function = getattr(function, "py_func", function)  # one that its author gave to Numba
    if not inspect.isfunction(function):
        hint = "; a class goes under the key `class`" * isinstance(function, type)
        raise InputError(f"it is not a Python function{hint}")
    named, memory = _arguments(function)
    for name in parameters.keys() - named.keys():
        hint = suggest(name, named) if named else "it takes none"
        raise InputError(f"it has no parameter {name!r}; {hint}")
    constants = {}
    for name, parameter in named.items():
        if name not in parameters and parameter.default is parameter.empty:
            raise InputError(f"it needs {name!r} under `parameters`")
        constants[name] = _constant(parameters.get(name, parameter.default), parameter)
    return FunctionLaw(function, constants, memory, _first_values(memory) if memory else {})
