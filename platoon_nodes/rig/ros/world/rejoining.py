"""Letting a stopped vehicle back in. Only a call does, once it is heard and its gap is safe."""

import math
from collections import Counter
from functools import cached_property
from itertools import pairwise

from platoon_nodes.core.keys import by_name
from platoon_nodes.core.settings import One, of_vehicle, part
from platoon_nodes.core.text import named_vehicles
from platoon_nodes.onboard.settings import SAFETY_DEFAULTS, OrderSettings
from platoon_nodes.results.events import event
from platoon_nodes.rig.ros.world.commands import Answers
from platoon_nodes.rig.ros.world.plants import Plants
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.layout.controllers import order_settings
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.limits import braking_limit, leader_braking, obstacle_to_stopping


class Rejoining:
    """Who may be let back in. With `rig.rejoin_wait`, all stand until a lost plant is."""

    def __init__(self, simulation: LiveWorld, answers: Answers, plants: Plants) -> None:
        self._simulation, self._answers, self._plants = simulation, answers, plants
        self._scenario, self._rig = simulation.scenario, simulation.scenario.document["rig"]
        self.counts: Counter[int] = Counter()
        self.unready: dict[int, str] = {}  # what a stopped party says that it still lacks
        self.lost: dict[int, str] = {}  # the plants that hold the run, and why
        self.admitted: set[int] = set()  # since the pacing last looked
        self._bystanders: list[int] = []
        self._held_at = 0.0

    def hold(self, index: int, cause: str) -> None:
        simulation = self._simulation
        if not self.lost:
            self._held_at = simulation.time
            self._bystanders = sorted({*range(self._scenario.count + 1)} - {*simulation.stopped})
        self.lost[index] = cause
        simulation.stop(index, cause, everyone=True)

    @property
    def is_overdue(self) -> bool:
        return bool(self.lost) and self._simulation.time - self._held_at > self._rig["rejoin_wait"]

    @cached_property
    def _safe_gaps(self) -> EntryGaps:
        return EntryGaps(self._scenario)

    def _least_gap(self, front: int, index: int) -> tuple[float, str]:
        """With no limit on braking there is no safe gap to work out, and the guard's must do."""
        scenario, speeds = self._scenario, self._simulation.world.bodies.speed
        ahead, speed = max(speeds[front], 0.0), max(speeds[index], 0.0)
        hardest = braking_limit(scenario.vehicles[front]) if front else leader_braking(scenario)
        if hardest < math.inf and not obstacle_to_stopping(scenario, index):
            return self._safe_gaps.of(front, index, is_blind=False).at(speed, ahead), "is safe"
        safety = self._scenario.vehicles[index]["safety"] or SAFETY_DEFAULTS
        standstill, headway = (by_name(safety, key) for key in ("standstill_gap", "guard_headway"))
        closing = max(speed * speed - ahead * ahead, 0.0) / (2 * self._rig["stop_deceleration"])
        return standstill + headway * speed + closing, "the guard wants"

    def _silence(self, index: int) -> str | None:
        answers, plants = self._answers, self._plants
        fresh = max(self._rig["timeout"] / 2, 2 * self._scenario.period)
        if index in plants.indices and plants.age(index) > fresh:
            lack = self.unready.get(index)
            said = f" (its adapter last said: {lack})" if lack else ""
            return plants.complaints.get(index, f"its odom is not heard{said}")
        if index in answers.complaints:
            return answers.complaints[index]
        if self._simulation.time - answers.stamps[index] / 1e9 > fresh:
            return "its commands are not heard"
        return self.unready.get(index)

    def obstacle(self, index: int) -> str | None:
        """Why a stopped vehicle cannot go on now."""
        simulation = self._simulation
        orders = part(OrderSettings[One], of_vehicle(order_settings(self._scenario), index))
        if orders["orders.stopped_at"] <= simulation.time:
            return "an injected fault has stopped it"
        if silence := self._silence(index):
            return silence
        if not index:
            can_start = self._scenario.leader_is_vehicle
            return None if can_start else "only a leader with leader.driven can start again"
        fronts = {behind: front for front, behind in pairwise(simulation.in_lane)}
        if index not in fronts:  # it is off the road, or has nobody ahead
            return None
        gap, (least, what) = simulation.world.gap[index], self._least_gap(fronts[index], index)
        return (
            f"its gap is {gap:.3g} m, under the {least:.3g} m that {what}" if gap < least else None
        )

    def let_in(self, index: int | None) -> tuple[bool, str]:
        """One vehicle, or with None all that are stopped. Either all of them go on, or none."""
        simulation = self._simulation
        asked = simulation.stopped if index is None else [index]
        if not any(map(simulation.is_stopping, asked)):
            who = "nobody is" if index is None else f"vehicle {index} is not"
            return False, f"{who} stopped"
        everyone = sorted({*asked, *self.lost, *self._bystanders})
        refusals = [f"vehicle {i}: {why}" for i in everyone if (why := self.obstacle(i))]
        if refusals:
            return False, "; ".join(refusals)
        events = simulation.recorder.events
        for i in everyone:
            if i in events.stopped:
                events.add(event(simulation.time, i, "rejoin", "it was let back in"))
            simulation.release(i)
            self._plants.reported.pop(i, None)
        self.counts.update(everyone)
        self.admitted.update(everyone)
        self.lost, self._bystanders = {}, []
        return True, f"letting in {named_vehicles(everyone)}"
