"""Each manoeuvre's start, end and outcome, from the vehicles' reports and their true gaps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from platoon_nodes.core.time import NEVER
from platoon_nodes.onboard.manoeuvre.places import ARRIVED
from platoon_nodes.onboard.manoeuvre.state import ASKING, FOLLOWING, SEEKING
from platoon_nodes.onboard.state import COOPERATIVE
from platoon_nodes.results.events import event
from platoon_nodes.results.manoeuvres import (
    COMPLETED,
    NOT_REACHED,
    SUPERSEDED,
    TIMED_OUT,
    UNFINISHED,
    title,
)
from platoon_nodes.results.summary import Manoeuvre, RunEvent
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import Planned, traffic_plan
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic, has_arrived

# A vehicle that asks gives up by itself. The log waits this much longer to hear of it, in s.
_GRACE = 1.0


@dataclass(eq=False)
class Open:
    """A manoeuvre under way. It is complete when its actors have arrived, and then kept their gaps.

    A gap may only be passing through the tolerance, so it must stay there for `traffic.hold`. The
    manoeuvre's end is the start of that stay.
    """

    planned: Planned
    entry: Manoeuvre
    since: int  # the step from which its actors act
    actors: set[int] = field(default_factory=set)  # that have yet to arrive
    arrived: set[int] = field(default_factory=set)  # whose gaps are watched
    settled: int = 0  # the step since which those that have arrived have kept their gaps
    asks: bool = False  # its actor has yet to be accepted by the vehicle ahead
    last: int = 0  # the actor that is farthest back, and so likely to be the last to arrive
    moved: int = 0  # the last step at which any of them was seen to move
    is_ending: bool = False  # that one has arrived

    @property
    def vehicles(self) -> set[int]:
        return self.actors | self.arrived


class ManoeuvreLog:
    """The record of a run's manoeuvres, with those that are still under way."""

    def __init__(
        self,
        scenario: Scenario,
        platoon: Platoon,
        traffic: Traffic,
        tell: Callable[[RunEvent], None],
    ) -> None:
        self._scenario, self._platoon, self._traffic, self._tell = scenario, platoon, traffic, tell
        self._road, self._report = traffic.road, traffic.members.report
        self.patience = scenario.step_at(scenario.document["traffic"]["timeout"])
        self._hold = scenario.step_at(scenario.document["traffic"]["hold"])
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
            one.entry["cause"] = self._cause(one)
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
        self.cut_short(one.actors, step)
        if one.actors:
            self.running.append(one)
        else:
            self.end(one, step, COMPLETED, "no vehicle with a plan had to move")

    def end(
        self, one: Open, step: int, outcome: str, cause: str = "", *, as_of: int | None = None
    ) -> None:
        """`as_of` is the step at which it ended, where that only became known at `step`."""
        entry, time_of = one.entry, self._scenario.time_of
        last = step if as_of is None else as_of
        entry["end"], entry["outcome"], entry["cause"] = time_of(last), outcome, cause
        entry["duration"] = time_of(last - one.planned.step)
        if one in self.running:
            self.running.remove(one)
        text = f"{title(entry)}: {outcome.replace('_', ' ')}"
        text += f" as of {entry['end']:g} s" * (last < step) + f"; {cause}" * bool(cause)
        self._tell(event(time_of(step), entry["vehicle"], "manoeuvre", text))

    def _is_staying(self, one: Open, i: int, step: int) -> bool:
        """Whether a gap is within the tolerance, and at its present rate would stay long enough."""
        road = self._road
        left = max(one.settled + self._hold - step, 0)
        ends = road.last_error[i], road.last_error[i] + road.drift[i] * left
        return all(abs(error) < road.tolerance for error in ends)

    def cut_short(self, vehicles: Iterable[int], step: int) -> None:
        """These gaps can be watched no longer, as their plans change or the run ends."""
        for one in list(self.running):
            cut = one.arrived.intersection(vehicles)
            one.arrived -= cut
            one.actors |= {i for i in cut if not self._is_staying(one, i, step)}
            if not one.vehicles:
                self.end(one, step, COMPLETED, as_of=one.settled)

    def supersede(self, later: Open, touches: Callable[[Open], bool]) -> None:
        step = later.planned.step
        for one in [x for x in self.running if touches(x)]:
            if one.actors or not all(self._is_staying(one, i, step) for i in one.arrived):
                self.end(one, step, SUPERSEDED, f"the {title(later.entry)} came first")
            else:
                self.end(one, step, COMPLETED, as_of=one.settled)

    def excuse(self, index: int, later: Open) -> None:
        """A vehicle has left, so nothing more is waited for of it."""
        self.supersede(later, lambda one: one.vehicles == {index} or one.entry["vehicle"] == index)
        for one in self.running:
            one.actors.discard(index)
            one.arrived.discard(index)

    def _cause(self, one: Open) -> str:
        if one.actors:
            return self._holdup(max(one.actors))
        return self._unsteady(max(one.arrived, key=lambda i: (self._road.strayed_step[i], i)))

    def _unsteady(self, i: int) -> str:
        tolerance, hold = self._road.tolerance, self._scenario.time_of(self._hold)
        return (
            f"the gap of vehicle {i} had not stayed within {tolerance:g} m of its plan for "
            f"{hold:g} s (traffic.tolerance, traffic.hold)"
        )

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
        if has_arrived(world, v, self._traffic, i):
            return self._unsteady(i)
        return f"those behind vehicle {i} did not all agree who leads"

    def _deadline(self, one: Open) -> int:
        one.moved = max(one.moved, one.since, *(self._road.moved_step[i] for i in one.actors))
        return one.moved + self.patience + self._scenario.step_at(_GRACE) * one.asks

    def _next_look(self, one: Open, step: int) -> int:
        """A stay that began in time may last beyond the deadline."""
        deadline, held = self._deadline(one), one.settled + self._hold
        if one.actors:
            return deadline
        return min(deadline, held) if deadline >= step else held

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
        deadline = self._deadline(one)
        if new := {i for i in heard if has_arrived(world, v, self._traffic, i)}:
            one.actors, one.arrived, one.settled = one.actors - new, one.arrived | new, step
            one.is_ending = one.is_ending or one.last in new
        strayed = max((self._road.strayed_step[i] for i in one.arrived), default=0)
        one.settled = max(one.settled, strayed + 1) if strayed else one.settled
        if step >= deadline and one.actors:
            self.end(one, step, TIMED_OUT, self._cause(one))
        elif step >= deadline and one.settled > deadline:
            self.end(one, step, TIMED_OUT, self._cause(one), as_of=deadline)
        elif not one.actors and step >= one.settled + self._hold:
            self.end(one, step, COMPLETED, as_of=one.settled)

    def review(self, step: int) -> None:
        """Once the vehicles have answered this step."""
        for one in [x for x in self.running if x.since <= step]:
            self._review(one, step)

    def awaited(self, order: list[int]) -> list[int]:
        """Of many actors, the rest are looked at only once the likely last has arrived."""
        found: list[int] = []
        for one in [x for x in self.running if x.actors]:
            one.last = next(i for i in reversed(order) if i in one.actors)
            found += one.actors if one.is_ending else [one.last]
        return found

    def next_review(self, step: int) -> int:
        return min((self._next_look(one, step) for one in self.running), default=NEVER)
