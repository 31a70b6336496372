"""Translating a shared function into LLVM's code, with as little of Numba as that takes.

Numba would optimise each function and make machine code of it, and then do both again for every
caller that takes it in. Here it only infers the types and translates.
"""

from collections.abc import Callable
from functools import cache

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import typed_passes, typing, untyped_passes
from numba.core.codegen import CodeLibrary, JITCodeLibrary
from numba.core.compiler import CompilerBase, CompileResult, Flags, StateDict, compile_extra
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass
from numba.core.ir import FunctionIR
from numba.core.ir_utils import build_definitions
from numba.core.registry import cpu_target
from numba.core.ssa import reconstruct_ssa
from numba.extending import models, register_model

from platoon_nodes.core.columns import APART

# LLVM would take a function into its only caller however long it is, and its time grows faster
# than a function's length. So one of `APART` that is made of this many stays by itself.
_LONG = 8


def _linked(modules: list[llvm.ModuleRef]) -> llvm.ModuleRef:
    """By halves, since a link takes the longer the more its target already holds."""
    if half := len(modules) // 2:
        _linked(modules[:half]).link_in(_linked(modules[half:]))
    return modules[0]


class Translation(JITCodeLibrary):
    """LLVM's code for one function, as it was translated. It only ever goes into a caller."""

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            is_apart = function.blocks and "alwaysinline" not in function.attributes
            if is_apart and function.linkage == "" and len(self.parts) >= _LONG:
                function.attributes.add("noinline")
        super().add_ir_module(module)

    def _optimize_functions(self, module: llvm.ModuleRef) -> None:
        module.data_layout = str(self.codegen.target_data)

    def finalize(self) -> None:
        self._finalized = True

    @property
    def parts(self) -> dict[CodeLibrary, None]:
        """The function and all that it calls, each once and in order."""
        found = {self: None}
        for callee in self._linking_libraries:
            found |= callee.parts if isinstance(callee, Translation) else {callee: None}
        return found

    def _get_module_for_linking(self) -> llvm.ModuleRef:
        whole = _linked([x._final_module.clone() for x in self.parts if isinstance(x, Translation)])
        # Numba's own come last, since a link leaves out those that nothing calls yet.
        for part in self.parts:
            if not isinstance(part, Translation):
                whole.link_in(part._get_module_for_linking(), preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == llvm.Linkage.external:
                function.linkage = llvm.Linkage.linkonce_odr
        return whole


def _bare_pass(change: Callable[[FunctionIR], FunctionIR]) -> type[FunctionPass]:
    """Numba's own pass for such a change also works out when each variable can be freed."""

    @register_pass(mutates_CFG=False, analysis_only=False)
    class Bare(FunctionPass):
        _name = f"bare_{change.__name__}"

        def __init__(self) -> None:
            super().__init__()

        def run_pass(self, state: StateDict) -> bool:
            state.func_ir = change(state.func_ir)
            state.func_ir._definitions = build_definitions(state.func_ir.blocks)
            return True

    return Bare


_TO_SSA = _bare_pass(reconstruct_ssa)
_FROM_SSA = _bare_pass(typed_passes.PreLowerStripPhis()._strip_phi_nodes)


class _Passes(CompilerBase):
    """Numba's other passes are for closures, `with`, whole arrays and counted references."""

    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("shared")
        for each in (
            untyped_passes.TranslateByteCode,
            untyped_passes.FixupArgs,
            *([untyped_passes.DeadBranchPrune] if types.none in self.state.args else []),
            untyped_passes.GenericRewrites,
            _TO_SSA,
            typed_passes.NopythonTypeInference,
            _FROM_SSA,
            typed_passes.NativeLowering,
            typed_passes.NoPythonBackend,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class _Function(types.Function):
    """Numba would search all of a function's signatures several times for each use of it."""

    def get_call_type(self, context: typing.Context, args: tuple, kws: dict) -> typing.Signature:
        found, key = self.__dict__.setdefault("found", {}), (*args, *dict(kws).items())
        if key not in found:
            found[key] = super().get_call_type(context, args, kws)
        return found[key]


register_model(_Function)(models.OpaqueModel)


class _Typing(typing.Context):
    """Numba's rules for types, with a memory for its answers."""

    def __init__(self) -> None:
        self.__dict__.update(vars(cpu_target.typing_context))
        self.resolve_getattr = cache(super().resolve_getattr)
        self._of_function = cache(super().resolve_value_type)
        self._remembering = cache(lambda kind: _Function(kind.templates))

    def _lookup_global(self, value: object) -> types.Type | None:
        kind = super()._lookup_global(value)
        return self._remembering(kind) if type(kind) is types.Function else kind

    def resolve_value_type(self, value: object) -> types.Type:
        return self._of_function(value) if callable(value) else super().resolve_value_type(value)

    def refresh(self) -> None:
        cpu_target.typing_context.refresh()


_TYPING = _Typing()
_TARGET = cpu_target.target_context.subtarget(
    typing_context=_TYPING, get_abi_sizeof=cache(cpu_target.target_context.get_abi_sizeof)
)


@cache
def translated(function: Callable[..., object], kinds: tuple[types.Type, ...]) -> CompileResult:
    """A function for these types of its arguments. Hold Numba's lock to call this."""
    # There is no fastmath, since compiled and plain Python must round alike. Nothing allocates, so
    # references are not counted, which lets the loops vectorise.
    flags = Flags()
    flags.nrt, flags.error_model, flags.forceinline = False, "numpy", function not in APART
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    library = Translation(_TARGET.codegen(), function.__qualname__)
    return compile_extra(_TYPING, _TARGET, function, kinds, None, flags, {}, library, _Passes)
