"""Calling a shared function as machine code."""

import sys
import threading
from array import array
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from platoon_nodes.core.errors import require
from platoon_nodes.engine.compiled.arguments import Form, pack
from platoon_nodes.engine.compiled.machine_code import MachineCode, load

_LOADED: dict[tuple[Any, tuple[Form, ...]], Callable[[bytes], int]] = {}
_LOADING = threading.Lock()
_NOTICE = "Compiling the batch engine for this kind of run, once. That can take a minute."


def _compile(function: Callable[..., None], forms: tuple[Form, ...], name: str) -> MachineCode:
    require("numba", purpose="the batch engine")
    if sys.stderr:
        with suppress(OSError):
            print(_NOTICE, file=sys.stderr, flush=True)
    from platoon_nodes.engine.compiled.compiler import compile_function

    return compile_function(function, forms, name)


def _entry(function: Callable[..., None], forms: tuple[Form, ...]) -> Callable[[bytes], int]:
    if found := _LOADED.get((function, forms)):
        return found
    with _LOADING:
        if (function, forms) not in _LOADED:
            description = f"{function.__qualname__}{forms}"
            _LOADED[function, forms] = load(description, partial(_compile, function, forms))
    return _LOADED[function, forms]


class Kernel:
    """The function with its arguments in place, bar the first. It runs free of Python's lock.

    What an argument of None turns off is left out of the code.
    """

    def __init__(self, function: Callable[..., None], *rest: Any) -> None:
        self._function, self._rest = function, rest
        self._words: list[int] = []
        self._forms = tuple([pack(value, self._words) for value in rest])

    def __call__(self, first: Any) -> bool:
        """Whether the function ended without raising."""
        words: list[int] = []
        entry = _entry(self._function, (pack(first, words), *self._forms))
        return not entry(array("q", words + self._words).tobytes())
