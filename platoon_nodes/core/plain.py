"""Values that a Python caller gives, as the lists, dicts, numbers and text that a file holds."""

import os
from collections.abc import Mapping

from platoon_nodes.core.errors import InputError

_DEEPEST = 100
MOST_ITEMS = 1_000_000  # of a range or an iterator, which takes no memory until it is listed


def plain(value: object, depth: int = 0) -> object:
    """A copy with NumPy's and pandas' arrays and numbers, tuples, ranges and paths replaced."""
    if value is None or type(value) in (bool, int, float, str):
        return value
    if depth > _DEEPEST:
        raise InputError(f"a value contains itself, or is nested over {_DEEPEST} deep")
    if isinstance(value, Mapping):
        return {_key(key): plain(inner, depth + 1) for key, inner in value.items()}
    if isinstance(value, range) and value[MOST_ITEMS:]:
        raise InputError(f"{value} is too long: expected at most {MOST_ITEMS:,} values")
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if hasattr(value, "__array__") and not isinstance(value, type):
        import numpy as np

        array = np.asanyarray(value)
        if array.dtype.kind in "biufUO":  # a date or a span of time would become a bare number
            return plain(
                (array.astype(float) if array.dtype.kind == "f" else array).tolist(), depth + 1
            )
    return value


def _key(key: object) -> object:
    return key.item() if hasattr(key, "dtype") and hasattr(key, "item") else key
