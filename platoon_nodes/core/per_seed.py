"""A value for each of many seeds, which passes through code that was written for one.

Given in place of a scenario's seed, it makes whatever is worked out from that seed a `PerSeed` too.
So one pass lays a scenario out for many runs, and shows which columns differ between them. Only
arithmetic that is exact, and goes element by element, passes. Anything else raises `NeedsOneSeed`.
"""

from typing import Any, NoReturn

import numpy as np

# Not np.log and its like, whose last bit can depend on how the array lies in memory.
_EXACT = {
    *(np.add, np.subtract, np.multiply, np.true_divide, np.floor_divide, np.remainder),
    *(np.negative, np.absolute, np.minimum, np.maximum, np.floor, np.ceil, np.rint, np.sqrt),
    *(np.bitwise_and, np.bitwise_or, np.bitwise_xor, np.invert, np.left_shift, np.right_shift),
    *(np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
}


class NeedsOneSeed(Exception):
    """The code branches on a draw, or uses it in another way that cannot be done for many."""


class PerSeed(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, values: np.ndarray) -> None:
        self.values = values  # indexed by the seed's place first

    def astype(self, kind: Any) -> "PerSeed":
        return PerSeed(self.values.astype(kind))

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> "PerSeed":
        if ufunc not in _EXACT or method != "__call__" or options:
            raise NeedsOneSeed(ufunc.__name__)
        return PerSeed(ufunc(*_aligned(inputs)))

    def __array_function__(self, function: Any, types: Any, inputs: Any, options: Any) -> Any:
        if function is np.ndim:
            return self.values.ndim - 1
        if function is not np.where or len(inputs) != 3:
            raise NeedsOneSeed(function.__name__)
        return PerSeed(np.where(*_aligned(inputs)))

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise NeedsOneSeed("it is used as one value")

    __bool__ = __int__ = __index__ = __float__ = __hash__ = _refuse
    __str__ = __repr__ = __format__ = __reduce_ex__ = _refuse
    __array__ = __len__ = __iter__ = __getitem__ = __setitem__ = _refuse


def _aligned(inputs: tuple[Any, ...]) -> list[Any]:
    """The operands, shaped so that the seeds' axis broadcasts against no other."""
    rank = max(map(np.ndim, inputs))
    return [
        item.values[(slice(None), *[None] * (rank - np.ndim(item)))]
        if isinstance(item, PerSeed)
        else item
        for item in inputs
    ]
