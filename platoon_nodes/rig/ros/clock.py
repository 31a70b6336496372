"""The clock that paces a process and times its inputs out: the steady one, or someone else's."""

import math
import time

from platoon_nodes.core.time import SECOND
from platoon_nodes.core.topics import CLOCK

CLOCK_TOLERANCE_NS = SECOND  # a stamp that is further than this from the time is off the clock


class Clock:
    """The steady clock. `fault` says why a clock can no longer be relied on."""

    fault: str | None = None
    is_outside = False
    tick = 0.0  # s, the least by which it has been seen to move
    _has_begun = _runs_on = False

    def now_ns(self) -> int:
        return time.monotonic_ns()

    def now(self) -> float:
        return time.monotonic()

    @property
    def is_heard(self) -> bool:
        return True

    @property
    def still_seconds(self) -> float:
        """For how long, by the steady clock, it has stood still."""
        return 0.0

    def begin(self) -> None:
        """From now on it must not go back."""
        self._has_begun = True

    def release(self) -> None:
        """It may be set again, as a simulator is between runs."""
        self._has_begun, self.fault = False, None

    def run_on(self) -> None:
        """For a process that is leaving: where it stands still, let the steady clock carry it."""
        self._runs_on = True


class OutsideClock(Clock):
    """The newest time on /clock. It runs at any rate and may pause. After a fault it stands."""

    is_outside = True

    def __init__(self) -> None:
        self._newest_ns: int | None = None
        self._moved_at = time.monotonic()
        self.tick = math.inf

    def hear(self, stamp_ns: int) -> None:
        before_ns = self._newest_ns
        if self.fault or stamp_ns == before_ns:
            return
        if before_ns is not None and stamp_ns > before_ns:
            self.tick = min(self.tick, (stamp_ns - before_ns) / 1e9)
        elif before_ns is not None and self._has_begun:
            self.fault = (
                f"{CLOCK} jumped back from {before_ns / 1e9:.3f} to {stamp_ns / 1e9:.3f} s: its "
                "simulator was reset, or two programs publish it"
            )
            return
        self._newest_ns, self._moved_at = stamp_ns, time.monotonic()

    def now_ns(self) -> int:
        return (self._newest_ns or 0) + (round(self.still_seconds * 1e9) if self._runs_on else 0)

    def now(self) -> float:
        return self.now_ns() / 1e9

    @property
    def is_heard(self) -> bool:
        return self._newest_ns is not None

    @property
    def still_seconds(self) -> float:
        return time.monotonic() - self._moved_at
