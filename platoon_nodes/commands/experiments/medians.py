"""A sweep's figures at each point, over its seeds."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import IO, cast

import numpy as np

from platoon_nodes.commands.experiments.sweep_rows import ENDS, PointRow, RunRow, cell
from platoon_nodes.scenario.metrics import SWEPT

_OCCASIONAL = ("min_member_gap", "safe_gap", "saving")  # columns that only some sweeps have
KEPT = (*SWEPT, *_OCCASIONAL)
_PERCENTILES = (50, 5, 95)
_Z = 1.959963984540054  # 95% of a normal distribution lies within this many deviations
_NEVER = 1e300  # an infinite value that sorts last, and that can be interpolated
_ROWS_IN_MEMORY = 4096
_MAY_BE_INFINITE = ("min_time_to_collision", "safe_gap")  # for which a run then has no value


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% score interval of a proportion."""
    centre = hits + _Z**2 / 2
    spread = _Z * math.sqrt(hits * (trials - hits) / trials + _Z**2 / 4)
    low, high = ((centre + side * spread) / (trials + _Z**2) for side in (-1, 1))
    return low if hits else 0.0, high if hits < trials else 1.0


def rate_at_most(hits: int, trials: int) -> float:
    """Clopper and Pearson's one-sided 95% limit of a proportion, which is exact however rare."""
    from scipy.special import betaincinv

    return 1.0 if hits == trials else float(betaincinv(hits + 1, trials - hits, 0.95))


@dataclass
class _Tally:
    runs: int = 0
    failed: int = 0
    collided: int = 0
    unknown: int = 0  # failed before any collision, so nobody knows whether there would be one
    blocks: list[tuple[int, int]] = field(default_factory=list)  # where in the file, and how long


class Medians:
    """Takes a sweep's rows, and gives one for each combination of `keys`.

    The figures wait in `spill`, an empty file, and come back one column of one point at a time.
    """

    def __init__(self, keys: Sequence[str], spill: IO[bytes]) -> None:
        self._keys, self._spill = keys, spill
        self._tallies: dict[tuple[str, ...], _Tally] = {}
        self._cells: tuple[str, ...] | None = None
        self._tally = _Tally()
        self._occurring: set[str] = set()
        self._unwritten: list[list[object]] = []

    def add(self, row: RunRow) -> None:
        """Count one run."""
        cells = tuple(cell(row, key) for key in self._keys)
        if cells != self._cells or len(self._unwritten) == _ROWS_IN_MEMORY:
            self._write()
            self._cells, self._tally = cells, self._tallies.setdefault(cells, _Tally())
        tally, has_collided = self._tally, bool(row.get("collision_count"))
        self._occurring.update(name for name in _OCCASIONAL if name in row)
        tally.runs += 1
        tally.collided += has_collided
        if row["status"] == "completed":
            self._unwritten.append([*map(row.get, KEPT)])
        else:
            tally.failed += 1
            tally.unknown += not has_collided

    def _write(self) -> None:
        if self._unwritten:
            self._tally.blocks.append((self._spill.seek(0, os.SEEK_END), len(self._unwritten)))
            self._spill.write(np.array(self._unwritten, float).T.tobytes())
            self._unwritten = []

    def _column(self, tally: _Tally, place: int) -> np.ndarray:
        values, filled = np.empty(tally.runs - tally.failed), 0
        for start, rows in tally.blocks:
            size = rows * values.itemsize
            self._spill.seek(start + place * size)
            values[filled : filled + rows] = np.frombuffer(self._spill.read(size))
            filled += rows
        return values

    def _percentiles(self, tally: _Tally, name: str) -> Sequence[float | None]:
        values = self._column(tally, KEPT.index(name))
        is_absent = np.isnan(values)
        values[is_absent] = _NEVER
        if name not in _MAY_BE_INFINITE and is_absent.any():
            values = values[~is_absent]
        if not len(values):
            return [None] * 3
        found = np.percentile(values, _PERCENTILES, overwrite_input=True).tolist()
        return [value if value < math.sqrt(_NEVER) else None for value in found]

    def _point(self, cells: tuple[str, ...], tally: _Tally) -> PointRow:
        hits, known = tally.collided, tally.runs - tally.unknown
        point: dict[str, object] = dict(zip(self._keys, cells, strict=True))
        point |= {"runs": tally.runs, "failed": tally.failed, "collided": hits}

        def add(name: str, values: Sequence[float | None]) -> None:
            point.update({name + end: value for end, value in zip(ENDS, values, strict=True)})

        rate = [hits / known, *wilson_interval(hits, known)] if known else [None] * 3
        add("collision_rate", rate)
        for name in SWEPT:
            add(name, self._percentiles(tally, name))
        # A limit must hold even if each run that broke would have collided.
        point["collision_rate_at_most"] = rate_at_most(hits + tally.unknown, tally.runs)
        for name in filter(self._occurring.__contains__, _OCCASIONAL):
            add(name, self._percentiles(tally, name))
        return cast(PointRow, point)

    def rows(self) -> list[PointRow]:
        """A row for each point, in which each figure is a median with `_low` and `_high`."""
        self._write()
        return [self._point(cells, tally) for cells, tally in self._tallies.items()]
