"""What the vehicles have answered: their newest commands, and who is still missing."""

import math
import time
from collections import deque

from platoon_nodes.onboard.topology import LINKS, named
from platoon_nodes.rig.ros.plan.planner import commanded, sends_status
from platoon_nodes.rig.ros.status import Status
from platoon_nodes.rig.ros.surroundings import Numbers
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.air import uses_relay

MOST_FROM_OUTSIDE = 100.0  # m/s²; on a rig, more than this is a fault and not a wish
_MOST_IN_LOCKSTEP = 1e5  # a simulated law may wish for far more, and be clipped


class Answers:
    """The vehicles' newest answers. `complaints` says why each one's last command was refused."""

    def __init__(self, simulation: LiveWorld) -> None:
        scenario = simulation.scenario
        self._simulation, self._period_ns = simulation, scenario.period_ns
        self._clock = simulation.clock
        everyone = range(scenario.count + 1)
        self.commands = [0.0 for _ in everyone]
        self.stamps = [-1 for _ in everyone]
        self.first_arrivals = [0.0 for _ in everyone]
        self.latencies = [0.0 for _ in everyone]  # by the steady clock, whichever paces the run
        self._arrivals = [0.0 for _ in everyone]
        self._asked_at = 0.0
        self.dropped = [0 for _ in everyone]
        self.is_over = False  # after the last step a plant drives on, while its beacons grow old
        self.complaints: dict[int, str] = {}
        self.awaited = set(commanded(scenario))
        self.awaited_status = {index for index in everyone if sends_status(scenario, index)}
        self.far_counts = [len(named(scenario.hears_of(i))) - len(LINKS) for i in everyone]
        self.relays_measured = uses_relay(scenario) and scenario.uses_measured
        self.statuses = {
            index: Status(
                simulation.mirror,
                simulation.channels,
                simulation.members,
                has_shield=scenario.vehicles[index]["shield"] is not None,
                relays=uses_relay(scenario),
                relays_measured=self.relays_measured,
                far=self.far_counts[index],
            )
            for index in self.awaited_status
        }
        self.missing: set[int] = set()
        self.missing_status: set[int] = set()
        most = MOST_FROM_OUTSIDE if scenario.realtime else _MOST_IN_LOCKSTEP
        self._most = [
            most if scenario.outsiders.get(i) == "controller" else math.inf for i in everyone
        ]
        self._lead_ns = self._period_ns if scenario.realtime else 0
        self._status_stamps = [-1.0 for _ in everyone]
        self._now_ns = 0
        self._asked: deque[tuple[float, int]] = deque()
        self._overdue_ns = -1

    def ask(self) -> None:
        """Begin a step, in which everyone is missing until it answers."""
        self._now_ns, self._asked_at = self._simulation.now_ns, time.monotonic()
        self.missing, self.missing_status = set(self.awaited), set(self.awaited_status)

    def take_command(self, index: int, stamp_ns: int, command: float) -> None:
        if origin_ns := self._simulation.origin_ns:
            # Step 0 was answered before the start, and is sent again only for its beacons.
            if (stamp_ns := stamp_ns - origin_ns) <= 0:
                return
        if not abs(command) < self._most[index]:
            self.complaints[index] = f"it commanded {command:g} m/s²"
        elif stamp_ns > self._now_ns + self._lead_ns:
            self.complaints[index] = (
                f"it stamped a command {stamp_ns / 1e9:g} s at {self._now_ns / 1e9:g} s; a command "
                "carries the stamp of the odom that it answers"
            )
        elif stamp_ns >= self.stamps[index]:
            self.commands[index], self.stamps[index] = command, stamp_ns
            self.complaints.pop(index, None)
            self._arrivals[index] = self._clock.now()
            if stamp_ns >= self._now_ns and index in self.missing:
                self.missing.remove(index)
                self.first_arrivals[index] = self._arrivals[index]
                self.latencies[index] = time.monotonic() - self._asked_at

    def take_status(self, index: int, numbers: Numbers) -> None:
        stamp_ns, _, dropped = numbers[:3]
        is_news = not self.is_over and stamp_ns >= self._status_stamps[index]
        if is_news and self.statuses[index].store(index, numbers, self._simulation.step + 1):
            self._status_stamps[index], self.dropped[index] = stamp_ns, int(dropped)
            if stamp_ns == self._now_ns:
                self.missing_status.discard(index)

    def expired(self, timeout: float) -> dict[int, str]:
        """Who has let `timeout` pass, with the cause. Call it once a step, at the step's end.

        It must pass in simulation time and on the clock, so that a world that is catching up
        blames nobody for its own delay.
        """
        now = self._clock.now()
        self._asked.append((now - self._period_ns / 1e9, self._now_ns))
        while self._asked and now - self._asked[0][0] >= timeout:
            self._overdue_ns = self._asked.popleft()[1]
        limit_ns = min(self._overdue_ns, self._now_ns - round(timeout * 1e9))
        return {
            index: self._cause(index, now, timeout)
            for index in self.missing
            if self.stamps[index] < limit_ns
        }

    def _cause(self, index: int, now: float, timeout: float) -> str:
        if index in self.complaints:
            return f"its commands made no sense: {self.complaints[index]}"
        if now - self._arrivals[index] < timeout / 2:
            return f"its commands were late: stale by over {timeout:g} s"
        return f"its commands expired: it was silent for {timeout:g} s"
