"""Carrying out a scenario's events between steps, in the same way for both engines.

It moves vehicles into and out of the lane, and times the manoeuvres. It tells no vehicle what to
do: each has its own instructions, and learns the rest from its sensors and from beacons.
"""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile

from platoon_nodes.core.columns import Pool
from platoon_nodes.core.time import NEVER
from platoon_nodes.engine.sumo.strangers import Strangers
from platoon_nodes.engine.traffic.entries import Entries
from platoon_nodes.engine.traffic.lane import Lane
from platoon_nodes.engine.traffic.links import Links
from platoon_nodes.engine.traffic.log import ManoeuvreLog, Open
from platoon_nodes.onboard.manoeuvre.state import FOLLOWING
from platoon_nodes.results.manoeuvres import IMPOSSIBLE, SUPERSEDED, manoeuvre_figures
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.air import uses_pacing
from platoon_nodes.scenario.document import ENTRIES
from platoon_nodes.scenario.layout.traffic import link_book
from platoon_nodes.scenario.traffic_plan import Planned, traffic_plan
from platoon_nodes.world.links.book import Tuner
from platoon_nodes.world.radio.state import Air
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic

_REGROUPING = ("split", "merge", "join")
_MOVES = (*ENTRIES, "leave")


class Director:
    """Call `act` before each step from `road.wake_step` on, and `finish` after the last.

    Every shield in `platoon` must be kept up to date, and `history` is their ring of commands.
    """

    def __init__(
        self,
        recorder: Recorder,
        platoon: Platoon,
        traffic: Traffic,
        pool: Pool,
        air: Air | None,
        history: Sequence[float],
        *,
        tunes: bool,
    ) -> None:
        self._scenario = scenario = recorder.scenario
        self._road, self._members = traffic.road, traffic.members
        self._due = deque(traffic_plan(scenario).events)
        self._away_until: dict[int, int] = {}
        self.lane = Lane(scenario, platoon, traffic, pool.values)
        self._log = ManoeuvreLog(scenario, platoon, traffic, recorder.events.add)
        self._entries = Entries(scenario, platoon, traffic, history, self.lane, self._log)
        self.lane.publish(0)
        self.strangers = None
        if scenario.sumo:
            parts = self.lane, self._log, self._entries
            self.strangers = Strangers(recorder, scenario.sumo, platoon, traffic, air, parts)
        self._links = None
        if scenario.uses_links:
            keys = scenario.seed, scenario.period_ns, pool, uses_pacing(scenario)
            tuner = Tuner(link_book(scenario), *keys) if tunes else None
            self._links = Links(scenario, platoon, traffic, air, tuner)
        recorder.road_figures = self._figures

    def _figures(self, observed: int) -> Summary:
        links = self._links.figures(observed) if self._links else {}
        figures = manoeuvre_figures(entries := self._log.entries()) | links
        if self._scenario.document["rig"]["tuning"] and not self.strangers:
            figures["kept_formation"] = not (entries or self._road.has_parted)
        return figures | self.strangers.figures() if self.strangers else figures

    def has_left(self, index: int) -> bool:
        """Whether a vehicle is off the road for the rest of the run."""
        comes = any(x.event.get("vehicle") == index for x in self._due)
        return not (comes or index in self.lane or index in self._entries.waiters)

    def expect(self, planned: Planned) -> None:
        """Time a new spacing that was asked for during the run, as if the scenario had it."""
        self._log.expect(planned)
        self._due = deque(sorted([*self._due, planned], key=lambda x: x.step))
        self._road.wake_step = min(self._road.wake_step, planned.step)

    def retune(self, step: int) -> None:
        if self._links:
            self._links.update(step)

    def _is_ripe(self, planned: Planned, step: int) -> bool:
        """A shield keeps its margin through a leave only by a plan made behind the leaver.

        A vehicle that comes back must first have been away for a step, so that it starts afresh,
        and until no radar shows it in its old place.
        """
        event = planned.event
        if event["type"] in ENTRIES:
            return step > self._away_until.get(event["vehicle"], -1)
        return not (event["type"] == "leave" and self._entries.is_unseen(event["vehicle"], step))

    def _next_event(self, step: int) -> Planned | None:
        """Moves keep their order. Any other event is the vehicles' own, and waits for no move."""
        is_held = False
        for planned in takewhile(lambda x: x.step <= step, self._due):
            if planned.event["type"] not in _MOVES:
                return planned
            if not (is_held := is_held or not self._is_ripe(planned, step)):
                return planned
        return None

    def act(self, step: int) -> None:
        self.lane.has_moved = step > 0
        self._log.review(step - 1)
        if self.strangers:
            self.strangers.exchange(step)
            self._road.wake_step = step + 1
            is_due = self.lane.is_changed or self.lane.next_sighting <= step
            if step and not (is_due or self._log.running or self._due):
                return
        self._entries.serve(step)
        while planned := self._next_event(step):
            self._due.remove(planned)
            getattr(self, f"_{planned.event['type']}")(self._log.begin(planned), step)
            self._entries.serve(step)
        if self._links and (self.lane.is_changed or not step):
            self._links.line_up(self.lane.with_waiters(), self.lane.heights)
        self.lane.publish(step)
        self._await(step)

    def finish(self, step: int) -> None:
        self._log.review(step)
        self._log.cut_short(self.lane.order, step)

    def _await(self, step: int) -> None:
        road, awaited = self._road, self._log.awaited(self.lane.order) + self._entries.awaited(step)
        for at, index in enumerate(set(awaited)):
            road.awaited[at], road.awaited_phase[index] = index, self._members.report.phase[index]
        road.awaited_count = len(set(awaited))
        road.is_watching = int(bool(self._log.running or self._entries.waiters))
        soonest = min(self._log.next_review(step) + 1, self._entries.next_look(step))
        soonest = min(soonest, self.lane.next_sighting, self._due[0].step if self._due else NEVER)
        road.wake_step = step + 1 if self.strangers else max(soonest, step + 1)

    def _is_there(self, one: Open, step: int) -> bool:
        index = one.planned.event["vehicle"]
        if index not in self.lane:
            self._log.end(one, step, IMPOSSIBLE, f"vehicle {index} was not on the road")
        return index in self.lane

    def _is_away(self, one: Open, step: int) -> bool:
        index = one.planned.event["vehicle"]
        is_away = index not in self.lane and index not in self._entries.waiters
        if not is_away:
            self._log.end(one, step, IMPOSSIBLE, f"vehicle {index} was on the road already")
        return is_away

    def _cut_in(self, one: Open, step: int) -> None:
        if self._is_away(one, step):
            self._entries.cut_in(one, step)

    def _join(self, one: Open, step: int) -> None:
        if self._is_away(one, step):
            self._entries.join(one)

    def _leave(self, one: Open, step: int) -> None:
        index = one.planned.event["vehicle"]
        self._away_until[index] = step + self.lane.longest_blindness
        if index in self._entries.waiters:
            self._entries.call_off(index, step, SUPERSEDED, "it left before it had entered")
            self._log.follow(one, [], step)
        elif self.lane.order == [index]:
            self._log.end(one, step, IMPOSSIBLE, f"vehicle {index} was the last on the road")
        elif self._is_there(one, step):
            behind = self.lane.behind(index)
            self._log.excuse(index, one)
            self.lane.remove(index)
            self._log.follow(one, self._log.with_plans(behind), step)

    def _regroup(self, one: Open, step: int, *, asks: bool) -> None:
        index = one.planned.event["vehicle"]
        self._log.supersede(
            one, lambda x: x.entry["vehicle"] == index and x.entry["type"] in _REGROUPING
        )
        self._log.follow(one, [index], step, asks=asks)

    def _split(self, one: Open, step: int) -> None:
        if self._is_there(one, step):
            self._regroup(one, step, asks=False)

    def _merge(self, one: Open, step: int) -> None:
        index = one.planned.event["vehicle"]
        if not self._is_there(one, step):
            return
        is_splitting = any(
            x.entry["type"] == "split" and index in x.actors for x in self._log.running
        )
        if self._members.report.phase[index] == FOLLOWING and step and not is_splitting:
            self._log.end(one, step, IMPOSSIBLE, f"vehicle {index} led no platoon")
        else:
            self._regroup(one, step, asks=True)

    def _spacing(self, one: Open, step: int) -> None:
        chosen = one.planned.values.keys()
        self._log.supersede(
            one, lambda x: x.entry["type"] == "spacing" and bool(x.vehicles & chosen)
        )
        self._log.follow(one, chosen & set(self.lane.order), step)
