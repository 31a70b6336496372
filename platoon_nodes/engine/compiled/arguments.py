"""Arguments as compiled code takes them: a row of 64-bit words, and the form that they had."""

from typing import NamedTuple, cast

import numpy as np

from platoon_nodes.core.columns import Floats, Value

_INTEGER = np.dtype(np.int64)


class Overlay(NamedTuple):
    """Slot i of a record's column is slot i + shift of `source`.

    With no source, all of its slots are one.
    """

    column: str
    source: str | None = None
    shift: int = 0


class Overlaid(NamedTuple):
    """Records, with the columns that compiled code reads from other columns."""

    records: np.ndarray
    overlays: tuple[Overlay, ...]


class ArrayForm(NamedTuple):
    """All that compiled code must know of an array beforehand."""

    dtype: np.dtype
    dimensions: int
    is_contiguous: bool
    overlays: tuple[Overlay, ...]


class TupleForm(NamedTuple):
    """The class of a tuple, and the form of each of its items."""

    kind: type
    parts: tuple["Form", ...]


# A dtype alone is a record or a whole number. Code is compiled for the forms of its arguments.
Form = ArrayForm | TupleForm | np.dtype | None


class Absent(NamedTuple):
    """None, for code that is compiled for a value of this form and looks whether it has one."""

    form: Form
    size: int  # in words, which are all 0


def absent(like: Value) -> Value:
    """An `Absent` in place of a record, or of a tuple that begins with one."""
    words: list[int] = []
    return cast(Value, Absent(pack(like, words), len(words)))


def floats(values: Floats) -> Floats:
    """A list as compiled code takes it."""
    return cast(Floats, np.array(values, float))


def pack(value: object, words: list[int], overlays: tuple[Overlay, ...] = ()) -> Form:
    """Add a value's words to `words`. They point into it, so it must outlive their use."""
    if isinstance(value, np.ndarray):
        words += value.ctypes.data, *value.shape, *value.strides
        return ArrayForm(value.dtype, value.ndim, value.flags.c_contiguous, overlays)
    if isinstance(value, (int, np.integer)):
        words.append(int(value))
        return _INTEGER
    if isinstance(value, Overlaid):
        return pack(value.records, words, value.overlays)
    if isinstance(value, Absent):
        words += [0] * value.size
        return value.form
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple([pack(part, words) for part in value]))
    if isinstance(value, np.void):
        words.append(np.frombuffer(value, np.uint8).ctypes.data)
        return value.dtype
    if value is None:
        return None
    raise TypeError(f"compiled code takes no {type(value).__name__}")
