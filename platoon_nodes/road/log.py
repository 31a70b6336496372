"""Each manoeuvre's start, end and outcome, from the vehicles' reports and their true gaps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from platoon_nodes.control.state import COOPERATIVE
from platoon_nodes.core.time import NEVER
from platoon_nodes.manoeuvre.places import ARRIVED
from platoon_nodes.manoeuvre.state import ASKING, FOLLOWING, SEEKING
from platoon_nodes.results.events import event
from platoon_nodes.results.manoeuvres import (
    COMPLETED,
    NOT_REACHED,
    SUPERSEDED,
    TIMED_OUT,
    UNFINISHED,
    title,
)
from platoon_nodes.results.summary import Event, Manoeuvre
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import Planned, traffic_plan
from platoon_nodes.step.record import Platoon
from platoon_nodes.step.road import Traffic, is_settled

# A vehicle that asks gives up by itself. The log waits this much longer to hear of it, in s.
_GRACE = 1.0


@dataclass(eq=False)
class Open:
    """A manoeuvre under way. It is complete when each of its actors has settled."""

    planned: Planned
    entry: Manoeuvre
    since: int  # the step from which its actors act
    actors: set[int] = field(default_factory=set)
    asks: bool = False  # its actor has yet to be accepted by the vehicle ahead
    last: int = 0  # the actor that is farthest back, and so likely to be the last to settle
    moved: int = 0  # the last step at which any of them was seen to move
    is_ending: bool = False  # that one has settled


class ManoeuvreLog:
    def __init__(
        self, scenario: Scenario, platoon: Platoon, traffic: Traffic, tell: Callable[[Event], None]
    ) -> None:
        self._scenario, self._platoon, self._traffic, self._tell = scenario, platoon, traffic, tell
        self._road, self._report = traffic.road, traffic.members.report
        self.patience = scenario.step_at(scenario.document["traffic"]["timeout"])
        self._entries = {x.number: self._entry(x) for x in traffic_plan(scenario).events}
        self.running: list[Open] = []

    def _entry(self, planned: Planned) -> Manoeuvre:
        return {
            "type": planned.event["type"],
            "vehicle": planned.event.get("vehicle"),
            "start": self._scenario.time_of(planned.step),
            "entered": None,
            "end": None,
            "duration": None,
            "outcome": NOT_REACHED,
            "cause": "the run ended before it",
        }

    def expect(self, planned: Planned) -> None:
        entries = [*self._entries.items(), (planned.number, self._entry(planned))]
        self._entries = dict(sorted(entries, key=lambda item: item[1]["start"]))

    def entries(self) -> list[Manoeuvre]:
        for one in self.running:
            one.entry["cause"] = self._holdup(max(one.actors))
        return [entry.copy() for entry in self._entries.values()]

    def begin(self, planned: Planned) -> Open:
        entry = self._entries[planned.number]
        entry["outcome"], entry["cause"] = UNFINISHED, "it waits for its place"
        self._tell(event(entry["start"], entry["vehicle"], "manoeuvre", f"{title(entry)} begins"))
        return Open(planned, entry, planned.step)

    def with_plans(self, index: int | None) -> list[int]:
        """The vehicle, unless it is a stranger or driven from outside and so is not timed."""
        m = self._traffic.members
        return [index] if index and m.is_steered[index] and not m.is_stranger[index] else []

    def follow(self, one: Open, actors: Iterable[int], step: int, *, asks: bool = False) -> None:
        one.actors, one.since, one.asks = set(actors), step, asks
        if one.actors:
            self.running.append(one)
        else:
            self.end(one, step, COMPLETED, "no vehicle with a plan had to move")

    def end(self, one: Open, step: int, outcome: str, cause: str = "") -> None:
        entry, time = one.entry, self._scenario.time_of(step)
        entry["end"], entry["outcome"], entry["cause"] = time, outcome, cause
        entry["duration"] = self._scenario.time_of(step - one.planned.step)
        if one in self.running:
            self.running.remove(one)
        text = f"{title(entry)}: {outcome.replace('_', ' ')}" + (f"; {cause}" if cause else "")
        self._tell(event(time, entry["vehicle"], "manoeuvre", text))

    def supersede(self, later: Open, touches: Callable[[Open], bool]) -> None:
        for one in [x for x in self.running if touches(x)]:
            self.end(one, later.planned.step, SUPERSEDED, f"the {title(later.entry)} came first")

    def excuse(self, index: int, later: Open) -> None:
        """A vehicle has left, so nothing more is waited for of it."""
        self.supersede(later, lambda one: one.actors == {index} or one.entry["vehicle"] == index)
        for one in self.running:
            one.actors.discard(index)

    def _holdup(self, i: int) -> str:
        world, v, report = self._platoon.world, self._platoon.vehicles, self._report
        ahead = self._road.ahead[i]
        # Nobody agrees with a stranger, so that is never what is waited for.
        can_agree = ahead != i and not self._traffic.members.is_stranger[ahead]
        if report.phase[i] in (ASKING, SEEKING) and can_agree:
            return f"vehicle {i} had not agreed with vehicle {ahead}, and led by radar"
        if v.safety.mode[i] != COOPERATIVE:
            return f"vehicle {i} had fallen back on its radar"
        if v.shield.is_acting[i]:
            return f"the shield held vehicle {i} back, at a gap of {world.gap[i]:.3g} m"
        if abs(report.remaining[i]) >= ARRIVED:
            return f"vehicle {i} had {abs(report.remaining[i]):.3g} m still to go"
        if abs(world.gap_error[i]) >= self._road.tolerance:
            return f"the gap of vehicle {i} was {abs(world.gap_error[i]):.3g} m from its plan"
        return f"those behind vehicle {i} did not all agree who leads"

    def _deadline(self, one: Open) -> int:
        one.moved = max(one.moved, one.since, *(self._road.moved_step[i] for i in one.actors))
        return one.moved + self.patience + self._scenario.step_at(_GRACE) * one.asks

    def _review(self, one: Open, step: int) -> None:
        world, v, report = self._platoon.world, self._platoon.vehicles, self._report
        since_ns = one.since * self._scenario.period_ns
        heard = [i for i in one.actors if report.made_ns[i] >= since_ns]
        for i in heard if one.asks else ():
            one.asks = report.phase[i] != FOLLOWING
            if one.asks and report.phase[i] != ASKING:
                is_stranger = self._traffic.members.is_stranger[self._road.ahead[i]]
                why = "was behind a stranger" if is_stranger else "was not accepted"
                cause = f"vehicle {i} {why}, and leads by radar"
                self.end(one, step, TIMED_OUT, cause)
                return
        left = one.actors - {i for i in heard if is_settled(world, v, self._traffic, i)}
        if not left:
            self.end(one, step, COMPLETED)
            return
        deadline = self._deadline(one)
        one.actors, one.is_ending = left, one.is_ending or one.last not in left
        if step >= deadline:
            self.end(one, step, TIMED_OUT, self._holdup(max(left)))

    def review(self, step: int) -> None:
        """Once the vehicles have answered this step."""
        for one in [x for x in self.running if x.since <= step]:
            self._review(one, step)

    def awaited(self, order: list[int]) -> list[int]:
        """Of many actors, the rest are looked at only once the likely last has settled."""
        found: list[int] = []
        for one in self.running:
            one.last = next(i for i in reversed(order) if i in one.actors)
            found += one.actors if one.is_ending else [one.last]
        return found

    def next_review(self) -> int:
        return min(map(self._deadline, self.running), default=NEVER)
