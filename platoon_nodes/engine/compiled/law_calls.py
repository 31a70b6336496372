"""The compiled loop calls users' laws by address, so a new law does not compile the loop anew."""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core.types import Type
from numba.extending import intrinsic, overload_method

from platoon_nodes.engine.compiled.numba_types import (
    WORD,
    Builder,
    Context,
    Signature,
    Value,
    Values,
)
from platoon_nodes.engine.compiled.tile_loop import LawCalls
from platoon_nodes.onboard.control.function_law import LawFailure
from platoon_nodes.onboard.state import Controllers


@intrinsic
def _call(_: object, code: Type, v: Type, now_ns: Type, slots: Type) -> tuple[Signature, Callable]:
    def emit(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        address, *arguments = values
        arguments[2] = builder.inttoptr(arguments[2], context.get_value_type(types.voidptr))
        kind = ir.FunctionType(WORD, [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.int64(types.int64, v, types.int64, types.int64), emit


@overload_method(types.BaseNamedTuple, "wish", jit_options={"_nrt": False})  # as in the loop
def _wish(calls: LawCalls, v: Controllers, now_ns: int) -> Callable[..., None]:
    def wish(calls: LawCalls, v: Controllers, now_ns: int) -> None:
        for law in range(len(calls.addresses)):
            if _call(calls.addresses[law, 0], v, now_ns, calls.addresses[law, 1]):
                raise LawFailure

    return wish
