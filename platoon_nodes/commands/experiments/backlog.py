"""The runs that a sweep still lacks, handed out in jobs."""

from collections import deque
from dataclasses import replace

from platoon_nodes.commands.experiments.job import Job, failure, journal_line
from platoon_nodes.commands.experiments.journal import Journal
from platoon_nodes.commands.experiments.plan import SweepPlan
from platoon_nodes.core.progress import Progress

MOST_SEEDS = 1024  # in a job


class Backlog:
    """True while it has a job to give. Each job comes back through `finish` or `lose`."""

    def __init__(self, plan: SweepPlan, journal: Journal, progress: Progress) -> None:
        self._plan, self._journal, self._progress = plan, journal, progress
        self._missing = journal.missing()
        self._next: deque[Job] = deque()
        self.waiting = plan.total - journal.done  # runs that no worker holds

    def __bool__(self) -> bool:
        return self.waiting > 0

    def take(self, takers: int) -> Job:
        """Jobs get smaller towards the end, so that all who take them end together."""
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
        """`lines` are those of the job's first runs. The others wait again."""
        self._journal.add(job.index, job.seeds[: len(lines)], lines)
        self._put_back(replace(job, seeds=job.seeds[len(lines) :]))
        self._progress(self._journal.done, self._plan.total)

    def lose(self, job: Job, reason: str, *, tries: int) -> None:
        """Its worker is gone. Its runs are tried singly, and one fails after `tries` losses."""
        if len(job.seeds) == 1 and job.losses + 1 >= tries:
            self.finish(job, [journal_line(job.index, job.seeds[0], failure(reason))])
        else:
            self._put_back(replace(job, losses=job.losses + 1))
