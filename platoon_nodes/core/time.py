"""Time is a whole number of nanoseconds, so that both engines compare it alike."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

SECOND = 1_000_000_000
NEVER = 2**62


def to_ns(seconds: float | None) -> int:
    """A time in whole nanoseconds. None and infinity give NEVER."""
    return NEVER if seconds is None or seconds * SECOND >= NEVER else round(seconds * SECOND)


def column_to_ns(seconds: "ArrayLike") -> np.ndarray:
    """`to_ns` for a whole column."""
    return np.rint(np.minimum(np.multiply(seconds, float(SECOND)), float(NEVER))).astype(np.int64)
