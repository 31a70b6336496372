"""What happened on the bus, for the results."""

from collections import Counter, deque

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
