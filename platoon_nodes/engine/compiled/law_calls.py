"""The compiled loop calls users' laws by address, so a new law does not compile the loop anew."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload_method

from platoon_nodes.engine.compiled.tile_loop import LawCalls
from platoon_nodes.onboard.control.function_law import LawFailure

_OPTIONS: dict[str, Any] = {"jit_options": {"_nrt": False}}  # as in the loop itself


@intrinsic
def _call(_: Any, code: Any, v: Any, now_ns: Any, slots: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, *arguments = values
        arguments[2] = builder.inttoptr(arguments[2], context.get_value_type(types.voidptr))
        kind = ir.FunctionType(ir.IntType(64), [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.int64(types.int64, v, types.int64, types.int64), emit


@overload_method(types.BaseNamedTuple, "wish", **_OPTIONS)
def _wish(calls: Any, v: Any, now_ns: Any) -> Any:
    def wish(calls: Any, v: Any, now_ns: Any) -> Any:
        for law in range(len(calls.addresses)):
            if _call(calls.addresses[law, 0], v, now_ns, calls.addresses[law, 1]):  # type: ignore[call-arg]
                raise LawFailure

    return wish if calls.instance_class is LawCalls else None
