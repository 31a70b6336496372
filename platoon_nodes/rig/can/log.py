"""What happened on the bus: counts for the results, and a raw record that CAN tools read."""

import time
from collections import Counter, deque
from pathlib import Path

import can

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import writing

COUNTS = (
    "sent",
    "accepted",
    "foreign",
    "short",
    "wrong_checksum",
    "wrong_counter",
    "lost",
    "invalid",
    "saturated",
    "bus_errors",
)
_FLUSH_INTERVAL = 1.0  # s
_BLF_BLOCK = 16 * 1024  # bytes; what a killed gateway can lose of a BLF file


class Counts:
    """Counts, and a note in words the first time that each thing goes wrong."""

    def __init__(self) -> None:
        self.counts = Counter(dict.fromkeys(COUNTS, 0))
        self.notes: deque[str] = deque()
        self._noted: set[tuple[str, str]] = set()

    def note_once(self, kind: str, subject: str, text: str) -> None:
        if (kind, subject) not in self._noted:
            self._noted.add((kind, subject))
            self.notes.append(text)

    def saturated(self, signal: str, quantity: str, limits: tuple[float, float]) -> None:
        self.counts["saturated"] += 1
        text = f"{signal} saturated: {quantity} left its range of {limits[0]:g} to {limits[1]:g}"
        self.note_once("saturated", signal, text)


class BusLog:
    """Frames and remarks, all stamped by one clock, since an adapter's has any origin."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._epoch = time.time() - time.monotonic()
        self._flushed = 0.0
        self._writer: can.ASCWriter | can.BLFWriter
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix.lower() == ".blf":
                self._writer = can.BLFWriter(path.open("xb"), max_container_size=_BLF_BLOCK)
            else:
                self._writer = can.ASCWriter(path.open("x", encoding="ascii", errors="replace"))
        except OSError as error:
            raise InputError(
                f"cannot create the bus log {path}: {error.strerror}. Choose another folder"
            ) from error

    def frame(self, message: can.Message, now: float) -> None:
        message.timestamp = self._epoch + now
        message.channel = None
        with writing(self.path):
            self._writer.on_message_received(message)
            if now - self._flushed >= _FLUSH_INTERVAL:
                self._writer.file.flush()
                self._flushed = now

    def remark(self, text: str, now: float) -> None:
        line = " ".join(text.encode("ascii", "replace").decode().split())
        with writing(self.path):
            self._writer.log_event(f"Remark: {line}", self._epoch + now)

    def close(self) -> None:
        with writing(self.path):
            self._writer.stop()
