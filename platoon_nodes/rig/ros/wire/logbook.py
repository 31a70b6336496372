"""A process's log of its vehicles' beacons, which goes to the world a page at a time."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from platoon_nodes.core.time import SECOND
from platoon_nodes.rig.ros.plan.process_plan import Plan
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.wire.clocks import LeastLag
from platoon_nodes.rig.ros.wire.ends import DatagramEnd, TopicEnd
from platoon_nodes.rig.ros.wire.pages import WORLDS_CLOCK, Page

_PAGE_NS, _TRIP_NS = SECOND // 4, SECOND // 20  # between pages; the second until the clock is set


class Logbook:
    """The processes that one command started share a clock."""

    def __init__(self, plan: Plan, publish: Callable[[Page], None]) -> None:
        self._publish = publish
        self._clock = WORLDS_CLOCK if plan.run_id else f"{plan.host} {plan.parent}"
        self._ends: list[TopicEnd] = []
        self._lag = LeastLag()
        self._run_id: str | None = None
        self._due_ns = 0
        self._is_timed = False

    def end_of(self, pilot: Pilot) -> TopicEnd:
        """A new end, for this pilot's beacons."""
        self._ends.append((DatagramEnd if pilot.settings["wire.listen"] else TopicEnd)(pilot))
        return self._ends[-1]

    def hear_world(self, run: Mapping[str, Any]) -> None:
        """Take a message of `run`, as it comes."""
        self._run_id, told = run["id"], run["wire"]
        self._lag.add(told["now"], time.monotonic_ns())
        offset_ns = 0 if self._clock == WORLDS_CLOCK else told["offsets"].get(self._clock)
        self._is_timed = offset_ns is not None
        for end in self._ends:
            end.run_id, end.is_timed = int(run["id"], 16), self._is_timed
            if self._is_timed and told["began"] is not None:
                end.origin_ns = told["began"] - offset_ns

    def tick(self) -> None:
        """Call it every few hundredths of a second."""
        if self._run_id is None:
            return
        now_ns = time.monotonic_ns()
        for end in self._ends:
            end.receive()
        if now_ns >= self._due_ns:
            self._due_ns = now_ns + (_PAGE_NS if self._is_timed else _TRIP_NS)
            entries, lag_ns = [end.entry(now_ns) for end in self._ends], self._lag.at(now_ns)
            now_ns = time.monotonic_ns()
            page = Page(id=self._run_id, clock=self._clock, at=now_ns, lag=lag_ns, entries=entries)
            self._publish(page)
