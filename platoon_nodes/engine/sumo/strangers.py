"""The director's exchange with SUMO, before each step.

Our vehicles have moved on by then. SUMO makes the same period with them, and its own vehicles that
are next to a member come into the lane's order as strangers.
"""

import math
from itertools import count, pairwise

from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.rounding import finite
from platoon_nodes.engine.sumo.crashes import Crashes
from platoon_nodes.engine.sumo.leader import Leader
from platoon_nodes.engine.sumo.seats import Seats
from platoon_nodes.engine.sumo.session import Session
from platoon_nodes.engine.sumo.street import Car, Street
from platoon_nodes.engine.traffic.entries import Entries
from platoon_nodes.engine.traffic.lane import Lane
from platoon_nodes.engine.traffic.log import ManoeuvreLog, Open
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.results.summary import Encounter, Summary
from platoon_nodes.scenario.air import model_of
from platoon_nodes.scenario.document import Event
from platoon_nodes.scenario.sumo import SumoRoad
from platoon_nodes.scenario.traffic_plan import Planned
from platoon_nodes.world.radio.state import Air
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic

_ARRIVAL = 0.2  # m before a route's end, within which SUMO may take a vehicle to have arrived
_CENSUS_SECONDS, _CENSUS_RADIUS = 1.0, 500.0  # s and m, for the load on the radio


