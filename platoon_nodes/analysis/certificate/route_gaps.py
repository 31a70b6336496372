"""The safe gaps along a road whose grade changes, and the place that needs the longest."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TypedDict

import numpy as np

from platoon_nodes.analysis.certificate.stopping import finite
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps, rounded_up
from platoon_nodes.scenario.scenario import Scenario

_STRETCHES = 40
_Stretch = TypedDict("_Stretch", {"from": float, "to": float, "safe_gaps": list[float | None]})


class _WorstPlace(TypedDict):
    vehicle: int
    position: float
    safe_gap: float | None
    grades: list[float]


class RouteFigures(TypedDict):
    """`RouteGaps` as JSON, with None where no gap is safe."""

    stretches: list[_Stretch]
    worst: _WorstPlace


@dataclass(frozen=True)
class RouteGaps:
    """Positions and gaps are in m, and grades are rise over run."""

    edges: np.ndarray  # of the stretches
    gaps: np.ndarray  # for each stretch, the greatest safe gap of each follower from 1 on
    vehicle: int  # that needs the most
    position: float  # of its front there
    grades: tuple[float, float]  # there, and as far ahead as its shield looks

    def to_json(self) -> RouteFigures:
        """The `route` of a certificate."""
        stretches = zip(pairwise(self.edges.tolist()), self.gaps.tolist(), strict=True)
        return {
            "stretches": [
                {"from": start, "to": end, "safe_gaps": [*map(finite, gaps)]}
                for (start, end), gaps in stretches
            ],
            "worst": {
                "vehicle": self.vehicle,
                "position": self.position,
                "safe_gap": finite(float(self.gaps[:, self.vehicle - 1].max())),
                "grades": list(self.grades),
            },
        }


def route_gaps(scenario: Scenario, gaps: SafeGaps) -> RouteGaps | None:
    """At the leader's top speed, over the road that a run can cover. None for a steady grade.

    Where the platoon changes, the gaps are those of the platoon as it starts.
    """
    road, speed, (start, end) = scenario.road, gaps.top_speed, gaps.within
    kinds = {index: gaps.of(index) for index in gaps.starters if index not in gaps.obstacles}
    if road.is_steady or not kinds:
        return None
    edges = np.linspace(start, end, _STRETCHES + 1)
    places = {
        gap: [gap.worst_place(speed, ends) for ends in pairwise(edges.tolist())]
        for gap in set(kinds.values())
    }
    worst = {index: max(places[gap], key=lambda place: place.gap) for index, gap in kinds.items()}
    vehicle = max(worst, key=lambda index: worst[index].gap)
    rows = [
        gaps.spread(
            [
                rounded_up(places[kinds[i]][at].gap) if i in kinds else math.inf
                for i in gaps.followers
            ]
        )
        for at in range(_STRETCHES)
    ]
    position = worst[vehicle].position
    ends = position, position + kinds[vehicle].room(speed)
    here, there = np.interp(ends, road.positions, road.grades).tolist()
    starters = scenario.document["platoon"]["count"]
    return RouteGaps(edges, np.array(rows)[:, :starters], vehicle, position, (here, there))
