"""Jobs on a Dask cluster."""

import asyncio
import logging
import queue
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from platoon_nodes import __version__
from platoon_nodes.commands.experiments.job import Job, run_job_abroad
from platoon_nodes.commands.experiments.journal import Backlog
from platoon_nodes.core.errors import InputError, RunError, require
from platoon_nodes.core.progress import Say

if TYPE_CHECKING:
    from distributed import Client, Future

CONNECT_SECONDS = 10
ANSWER_SECONDS = 60  # that the scheduler gets, and after which silent workers are named
_QUEUED_PER_THREAD = 3
_CENSUS_SECONDS = 2.0

Answer = tuple[Job, list[bytes] | None]  # its lines, or None if it killed each worker that tried it


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    """Yield a Dask client of the scheduler at this address."""
    distributed = require("distributed", extra="cluster", purpose="--scheduler")
    expected = "expected the address of a running `dask scheduler`, such as tcp://127.0.0.1:8786"
    if not address.strip():  # with no address, Dask would start a cluster of its own
        raise InputError(f"--scheduler is empty; {expected}")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"--scheduler {address}: {error}; {expected}") from None
    # Dask would log a lost scheduler with a traceback; `run_on_cluster` reports it plainly.
    log = logging.getLogger("distributed.client")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        with client:
            yield client
    finally:
        log.setLevel(level)


def _ask(client: "Client", question: Any) -> Any:
    try:
        return client.sync(question, callback_timeout=ANSWER_SECONDS)
    except (TimeoutError, asyncio.TimeoutError):
        raise TimeoutError(f"its scheduler has not answered for {ANSWER_SECONDS} s") from None


def _stream(
    client: "Client", backlog: Backlog, files: Mapping[str, bytes], stops: list[int], say: Say
) -> Iterator[Answer]:
    from distributed import KilledWorker

    # Tasks rather than scattered data: the scheduler can make these again when a worker is lost.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        contents = {name: client.submit(bytes, content) for name, content in files.items()}
    running: dict[Future, Job] = {}
    ended: queue.SimpleQueue[Future] = queue.SimpleQueue()
    threads, census_at = 1, 0.0
    heard_at, patience = time.monotonic(), ANSWER_SECONDS
    while (backlog or running) and not stops:
        if time.monotonic() >= census_at:
            before, threads = threads, sum(_ask(client, client.scheduler.ncores).values())
            census_at = time.monotonic() + _CENSUS_SECONDS
            if before and not threads:
                say("The scheduler has no workers; waiting for one.")
        if time.monotonic() > heard_at + patience:
            tasks = _ask(client, client.scheduler.processing)
            if busy := ", ".join(sorted(name for name in tasks if tasks[name])):
                say(f"No run has ended for {patience} s; still waiting for {busy}.")
            patience *= 2
        room = _QUEUED_PER_THREAD * (threads or 1)
        while backlog and len(running) < room:
            job = backlog.take(room)
            inputs = [contents[name] for name in job.point.files]
            future = client.submit(run_job_abroad, __version__, job, *inputs, pure=False)
            running[future] = job
            future.add_done_callback(ended.put)
        try:
            future = ended.get(timeout=0.2)
        except queue.Empty:
            continue
        try:
            lines = future.result()
        except KilledWorker:
            lines = None
        heard_at, patience = time.monotonic(), ANSWER_SECONDS
        yield running.pop(future), lines


def run_on_cluster(
    client: "Client", backlog: Backlog, files: Mapping[str, bytes], stops: list[int], say: Say
) -> None:
    """Work until the backlog is done or `stops` has an entry. Dask moves a lost worker's jobs."""
    for job, lines in _explained(_stream(client, backlog, files, stops, say)):
        if lines is None:
            backlog.lose(job, "each Dask worker that tried this run died", tries=1)
        else:
            backlog.finish(job, lines)


def _explained(answers: Iterator[Answer]) -> Iterator[Answer]:
    try:
        yield from answers
    except Exception as error:  # Dask passes on whatever its scheduler and workers raise
        raise RunError(
            f"the cluster failed: {type(error).__name__}: {error}\n"
            f"Its scheduler and workers must be running, each with platoon_nodes {__version__}. "
            "Finished runs are kept, and the same command resumes."
        ) from error
