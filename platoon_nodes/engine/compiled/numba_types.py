"""How Numba sees the arguments of the compiled loop.

An index into a column or a row is used as it is. Numba would let a negative one count from the end,
which no shared function needs, and which takes long to translate and keeps loops from vectorising.
"""

import operator
from collections.abc import Iterator, Sequence
from functools import cache
from hashlib import sha256
from itertools import islice

import numba
import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder as Builder
from llvmlite.ir import Value
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext as Context
from numba.core.typing import Signature
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)
from numba.np.arrayobj import getitem_arraynd_intp, populate_array, record_getattr

from platoon_nodes.engine.compiled.arguments import ArrayForm, Form, Overlay, TupleForm

Values = Sequence[Value]
WORD = ir.IntType(64)


class _Column(types.EphemeralPointer):
    """A record's column, as the address of its first value. `field` names its memory."""

    def __init__(self, dtype: types.Type, field: str) -> None:
        super().__init__(dtype)
        self.name = f"{type(self).__name__}({dtype}, {field})"

    @property
    def key(self) -> str:
        return self.name


class _Repeated(_Column):
    """A column that has one value for all its slots."""


class _Array(types.Array):
    """An array whose rows are contiguous, and are of this type again."""

    def copy(self, **changes: object) -> "_Array":
        array = super().copy(**changes)
        return _Array(array.dtype, array.ndim, array.layout)


class _Record(types.Record):
    name: str

    def __init__(self, fields: list[tuple[str, dict[str, object]]], dtype: np.dtype) -> None:
        """Numba's name for it would list hundreds of fields, and goes into every symbol."""
        super().__init__(fields, dtype.itemsize, dtype.isalignedstruct)
        self.name = f"Record({sha256(self.name.encode()).hexdigest()[:24]})"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype((np.void, self.size))


register_model(_Column)(models.EphemeralPointerModel)
register_model(_Repeated)(models.EphemeralPointerModel)
register_model(_Array)(models.ArrayModel)
register_model(_Record)(models.RecordModel)


def array_at(
    context: Context, builder: Builder, kind: types.Array, data: Value, shape: Values, *steps: Value
) -> Value:
    """An array that owns no memory. `steps` are its strides, if it is not one contiguous row."""
    array = context.make_array(kind)(context, builder)
    size = WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    data = builder.bitcast(data, array.data.type)
    populate_array(array, data, list(shape), list(steps or [size]), size, meminfo=None)
    return array._getvalue()


def _place(context: Context, builder: Builder, kind: types.Type, values: Values) -> Value:
    start = values[0]
    if isinstance(kind, _Array):
        start = context.make_array(kind)(context, builder, start).data
    return start if isinstance(kind, _Repeated) else builder.gep(start, [values[1]], inbounds=True)


def _mark(builder: Builder, kind: types.Type, access: Value) -> Value:
    """Tell LLVM that arrays, single numbers and columns of different names never overlap.

    It would otherwise check that before each loop, and reload much within one.
    """
    note = builder.module.add_metadata
    name = kind.name if isinstance(kind, _Column) else type(kind).__name__
    memory = note([name, note(["platoon"]), WORD(0)])
    access.set_metadata("tbaa", note([memory, memory, WORD(0)]))
    return access


