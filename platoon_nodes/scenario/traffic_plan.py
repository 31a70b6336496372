"""A scenario's traffic as it goes if every manoeuvre succeeds. What can never go so is refused."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NoReturn

from platoon_nodes.core.keys import Invalid
from platoon_nodes.onboard.control.laws import LAWS, OWN_ACCELERATION, USERS_LAW
from platoon_nodes.scenario.document import ENTRIES, TRAFFIC_EVENTS, Event
from platoon_nodes.scenario.inputs import choose
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.vehicle_schema import Vehicle, fmu_keys

_SALT = 4 << 32
_LEAST_HEADWAY = 0.05  # s


@dataclass
class Planned:
    """An event that changes the platoon, with its step and the vehicles that it concerns."""

    number: int  # its place in `events`
    event: Event
    step: int
    # Who is then next to the vehicle that enters or leaves.
    ahead: int | None = None
    behind: int | None = None
    # For a new spacing: each vehicle's spacing, or its headway where its law keeps one.
    values: dict[int, float] = field(default_factory=dict)


def keeps_headway(vehicle: Vehicle) -> bool:
    """Whether its law keeps a time headway, and not a fixed spacing."""
    return vehicle["controller"].get("headway") is not None


def reads_beacons(vehicle: Vehicle) -> bool:
    """Whether its law reads any beacon."""
    return bool(set(LAWS[vehicle["controller"]["type"]].reads) - {OWN_ACCELERATION})


def is_steered(vehicle: Vehicle) -> bool:
    """Whether its commands come from its own node, which can carry out a manoeuvre."""
    return vehicle["external"] != "controller"


class TrafficPlan:
    """The events that change a platoon, played through in order to check that each can happen."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, document = scenario, scenario.document
        self.starters = document["platoon"]["count"]
        self.sumo_slots = scenario.sumo_slots
        self.strangers = set(scenario.strangers)
        self.events: list[Planned] = []
        self.starts_split: set[int] = set()
        self.notes: list[str] = []
        self._order, self._split = list(range(self.starters + 1)), set[int]()
        self._spacing: dict[int, float] = {}
        self._moved_at: dict[int, int] = {}
        listed = [x for x in enumerate(document["events"]) if x[1]["type"] in TRAFFIC_EVENTS]
        for number, event in sorted(listed, key=lambda entry: entry[1]["time"]):
            self._now = Planned(number, event, scenario.step_at(event["time"]))
            getattr(self, f"_{event['type']}_event")(event)
            self.events.append(self._now)

    def takes_part(self, index: int) -> bool:
        """Whether the vehicle behind this one can follow it by its beacons."""
        return self._scenario.vehicles[index]["beacons"] and index not in self.strangers

    def _refuse(self, message: str, *key: str) -> NoReturn:
        raise Invalid(message, ["events", self._now.number, *key])

    def _on_road(self, index: int, key: str) -> int:
        """Its place in the order."""
        if index not in self._order:
            known = index <= self._scenario.own_count
            why = (
                f"is not on the road at {self._now.event['time']:g} s"
                if known
                else "does not exist"
            )
            self._refuse(f"vehicle {index} {why}", key)
        return self._order.index(index)

    def _member(self, index: int, key: str) -> None:
        if index == 0 or index in self.strangers:
            what = "a stranger, and in no platoon" if index else "the leader"
            self._refuse(f"vehicle {index} is {what}", key)
        if not is_steered(self._scenario.vehicles[index]):
            self._refuse(f"an outside controller commands vehicle {index}, so only that can", key)

    def _behind(self, at: int) -> int | None:
        return self._order[at + 1] if at + 1 < len(self._order) else None

    def _check_gap(self, ahead: int, index: int) -> None:
        vehicles = self._scenario.vehicles
        spacing = self._spacing.get(index, vehicles[index]["spacing"])
        is_spaced = self.takes_part(ahead) and index not in self._split | self.strangers
        if (
            is_spaced
            and not keeps_headway(vehicles[index])
            and spacing <= vehicles[ahead]["length"]
        ):
            self._refuse(
                f"vehicle {index} would keep a spacing of {spacing:g} m, from front to front, "
                f"which has no room for the {vehicles[ahead]['length']:g} m of vehicle {ahead}"
            )

    def _check_pair(self, ahead: int | None, behind: int | None) -> None:
        if ahead is not None and behind is not None:
            self._check_gap(ahead, behind)

    def _move(self, index: int) -> None:
        if self._moved_at.get(index) == self._now.step:
            self._refuse(f"vehicle {index} cannot enter and leave at one step", "time")
        self._moved_at[index] = self._now.step

    def _enter(self, event: Event, at: int) -> None:
        """Behind the vehicle at this place."""
        index, vehicle = event["vehicle"], self._scenario.vehicles[event["vehicle"]]
        if index in self._order:
            self._refuse(
                f"vehicle {index} is on the road at {event['time']:g} s; a newcomer takes a number "
                f"after platoon.count ({self.starters})",
                "vehicle",
            )
        if index == 0 or (index in self.strangers) != (event["type"] == "cut_in"):
            was = "a stranger" if index in self.strangers else "a member" if index else "the leader"
            self._refuse(f"vehicle {index} was {was} before; give this one a new number", "vehicle")
        if vehicle["external"] == "plant":
            self._refuse(f"vehicle {index} is a real plant, which cannot be put on the road")
        if fmu_keys(vehicle):
            self._refuse(
                f"an FMU keeps its own speed, so vehicle {index} cannot be put on the road; "
                f"give it vehicles.{index}.dynamics: null"
            )
        low, high = vehicle["speed_limits"] or (None, None)
        if (speed := event["speed"]) is not None and not (low or 0) <= speed <= (high or speed):
            self._refuse(f"this is outside the speed_limits of vehicle {index}", "speed")
        self._move(index)
        self._now.ahead, self._now.behind = self._order[at], self._behind(at)
        self._order.insert(at + 1, index)
        self._check_pair(self._now.ahead, index)
        self._check_pair(index, self._now.behind)

    def _cut_in_event(self, event: Event) -> None:
        at = self._on_road(event["ahead_of"], "ahead_of")
        if at == 0:
            message = f"vehicle {event['ahead_of']} is at the front, and follows its profile"
            self._refuse(message, "ahead_of")
        self._enter(event, at - 1)
        vehicle = self._scenario.vehicles[event["vehicle"]]
        if reads_beacons(vehicle) and vehicle["controller"]["type"] != USERS_LAW:
            self._refuse(
                f"a stranger is in no platoon, so it cannot run {vehicle['controller']['type']}; "
                "give it acc, idm or a law of your own, or let it join"
            )

    def _join_event(self, event: Event) -> None:
        behind = event["behind"]
        self._enter(
            event, len(self._order) - 1 if behind is None else self._on_road(behind, "behind")
        )
        if self._now.behind is not None and event["speed"] is not None:
            self._refuse("it waits beside its place, at the speed of the vehicle ahead", "speed")
        if not self._scenario.vehicles[event["vehicle"]]["beacons"]:
            self._refuse(f"vehicle {event['vehicle']} sends no beacons, so it can only cut in")

    def _leave_event(self, event: Event) -> None:
        index = event["vehicle"]
        at = self._on_road(index, "vehicle")
        if len(self._order) == 1:
            self._refuse(f"vehicle {index} is the last on the road", "vehicle")
        self._move(index)
        self._now.ahead, self._now.behind = self._order[at - 1] if at else None, self._behind(at)
        heir = next((i for i in self._order[at + 1 :] if i not in self.strangers), None)
        if index in self._split and heir is not None:
            self._split.add(heir)
        self._split.discard(index)
        del self._order[at]
        self._check_pair(self._now.ahead, self._now.behind)

    def _split_event(self, event: Event) -> None:
        index = event["vehicle"]
        at = self._on_road(index, "vehicle")
        self._member(index, "vehicle")
        if at == 0 or index in self._split:
            self._refuse(f"vehicle {index} already leads at {event['time']:g} s", "vehicle")
        self._split.add(index)
        if self._now.step == 0 and index <= self.starters:
            self.starts_split.add(index)

    def _merge_event(self, event: Event) -> None:
        index = event["vehicle"]
        at = self._on_road(index, "vehicle")
        if at == 0:
            self._refuse(f"vehicle {index} has no platoon ahead of it", "vehicle")
        self._member(index, "vehicle")
        ahead = self._order[at - 1]
        has_joined = self._moved_at.get(index) is not None  # its join may have timed out
        tried = any(
            x.event.get("vehicle") == index for x in self.events if x.event["type"] == "merge"
        )
        may_lead = self._scenario.uses_links and (has_joined or tried)
        if index not in self._split and self.takes_part(ahead) and not may_lead:
            self._refuse(
                f"vehicle {index} leads no platoon at {event['time']:g} s; split it first",
                "vehicle",
            )
        self._split.discard(index)
        self._check_gap(ahead, index)

    def _spacing_event(self, event: Event) -> None:
        scenario, chosen = self._scenario, event["vehicles"]
        if (event["spacing"] is None) == (event["headway"] is None):
            self._refuse("expected either a spacing or a headway")
        if isinstance(chosen, list):
            for index in chosen:
                self._on_road(index, "vehicles")
                self._member(index, "vehicles")
        elif chosen == "all":
            chosen = [i for i in range(1, scenario.count + 1) if i not in self.strangers]
        else:
            there = [i for i in self._order if i and i not in self.strangers]
            if chosen["random"] > len(there):
                self._refuse(f"expected at most the {len(there)} followers there", "vehicles")
            lots = choose(chosen, len(there), scenario.seed, _SALT + self._now.number)
            chosen = [there[lot - 1] for lot in lots]
        if outside := [i for i in chosen if not is_steered(scenario.vehicles[i])]:
            self.notes.append(
                f"The new spacing at {event['time']:g} s is unused for vehicle {outside[0]}, which "
                "an outside controller commands."
            )
        ahead_of = dict(zip(self._order[1:], self._order, strict=False))
        for index in (i for i in chosen if i not in outside):
            self._now.values[index] = self._new_value(event, index, ahead_of.get(index, index))
            if not keeps_headway(scenario.vehicles[index]):
                self._spacing[index] = self._now.values[index]
                if index in ahead_of:
                    self._check_gap(ahead_of[index], index)

    def _new_value(self, event: Event, index: int, ahead: int) -> float:
        vehicle = self._scenario.vehicles[index]
        law, spacing = vehicle["controller"], event["spacing"]
        if not keeps_headway(vehicle):
            if spacing is None:
                self._refuse(f"vehicle {index} keeps a spacing, and has no headway", "headway")
            return spacing
        if law["type"] == USERS_LAW:
            self._refuse(f"vehicle {index} keeps a headway by a law of your own, which stays")
        if spacing is None:
            return event["headway"] or 0.0
        speed = float(self._scenario.leader.speed(event["time"]))
        gaps = [
            rest_gap({**vehicle, "controller": {**law, "headway": h}}, 0.0, speed) for h in (0, 1)
        ]
        gap = spacing - self._scenario.vehicles[ahead]["length"]
        headway = (gap - gaps[0]) / (gaps[1] - gaps[0]) if speed > 0 else 0.0
        if headway < _LEAST_HEADWAY:
            self._refuse(
                f"vehicle {index} keeps {gaps[0]:.4g} m and a headway, and no headway gives this "
                f"spacing at {speed:g} m/s",
                "spacing",
            )
        self.notes.append(
            f"A law with a headway takes the spacing of {spacing:g} m as the headway that gives it "
            f"at the leader's {speed:.4g} m/s."
        )
        return headway


