"""The slopes that a cruising shield reads from its map, and the place at which they are worst."""

import heapq
import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from platoon_nodes.onboard.shield.ahead import oldest_mark
from platoon_nodes.onboard.shield.hill import (
    MOST_CELLS,
    overrun_ahead,
    start_on_hill,
    stopping_room,
    take_own_slopes,
    take_slopes_ahead,
)
from platoon_nodes.onboard.shield.own import earlier_speed
from platoon_nodes.onboard.shield.state import Shield

_LONG_STOP = 300.0  # m
_FORGOTTEN = 2.0  # lags, after which little is left of compensating an earlier slope

Ends = tuple[float, float]


class Place(NamedTuple):
    """A position on the road, and the safe gap there, both in m."""

    position: float
    gap: float


class Slopes(NamedTuple):
    """The least and the greatest under a vehicle and the one ahead, in m/s² and positive uphill."""

    low: float
    high: float
    ahead_low: float
    ahead_high: float


@lru_cache(maxsize=16)
def sharpest_change(slopes: tuple[float, ...], cell: float) -> float:
    """The widest range of slopes on a map within the length of a long stop."""
    view = range(min(math.ceil(_LONG_STOP / cell) + 1, MOST_CELLS))
    low, high = slopes_by_cell(slopes, (view, view))
    return float((high - low).max())


@lru_cache(maxsize=16)
def slopes_by_cell(slopes: tuple[float, ...], views: tuple[range, ...]) -> np.ndarray:
    """`Slopes` for each cell of a map, and for MOST_CELLS more at each end.

    `views` has the cells that each of the four is read from, as offsets.
    """
    ends, found = np.pad(np.reshape(slopes, (-1, 2)), ((MOST_CELLS,), (0,)), "edge").T, []
    for at, view in enumerate(views):
        bounds, worst = ends[at % 2], np.max if at % 2 else np.min
        if len(view) > MOST_CELLS:
            found.append(np.full(len(bounds), worst(bounds)))
        else:
            seen = np.add.outer(view, np.arange(len(bounds)))
            found.append(worst(bounds.take(seen, mode="clip"), axis=0))
    return np.array(found)


def stand_on(s: Shield, slopes: Slopes) -> None:
    """Put the shield in slot 1 on these slopes, as if they went on for ever."""
    take_own_slopes(s, 1, slopes.low, slopes.high - slopes.low)
    take_slopes_ahead(s, 1, slopes.ahead_low, slopes.ahead_high)
    s.hill.horizon[1] = math.inf


def _views(s: Shield, speed: float) -> tuple[range, ...]:
    """The cells that `read_map` finds in cruise at worst, and has not yet forgotten."""
    k = s.hill
    speed, doubt = speed + 2.0 * s.speed_error[1], 2.0 * (k.position_error[1] + overrun_ahead(s, 1))
    room = stopping_room(s, 1, speed) + doubt

    def view(shift: float, age: float, beyond: float) -> range:
        start = shift - doubt - earlier_speed(s, 1, speed, age) * age
        return range(math.floor(start / k.cell), math.ceil((shift + beyond) / k.cell) + 1)

    own, length, far = 2.0 * s.period[1], k.ahead_length[1], room + 4.0 * s.gap_error[1]
    age = max(oldest_mark(s, 1), s.beacon_age[1] + s.clock_error[1] if s.hears[1] else 0.0)
    return (
        *(view(0.0, own, room), view(0.0, own + _FORGOTTEN * s.lag[1], room)),
        *(view(length, age + _FORGOTTEN * k.ahead_lag[1], far), view(length, age, far)),
    )


def worst_place(
    s: Shield, slopes: tuple[float, ...], speed: float, within: Ends, gap_here: Callable[[], float]
) -> Place:
    """The greatest of a gap between two positions, as the shield in slot 1 is moved along a map."""

    def gap_on(here: Slopes) -> float:
        stand_on(s, here)
        return gap_here()

    # How far it looks back follows the slopes that it stands on, and is furthest on the lowest.
    start_on_hill(s, 1)
    take_slopes_ahead(s, 1, s.hill.lowest, s.hill.lowest)
    table, size = slopes_by_cell(slopes, _views(s, speed)), s.hill.cell
    origin = s.hill.start - MOST_CELLS * size
    first, last = (int(min(max((x - origin) / size, 0), len(table.T) - 1)) for x in within)
    cell, gap = _worst_cell(table, first, last, gap_on)
    return Place(min(max(origin + (cell + 0.5) * size, within[0]), within[1]), gap)


def _worst_cell(
    table: np.ndarray, first: int, last: int, gap_on: Callable[[Slopes], float]
) -> tuple[int, float]:
    """The cell with the greatest gap, and that gap, by branch and bound.

    A wider range of slopes needs a longer gap, so one gap bounds those of a whole stretch.
    """

    def bound(start: int, end: int) -> tuple[float, int, int]:
        low, high, ahead_low, ahead_high = table[:, start:end]
        widest = Slopes(*map(float, (low.min(), high.max(), ahead_low.min(), ahead_high.max())))
        return -gap_on(widest), end - start, start

    stretches = [bound(first, last + 1)]
    while stretches[0][1] > 1:
        _, size, start = stretches[0]
        heapq.heapreplace(stretches, bound(start, start + size // 2))
        heapq.heappush(stretches, bound(start + size // 2, start + size))
    return stretches[0][2], -stretches[0][0]
