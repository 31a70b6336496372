"""Noticing a process of the run that has been stopped, as by SIGSTOP or a debugger."""

import os
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from platoon_nodes.core.topics import WORLD

LOOK_SECONDS = 0.25
_TELL_SECONDS = 2.0


def _is_stopped(pid: int) -> bool:
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2][:1] in (b"T", b"t")
    return False


class Stalls:
    """Says who is stopped. While a world runs, it decides what becomes of a silent vehicle.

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
