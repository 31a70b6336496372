"""Turning a shared function into machine code. Numba translates it, and LLVM optimises it once."""

import inspect
from collections.abc import Callable
from functools import partial
from itertools import count

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.codegen import Codegen
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable

import platoon_nodes.engine.compiled.law_calls
import platoon_nodes.world.leader  # noqa: F401
from platoon_nodes.core.columns import FAR_LINKS, SHARED, far_links, kept
from platoon_nodes.core.process import without_collection
from platoon_nodes.engine.compiled.arguments import Form
from platoon_nodes.engine.compiled.machine_code import MachineCode
from platoon_nodes.engine.compiled.numba_types import (
    WORD,
    Builder,
    Context,
    Signature,
    Value,
    Values,
    array_at,
    as_argument,
    get_field,
    kind_of,
    unpack,
)
from platoon_nodes.engine.compiled.translation import translated
from platoon_nodes.onboard.topology import LINKS, by_link

# With vectors of eight, LLVM would step the last seven vehicles one by one.
llvm.set_option("", "-epilogue-vectorization-minimum-VF=8")
# Only a loop of a few known turns gains by unrolling, as one over a tuple does.
llvm.set_option("", "-unroll-runtime=false")
llvm.set_option("", "-unroll-allow-partial=false")


def _register(function: Callable[..., object]) -> None:
    """Let any function that Numba compiles call this one."""
    parameters = inspect.signature(function)

    def typer(*by_place: types.Type, **by_name: types.Type) -> Signature:
        kinds = parameters.bind(*by_place, **by_name).args
        return translated(function, tuple(map(as_argument, kinds))).signature

    typer.pysig = parameters  # type: ignore[attr-defined]

    @_built_in(function, typer)
    def call(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
        callee = translated(function, signature.args)
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, signature, values)


def _built_in(function: Callable[..., object], typer: Callable[..., object]) -> Callable:
    """Mark what writes LLVM's code for a call of `function`, whose types `typer` gives."""
    type_callable(function)(lambda context: typer)
    return lower_builtin(function, types.VarArg(types.Any))


for _function in SHARED:
    _register(_function)


@_built_in(kept, lambda value: value)
def _kept(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    """`freeze` costs nothing, and hides where the value came from."""
    frozen = ir.Instruction(builder.block, values[0].type, "freeze", values)
    builder._insert(frozen)
    return frozen


@_built_in(by_link, lambda group: types.BaseTuple.from_types([*map(group.typeof, LINKS)]))
def _by_link(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    parts = [get_field(context, builder, *signature.args, *values, link) for link in LINKS]
    return context.make_tuple(builder, signature.return_type, parts)


@_built_in(far_links, lambda group: types.Array(group.typeof(FAR_LINKS[0]), 1, "C"))
def _far_links(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    """The parts lie end to end. Where the record has no room for any, every loop is dropped."""
    field = partial(get_field, context, builder, *signature.args, *values)
    size = field("far_count") if FAR_LINKS[-1] in signature.args[0].fields else WORD(0)
    return array_at(context, builder, signature.return_type, field(FAR_LINKS[0]), [size])


def _entry(context: Context, callee: CompileResult, name: str) -> ir.Module:
    """The C function `int64 name(int64 *words)`, which gives -1 where the callee raised."""
    module = context.create_module(name)
    function = ir.Function(module, ir.FunctionType(WORD, [WORD.as_pointer()]), name)
    builder = Builder(function.append_basic_block())
    words = (builder.load(cgutils.gep(builder, function.args[0], at)) for at in count())
    values = [unpack(context, builder, kind, words) for kind in callee.signature.args]
    status, found = context.call_internal_no_propagate(
        builder, callee.fndesc, callee.signature, values
    )
    builder.ret(builder.select(status.is_error, WORD(-1), builder.zext(found, WORD)))
    return module


def _optimised(module: llvm.ModuleRef, codegen: Codegen) -> llvm.ModuleRef:
    """One round of LLVM's passes. Numba would make three."""
    if not hasattr(llvm.ModulePassManager, "add_simplify_cfg_pass"):  # before Numba 0.62
        library = codegen.create_library(module.name)
        library.add_llvm_module(module)
        library._optimize_final_module()
        return library._final_module
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = options.loop_unrolling = True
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
        context = cpu_target.target_context
        callee = translated(function, tuple(map(kind_of, forms)))
        module = llvm.parse_assembly(str(_entry(context, callee, name)))
        module.link_in(callee.library._get_module_for_linking())
        for part in (*module.functions, *module.global_variables):
            if not part.is_declaration:
                part.linkage = "external" if part.name == name else "internal"
        module = _optimised(module, codegen := context.codegen())
        needs = [x.name for x in module.functions if x.is_declaration and x.name[:5] != "llvm."]
        return MachineCode(codegen._tm.emit_object(module), needs)
