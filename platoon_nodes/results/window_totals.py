"""Totals over each span of steps that the summary or a check asks about."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import Columns, nest
from platoon_nodes.world.metrics import EMPTY_TOTALS
from platoon_nodes.world.store import Store

Window = tuple[int, int]  # first and last step
_EMPTY: Columns = nest("world.metrics", EMPTY_TOTALS)
_ROWS = {name: row for row, name in enumerate(EMPTY_TOTALS)}
_IS_LEAST, _IS_SUM = (
    np.array([[name.startswith(word)] for name in _ROWS]) for word in ("min", "sum")
)


class AtSteps(NamedTuple):
    """A window of which only the totals at its steps are read, and no dip or collision."""

    first: int
    last: int


@dataclass(frozen=True)
class Totals:
    """Each vehicle's running totals over some steps."""

    steps: int
    table: np.ndarray  # indexed [total, vehicle]

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """Each total by its name."""
        return dict(zip(_ROWS, self.table, strict=True))

    def __add__(self, other: "Totals") -> "Totals":
        merged = np.maximum(self.table, other.table)
        np.minimum(self.table, other.table, out=merged, where=_IS_LEAST)
        np.add(self.table, other.table, out=merged, where=_IS_SUM)
        return Totals(self.steps + other.steps, merged)

    def without_the_period_before(self) -> "Totals":
        """One step's totals as a window's first. A collision that is still going on counts."""
        table = self.table.copy()
        table[_ROWS["min_gap_between"]] = np.inf
        table[_ROWS["sum_collisions"]] = table[_ROWS["min_gap"]] <= 0
        return Totals(self.steps, table)


class WindowTotals:
    """The totals of each window.

    The engine keeps one set of running totals, and pauses wherever a window starts or ends.
    """

    def __init__(self, store: Store, windows: Sequence[Window]) -> None:
        self._store = store
        self._closed: dict[Window, Totals | None] = dict.fromkeys(windows)
        self._pauses = {edge for first, last in self._closed for edge in (first, last + 1)}
        # A step's totals cover the period before it too, so a window's first is kept apart.
        self._pauses |= {w[0] + 1 for w in windows if w[0] and not isinstance(w, AtSteps)}
        self._since = 0
        self.observed = 0

    def next_pause(self, end: int) -> int:
        """The next step, up to `end`, before which the engine must call `reach`."""
        return min([end, *(step for step in self._pauses if step > self.observed)])

    def reach(self, observed: int) -> None:
        """Note that the steps before `observed` have been measured."""
        self.observed = observed
        if observed in self._pauses:
            running = self._running()
            self._closed = {window: self._joined(window, running) for window in self._closed}
            self._store.write(_EMPTY)
            self._since = observed

    def totals(self, window: Window) -> Totals | None:
        """A window's totals so far, or None until it has begun."""
        if self.observed == self._since:
            return self._closed[window]
        return self._joined(window, self._running())

    def _running(self) -> Totals:
        return Totals(self.observed - self._since, np.array([*map(self._store.read, _EMPTY)]))

    def _joined(self, window: Window, running: Totals) -> Totals | None:
        closed = self._closed[window]
        if not running.steps or not window[0] <= self._since <= window[1]:
            return closed
        if closed is None:
            return running.without_the_period_before() if window[0] else running
        return closed + running
