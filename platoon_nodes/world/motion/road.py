"""The road's grade by position, and what gravity then takes from each vehicle's acceleration."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.world.motion.dynamics import GRAVITY, Bodies

_CELL, _MOST_CELLS = 5.0, 12_000  # m, of a map; a longer route gets longer cells


class SlopeMap(NamedTuple):
    """From `start` on, the least and the greatest slope of each cell, with one beyond each end."""

    start: float
    cell: float
    slopes: tuple[float, ...]


class Route:
    """Grades as rise over run, at positions in m along the road.

    The grade is linear between the points, and constant before the first and after the last. The
    leader's front starts at position 0.
    """

    def __init__(self, positions: ArrayLike, grades: ArrayLike, end: float = math.inf) -> None:
        self.positions, self.grades = np.asarray(positions, float), np.asarray(grades, float)
        self.end = end  # of the file that it is from
        self.speed_limit = math.inf  # m/s

    @cached_property
    def is_flat(self) -> bool:
        return not self.grades.any()

    @cached_property
    def is_steady(self) -> bool:
        """Whether it has one grade throughout."""
        return not np.ptp(self.grades)

    def grade(self, position: ArrayLike) -> np.ndarray:
        """Rise over run."""
        return np.interp(np.asarray(position, float), self.positions, self.grades)

    def slope(self, position: ArrayLike) -> np.ndarray:
        """Gravity along the road, in m/s², positive where it holds a vehicle back."""
        grade = self.grade(position)
        slope: np.ndarray = GRAVITY * grade / np.sqrt(1.0 + grade * grade)
        return slope

    @cached_property
    def slope_range(self) -> tuple[float, float]:
        """The least and the greatest slope of the whole route."""
        return min(self.map.slopes), max(self.map.slopes)

    @cached_property
    def map(self) -> SlopeMap:
        """The route as a shield knows it. Each bound is rounded outward."""
        length = float(np.ptp(self.positions))
        cell = max(_CELL, length / _MOST_CELLS)
        edges = self.positions[0] + cell * np.arange(-1, math.ceil(length / cell) + 2)
        points = np.union1d(edges, self.positions)
        slopes, firsts = self.slope(points), np.searchsorted(points, edges[:-1])
        legs = np.column_stack([slopes[:-1], slopes[1:]])
        least = np.floor(1e4 * np.minimum.reduceat(legs.min(axis=1), firsts)) / 1e4
        most = np.ceil(1e4 * np.maximum.reduceat(legs.max(axis=1), firsts)) / 1e4
        return SlopeMap(float(edges[0]), cell, tuple(np.ravel([least, most], "F").tolist()))

    @cached_property
    def table(self) -> tuple[float, ...]:
        """Each point's position and grade, with a point beyond reach at each end."""
        points = np.column_stack([self.positions, self.grades])
        ends = [[-1e12, self.grades[0]]], [[1e12, self.grades[-1]]]
        return tuple(np.vstack([ends[0], points, ends[1]]).ravel().tolist())


@shared
def feel_slopes(b: Bodies, pool: Floats) -> None:
    """Take each vehicle's slope where its front is halfway through the period."""
    for i in range(b.count + 1):
        position, at = b.position[i] + 0.5 * b.period * b.speed[i], b.road_point[i]
        while pool[at + 2] <= position < 1e12:
            at += 2
        while -1e12 < position < pool[at]:
            at -= 2
        share = (position - pool[at]) / (pool[at + 2] - pool[at])
        grade = pool[at + 1] + share * (pool[at + 3] - pool[at + 1])
        b.road_point[i], b.slope[i] = at, GRAVITY * grade / math.sqrt(1.0 + grade * grade)
