"""The clock that paces a process and times its inputs out: the steady one, or someone else's."""

import time

from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage

from platoon_nodes.core.codec import decode_clock
from platoon_nodes.core.topics import CLOCK
from platoon_nodes.ros.runtime import NEWEST, listen


class Clock:
    """The steady clock. `fault` says why a clock can no longer be relied on."""

    fault: str | None = None

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def now(self) -> float:
        return self.now_ns() / 1e9

    @property
    def is_heard(self) -> bool:
        return True

    @property
    def still_seconds(self) -> float:
        """For how long, by the steady clock, it has stood still."""
        return 0.0

    def begin(self) -> None:
        """From now on it must not go back."""

    def release(self) -> None:
        """It may be set again, as a simulator is between runs."""


class OutsideClock(Clock):
    """The newest time on /clock. It runs at any rate and may pause. After a fault it stands."""

    def __init__(self, node: Node) -> None:
        self._newest_ns: int | None = None
        self._moved_at = time.monotonic()
        self._has_begun = False
        listen(node, ClockMessage, CLOCK, decode_clock, self._hear, qos=NEWEST)

    def _hear(self, stamp_ns: int) -> None:
        if self.fault or stamp_ns == self._newest_ns:
            return
        if self._has_begun and stamp_ns < self.now_ns():
            self.fault = (
                f"{CLOCK} jumped back from {self.now():.3f} to {stamp_ns / 1e9:.3f} s: its "
                "simulator was reset, or two programs publish it"
            )
        else:
            self._newest_ns, self._moved_at = stamp_ns, time.monotonic()

    def now_ns(self) -> int:
        return self._newest_ns or 0

    @property
    def is_heard(self) -> bool:
        return self._newest_ns is not None

    @property
    def still_seconds(self) -> float:
        return time.monotonic() - self._moved_at

    def begin(self) -> None:
        self._has_begun = True

    def release(self) -> None:
        self._has_begun, self.fault = False, None
