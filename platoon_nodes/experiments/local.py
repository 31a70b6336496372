"""Jobs on this host's cores.

The standard pools do not say which job a dead worker held, their workers outlive a parent that is
killed, and each would run the caller's script again.
"""

import os
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import Any

from platoon_nodes.core.errors import RunError
from platoon_nodes.core.process import core_count
from platoon_nodes.experiments.job import Job, Outcome, failure, run_job

_START = "import sys; sys.path[:] = sys.argv[1:]; import {module} as m; m.serve({descriptor})"


def _end_with_parent() -> None:
    """The parent holds the other end of standard input, and never writes to it."""
    os.read(0, 1)
    os._exit(1)


def serve(descriptor: int) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pipe = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        folder, threads = pipe.recv()
        pipe.send(None)
        while True:
            pipe.send(run_job(pipe.recv(), folder, threads))


class _Worker:
    """It first says that it is ready, and then answers each job with its outcome."""

    def __init__(self, folder: Path, threads: int) -> None:
        self.job: Job | None = None
        self.pipe, far_end = Pipe()
        start = _START.format(module=__name__, descriptor=far_end.fileno())
        # A child inherits this from its first instruction on, so Ctrl-C reaches the parent alone.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-c", start, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                stdout=2,  # what a user's class prints must not mix with --json
                pass_fds=[far_end.fileno()],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
            far_end.close()
        with suppress(ConnectionError):
            self.pipe.send((folder, threads))

    def give(self, job: Job) -> None:
        self.job = job
        with suppress(ConnectionError):  # its death shows at the next read
            self.pipe.send(job)

    def end(self) -> str:
        """End the process, and say how it ended."""
        self.process.kill()
        self.process.communicate()
        self.pipe.close()
        code = self.process.returncode
        return f"signal {-code}" if code < 0 else f"exit code {code}"


def run_locally(
    jobs: Sequence[Job], folder: Path, processes: int | None, stops: list[int]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Yield jobs as they end, until `stops` has an entry. One that kills two workers has failed."""
    cores = processes or core_count()
    size = min(cores, len(jobs))
    waiting, suspects = deque(jobs), set()
    workers: dict[Any, _Worker] = {}
    try:
        while (waiting or workers) and not stops:
            while waiting and len(workers) < size:
                worker = _Worker(folder, cores // size)
                workers[worker.pipe] = worker
            for pipe in wait(list(workers), timeout=0.2):
                worker, job = workers[pipe], workers[pipe].job
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, ConnectionError):
                    cause = workers.pop(pipe).end()
                    if stops:
                        return
                    if job is None:
                        raise RunError(f"a worker process ended with {cause} at start") from None
                    if (job.index, job.seed) in suspects:
                        yield job, failure(f"the worker process ended with {cause}, twice")
                    else:
                        suspects.add((job.index, job.seed))
                        waiting.appendleft(job)
                    continue
                if job is not None:
                    yield job, outcome
                if waiting:
                    worker.give(waiting.popleft())
                else:
                    workers.pop(pipe).end()
    finally:
        for worker in workers.values():
            worker.end()
