"""Whether one of the adapter's inputs can still be relied on."""

from platoon_nodes.core.time import to_ns


class Watchdog:
    def __init__(self, name: str, timeout: float) -> None:
        self._name, self._timeout, self._timeout_ns = name, timeout, to_ns(timeout)
        self._fresh_ns: int | None = None
        self._heard_ns: int | None = None
        self._complaint: str | None = None

    def feed(self, made_ns: int, now_ns: int) -> None:
        """A sound message has come, which tells of the moment `made_ns`."""
        self._fresh_ns, self._heard_ns, self._complaint = made_ns, now_ns, None

    def complain(self, text: str) -> None:
        self._complaint = text

    def fault(self, now_ns: int) -> str | None:
        """Nonsense gets half the time-out, so that the world hears of it before any silence."""
        age_ns = None if self._fresh_ns is None else now_ns - self._fresh_ns
        if self._complaint and (age_ns is None or age_ns > self._timeout_ns / 2):
            return f"{self._name} {self._complaint}"
        if age_ns is None or self._heard_ns is None:
            return f"{self._name} has not been heard"
        if age_ns <= self._timeout_ns:
            return None
        if now_ns - self._heard_ns < self._timeout_ns / 2:
            return f"{self._name} was late by over {self._timeout:g} s"
        return f"{self._name} was silent for {self._timeout:g} s"
