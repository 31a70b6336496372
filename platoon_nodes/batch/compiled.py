"""Compiling the loop with Numba, and keeping the result between runs."""

import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from platoon_nodes.batch.law_calls import LawCalls
from platoon_nodes.batch.loop import Buffers, Chunk, advance_tile
from platoon_nodes.batch.road_loop import advance_road
from platoon_nodes.core.columns import APART, SHARED

_PACKAGE = Path(__file__).resolve().parent.parent
_SHARED_PACKAGES = ("core", "model", "network", "radio", "control", "manoeuvre", "step", "batch")
# No fastmath: compiled and plain Python must round alike. Nothing here allocates, so counting
# references is off, which lets the loops vectorise.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def source_digest() -> str:
    digest = hashlib.sha256()
    for package in _SHARED_PACKAGES:
        for path in sorted((_PACKAGE / package).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


@contextmanager
def telling_of_compilation() -> Iterator[None]:
    """Explain the wait to a person at a terminal, if it is longer than loading from the cache."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield
        return
    notice = threading.Timer(
        2.0, print, ["Compiling the batch engine, once."], {"file": sys.stderr}
    )
    notice.start()
    try:
        yield
    finally:
        notice.cancel()


@cache
def _register() -> int:
    """Tell Numba of the shared functions, and give a number that changes with their source.

    Numba's cache sees changes to this file alone, but its key holds what a function closes over.
    """
    for function in SHARED:
        register_jitable(forceinline=function not in APART, **_OPTIONS)(function)
    return int(source_digest()[:15], 16)


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        compiled: Callable[..., Any] = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    return compiled


@cache
def kernel() -> Callable[..., Any]:
    """`advance(tiles, first, end, chunk, buffers, history, medium)`, free of Python's lock.

    Where `history` is None, the shield is left out of what is compiled, and likewise the shared
    channel where `medium` is.
    """
    digest = _register()

    def advance(
        tiles: Any, first: int, end: int, chunk: Chunk, buffers: Buffers, history: Any, medium: Any
    ) -> int:
        for tile in range(first, end):
            laws = LawCalls(buffers.laws[tile])
            if history is None:
                advance_tile(tiles[tile], tile, chunk, buffers, laws, None, medium)
            else:
                advance_tile(tiles[tile], tile, chunk, buffers, laws, history[tile], medium)
        return digest

    return _compiled(advance)


@cache
def road_kernel() -> tuple[Callable[..., Any], np.ndarray]:
    """`advance_road`, and its last argument, whose type keeps older code out of Numba's cache."""
    return _compiled(advance_road), np.zeros(0, [(f"source_{_register()}", np.int8)])
