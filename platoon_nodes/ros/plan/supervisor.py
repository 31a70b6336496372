"""Starting a plan's processes, and seeing that none outlives the run."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from platoon_nodes.core.process import stop_requests
from platoon_nodes.core.topics import WORLD
from platoon_nodes.ros.plan.process_plan import Plan, command_line
from platoon_nodes.ros.plan.stalls import Stalls

_POLL_SECONDS = 0.02
_ASK_AFTER, _KILL_AFTER = 1.0, 7.0  # s from the first exit


@dataclass
class Outcome:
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


def supervise(
    plan: Plan, path: Path, environment: Mapping[str, str], poll: Callable[[], None]
) -> Outcome:
    """The children are in their own process groups, so that Ctrl-C reaches this process alone."""
    stalls = Stalls(plan.patience, lambda text: print(text, file=sys.stderr, flush=True))
    outcome, running = Outcome(causes=stalls.killed), {}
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
            while not (stops or outcome.culprit or WORLD in outcome.exits) and running:
                time.sleep(_POLL_SECONDS)
                _reap(running, outcome)
                stalls.look({name: child.pid for name, child in running.items()})
                poll()
            outcome.interrupted = bool(stops) and not outcome.culprit
        finally:
            _end(running, outcome)
    return outcome


def _reap(running: dict[str, subprocess.Popen[bytes]], outcome: Outcome) -> None:
    for name, child in list(running.items()):
        if child.poll() is not None:
            outcome.add(name, running.pop(name).returncode)


def _end(running: dict[str, subprocess.Popen[bytes]], outcome: Outcome) -> None:
    """Where the world has ended in order, the others have heard so and leave by themselves."""
    began, is_asked = time.monotonic(), False
    ask_after = _ASK_AFTER if outcome.exits.get(WORLD) == 0 else 0.0
    while running:
        waited = time.monotonic() - began
        for child in running.values():
            if waited > _KILL_AFTER:
                child.kill()
            elif waited >= ask_after and not is_asked:
                child.terminate()
                child.send_signal(signal.SIGCONT)  # one that is stopped must wake to hear it
        is_asked = waited >= ask_after
        time.sleep(_POLL_SECONDS)
        _reap(running, outcome)
