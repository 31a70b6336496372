"""A sweep's finished runs: a line of JSON for each, in the order in which they ended."""

import json
import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from platoon_nodes.commands.experiments.job import Outcome
from platoon_nodes.commands.experiments.plan import SweepPlan
from platoon_nodes.core.files import writing

_SYNC_SECONDS = 1.0
_MISSING = -1
_AT_ONCE = 4096


class Journal:
    """Memory holds only where each run's line starts.

    A line that a crash has torn is ignored, so its run is done again.
    """

    def __init__(self, path: Path, file: BinaryIO, plan: SweepPlan) -> None:
        self._path, self._file, self._synced_at = path, file, time.monotonic()
        self._first_seeds = [point.document["seed"] for point in plan.points]
        self._starts = np.full((len(plan.points), plan.grid.seeds), _MISSING, np.int64)
        self._end, line = 0, b"\n"
        with path.open("rb") as stored:
            for line in stored:
                self._note(line)
                self._end += len(line)
        self._lead_in = b"" if line.endswith(b"\n") else b"\n"
        self.done = int(np.count_nonzero(self._starts != _MISSING))

    def _note(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
            index = entry["point"]
            place = entry["seed"] - self._first_seeds[index]
            if entry["outcome"]["status"] in ("completed", "failed") and min(index, place) >= 0:
                self._starts[index, place] = self._end
        except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
            pass

    def add(self, index: int, seeds: Sequence[int], lines: Sequence[bytes]) -> None:
        with writing(self._path):
            self._file.write(self._lead_in + b"".join(lines))
            self._file.flush()
            if time.monotonic() - self._synced_at > _SYNC_SECONDS:
                os.fsync(self._file.fileno())
                self._synced_at = time.monotonic()
        self._end, self._lead_in = self._end + len(self._lead_in), b""
        for seed, line in zip(seeds, lines, strict=True):
            self._starts[index, seed - self._first_seeds[index]] = self._end
            self._end += len(line)
        self.done += len(lines)

    def _blocks(self) -> Iterator[tuple[int, int, np.ndarray]]:
        """A point, a seed, and the starts of the runs from that seed on."""
        for index, starts in enumerate(self._starts):
            for place in range(0, len(starts), _AT_ONCE):
                yield index, self._first_seeds[index] + place, starts[place : place + _AT_ONCE]

    def missing(self) -> Iterator[tuple[int, list[int]]]:
        """Points, each with some of the seeds that it lacks."""
        for index, first, starts in self._blocks():
            if seeds := (first + np.flatnonzero(starts == _MISSING)).tolist():
                yield index, seeds

    def outcomes(self) -> Iterator[tuple[int, int, Outcome]]:
        """The point, seed and outcome of each finished run, in the table's order."""
        with self._path.open("rb") as stored:
            for index, first, starts in self._blocks():
                for seed, start in enumerate(starts.tolist(), first):
                    if start != _MISSING:
                        stored.seek(start)
                        yield index, seed, json.loads(stored.readline())["outcome"]
