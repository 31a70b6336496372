"""A thread that keeps the bus going, whatever the simulation does."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import can

from platoon_nodes.core.errors import RunError
from platoon_nodes.rig.can.adapter import close_bus, describe
from platoon_nodes.rig.can.log import BusLog, Counts
from platoon_nodes.rig.can.mapping import CanMapping
from platoon_nodes.rig.can.reaction import ReactionTimer
from platoon_nodes.rig.can.receiver import EcuReceiver
from platoon_nodes.rig.can.sender import EcuSender, Values

_SEND_TIMEOUT = 0.1  # s; pyserial also fails a write that went out, if this passed meanwhile
_LONGEST_WAIT = 0.05  # s; so that closing is prompt whatever the cycle times
_REST_AFTER_ERROR = 0.005  # s; a dead adapter fails at once, every time
_CLOSE_TIMEOUT = 2.0  # s


class EcuCommand(NamedTuple):
    """The acceleration that the ECU last asked for, in m/s²."""

    command: float
    fault: str | None  # why the command must not be used, if so


class _Failure(NamedTuple):
    """An unbroken run of failures to receive, or to send one frame."""

    first: float
    last: float
    cause: str


class Bridge:
    """Sends the values that it was last shown, and holds what the ECU last asked for.

    Only its own thread touches the adapter, and never while it holds the lock: a driver that
    hangs cannot stop `read` from finding that the command has expired. That thread also calls
    `on_command`, for each command that it accepts.
    """

    def __init__(
        self,
        bus: can.BusABC,
        mapping: CanMapping,
        values: Values,
        *,
        timeout: float,
        timer: ReactionTimer | None = None,
        log: BusLog | None = None,
    ) -> None:
        self._bus = bus
        self._values = values
        self._timeout = timeout
        self._timer = timer
        self._log = log
        self.on_command: Callable[[], None] = lambda: None
        self._tally = Counts()
        self._tally.notes.extend(mapping.notes)
        self._sender = EcuSender(mapping.to_ecu, self._tally)
        self._receiver = EcuReceiver(mapping, timeout, self._tally)
        self._failures: dict[int | None, _Failure] = {}
        self._crash: str | None = None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="can", daemon=True)
        self._thread.start()

    def show(self, values: Values) -> None:
        self._values = values

    def read(self) -> EcuCommand:
        with self._lock:
            return EcuCommand(self._receiver.command(), self._fault(time.monotonic()))

    def take_notes(self) -> list[str]:
        """What has gone wrong since the last call, short of a fault."""
        with self._lock:
            notes = list(self._tally.notes)
            self._tally.notes.clear()
        return notes

    def figures(self) -> dict[str, float | None]:
        with self._lock:
            counts = {f"can_{name}": count for name, count in self._tally.counts.items()}
            return {**counts, "reaction_time": self._timer.reaction_time if self._timer else None}

    def remark(self, text: str) -> None:
        """Put a line in the bus log."""
        with self._lock:
            self._record(text, time.monotonic())

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_TIMEOUT)
        with self._lock:
            log, self._log = self._log, None
        if log:
            log.close()

    def _fault(self, now: float) -> str | None:
        if self._crash:
            return self._crash
        fault = self._receiver.fault(now)
        for failure in sorted(self._failures.values()):
            # An ECU that still talks but misses an input drives blind.
            if fault or failure.last - failure.first > self._timeout:
                return failure.cause
        return fault

    def _run(self) -> None:
        try:
            while not self._closing.is_set():
                self._send_due()
                self._receive()
        except Exception as error:
            self._crash = f"the CAN gateway broke: {describe(error)}"
        finally:
            close_bus(self._bus)

    def _send_due(self) -> None:
        values = self._values
        with self._lock:
            messages = self._sender.frames_due(time.monotonic(), values)
        for message in messages:
            # Taken first, so that no answer seems to come before its question.
            now = time.monotonic()
            try:
                self._bus.send(message, timeout=_SEND_TIMEOUT)
            except (can.CanError, OSError) as error:
                self._failed(message.arbitration_id, error)
                continue
            with self._lock:
                self._sent(message, values, now)

    def _sent(self, message: can.Message, values: Values, now: float) -> None:
        self._failures.pop(message.arbitration_id, None)
        self._tally.counts["sent"] += 1
        self._record(message, now)
        if self._timer and self._sender.carries_values(message):
            remark = self._timer.sent(values["time"] or 0.0, self._receiver.command(), now)
            self._record(remark, now)
            if remark and self._timer.is_void:
                self._tally.notes.append("no reaction time: the command was under `below` already")

    def _receive(self) -> None:
        wait = min(max(self._sender.next_due - time.monotonic(), 0.0), _LONGEST_WAIT)
        try:
            message = self._bus.recv(wait)
        except (can.CanError, OSError, ValueError, IndexError) as error:  # slcan: a garbled line
            self._failed(None, error)
            self._closing.wait(_REST_AFTER_ERROR)
            return
        with self._lock:
            self._failures.pop(None, None)
            is_command = message is not None and self._received(message)
        if is_command:
            self.on_command()

    def _received(self, message: can.Message) -> bool:
        if self._sender.is_echo(message):
            return False
        now = time.monotonic()
        message.is_rx = True  # the log's direction is the gateway's, not the host's
        self._record(message, now)
        is_command = self._receiver.take(message, now)
        if is_command and self._timer:
            self._record(self._timer.received(self._receiver.command(), now), now)
        return is_command

    def _failed(self, frame_id: int | None, error: Exception) -> None:
        action, now = "receive" if frame_id is None else f"send {frame_id:#x}", time.monotonic()
        cause = f"the CAN bus is cut or its adapter failed: cannot {action} ({describe(error)})"
        with self._lock:
            self._tally.counts["bus_errors"] += 1
            failure = self._failures.get(frame_id, _Failure(now, now, cause))
            self._failures[frame_id] = failure._replace(last=now)

    def _record(self, entry: can.Message | str | None, now: float) -> None:
        if self._log is None or entry is None:
            return
        try:
            if isinstance(entry, str):
                self._log.remark(entry, now)
            else:
                self._log.frame(entry, now)
        except RunError as error:
            self._tally.notes.append(f"the bus log ends early: {error}")
            self._log = None