traffic_plan = lru_cache(maxsize=2)(TrafficPlan)


@lru_cache(maxsize=2)
def may_follow(plan: TrafficPlan) -> dict[int, set[int]]:
    """Whom each vehicle starts behind, or may come to follow. Any entry may be late, or fail."""
    order, entrants = list(range(plan.starters + 1)), set[int]()
    found: dict[int, set[int]] = defaultdict(set)
    kept_on: set[int] = set()  # the last on the road cannot leave

    def nearest(vehicles: Iterable[int]) -> Iterator[int]:
        for index in vehicles:
            yield index
            if index not in entrants:
                return

    def ahead_of(at: int) -> set[int]:
        return kept_on.union(nearest(reversed(order[:at])))

    for index in order[1:]:
        found[index] = {index - 1, *plan.sumo_slots[:1]}
    for planned in plan.events:
        kind, index = planned.event["type"], planned.event.get("vehicle", 0)
        if kind in ENTRIES:
            at = order.index(planned.ahead or 0) + 1
            entrants.add(index)
            found[index] |= ahead_of(at) - {index}
            for behind in nearest(order[at:]):
                found[behind].add(index)
            order.insert(at, index)
        elif kind == "leave":
            at = order.index(index)
            del order[at]
            for behind in nearest(order[at:]):
                found[behind] |= ahead_of(at)
            if entrants.issuperset(order):
                kept_on.add(index)
    return found


def shields_behind_leader(scenario: Scenario) -> list[int]:
    """The vehicles with a shield that are, or may come to be, right behind vehicle 0."""
    pairs = may_follow(traffic_plan(scenario)) if scenario.uses_traffic else {}
    behind = {1, *(index for index, those in pairs.items() if 0 in those)}
    return [index for index in sorted(behind) if scenario.vehicles[index]["shield"]]
