"""Percentiles of a rig's timing, in memory that does not grow with the run."""

import math
from bisect import bisect_left
from itertools import accumulate

_SMALLEST = 1e-6  # s
_GROWTH = 1.02
_BINS = 1000


class Spread:
    """Each percentile is rounded up, by at most 2%."""

    def __init__(self) -> None:
        self._counts = [0] * _BINS
        self._greatest = 0.0

    def add(self, seconds: float) -> None:
        at = math.ceil(math.log(max(seconds / _SMALLEST, 1.0), _GROWTH))
        self._counts[min(at, _BINS - 1)] += 1
        self._greatest = max(self._greatest, seconds)

    def figures(self) -> dict[str, float] | None:
        totals = list(accumulate(self._counts))
        if not totals[-1]:
            return None
        bins = {f"p{p}": bisect_left(totals, totals[-1] * p / 100) for p in (50, 95, 99)}
        figures = {name: min(_SMALLEST * _GROWTH**at, self._greatest) for name, at in bins.items()}
        return {**figures, "max": self._greatest}
