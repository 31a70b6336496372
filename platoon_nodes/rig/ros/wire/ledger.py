"""The world's book of every beacon: when its sender says it left, and its receivers that it came.

Only what was sent can be lost, so a step that a sender missed counts against no link.
"""

import time
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from platoon_nodes.core.datagram import DROPS
from platoon_nodes.results.file_shapes import flaw, record_form
from platoon_nodes.results.wire import LinkLog
from platoon_nodes.rig.ros.wire.clocks import HostClock
from platoon_nodes.rig.ros.wire.pages import WORLDS_CLOCK, Page

_PAGE_FORM = record_form(Page)
_USUAL_DELAY = 99  # the percentile of a link's delays, for which a beacon may still be on its way


@dataclass
class _Listened:
    """One receiver's log of one sender. A page that never came leaves a hole between two spans."""

    beacons: "array[int]" = field(default_factory=lambda: array("q"))
    spans: list[list[int]] = field(default_factory=list)

    def extend(self, beacons: list[int], since_ns: int, until_ns: int) -> None:
        self.beacons.extend(beacons)
        if self.spans and since_ns <= self.spans[-1][1]:
            self.spans[-1][1] = until_ns
        else:
            self.spans.append([since_ns, until_ns])


def _pairs(beacons: "array[int]") -> tuple[np.ndarray, np.ndarray]:
    """The stamps in their order, and the first time of each."""
    stamps, times = np.array(beacons, np.int64).reshape(-1, 2).T
    stamps, first = np.unique(stamps, return_index=True)
    return stamps, times[first]


class Ledger:
    """`began_ns` is the steady clock's time at t = 0, unless someone else's clock paces the run."""

    def __init__(self, run_id: str | None) -> None:
        self._run_id = run_id
        self.began_ns: int | None = None
        self._clocks: dict[str, HostClock] = defaultdict(HostClock)
        self._clock_of: dict[int, HostClock] = {}
        self._sent: dict[int, array[int]] = defaultdict(lambda: array("q"))
        self._listened: dict[tuple[int, int], _Listened] = defaultdict(_Listened)
        self._dropped: dict[int, dict[str, int]] = {}
        self._told_ns: dict[int, int] = {}  # until when each vehicle has told, by this clock

    def news(self) -> dict[str, object]:
        """For `run`: the time here, and what each other host must add to its own."""
        offsets = {name: clock.offset_ns for name, clock in self._clocks.items()}
        return {"now": time.monotonic_ns(), "began": self.began_ns, "offsets": offsets}

    def take(self, given: Any, *, has_started: bool) -> None:
        """Take a page, unless it is none of this run's."""
        now_ns = time.monotonic_ns()
        if flaw(given, _PAGE_FORM) or given["id"] != self._run_id:
            return
        page: Page = given
        clock = self._clocks[page["clock"]]
        if page["clock"] != WORLDS_CLOCK:
            clock.add_trip(page["at"], now_ns, page["lag"], is_kept=has_started)
        for entry in page["entries"]:
            index, lists = entry["vehicle"], [heard["beacons"] for heard in entry["heard"]]
            if any(len(beacons) % 2 for beacons in (entry["sent"], *lists)):
                continue
            self._clock_of[index], self._dropped[index] = clock, entry["dropped"]
            self._told_ns[index] = page["at"] + (clock.offset_ns or 0)
            self._sent[index].extend(entry["sent"])
            for heard in entry["heard"]:
                listened = self._listened[heard["sender"], index]
                listened.extend(heard["beacons"], heard["since"], page["at"])

    def is_told_until(self, time_ns: int) -> bool:
        """Whether every vehicle's pages have come, up to this time of the steady clock."""
        return all(told_ns >= time_ns for told_ns in self._told_ns.values())

    @property
    def dropped(self) -> dict[str, int]:
        """The datagrams that all the vehicles have dropped, by cause."""
        return {name: sum(x.get(name, 0) for x in self._dropped.values()) for name in DROPS}

    @property
    def uncertainties(self) -> dict[int, float]:
        """In s, how well each vehicle knew the world's time."""
        return {index: clock.uncertainty for index, clock in self._clock_of.items()}

    def logs(self, origin_ns: int, end_ns: int) -> Iterator[LinkLog]:
        """Each link's beacons between these stamps, of those that its receiver could have heard."""
        for (sender, receiver), listened in sorted(self._listened.items()):
            if not self._sent.get(sender):
                continue
            there, here = self._clock_of[sender], self._clock_of[receiver]
            stamps, left_ns = _pairs(self._sent[sender])
            heard, came_ns = _pairs(listened.beacons)
            _, arrived, order = np.intersect1d(stamps, heard, return_indices=True)
            left, delays = there.to_world(left_ns), np.full(len(stamps), np.nan)
            if here is there:
                delays[arrived] = np.maximum(came_ns[order] - left_ns[arrived], 0) / 1e9
            else:
                delays[arrived] = np.maximum(here.to_world(came_ns[order]) - left[arrived], 0)
            usual = np.nanpercentile(delays, _USUAL_DELAY) if len(arrived) else 0.0
            since, until = here.to_world(np.array(listened.spans)).T[:, :, None]
            counts = ((since <= left) & (left + usual <= until)).any(axis=0) & (stamps <= end_ns)
            if counts.any():
                doubt = 0.0 if here is there else here.uncertainty + there.uncertainty
                times = (stamps[counts] - origin_ns) / 1e9
                yield LinkLog(sender, receiver, times, delays[counts], doubt)
