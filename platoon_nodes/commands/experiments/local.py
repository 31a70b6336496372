"""Jobs on this host's cores.

The standard pools do not say which job a dead worker held, their workers outlive a parent that is
killed, and each would run the caller's script again.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from typing import cast

from platoon_nodes.commands.experiments.job import Job, run_job
from platoon_nodes.commands.experiments.journal import Backlog
from platoon_nodes.core.errors import RunError
from platoon_nodes.core.process import core_count
from platoon_nodes.core.progress import UNSAID, WAITING, Say

STOPPED_SECONDS = 10.0  # for which a stopped worker may be continued, before it is replaced
QUIET_SECONDS = 60.0  # after which a worker with no result is named, and again at each double
_MAY_COMPILE = (
    " It may be compiling the batch engine, once, which takes minutes on a busy computer."
)
_WATCH_SECONDS = 0.25
_START = "import sys; sys.path[:] = sys.argv[1:]; import {module} as m; m.serve({descriptor})"


def _end_with_parent() -> None:
    """The parent holds the other end of standard input, and never writes to it."""
    os.read(0, 1)
    os._exit(1)


def start_worker(module: str, stderr: int | None = None) -> tuple[subprocess.Popen, Connection]:
    """A process that runs the `serve` of a module, and the pipe to it."""
    pipe, far_end = Pipe()
    start = _START.format(module=module, descriptor=far_end.fileno())
    # A child inherits this from its first instruction on, so Ctrl-C reaches the parent alone.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        process = subprocess.Popen(
            [sys.executable, "-c", start, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=2,  # what a user's class prints must not mix with --json
            stderr=stderr,
            pass_fds=[far_end.fileno()],
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
        far_end.close()
    return process, pipe


def pipe_to_parent(descriptor: int) -> Connection:
    """A worker's end of its pipe. From now on, the worker ends when its parent does."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    return Connection(descriptor)


def serve(descriptor: int) -> None:
    """Be a worker: answer each job on this pipe with the journal's lines for it."""
    pipe = pipe_to_parent(descriptor)
    UNSAID.add(WAITING)  # or every worker would say it; `look` tells of a long wait
    with suppress(EOFError, ConnectionError):
        folder, threads = pipe.recv()
        pipe.send(None)
        while True:
            pipe.send(run_job(pipe.recv(), folder, threads))


class _Worker:
    """It first says that it is ready, and then answers each job with its lines of the journal."""

    def __init__(self, folder: Path, threads: int) -> None:
        self.job: Job | None = None
        self.was_stopped = False
        self.points: set[int] = set()  # at which it has finished a run, and so has the engine
        # Counted in looks, so that the time for which the whole sweep was suspended is left out.
        self._stopped_looks = self._quiet_looks = self._remarks = 0
        self.process, self.pipe = start_worker(__name__)
        with suppress(ConnectionError):
            self.pipe.send((folder, threads))

    def give(self, job: Job) -> None:
        self.job, self._quiet_looks, self._remarks = job, 0, 0
        with suppress(ConnectionError):  # its death shows at the next read
            self.pipe.send(job)

    def _is_stopped(self) -> bool:
        with suppress(ChildProcessError, AttributeError):  # it has ended, or this is not Linux
            asked = os.WSTOPPED | os.WNOHANG | os.WNOWAIT
            return os.waitid(os.P_PID, self.process.pid, asked) is not None
        return False

    def look(self, say: Say) -> None:
        """Name a worker that holds the sweep up, and kill one that stays stopped."""
        who = f"Worker process {self.process.pid}" + (f" ({self.job})" if self.job else "")
        self._stopped_looks = self._stopped_looks + 1 if self._is_stopped() else 0
        self._quiet_looks += 1
        if self._stopped_looks == 2:
            say(
                f"{who} is stopped. Unless it goes on within {STOPPED_SECONDS:g} s, it is replaced."
            )
        elif self._stopped_looks * _WATCH_SECONDS > STOPPED_SECONDS:
            self.was_stopped = True
            self.process.kill()
        elif self._quiet_looks * _WATCH_SECONDS >= (quiet := QUIET_SECONDS * 2**self._remarks):
            self._remarks += 1
            job = self.job
            hint = _MAY_COMPILE if job and job.index not in self.points else ""
            state = "finished" if job else "started"
            say(f"{who} has not {state} after {quiet:g} s; still waiting for it.{hint}")

    def end(self) -> str:
        """End the process, and say how it ended."""
        self.process.kill()
        self.process.communicate()
        self.pipe.close()
        code = self.process.returncode
        if self.was_stopped:
            return "was stopped"
        return f"ended with signal {-code}" if code < 0 else f"ended with exit code {code}"


def _watch(workers: dict[Connection, _Worker], over: threading.Event, say: Say) -> None:
    """In a thread, since a worker that stops in mid-message holds up the one that talks to it."""
    while not over.wait(_WATCH_SECONDS):
        for worker in list(workers.values()):
            worker.look(say)


def run_locally(
    backlog: Backlog, folder: Path, processes: int | None, stops: list[int], say: Say
) -> None:
    """Work until the backlog is done or `stops` has an entry. A run that ends two workers fails."""
    cores = processes or core_count()
    size = min(cores, backlog.waiting)
    workers: dict[Connection, _Worker] = {}
    idle: list[_Worker] = []
    over = threading.Event()
    threading.Thread(target=_watch, args=(workers, over, say), daemon=True).start()
    try:
        while (backlog or any(worker.job for worker in workers.values())) and not stops:
            while backlog and idle:
                worker = idle.pop()
                workers[worker.pipe] = worker
                worker.give(backlog.take(size))
            while backlog and len(workers) < size:
                worker = _Worker(folder, cores // size)
                workers[worker.pipe] = worker
            for pipe in cast(list[Connection], wait(list(workers), timeout=0.2)):
                worker, job = workers[pipe], workers[pipe].job
                try:
                    lines = worker.pipe.recv()
                except (EOFError, OSError):
                    ending = f"the worker process {workers.pop(pipe).end()}"
                    if stops:
                        return
                    if job is not None:
                        backlog.lose(job, f"{ending}, twice", tries=2)
                    elif not worker.was_stopped:
                        raise RunError(f"{ending} at start") from None
                    continue
                worker.job = None
                idle.append(workers.pop(pipe))
                if job is not None:
                    worker.points.add(job.index)
                    backlog.finish(job, lines)
    finally:
        over.set()
        for worker in [*workers.values(), *idle]:
            worker.end()
