"""Letting vehicles into the lane: a stranger wherever it fits, and a joiner where it is safe."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from platoon_nodes.core.time import NEVER
from platoon_nodes.engine.traffic.lane import Lane
from platoon_nodes.engine.traffic.log import ManoeuvreLog, Open
from platoon_nodes.onboard.shield.entry_gap import Entry
from platoon_nodes.results.manoeuvres import IMPOSSIBLE, SUPERSEDED, TIMED_OUT
from platoon_nodes.results.summary import Manoeuvre
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import keeps_headway, traffic_plan
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic, may_enter

_RETRY = 0.25  # s, between looks at a place that is open and not yet safe


@dataclass
class Waiter:
    one: Open
    ahead: int
    since: int | None = None  # None while another has the place beside the lane
    retry_step: int = 0
    holdup: str | None = None


class Entries:
    """Each entry is judged by the shields that it concerns, in the state that they are in."""

    def __init__(
        self,
        scenario: Scenario,
        platoon: Platoon,
        traffic: Traffic,
        history: Sequence[float],
        lane: Lane,
        log: ManoeuvreLog,
    ) -> None:
        self._scenario, self._traffic, self._lane, self._log = scenario, traffic, lane, log
        self._world, self._members = platoon.world, traffic.members
        self._shield, self._history = platoon.vehicles.shield, history
        # In SUMO's traffic, the leader has a shield of its own: that, its slot and its commands.
        self.leaders_shield = self._shield, 0, history
        self.waiters: dict[int, Waiter] = {}
        self._paired_at: dict[int | None, int] = {}  # the step of each one's last entry ahead

    @cached_property
    def _gaps(self) -> EntryGaps:
        return EntryGaps(self._scenario)

    def _needed(self, ahead: int, index: int, speed: float, gap: float = 0.0) -> float:
        """The gap that a vehicle's shield needs for an entry at this step, and 0 without one.

        It is infinite where `gap` is beyond the radar's range, and that is too short to stop in.
        """
        if not self._scenario.vehicles[index]["shield"]:
            return 0.0
        lane = self._lane
        position, speeds = lane.rear(ahead) - gap, (speed, lane.speed(ahead))
        entry = Entry(position, gap, *speeds, index not in lane, lane.blind_steps(index))
        safe_gap = self._gaps.of(ahead, index, is_blind=False)
        own = (self._shield, index, self._history) if index else self.leaders_shield
        needed = safe_gap.at_entry(*own, entry)
        if self._scenario.realtime and index in self._lane:  # more commands are on their way
            needed = max(needed, self._gaps.in_cruise(ahead, index, *speeds, None))
        return needed

    def _safe_gap(self, ahead: int, index: int) -> float:
        """For a vehicle without a shield, what one would need."""
        speed = self._lane.speed
        if self._scenario.vehicles[index]["shield"]:
            return self._needed(ahead, index, speed(index), self._lane.gap(ahead, index))
        command = max(self._world.command[index], self._world.bodies.drive[index], 0.0)
        return self._gaps.in_cruise(ahead, index, speed(index), speed(ahead), command)

    def judge_gap(self, ahead: int, index: int) -> tuple[float, float | None, bool | None]:
        """For a vehicle that finds another ahead: its gap, the safe one, and the verdict."""
        gap = self._lane.gap(ahead, index)
        if not self._gaps.can_stop(ahead, index):
            return gap, None, None
        is_safe, (safe_gap,) = self._gaps.verdict({index: (gap, self._safe_gap(ahead, index))})
        return gap, safe_gap, is_safe

    def judge(self, entry: Manoeuvre, ahead: int, index: int, behind: int) -> None:
        """Note where a stranger is, and whether a shield would be sure of its margin there."""
        lane, pairs = self._lane, ((index, behind), (ahead, index))
        gaps = [lane.gap(*pair) for pair in pairs]
        safe: list[float | None] = [None, None]
        has_limits = braking_limit(self._scenario.vehicles[index]) < math.inf
        if has_limits and all(self._gaps.can_stop(*pair) for pair in pairs):
            places = {pair[1]: (lane.gap(*pair), self._safe_gap(*pair)) for pair in pairs}
            is_safe, safe = self._gaps.verdict(places)
            if is_safe is not None:
                entry["safe"] = is_safe
        entry["place"] = {
            "speed": lane.speed(index),
            "gap": gaps[0],
            "safe_gap": safe[0],
            "own_gap": gaps[1],
            "own_safe_gap": safe[1],
        }

    def _own_gap(self, ahead: int, index: int, step: int) -> float:
        vehicle = self._scenario.vehicles[index].copy()
        for planned in traffic_plan(self._scenario).events:
            if planned.step <= step and index in planned.values:
                if keeps_headway(vehicle):
                    vehicle["controller"] = {
                        **vehicle["controller"],
                        "headway": planned.values[index],
                    }
                else:
                    vehicle["spacing"] = planned.values[index]
        return rest_gap(vehicle, self._lane.length(ahead), self._lane.speed(ahead))

    def _enter(self, one: Open, ahead: int, step: int) -> None:
        index = one.planned.event["vehicle"]
        self._lane.enter(index, ahead)
        self._paired_at[index] = self._paired_at[self._lane.behind(index)] = step
        self.waiters.pop(index, None)
        one.entry["entered"] = self._scenario.time_of(step)

    def is_unseen(self, index: int, step: int) -> bool:
        """Whether a shield behind this vehicle is yet to take its first look at it."""
        behind = self._lane.behind(index) if index in self._lane else None
        if behind is None or not self._scenario.vehicles[behind]["shield"]:
            return False
        return self._paired_at.get(behind, 0) == step

    def cut_in(self, one: Open, step: int) -> None:
        event, lane = one.planned.event, self._lane
        index, behind = event["vehicle"], event["ahead_of"]
        ahead = lane.ahead_of(behind) if behind in lane else None
        if ahead is None:
            where = "at the front" if behind in lane else "not on the road"
            self._log.end(one, step, IMPOSSIBLE, f"vehicle {behind} was {where}")
            return
        free = lane.gap(ahead, behind) - lane.length(index)
        gap = free / 2 if event["gap"] is None else event["gap"]
        if not 0 < gap < free:
            cause = f"the gap of {lane.gap(ahead, behind):.3g} m had no room for it"
            self._log.end(one, step, IMPOSSIBLE, cause)
            return
        speed = lane.speed(behind) if event["speed"] is None else event["speed"]
        lane.put(index, ahead, free - gap, speed)
        self.judge(one.entry, ahead, index, behind)
        self._enter(one, ahead, step)
        self._log.follow(one, self._log.with_plans(behind), step)

    def join(self, one: Open) -> None:
        ahead = one.planned.event["behind"]
        ahead = self._lane.order[-1] if ahead is None else ahead
        self.waiters[one.planned.event["vehicle"]] = Waiter(one, ahead)

    def call_off(self, index: int, step: int, outcome: str, cause: str) -> None:
        if index in self._lane.waiting:
            self._lane.remove(index)
        self._log.end(self.waiters.pop(index).one, step, outcome, cause)

    def _shortfall(self, ahead: int, index: int, behind: int | None) -> str | None:
        """Why the place at which a vehicle now is would not be safe."""
        lane = self._lane
        for first, second in ((ahead, index), (index, behind)):
            if first is not None and second is not None:
                gap = lane.gap(first, second)
                needed = self._needed(first, second, lane.speed(second), gap)
                if needed == math.inf:
                    return f"vehicle {second} was too fast for its radar.range, or for the slopes"
                if not gap > needed:
                    return f"vehicle {second} would have had a gap of {gap:.3g} m" + (
                        f", under its safe gap of {needed:.3g} m" if needed else ""
                    )
        return None

    def _usual_gap(self, ahead: int, index: int, speed: float, step: int) -> float:
        """Of a joiner at the back: that of ACC, its own, or a safe one if there is any."""
        limits, place = self._scenario.document["traffic"], 0.0
        gap = limits["standstill_gap"] + limits["headway"] * speed
        gap = max(gap, self._own_gap(ahead, index, step))
        for _ in range(1 if self._scenario.road.is_flat else 2):  # again, for the slopes there
            if (needed := self._needed(ahead, index, speed, place)) < math.inf:
                gap = place = max(gap, 1.1 * needed)
        return gap

    def _join_at_back(self, index: int, waiter: Waiter, step: int) -> None:
        lane, event, ahead = self._lane, waiter.one.planned.event, waiter.ahead
        speed = lane.speed(ahead) if event["speed"] is None else event["speed"]
        gap = event["gap"] or self._usual_gap(ahead, index, speed, step)
        lane.put(
            index,
            ahead,
            self._traffic.road.side_gap[index] if index in lane.waiting else gap,
            speed,
        )
        if cause := self._shortfall(ahead, index, None):
            self.call_off(index, step, IMPOSSIBLE, cause)
        else:
            self._admit(index, waiter, step)

    def _admit(self, index: int, waiter: Waiter, step: int) -> None:
        if (behind := self._lane.behind(waiter.ahead)) is not None:
            self._log.cut_short([behind], step)
        self._enter(waiter.one, waiter.ahead, step)
        self._log.follow(waiter.one, [index], step, asks=bool(self._members.is_steered[index]))

    def _try_place(self, index: int, waiter: Waiter, behind: int, step: int) -> None:
        lane, ahead, road = self._lane, waiter.ahead, self._traffic.road
        lane.put(index, ahead, road.side_gap[index], lane.speed(ahead))
        waiter.holdup = self._shortfall(ahead, index, behind)
        if waiter.holdup is None and self._world.gap_error[behind] <= -road.tolerance:
            waiter.holdup = f"vehicle {behind} had not made the room that it planned"
        if waiter.holdup is None:
            self._admit(index, waiter, step)
        else:
            waiter.retry_step = step + self._scenario.step_at(_RETRY)

    def _blinded_by(self, ahead: int, index: int, behind: int, gap: float) -> int | None:
        """A vehicle whose shield would slow it for good, as a place opens at this gap."""
        place = gap + self._lane.length(index) + self._members.entry_gap[behind]
        for one, distance in ((index, gap), (behind, place)):
            if not self._scenario.vehicles[one]["shield"]:
                continue
            safe, speed = self._gaps.of(ahead, one), self._lane.speed(ahead)
            if safe.is_out_of_range(distance) and safe.fastest_with_nothing_in_sight() < speed:
                return one
        return None

    def _deadline(self, waiter: Waiter) -> int:
        if waiter.since is None:
            return NEVER
        behind = self._lane.behind(waiter.ahead)
        moved = 0 if behind is None else self._traffic.road.moved_step[behind]
        return max(waiter.since, moved) + self._log.patience

    def _serve(self, index: int, waiter: Waiter, step: int) -> None:
        lane, ahead = self._lane, waiter.ahead
        if ahead in self.waiters and ahead != index:
            waiter.since = None
        elif ahead not in lane:
            outcome = IMPOSSIBLE if waiter.since is None else SUPERSEDED
            self.call_off(index, step, outcome, f"vehicle {ahead} was not on the road")
        elif (behind := lane.behind(ahead)) is None:
            self._join_at_back(index, waiter, step)
        elif waiter.since is None:
            gap = max(self._own_gap(ahead, index, step), self._gaps.planned(ahead, index, 0.0))
            if blinded := self._blinded_by(ahead, index, behind, gap):
                cause = f"vehicle {blinded} would have lost sight of the one ahead (radar.range)"
                self.call_off(index, step, IMPOSSIBLE, cause)
            elif ahead not in lane.waiting.values():
                lane.wait(index, ahead, waiter.one.planned.event["gap"] or gap)
                waiter.since = step
        elif step >= self._deadline(waiter):
            cause = waiter.holdup or f"vehicle {behind} did not agree to a place for it"
            self.call_off(index, step, TIMED_OUT, f"{cause}, so it stayed out of the lane")
        elif step > waiter.since and step >= waiter.retry_step and not lane.is_changed:
            if may_enter(self._traffic, index):
                self._try_place(index, waiter, behind, step)

    def serve(self, step: int) -> None:
        """One that has gone frees the place for the next, so go round until nothing changes."""
        before = None
        while before != len(self.waiters):
            before = len(self.waiters)
            for index, waiter in list(self.waiters.items()):
                self._serve(index, waiter, step)

    def awaited(self, step: int) -> list[int]:
        return [i for i in self._lane.waiting if self.waiters[i].retry_step <= step]

    def next_look(self, step: int) -> int:
        retries = [x.retry_step for x in self.waiters.values() if x.retry_step > step]
        return min([*retries, *map(self._deadline, self.waiters.values())], default=NEVER)
