"""Totals over each span of steps that the summary or a check asks about."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from platoon_nodes.core.columns import nest
from platoon_nodes.step.metrics import EMPTY_TOTALS
from platoon_nodes.step.store import Store

Window = tuple[int, int]  # first and last step
_COMBINE = {"peak": np.maximum, "max": np.maximum, "min": np.minimum, "sum": np.add}


@dataclass(frozen=True)
class Totals:
    steps: int
    columns: dict[str, np.ndarray]

    def __add__(self, other: "Totals") -> "Totals":
        merged = {
            name: _COMBINE[name.split("_")[0]](column, other.columns[name])
            for name, column in self.columns.items()
        }
        return Totals(self.steps + other.steps, merged)

    def without_the_period_before(self) -> "Totals":
        """Of one step, as a window's first. A collision that is still going on counts."""
        gaps = self.columns["min_gap"]
        own = {"min_gap_between": np.full(len(gaps), np.inf), "sum_collisions": 1.0 * (gaps <= 0)}
        return Totals(self.steps, self.columns | own)


class WindowTotals:
    """The engine keeps one set of running totals, and pauses wherever a window starts or ends."""

    def __init__(self, store: Store, windows: Iterable[Window]) -> None:
        self._store = store
        self._closed: dict[Window, Totals | None] = dict.fromkeys(windows)
        self._pauses = {edge for first, last in self._closed for edge in (first, last + 1)}
        # A step's totals cover the period before it too, so a window's first is kept apart.
        self._pauses |= {first + 1 for first, _ in self._closed if first}
        self._since = 0
        self.observed = 0

    def next_pause(self, end: int) -> int:
        return min([end, *(step for step in self._pauses if step > self.observed)])

    def reach(self, observed: int) -> None:
        """Note that the steps before `observed` have been measured."""
        self.observed = observed
        if observed in self._pauses:
            running = self._running()
            self._closed = {window: self._joined(window, running) for window in self._closed}
            self._store.write(nest("world.metrics", EMPTY_TOTALS))
            self._since = observed

    def totals(self, window: Window) -> Totals | None:
        """None until the window has begun."""
        return self._joined(window, self._running())

    def _running(self) -> Totals:
        columns = {name: self._store.read(f"world.metrics.{name}") for name in EMPTY_TOTALS}
        return Totals(self.observed - self._since, columns)

    def _joined(self, window: Window, running: Totals) -> Totals | None:
        closed = self._closed[window]
        if not running.steps or not window[0] <= self._since <= window[1]:
            return closed
        if closed is None:
            return running.without_the_period_before() if window[0] else running
        return closed + running
