"""Arguments as compiled code takes them: a row of 64-bit words, and the form that they had."""

from typing import Any, NamedTuple

import numpy as np

_INTEGER = np.dtype(np.int64)


class Overlay(NamedTuple):
    """Slot i of a record's column is slot i + shift of `source`.

    With no source, all of its slots are one.
    """

    column: str
    source: str | None = None
    shift: int = 0


class Overlaid(NamedTuple):
    records: np.ndarray
    overlays: tuple[Overlay, ...]


class ArrayForm(NamedTuple):
    dtype: np.dtype
    dimensions: int
    is_contiguous: bool
    overlays: tuple[Overlay, ...]


class TupleForm(NamedTuple):
    kind: type
    parts: tuple["Form", ...]


# A dtype alone is a record or a whole number. Code is compiled for the forms of its arguments.
Form = ArrayForm | TupleForm | np.dtype | None


def pack(value: Any, words: list[int], overlays: tuple[Overlay, ...] = ()) -> Form:
    """Add a value's words to `words`. They point into it, so it must outlive their use."""
    if isinstance(value, np.ndarray):
        words += value.ctypes.data, *value.shape, *value.strides
        return ArrayForm(value.dtype, value.ndim, value.flags.c_contiguous, overlays)
    if isinstance(value, (int, np.integer)):
        words.append(int(value))
        return _INTEGER
    if isinstance(value, Overlaid):
        return pack(value.records, words, value.overlays)
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple([pack(part, words) for part in value]))
    if isinstance(value, np.void):
        words.append(np.frombuffer(value, np.uint8).ctypes.data)
        return value.dtype
    if value is None:
        return None
    raise TypeError(f"compiled code takes no {type(value).__name__}")
