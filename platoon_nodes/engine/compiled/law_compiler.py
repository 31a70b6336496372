"""Compiling a user's function into a loop over the slots of a tile."""

import inspect
import math
import re
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
from numba.core import cgutils
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

import platoon_nodes.engine.compiled.compiler  # noqa: F401  (which tells Numba of the shared functions)
from platoon_nodes.engine.compiled.numba_types import (
    WORD,
    Builder,
    Context,
    Signature,
    Value,
    Values,
    array_at,
    kind_of,
)
from platoon_nodes.onboard.control.function_law import STATE, NotCompiled
from platoon_nodes.onboard.control.observation import Neighbour, Observation, observe_into
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import MOST_HEARD

# A slot's `role`. A halo's edge holds nonsense, on which a sound law may fail.
IN_HALO, OWNED, FAILED = 1, 2, 3

# An index out of range must raise as in Python, and not write over another vehicle.
_checked = numba.njit(boundscheck=True, forceinline=True)
_COMPILING = threading.Lock()
_NUMBA_NOISE = re.compile(r"\x1b\[[\d;]*m|Failed in nopython mode pipeline.*")


Law = Callable[..., float]


class Fixed(dict[str, object]):
    """A law's constants that are no numbers, and are compiled in."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(repr(self))


@intrinsic
def _room(_: object) -> tuple[Signature, Callable]:
    """For `seen.heard`, on the stack. The optimiser drops it for a law that never reads that."""
    kind = numba.types.Array(numba.typeof(Neighbour(0.0, 0.0, 0.0, 0.0)), 1, "C")

    def emit(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), MOST_HEARD)
        return array_at(context, builder, kind, data, [WORD(MOST_HEARD)])

    return kind(), emit


def _with_helpers(function: Law) -> Law:
    """A compiled copy that calls compiled copies of the other functions of its module."""
    names = dict(function.__globals__)

    def copy(plain: Law) -> Law:
        twin = FunctionType(plain.__code__, names, None, plain.__defaults__, plain.__closure__)
        twin.__kwdefaults__ = plain.__kwdefaults__
        return _checked(twin)

    for name, value in function.__globals__.items():
        if inspect.isfunction(value) and value.__globals__ is function.__globals__:
            names[name] = copy(value)
    return copy(function)


def _caller(function: Law, slot: np.dtype, fixed: Fixed) -> Law:
    """`call(seen, slot)`. The names are those of the function's own arguments."""
    given = {name: f"slot.constants.{name}" for name in slot["constants"].names or ()}
    given |= {name: f"fixed_{name}" for name in fixed}
    given |= {STATE: "slot.state"} if slot[STATE].names else {}
    order = [name for name in inspect.signature(function).parameters if name in given]
    names = {"law": _with_helpers(function), **{f"fixed_{k}": x for k, x in fixed.items()}}
    source = f"lambda seen, slot: float(law(seen, {', '.join(given[name] for name in order)}))"
    return numba.njit(forceinline=True)(eval(source, names))


def _why(error: Exception, function: Law) -> str:
    """Numba's first complaint, and the user's line that it is about."""
    text = _NUMBA_NOISE.sub("", str(error))
    complaint = next((line.strip() for line in text.splitlines() if line.strip()), repr(error))
    complaint = re.split(r" of type (?:Observation|Neighbour|Record)\b", complaint)[0]
    file = Path(function.__code__.co_filename).name
    line = re.search(rf'{re.escape(file)}(?:", line | \()(\d+)', text)
    return f"{complaint[:200].rstrip(':.')} ({file}{f', line {line[1]}' if line else ''})"


def _compile(function: Law, vehicles: np.dtype, slot: np.dtype, fixed: Fixed) -> CFunc:
    call = _caller(function, slot, fixed)

    @numba.njit(forceinline=True)
    def wish(seen: Observation, own: np.record) -> float:
        try:
            return call(seen, own)
        except Exception:
            return math.nan

    def run(v: Controllers, now_ns: int, address: int) -> int:
        slots = numba.carray(address, v.count + 1, slot)
        room: list[Neighbour] = _room()
        for i in range(1, v.count + 1):
            own = slots[i]
            if own.role:
                value = wish(observe_into(v, i, now_ns, v.has_follower[i] != 0, room), own)
                v.wish[i] = value
                if not math.isfinite(value) and own.role == OWNED:
                    own.role, own.failed_ns = FAILED, now_ns
                    return i
        return 0

    signature = numba.int64(kind_of(vehicles), numba.int64, numba.types.voidptr)
    return numba.cfunc(signature)(run)


@lru_cache(64)
def _compiled(function: Law, vehicles: np.dtype, slot: np.dtype, fixed: Fixed) -> CFunc | str:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _compile(function, vehicles, slot, fixed)
    except Exception as error:  # Numba raises many kinds
        return _why(error, function)


def compile_law(function: Law, vehicles: np.dtype, slot: np.dtype, fixed: Fixed) -> CFunc:
    """A C function, whose `address` lives as long as it does.

    It works on the record `vehicles` and an array of `slot`.
    """
    with _COMPILING:
        found = _compiled(function, vehicles, slot, fixed)
    if isinstance(found, str):
        raise NotCompiled(f"{function.__qualname__} does not compile: {found}")
    return found
