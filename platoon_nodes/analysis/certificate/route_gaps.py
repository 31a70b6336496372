"""The safe gaps along a road whose grade changes, and the place that needs the longest."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TypedDict

import numpy as np

from platoon_nodes.analysis.certificate.pairs import Pairs
from platoon_nodes.core.rounding import finite
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.onboard.shield.stretches import Place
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


def _gap_in(places: dict[SafeGap, Place], pair: SafeGap) -> float:
    return places[pair].gap


def route_gaps(scenario: Scenario, pairs: Pairs) -> RouteGaps | None:
    """At the leader's top speed, over the road that a run can cover. None for a steady grade."""
    road, speed = scenario.road, pairs.gaps.top_speed
    firsts = {pair: index for index, own in reversed(pairs.of.items()) for pair in own}
    if road.is_steady or not firsts:
        return None
    edges = np.linspace(*pairs.gaps.within, _STRETCHES + 1)
    stretches = [
        {pair: pair.worst_place(speed, ends) for pair in firsts}
        for ends in pairwise(edges.tolist())
    ]
    rows = [pairs.greatest(partial(_gap_in, row)) for row in stretches]
    places = [(pair, place) for row in stretches for pair, place in row.items()]
    pair, (position, _) = max(places, key=lambda x: (x[1].gap, -firsts[x[0]]))
    here, there = road.grade([position, position + pair.room(speed)]).tolist()
    return RouteGaps(edges, np.array(rows), firsts[pair], position, (here, there))
