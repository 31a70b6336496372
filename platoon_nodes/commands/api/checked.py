"""Every public function's arguments, checked against its annotations before it does any work."""

import inspect
import numbers
import os
import reprlib
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, wraps
from itertools import islice
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.plain import MOST_ITEMS, plain

_LONGEST_NAME, _LONGEST_PATH = 255, 4095  # bytes, on Linux
_WORDS: dict[Any, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    Mapping: "a dict",
    Callable: "a function",
    Sequence: "a list",
    Iterable: "a list",
    tuple: "a list",
}


def _choices(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def is_number(value: object) -> bool:
    """Whether a value is a real number that a float can hold. True and False are none."""
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and not (isinstance(value, int) and abs(value) > sys.float_info.max)


def _fits(value: Any, hint: Any) -> bool:
    """NumPy's numbers and arrays count as Python's, and a list may be None or its one item."""
    kind = get_origin(hint) or hint
    if kind in (Union, UnionType):
        return any(_fits(value, choice) for choice in get_args(hint))
    if kind is Any or kind is inspect.Parameter.empty or not isinstance(kind, type):
        return True
    if hasattr(value, "__array__"):
        value = plain(value)
    if kind is bool:
        return isinstance(value, int) and value in (0, 1)
    if kind is float:
        return is_number(value)
    if kind is int:
        return is_number(value) and value % 1 == 0
    if kind is tuple:
        return isinstance(value, list | tuple)
    if kind in (Sequence, Iterable):
        (item,) = get_args(hint)
        if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
            return all(_fits(inner, item) for inner in islice(value, MOST_ITEMS))
        return value is None or _fits(value, item)
    return isinstance(value, kind)


def _described(hint: Any) -> str:
    words = []
    for choice in _choices(hint):
        kind = get_origin(choice) or choice
        if kind in (Sequence, Iterable) and get_args(choice) in ((str,), (float,)):
            words.append("a list of texts" if get_args(choice) == (str,) else "a list of numbers")
        elif kind is not NoneType:
            words.append(_WORDS.get(kind) or f"a {kind.__name__}")
    if "a path" in words and "text" in words:
        words.remove("text")
    *first, last = dict.fromkeys(words)
    return f"{', '.join(first)} or {last}" if first else last


def _can_name_a_file(value: str | os.PathLike[str]) -> bool:
    try:
        name = os.fsencode(value)
    except UnicodeEncodeError:
        return False
    longest = max(map(len, name.split(b"/")))
    return b"\0" not in name and len(name) <= _LONGEST_PATH and longest <= _LONGEST_NAME


def _argument(name: str, value: Any, hint: Any) -> Any:
    """The value to pass on: a number as the hint's own type, and an iterator as a list."""
    if isinstance(value, Iterator | range):
        value = list(islice(value, MOST_ITEMS + 1))
        if len(value) > MOST_ITEMS:
            raise InputError(f"{name}: expected at most {MOST_ITEMS:,} items")
    if not _fits(value, hint):
        is_ours = type(value).__module__.startswith("platoon_nodes.")
        given = f"a {type(value).__name__}" if is_ours else reprlib.repr(value)
        raise InputError(f"{name}: expected {_described(hint)}, not {given}")
    is_path = any(get_origin(choice) is os.PathLike for choice in _choices(hint))
    if is_path and isinstance(value, str | os.PathLike) and not _can_name_a_file(value):
        raise InputError(f"{name}: no file can have the name {reprlib.repr(os.fspath(value))}")
    if is_number(number := plain(value) if hasattr(value, "__array__") else value):
        for kind in {float, int}.intersection(_choices(hint)):
            return kind(number)
    return value


@cache
def checked(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function as the package gives it out: an argument of the wrong type is an InputError."""
    signature = inspect.signature(function)

    @wraps(function)
    def public(*positional: Any, **keywords: Any) -> Any:
        call = signature.bind(*positional, **keywords)
        for name, value in call.arguments.items():
            parameter = signature.parameters[name]
            if parameter.kind is parameter.VAR_POSITIONAL:
                call.arguments[name] = [_argument(name, x, parameter.annotation) for x in value]
            else:
                call.arguments[name] = _argument(name, value, parameter.annotation)
        return function(*call.args, **call.kwargs)

    public.__module__ = "platoon_nodes"  # where pickle finds it, for a pool of processes
    return public
