"""Which runs of a sweep are done, and which it still has to hand out."""

import json
import os
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from platoon_nodes.commands.experiments.job import Job, failure, journal_line
from platoon_nodes.commands.experiments.plan import SweepPlan
from platoon_nodes.commands.experiments.sweep_rows import RunRow
from platoon_nodes.core.files import writing
from platoon_nodes.core.progress import Progress

MOST_SEEDS = 1024  # in a job
_SYNC_SECONDS = 1.0
_MISSING = -1
_AT_ONCE = 4096


class Journal:
    """A sweep's finished runs: a line of JSON for each, in the order in which they ended.

    Memory holds only where each line starts. A line that a crash has torn is ignored, so its run is
    done again.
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
        """Append the lines of these seeds at the point `index`."""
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

    def outcomes(self) -> Iterator[tuple[int, int, RunRow]]:
        """The point, seed and outcome of each finished run, in the table's order."""
        with self._path.open("rb") as stored:
            for index, first, starts in self._blocks():
                for seed, start in enumerate(starts.tolist(), first):
                    if start != _MISSING:
                        stored.seek(start)
                        yield index, seed, json.loads(stored.readline())["outcome"]


class Backlog:
    """The runs that a sweep still lacks, handed out in jobs.

    It is true while it has a job to give. Each job comes back through `finish` or `lose`.
    """

    def __init__(self, plan: SweepPlan, journal: Journal, progress: Progress) -> None:
        self._plan, self._journal, self._progress = plan, journal, progress
        self._missing = journal.missing()
        self._next: deque[Job] = deque()
        self.waiting = plan.grid.runs - journal.done  # runs that no worker holds

    def __bool__(self) -> bool:
        return self.waiting > 0

    def take(self, takers: int) -> Job:
        """The next job. Jobs get smaller towards the end, so that all takers end together."""
        if not self._next:
            index, seeds = next(self._missing)
            self._next.append(Job(index, seeds, self._plan.name, self._plan.points[index]))
        job = self._next.popleft()
        size = 1 if job.losses else min(-(-self.waiting // (2 * takers)), MOST_SEEDS)
        self.waiting -= len(job.seeds)
        self._put_back(replace(job, seeds=job.seeds[size:]))
        return replace(job, seeds=job.seeds[:size])

    def _put_back(self, job: Job) -> None:
        self.waiting += len(job.seeds)
        if self._next and (self._next[0].index, self._next[0].losses) == (job.index, job.losses):
            job = replace(job, seeds=job.seeds + self._next.popleft().seeds)
        if job.seeds:
            self._next.appendleft(job)

    def finish(self, job: Job, lines: list[bytes]) -> None:
        """Record the lines of a job's first runs. Its other runs wait again."""
        self._journal.add(job.index, job.seeds[: len(lines)], lines)
        self._put_back(replace(job, seeds=job.seeds[len(lines) :]))
        self._progress(self._journal.done, self._plan.grid.runs)

    def lose(self, job: Job, reason: str, *, tries: int) -> None:
        """Take back a job whose worker is gone.

        Its runs are tried singly, and one fails after `tries` losses.
        """
        if len(job.seeds) == 1 and job.losses + 1 >= tries:
            self.finish(job, [journal_line(job.index, job.seeds[0], failure(reason))])
        else:
            self._put_back(replace(job, losses=job.losses + 1))