class Strangers:
    """Call `exchange` before every step, and `close` at the end. SUMO warms up at once."""

    def __init__(
        self,
        recorder: Recorder,
        road: SumoRoad,
        platoon: Platoon,
        traffic: Traffic,
        air: Air | None,
        parts: tuple[Lane, ManoeuvreLog, Entries],
    ) -> None:
        self._scenario = scenario = recorder.scenario
        self._keys, self._collisions = road.keys, recorder.collisions
        self._world, self._vehicles = platoon.world, platoon.vehicles
        self._air = air if model_of(scenario) else None  # a measured table knows of no load
        self._lane, self._log, self._entries = parts
        self._members = scenario.own_count + 1
        self.leader = Leader(scenario)
        self._entries.leaders_shield = self.leader.vehicle.shield, 1, self.leader.history or ()
        self._seats = Seats(scenario, platoon, traffic, self._lane)
        self._encounters: list[Encounter] = []
        self._places: list[tuple[Car, int]] = []  # each near one, and how many members are ahead
        self._ahead = {i: i - 1 for i in range(1, self._members)}  # of each member that has one
        self._numbers = count(len(scenario.document["events"]))
        self._least_gap, self._densities = math.inf, list[float]()
        self._census_steps = max(round(_CENSUS_SECONDS / scenario.period), 1)
        self._session = Session(scenario, road, recorder.folder)
        self._street = Street(scenario, road, self._session)
        parts_of_crashes = self._lane, self._street, self._seats, self._encounters
        self._crashes = Crashes(scenario, platoon, *parts_of_crashes)
        try:
            self._street.warm_up(road.keys["warm_up"])
        except self._session.errors as error:
            raise InputError(f"SUMO failed in the warm-up: {self._session.end_by(error)}") from None
        self._check_route(road)

    def _check_route(self, road: SumoRoad) -> None:
        """Traffic may hold the leader up for any time. With none to come, its drive is known."""
        has_calibrators = any(b"<calibrator" in file for file in road.setup.files.values())
        if has_calibrators or self._session.api.simulation.getMinExpectedNumber():
            return
        alone = Leader(self._scenario)
        for step in range(self._scenario.steps):
            alone.command(step, math.inf, 0.0)
            alone.body.move_to(step + 1)
            if alone.body.state[0] >= self._street.end - _ARRIVAL:
                self.close()
                raise InputError(self._too_short("would end", step + 1))

    def _too_short(self, ends: str, step: int) -> str:
        return (
            f"the route {self._keys['route']!r} {ends} at {self._scenario.time_of(step):g} s, "
            f"{self._street.end:.0f} m from the leader's start; shorten the duration, or take a "
            "longer route"
        )

    def close(self) -> None:
        """End SUMO's simulation."""
        self._session.close()

    def exchange(self, step: int) -> None:
        """Raises RunError where the route has ended, or SUMO has failed."""
        self._session.check_open()
        try:
            positions = self._step_sumo(step)
            self._line_up(step, positions)
            self._crashes.watch(step)
            if self._air and step % self._census_steps == 0:
                others = self._street.others_within(_CENSUS_RADIUS) * self._keys["equipped"]
                self._air.nearby = others / (2.0 * _CENSUS_RADIUS)
                self._densities.append(self._air.nearby)
        except self._session.errors as error:
            said, time = self._session.end_by(error), self._scenario.time_of(step)
            raise (RunError if step else InputError)(f"SUMO failed at {time:g} s: {said}") from None
        self._lead(step)

    def _step_sumo(self, step: int) -> list[float]:
        """Gives the members' positions."""
        bodies, street, members = self._world.bodies, self._street, self._members
        if step:
            self.leader.body.move_to(step)
        bodies.position[0], bodies.speed[0] = self.leader.body.state
        positions, speeds = list(bodies.position[:members]), list(bodies.speed[:members])
        if not max(positions) < street.end - _ARRIVAL:
            raise RunError(self._too_short("ended", step))
        if not step:
            street.enter(positions, speeds)
            return positions
        street.advance(positions, speeds)
        self._seats.move_on()
        for car, slot in self._seats.slots.items():
            stay = self._seats.latest[slot]
            if car.braking > stay["hardest_braking"] and slot in self._ahead.values():
                stay["hardest_braking"] = car.braking
        return positions

    def _line_up(self, step: int, positions: list[float]) -> None:
        places = [(car, sum([x > car.position for x in positions])) for car in self._street.near]
        if places == self._places:
            return
        seats, lane, near = self._seats, self._lane, dict(places)
        for car in [car for car in seats.slots if car not in near]:
            seats.free(car, step)
        # One that a member follows must have a slot. Any other can wait a step for it.
        followed = {place: car for car, place in places if place < self._members}.values()
        for car in [*followed, *near]:
            if car not in seats.slots and (car in followed or seats.rested(step)):
                seats.take(car, step)
        self._places = [(car, place) for car, place in places if car in seats.slots]
        lane.order, lane.is_changed = list(range(self._members)), True
        for car, place in reversed(self._places):
            lane.order.insert(place, seats.slots[car])
        before = self._ahead
        self._ahead = {i: ahead for ahead, i in pairwise(lane.order) if i < self._members}
        if before.get(0) != self._ahead.get(0):
            self.leader.meet_another(lane.first_showing(0, step))
        for index, ahead in self._ahead.items():
            if ahead != before.get(index):
                self._meet(step, index, ahead, before.get(index))

    def _meet(self, step: int, index: int, ahead: int, before: int | None) -> None:
        """A member finds another vehicle ahead: one that has cut in, or that a leaver uncovers."""
        stay = self._seats.latest.get(ahead)
        gap, safe_gap, is_safe = self._entries.judge_gap(ahead, index)
        self._encounters.append(
            {
                "time": self._scenario.time_of(step),
                "vehicle": index,
                "ahead": ahead,
                "stranger": stay["id"] if stay else None,
                "gap": gap,
                "safe_gap": safe_gap,
                "safe": is_safe,
            }
        )
        if not index or before is None:
            return
        if not stay:
            one = self._begin(step, "leave", before, index)
        elif stay["id"] not in self._street.before:
            one = self._begin(step, "cut_in", ahead, index)
            one.entry["entered"] = one.entry["start"]
            self._entries.judge(one.entry, self._lane.ahead_of(ahead) or 0, ahead, index)
        else:
            return
        self._log.follow(one, self._log.with_plans(index), step)

    def _begin(self, step: int, kind: str, stranger: int, behind: int) -> Open:
        """A manoeuvre, which takes the place of the last that a stranger set this member."""
        event: Event = {"vehicle": stranger, "type": "leave" if kind == "leave" else "cut_in"}
        self._log.expect(planned := Planned(next(self._numbers), event, step))
        one = self._log.begin(planned)
        one.entry["stranger"], one.entry["ahead_of"] = self._seats.latest[stranger]["id"], behind
        self._log.supersede(one, lambda other: other.entry.get("ahead_of") == behind)
        return one

    def _lead(self, step: int) -> None:
        world, v, lane = self._world, self._vehicles, self._lane
        v.position[0], v.speed[0] = self.leader.body.state
        gap, relative_speed = math.inf, 0.0
        if (ahead := self._ahead.get(0)) is not None:
            gap, relative_speed = lane.gap(ahead, 0), lane.speed(ahead) - v.speed[0]
            world.metrics.min_gap[0] = min(world.metrics.min_gap[0], gap)
            self._least_gap = min(self._least_gap, gap)
        v.flag[0] = self.leader.vehicle.shield.facts[1]
        world.command[0] = v.command[0] = self.leader.command(step, gap, relative_speed)
        world.gap[0], v.shield.is_acting[0] = gap, self.leader.vehicle.shield.is_acting[1]

    def figures(self) -> Summary:
        """The summary's `sumo`, and its collisions with those that the loop cannot see."""
        stays, densities, period = self._seats.stays, self._densities, self._scenario.period
        return {
            "collisions": self._crashes.all_with(self._collisions.entries),
            "unsafe_entries": sum(x["safe"] is False for x in self._encounters),
            "sumo": {
                "followers": self._members - 1,
                "strangers": [stay.copy() for stay in stays],
                "entries": list(self._encounters),
                "leader_min_gap": finite(self._least_gap),
                "leader_shield_seconds": self.leader.vehicle.shield.acting_steps[1] * period,
                "leader_shield_shortfall": self.leader.vehicle.shield.shortfall[1],
                "removed": self._street.removed,
                "position_error": self._street.position_error,
                "senders": 1000 * sum(densities) / len(densities) if densities else None,
            },
        }
