"""The search for the order and the braking limits with the least sum of safe gaps.

A gap depends on two neighbours alone. So dynamic programming finds the best of all orders on a
coarse grid of limits, and then the best limits near those, in that order, on ever finer grids.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.layout.shield import error_bound
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle

_LEVELS = 5  # of the coarse grid
_FINEST = 0.004  # m/s², the least step of a limit
_TIE = 1e-5  # m, for a change of neighbour and for each m/s² given up: what gains nothing stays


class Place(NamedTuple):
    """A vehicle, by its number in the scenario, and the limit that it brakes at, in m/s²."""

    vehicle: int
    limit: float


def acceleration_limits(vehicle: Vehicle, limit: float) -> list[float | None]:
    """A vehicle's `acceleration_limits`, with another limit on braking."""
    return [-limit, (vehicle["acceleration_limits"] or [None, None])[1]]


def can_be_placed(vehicle: Vehicle) -> bool:
    """Whether it has a shield, and a law that keeps the `spacing` that it is given."""
    return bool(vehicle["shield"]) and vehicle["controller"].get("headway") is None


class _Search:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._vehicles = scenario, scenario.vehicles
        # On hills, lines are compared at the place that is worst for the first follower.
        gaps = SafeGaps(scenario)
        is_hilly = not scenario.road.is_flat and 1 not in gaps.obstacles
        place = gaps.of(1).worst_place(gaps.top_speed).position if is_hilly else 0.0
        self._within = place, place
        self._costs: dict[tuple[Place, Place], float] = {}
        self._own = [braking_limit(vehicle) for vehicle in self._vehicles]
        brakes = [stated_brakes(vehicle) for vehicle in self._vehicles]
        weakest = min(b.weakest(own) for b, own in zip(brakes, self._own, strict=True))
        self.least = math.ceil(weakest * 1000 - 1e-6) / 1000
        # Above these, a vehicle may brake harder, and is not sure to.
        self._useful = [
            min(own, max(b.least_capacity / b.least_gain, self.least))
            for b, own in zip(brakes, self._own, strict=True)
        ]
        self.most = max(self._useful)

    def places(self, vehicle: int, limits: Iterable[float]) -> list[Place]:
        """The vehicle at its own limit, and at those of these that are open to it."""
        near = (round(min(max(x, self.least), self._useful[vehicle]), 3) for x in limits)
        own = self._own[vehicle]
        return [Place(vehicle, x) for x in sorted({own, *(min(x, own) for x in near)})]

    def _block(self, place: Place) -> Vehicle:
        vehicle = self._vehicles[place.vehicle]
        return {**vehicle, "acceleration_limits": acceleration_limits(vehicle, place.limit)}

    def _work_out(self, pairs: Iterable[tuple[Place, Place]]) -> None:
        """Find the safe gap within each pair, from one scenario in which they all drive."""
        new = [pair for pair in dict.fromkeys(pairs) if pair not in self._costs]
        if not new:
            return
        blocks = [self._vehicles[0], *(self._block(place) for pair in new for place in pair)]
        document: Document = {**self._scenario.document, "vehicles": dict(enumerate(blocks))}
        gaps = SafeGaps(replace(self._scenario, document=document, vehicles=blocks))
        gaps.within = self._within
        for index, (ahead, own) in zip(range(2, len(blocks), 2), new, strict=True):
            is_possible = can_be_placed(blocks[index]) and index not in gaps.obstacles
            gap = gaps.of(index).at(gaps.top_speed) if is_possible else math.inf
            changes = (own.vehicle != ahead.vehicle + 1) + self._own[own.vehicle] - own.limit
            self._costs[ahead, own] = gap + _TIE * changes

    def _at_head(self, place: Place) -> float:
        """A leader has the `noise_bound` of `platoon`, which must not flatter this vehicle."""
        error, allowed = (error_bound(self._vehicles[i], "speed") for i in (place.vehicle, 0))
        return _TIE * (self._own[place.vehicle] - place.limit) if error <= allowed else math.inf

    def in_any_order(self, choices: list[list[Place]]) -> list[Place] | None:
        """The best line of one place from each list, by Held and Karp's recursion over subsets."""
        places = [place for own in choices for place in own]
        self._work_out((a, b) for a, b in product(places, places) if a.vehicle != b.vehicle)
        costs = np.array([[self._costs.get((a, b), math.inf) for b in places] for a in places])
        bits, each = np.array([1 << place.vehicle for place in places]), np.arange(len(places))
        # For each set of vehicles and each place, the shortest line of that set which ends there.
        best = np.full((1 << len(choices), len(places)), math.inf)
        best[bits, each] = [self._at_head(place) for place in places]
        for taken in range(1, len(best) - 1):
            free = each[bits & taken == 0]
            best[taken | bits[free], free] = (best[taken, :, None] + costs[:, free]).min(axis=0)
        if best[-1].min() == math.inf:
            return None
        taken, line = len(best) - 1, [int(best[-1].argmin())]
        while taken := taken ^ int(bits[line[0]]):
            line.insert(0, int((best[taken] + costs[:, line[0]]).argmin()))
        return [places[index] for index in line]

    def in_this_order(self, choices: list[list[Place]]) -> list[Place] | None:
        """The best line of one place from each list in turn."""
        self._work_out(pair for ends in pairwise(choices) for pair in product(*ends))
        lines = [(self._at_head(place), [place]) for place in choices[0]]
        for own in choices[1:]:
            lines = [
                min((cost + self._costs[line[-1], place], [*line, place]) for cost, line in lines)
                for place in own
            ]
        cost, line = min(lines)
        return line if cost < math.inf else None


def shortest_line(scenario: Scenario, keep_order: bool) -> list[Place] | None:
    """The vehicles from the front, or None where every line has a follower with no safe gap.

    No limit is raised, and none is set under what the weakest vehicle can surely give.
    """
    search = _Search(scenario)
    levels = np.linspace(search.least, search.most, _LEVELS).tolist()
    choices = [search.places(vehicle, levels) for vehicle in range(scenario.count + 1)]
    line = search.in_this_order(choices) if keep_order else search.in_any_order(choices)
    step = (levels[1] - levels[0]) / 2
    while line and step >= _FINEST:
        near = [search.places(i, (limit - step, limit, limit + step)) for i, limit in line]
        line, before = search.in_this_order(near), line
        if line == before:
            step /= 2
    return line
