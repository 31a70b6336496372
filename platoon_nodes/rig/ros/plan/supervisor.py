"""Starting a plan's processes, and seeing that none outlives the run."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from platoon_nodes.core.process import stop_requests
from platoon_nodes.core.topics import WORLD
from platoon_nodes.rig.ros.plan.process_plan import Plan, command_line

LOOK_SECONDS = 0.25
_TELL_SECONDS = 2.0
_POLL_SECONDS = 0.02
_ASK_AFTER, _KILL_AFTER = 1.0, 7.0  # s from the first exit


def _is_stopped(pid: int) -> bool:
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2][:1] in (b"T", b"t")
    return False


class Stalls:
    """A watch for stopped processes. A running world decides what becomes of a silent vehicle.

    The world itself, or any process with no world beside it, is killed after `patience`.
    """

    def __init__(self, patience: float, say: Callable[[str], None]) -> None:
        self._patience, self._say = patience, say
        self._stopped_for: dict[str, float] = {}
        self._told: set[str] = set()
        self._looked_at = time.monotonic()
        self.killed: dict[str, str] = {}  # for each process that was killed, what it did

    def look(self, running: Mapping[str, int]) -> None:
        """`running` has the process ids by name."""
        now = time.monotonic()
        if now - self._looked_at < LOOK_SECONDS:
            return
        # Ctrl-Z can stop the watcher too, and that time counts against nobody.
        elapsed, self._looked_at = min(now - self._looked_at, 4 * LOOK_SECONDS), now
        for name, pid in running.items():
            if not _is_stopped(pid):
                self._stopped_for.pop(name, None)
                if name in self._told and name not in self.killed:
                    self._told.remove(name)
                    self._say(f"The process {name} goes on.")
                continue
            seconds = self._stopped_for[name] = self._stopped_for.get(name, 0.0) + elapsed
            if seconds > min(_TELL_SECONDS, self._patience) and name not in self._told:
                self._told.add(name)
                self._say(f"The process {name} is stopped; `kill -CONT {pid}` lets it go on.")
            if seconds > self._patience and (name == WORLD or WORLD not in running):
                self.killed[name] = f"was stopped for {self._patience:g} s (rig.patience)"
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)


@dataclass
class Endings:
    """How the processes ended: their exit codes by name, in the order that they did."""

    exits: dict[str, int] = field(default_factory=dict)
    interrupted: bool = False
    culprit: str | None = None
    causes: dict[str, str] = field(default_factory=dict)  # of the ends that the run itself forced

    def add(self, name: str, code: int) -> None:
        """The first to end badly, before the world and unasked, is to blame."""
        if code and not (self.culprit or self.interrupted or WORLD in self.exits):
            self.culprit = name
        self.exits[name] = code

    @property
    def blame(self) -> str | None:
        if self.culprit is None:
            return None
        code = self.exits[self.culprit]
        how = (
            f"was killed by {signal.Signals(-code).name}" if code < 0 else f"ended with code {code}"
        )
        return f"the process {self.culprit} {self.causes.get(self.culprit, how)}"


def _error_stream() -> int | None:
    """Where the children's output goes, so that standard output stays the caller's alone."""
    try:
        return os.fstat(2) and 2
    except OSError:
        return subprocess.DEVNULL


class Watch:
    """A watch over a run's processes, whoever started them. If one ends the run, all end."""

    def __init__(self, plan: Plan, say: Callable[[str], None]) -> None:
        self._stalls = Stalls(plan.patience, say)
        self.outcome = Endings(causes=self._stalls.killed)
        self._running: dict[str, int] = {}
        self._asked: set[str] = set()
        self._ending_at: float | None = None

    def add(self, name: str, pid: int) -> None:
        self._running[name] = pid

    def remove(self, name: str, code: int) -> None:
        self._running.pop(name, None)
        self.outcome.add(name, code)

    @property
    def is_ending(self) -> bool:
        return bool(self.outcome.culprit or self.outcome.interrupted) or WORLD in self.outcome.exits

    def look(self) -> None:
        """Where the world has ended in order, the others have heard so and leave by themselves."""
        if not self.is_ending:
            self._stalls.look(self._running)
            return
        self._ending_at = self._ending_at or time.monotonic()
        waited = time.monotonic() - self._ending_at
        ask_after = _ASK_AFTER if self.outcome.exits.get(WORLD) == 0 else 0.0
        # The world hears first, so that it takes no node's farewell for an answer.
        for name, pid in sorted(self._running.items(), key=lambda item: item[0] != WORLD):
            with suppress(ProcessLookupError):
                if waited > _KILL_AFTER:
                    os.kill(pid, signal.SIGKILL)
                elif waited >= ask_after and name not in self._asked:
                    self._asked.add(name)
                    os.kill(pid, signal.SIGTERM)
                    os.kill(pid, signal.SIGCONT)  # one that is stopped must wake to hear it


def supervise(
    plan: Plan, path: Path, environment: Mapping[str, str], poll: Callable[[], None]
) -> Endings:
    """Run a plan's processes, each in a group of its own so that Ctrl-C reaches only this one."""
    watch = Watch(plan, lambda text: print(text, file=sys.stderr, flush=True))
    running: dict[str, subprocess.Popen[bytes]] = {}

    def look() -> None:
        watch.look()
        time.sleep(_POLL_SECONDS)
        for name, child in list(running.items()):
            if child.poll() is not None:
                watch.remove(name, running.pop(name).returncode)

    with stop_requests() as stops:
        try:
            sys.stderr.flush()
            for process in plan.processes:
                running[process.name] = subprocess.Popen(
                    command_line(process, path),
                    env={**os.environ, **environment},
                    stdin=subprocess.DEVNULL,
                    stdout=_error_stream(),
                    start_new_session=True,
                )
                watch.add(process.name, running[process.name].pid)
            while running and not (stops or watch.is_ending):
                look()
                poll()
        finally:
            is_cut_short = bool(stops) or bool(running and not watch.is_ending)
            watch.outcome.interrupted = is_cut_short and not watch.outcome.culprit
            while running:
                look()
    return watch.outcome