@lower_builtin(operator.getitem, _Column, types.Integer)
@lower_builtin(operator.getitem, _Array, types.Integer)
def _read(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    kind = signature.args[0]
    if not isinstance(signature.return_type, types.Number):
        return getitem_arraynd_intp(context, builder, signature, values)
    return _mark(builder, kind, builder.load(_place(context, builder, kind, values)))


@lower_builtin(operator.setitem, _Column, types.Integer, types.Any)
@lower_builtin(operator.setitem, _Array, types.Integer, types.Any)
def _write(context: Context, builder: Builder, signature: Signature, values: Values) -> None:
    kind, _, given = signature.args
    value = context.cast(builder, values[2], given, kind.dtype)
    _mark(builder, kind, builder.store(value, _place(context, builder, kind, values)))


def _number(context: Context, builder: Builder, kind: _Record, record: Value, name: str) -> Value:
    number = context.get_data_type(kind.typeof(name))
    return cgutils.get_record_member(builder, record, kind.offset(name), number)


@lower_getattr_generic(_Record)
def get_field(context: Context, builder: Builder, kind: _Record, record: Value, name: str) -> Value:
    """Unmarked, a single number that a loop over columns reads would keep it from vectorising."""
    if not isinstance(kind.typeof(name), types.Number):
        return record_getattr(context, builder, kind, record, name)
    return _mark(builder, kind, builder.load(_number(context, builder, kind, record, name)))


@lower_setattr_generic(_Record)
def _set(context: Context, builder: Builder, sign: Signature, values: Values, name: str) -> None:
    kind, given = sign.args
    value = context.cast(builder, values[1], given, kind.typeof(name))
    _mark(builder, kind, builder.store(value, _number(context, builder, kind, values[0], name)))


@lower_builtin(operator.is_, _Record, types.none)
@lower_builtin(operator.is_, types.BaseNamedTuple, types.none)
def _is_absent(context: Context, builder: Builder, signature: Signature, values: Values) -> Value:
    """See `arguments.Absent`."""
    kind, value = signature.args[0], values[0]
    if isinstance(kind, types.BaseNamedTuple):
        kind, value = kind[0], builder.extract_value(value, 0)
    return cgutils.is_null(builder, value) if isinstance(kind, _Record) else cgutils.false_bit


@lower_cast(types.Optional, _Record)
def _absent(context: Context, builder: Builder, given: types.Type, _: _Record, x: Value) -> Value:
    parts = context.make_helper(builder, given, x)
    return builder.select(parts.valid, parts.data, parts.data.type(None))


def as_argument(kind: types.Type) -> types.Type:
    """One type for all that a function can take alike, so that it is translated once."""
    is_optional = isinstance(kind, types.Optional) and isinstance(kind.type, (_Record, _Array))
    return kind.type if is_optional else types.unliteral(kind)


def _offset(dtype: np.dtype, name: str) -> int:
    first, _, rest = name.partition(".")
    assert dtype.fields
    offset = dtype.fields[first][1]
    return offset + _offset(dtype[first], rest) if rest else offset


@cache
def _element(whole: np.dtype, overlays: tuple[Overlay, ...] = ()) -> types.Type:
    moved = {overlay.column: overlay for overlay in overlays}

    def field(dtype: np.dtype, name: str, offset: int) -> dict[str, object]:
        if name not in moved:
            return {"type": kind(dtype, f"{name}."), "offset": offset}
        _, source, shift = moved[name]
        number = numba.from_dtype(dtype.base)
        if source is None:
            return {"type": _Repeated(number, name), "offset": offset}
        offset += _offset(whole, source) - _offset(whole, name) + shift * dtype.base.itemsize
        return {"type": _Column(number, source.split(".")[-1]), "offset": offset}

    def kind(dtype: np.dtype, prefix: str) -> types.Type:
        if dtype.shape == (0,):  # stands for the far links of a run that has none
            return kind(dtype.base, prefix)
        if dtype.ndim == 1:
            return _Column(numba.from_dtype(dtype.base), prefix.split(".")[-2])
        if not dtype.names:
            return numba.from_dtype(dtype)
        fields = [(n, field(dtype[n], prefix + n, _offset(dtype, n))) for n in dtype.names]
        return _Record(fields, dtype)

    return kind(whole, "")


def kind_of(form: Form) -> types.Type:
    """Numba's type for an argument of this form."""
    if form is None:
        return types.none
    if isinstance(form, ArrayForm):
        element = _element(form.dtype, form.overlays)
        if form.is_contiguous:
            return _Array(element, form.dimensions, "C")
        return types.Array(element, form.dimensions, "A")
    if isinstance(form, TupleForm):
        return types.BaseTuple.from_types([kind_of(part) for part in form.parts], form.kind)
    return _element(form)


def unpack(context: Context, builder: Builder, kind: types.Type, words: Iterator[Value]) -> Value:
    """The inverse of `arguments.pack`."""
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.BaseTuple):
        parts = [unpack(context, builder, part, words) for part in kind.types]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Record):
        return builder.inttoptr(next(words), context.get_value_type(kind))
    if isinstance(kind, types.Array):
        data = builder.inttoptr(next(words), cgutils.voidptr_t)
        return array_at(
            context, builder, kind, data, [*islice(words, kind.ndim)], *islice(words, kind.ndim)
        )
    return next(words)
