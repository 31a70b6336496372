"""Turning a shared function into machine code. Numba translates it, and LLVM optimises it once."""

import inspect
from collections.abc import Callable
from itertools import count
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import Codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

import platoon_nodes.engine.compiled.law_calls
import platoon_nodes.world.leader  # noqa: F401
from platoon_nodes.core.columns import FAR_LINKS, SHARED, far_links, kept
from platoon_nodes.core.process import without_collection
from platoon_nodes.engine.compiled.arguments import Form
from platoon_nodes.engine.compiled.machine_code import MachineCode
from platoon_nodes.engine.compiled.numba_types import as_argument, kind_of, unpack
from platoon_nodes.engine.compiled.translation import SYMBOLS_APART, Translation, translated
from platoon_nodes.onboard.topology import LINKS, by_link

_WORD = ir.IntType(64)
# With vectors of eight, LLVM would step the last seven vehicles one by one.
llvm.set_option("", "-epilogue-vectorization-minimum-VF=8")


def _register(function: Callable[..., Any]) -> None:
    """Let any function that Numba compiles call this one."""

    parameters = inspect.signature(function)

    def typer(*by_place: Any, **by_name: Any) -> Any:
        kinds = parameters.bind(*by_place, **by_name).args
        return translated(function, tuple(map(as_argument, kinds))).signature

    typer.pysig = parameters  # type: ignore[attr-defined]
    type_callable(function)(lambda context: typer)

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        callee = translated(function, signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)


for _function in SHARED:
    _register(_function)


@type_callable(kept)
def _type_kept(context: Any) -> Any:
    return lambda value: value


@lower_builtin(kept, types.Number)
def _lower_kept(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """`freeze` costs nothing, and hides where the value came from."""
    frozen = ir.Instruction(builder.block, values[0].type, "freeze", values)
    builder._insert(frozen)
    return frozen


@type_callable(by_link)
def _type_by_link(context: Any) -> Any:
    return lambda group: types.BaseTuple.from_types([group.typeof(link) for link in LINKS])


@lower_builtin(by_link, types.Record)
def _lower_by_link(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    parts = [context.get_getattr(kind, x)(context, builder, kind, values[0], x) for x in LINKS]
    return context.make_tuple(builder, signature.return_type, parts)


@type_callable(far_links)
def _type_far_links(context: Any) -> Any:
    return lambda group: types.Array(group.typeof(FAR_LINKS[0]), 1, "C")


@lower_builtin(far_links, types.Record)
def _lower_far_links(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The parts lie end to end. Where the record has no room for any, every loop is dropped."""
    kind, parts = signature.args[0], signature.return_type

    def field(name: str) -> Any:
        return context.get_getattr(kind, name)(context, builder, kind, values[0], name)

    array, size = context.make_array(parts)(context, builder), parts.dtype.size
    context.populate_array(
        array,
        data=builder.bitcast(field(FAR_LINKS[0]), array.data.type),
        shape=[field("far_count") if FAR_LINKS[-1] in kind.fields else _WORD(0)],
        strides=[_WORD(size)],
        itemsize=size,
        meminfo=None,
    )
    return array._getvalue()


def _entry(context: Any, callee: Any, name: str) -> Any:
    """The C function `int64 name(int64 *words)`, which gives -1 where the callee raised."""
    module = context.create_module(name)
    function = ir.Function(module, ir.FunctionType(_WORD, [_WORD.as_pointer()]), name)
    builder = ir.IRBuilder(function.append_basic_block())
    words = (builder.load(cgutils.gep(builder, function.args[0], at)) for at in count())
    values = [unpack(context, builder, kind, words) for kind in callee.signature.args]
    status, found = context.call_internal_no_propagate(
        builder, callee.fndesc, callee.signature, values
    )
    builder.ret(builder.select(status.is_error, _WORD(-1), builder.zext(found, _WORD)))
    return module


def _whole(function: Callable[..., bool], forms: tuple[Form, ...], name: str) -> llvm.ModuleRef:
    """The C function `name`, with all that it calls."""
    context = cpu_target.target_context
    callee = translated(function, tuple(map(kind_of, forms)))
    whole = Translation(context.codegen(), name)
    whole.add_ir_module(_entry(context, callee, name))
    whole.add_linking_library(callee.library)
    module = whole._get_module_for_linking()
    for part in (*module.functions, *module.global_variables):
        if not part.is_declaration:
            # LLVM would put an internal function into its only caller, however long it is.
            is_apart = part.name == name or part.name in SYMBOLS_APART
            part.linkage = "external" if is_apart else "internal"
    return module


def _optimised(module: llvm.ModuleRef, codegen: Codegen) -> llvm.ModuleRef:
    """One round of LLVM's passes. Numba would make three, and unroll loops for no gain."""
    if not hasattr(llvm.ModulePassManager, "add_simplify_cfg_pass"):  # before Numba 0.62
        library = codegen.create_library(module.name)
        library.add_llvm_module(module)
        library._optimize_final_module()
        return library._final_module
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization, options.loop_unrolling = True, False
    builder, tidy = llvm.create_pass_builder(codegen._tm, options), llvm.ModulePassManager()
    # Some loops vectorise only if their small functions are tidied before they are taken in.
    tidy.add_sroa_pass()
    tidy.add_simplify_cfg_pass()
    tidy.run(module, builder)
    builder.getModulePassManager().run(module, builder)
    return module


def compile_function(
    function: Callable[..., bool], forms: tuple[Form, ...], name: str
) -> MachineCode:
    """The function for these forms of its arguments, as the C function `name`."""
    with global_compiler_lock, without_collection():
        codegen = cpu_target.target_context.codegen()
        module = _optimised(_whole(function, forms, name), codegen)
        needs = [x.name for x in module.functions if x.is_declaration]
        return MachineCode(codegen._tm.emit_object(module), [x for x in needs if x[:5] != "llvm."])
