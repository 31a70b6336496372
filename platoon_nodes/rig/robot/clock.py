"""Another party's clock, learnt from the stamps of its messages."""

from platoon_nodes.core.time import SECOND

_DRIFT = 1e-3  # the most that two clocks run apart, in s per s


class RemoteClock:
    """The message that was least delayed gives the offset. Local times are the adapter's."""

    def __init__(self, *, shared_within_ns: float = 0) -> None:
        """A stamp within `shared_within_ns` of local time is taken to be on the same clock."""
        self._shared_within_ns = shared_within_ns
        self.newest_ns: int | None = None
        self._offset_ns = self._heard_ns = 0

    def hear(self, stamp_ns: int, now_ns: int) -> bool:
        """Whether the stamp is news. One that goes back by over a second is a clock being set."""
        offset_ns = stamp_ns - now_ns
        is_shared = abs(offset_ns) < self._shared_within_ns
        if self.newest_ns is not None and stamp_ns >= self.newest_ns - SECOND:
            if stamp_ns <= self.newest_ns:
                return False
            offset_ns = max(offset_ns, self._offset_ns - round(_DRIFT * (now_ns - self._heard_ns)))
        self.newest_ns, self._offset_ns, self._heard_ns = stamp_ns, offset_ns, now_ns
        if is_shared:
            self._offset_ns = 0
        return True

    def remote(self, local_ns: int) -> int:
        return local_ns + self._offset_ns

    def local(self, remote_ns: int) -> int:
        return remote_ns - self._offset_ns

    def measured_at(self, stamp_ns: int, now_ns: int) -> int | None:
        """A sensor's stamp as local time, or None for a repeat. With no stamp, it is now."""
        if not stamp_ns:
            return now_ns
        return self.local(stamp_ns) if self.hear(stamp_ns, now_ns) else None
