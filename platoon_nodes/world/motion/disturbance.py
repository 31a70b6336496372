"""Disturbances, as the exact speed and distance that each adds over a period."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import Floats, Ints, shared
from platoon_nodes.world.motion.dynamics import Bodies

_LEAST_ROWS = 16
_SPARSE = 1 / 16  # of the vehicles: a row past those is not worth its room with no more in it


class DampedSine:
    """sin(omega·t)·exp(−decay·t)"""

    width = 1

    def __init__(self, omega: float, decay: float) -> None:
        self.omega, self.decay = omega, decay

    def peaks(self) -> np.ndarray:
        crest = math.atan2(self.omega, self.decay)
        return np.array([math.sin(crest) * math.exp(-self.decay * crest / self.omega)])

    def integrals(self, starts_ns: np.ndarray, period_ns: int) -> np.ndarray:
        h, rate = period_ns / 1e9, complex(-self.decay, self.omega)
        z = rate * h
        if abs(z) < 0.1:
            twice = sum(z**n / math.factorial(n + 2) for n in range(12))
        else:
            twice = (cmath.exp(z) - 1 - z) / (z * z)
        wave = np.exp(rate * (starts_ns / 1e9))[:, None, None]
        return (wave * np.array([h * (1 + z * twice), h * h * twice])).imag


class Held:
    """Each row of values holds from its time to the next row's. Before the first, it is 0."""

    def __init__(self, times_ns: np.ndarray, values: np.ndarray) -> None:
        self.times_ns = times_ns
        self.width = values.shape[1]
        self._levels = np.vstack([np.zeros(self.width), values])

    def peaks(self) -> np.ndarray:
        return np.abs(self._levels).max(axis=0)

    def integrals(self, starts_ns: np.ndarray, period_ns: int) -> np.ndarray:
        h = period_ns / 1e9
        level = self._levels[np.searchsorted(self.times_ns, starts_ns, side="right")]
        result = level[:, :, None] * np.array([h, h * h / 2])
        # A change within a period acts for the rest of it.
        first, last = np.searchsorted(self.times_ns, [starts_ns[0], starts_ns[-1] + period_ns])
        step, into = np.divmod(self.times_ns[first:last] - starts_ns[0], period_ns)
        rows = first + np.flatnonzero(into)
        rest = (period_ns - into[into > 0]) / 1e9
        jumps = self._levels[rows + 1] - self._levels[rows]
        effect = np.column_stack([rest, rest * rest / 2])
        np.add.at(result, step[into > 0], jumps[:, :, None] * effect[:, None, :])
        return result


@dataclass(frozen=True)
class Disturbance:
    """Each of `vehicles` is accelerated by its weight times its column of the shape.

    Without `vehicles`, there is a weight and a column for each from the leader on.
    """

    shape: DampedSine | Held
    weights: np.ndarray
    columns: np.ndarray
    vehicles: np.ndarray | None = None

    @property
    def chosen(self) -> np.ndarray:
        return np.arange(len(self.weights)) if self.vehicles is None else self.vehicles

    def peaks(self) -> np.ndarray:
        """The largest acceleration that it gives each chosen vehicle."""
        return np.abs(self.weights) * self.shape.peaks()[self.columns]


class Disturbances:
    """All that act on a platoon. Arrays by vehicle start with the leader, which none disturbs.

    Row k of `weights` and `columns` holds each vehicle's k-th disturbance, so a thousand that act
    on one vehicle each share one row. Where only a few vehicles have very many, the rest of each
    one's are summed into a column of its own.
    """

    def __init__(self, parts: list[Disturbance], count: int) -> None:
        self.parts, self._count = parts, count
        offsets = np.cumsum([0] + [part.shape.width for part in parts])
        self.width = int(offsets[-1])
        taken, ranks = np.zeros(count + 1, np.int64), []
        for part in parts:
            ranks.append(taken[part.chosen])
            taken[part.chosen] += 1
        rows = min(int(taken.max()), _LEAST_ROWS)
        while (taken > rows).sum() > count * _SPARSE:
            rows += 1
        self.weights = np.zeros((rows + (taken.max() > rows), count + 1))
        self.columns = np.zeros(self.weights.shape, np.int64)

        crowded = np.flatnonzero(taken > rows)
        self.weights[rows:, crowded] = 1.0
        self.columns[rows:, crowded] = self.width + np.arange(len(crowded))
        self._sum_count = len(crowded)
        self._sums: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        for part, rank, offset in zip(parts, ranks, offsets, strict=False):
            vehicles, columns, fits = part.chosen, part.columns + offset, rank < rows
            self.weights[rank[fits], vehicles[fits]] = part.weights[fits]
            self.columns[rank[fits], vehicles[fits]] = columns[fits]
            if not fits.all():
                sums = self.columns[rows, vehicles[~fits]]
                self._sums.append((sums, part.weights[~fits, None], columns[~fits]))
        self.width += self._sum_count

    def bound(self) -> np.ndarray:
        """For each vehicle, a size in m/s² that its disturbance never exceeds."""
        total = np.zeros(self._count + 1)
        for part in self.parts:
            total[part.chosen] += part.peaks()
        return total

    def integrals(self, first_step: int, steps: int, period_ns: int) -> np.ndarray:
        """For each step, the speed and then the distance that each column adds at weight 1."""
        starts_ns = np.arange(first_step, first_step + steps) * period_ns
        tables = [part.shape.integrals(starts_ns, period_ns) for part in self.parts]
        table = np.concatenate([*tables, np.zeros((steps, self._sum_count, 2))], axis=1)
        for sums, weights, columns in self._sums:
            table[:, sums] += weights * table[:, columns]
        return np.ascontiguousarray(table.reshape(steps, 2 * self.width))


class Pushes(NamedTuple):
    """The `weights` and `columns` of `Disturbances`, for the slots of one group."""

    weights: Sequence[Floats] = ()
    columns: Sequence[Ints] = ()


@shared
def push(b: Bodies, pushes: Pushes, integrals: Floats) -> None:
    """Sum the disturbances on each vehicle, from one step's row of integrals."""
    for i in range(1, b.count + 1):
        b.pushed_speed[i] = 0.0
        b.pushed_distance[i] = 0.0
    for part in range(len(pushes.weights)):
        weight, column = pushes.weights[part], pushes.columns[part]
        for i in range(1, b.count + 1):
            at = 2 * max(column[i], 0)
            b.pushed_speed[i] += weight[i] * integrals[at]
            b.pushed_distance[i] += weight[i] * integrals[at + 1]
