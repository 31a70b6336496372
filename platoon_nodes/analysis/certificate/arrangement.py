"""A scenario written anew, with the order, braking limits and spacings of the shortest platoon."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypedDict

from platoon_nodes.analysis.certificate.line_up import (
    Place,
    acceleration_limits,
    can_be_placed,
    shortest_line,
)
from platoon_nodes.analysis.certificate.stopping import not_covered, stopping
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.rounding import finite
from platoon_nodes.onboard.shield.braking import Braking, distance, stop_time
from platoon_nodes.onboard.shield.plan import SHORTEST_LAG
from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import SAFE, Vehicle
from platoon_nodes.scenario.vehicles import LEADER_KEYS
from platoon_nodes.world.motion.driver import RoadPlan

MOST_REORDERED, MOST_IN_ORDER = 12, 100  # vehicles, the leader among them


class ArrangementFigures(TypedDict):
    """An `Arrangement` as JSON, with None where no gap was safe."""

    order: list[int]
    braking_limits: list[float]
    safe_gaps: list[float]
    stopping_distance: float
    safe_gaps_before: list[float | None]
    stopping_distance_before: float


@dataclass(frozen=True)
class Arrangement:
    """Lists run from the front. Gaps and distances are in m, at the leader's top speed."""

    scenario: Scenario  # as arranged; the shield's proof holds for it
    order: list[int]  # each vehicle's old number
    braking_limits: list[float]  # m/s²
    safe_gaps: list[float]
    stopping_distance: float  # of the vehicle that leads
    safe_gaps_before: list[float]
    stopping_distance_before: float

    def to_json(self) -> ArrangementFigures:
        """The `arrangement` of a certificate."""
        return {
            "order": self.order,
            "braking_limits": self.braking_limits,
            "safe_gaps": self.safe_gaps,
            "stopping_distance": self.stopping_distance,
            "safe_gaps_before": [finite(gap) for gap in self.safe_gaps_before],
            "stopping_distance_before": self.stopping_distance_before,
        }


def stopping_distance(vehicle: Vehicle, speed: float) -> float:
    """In m, from the command to brake fully, with its weakest brakes and no resistance.

    A jerk limit counts as a delay of half its ramp.
    """
    brakes, limit = stated_brakes(vehicle), braking_limit(vehicle)
    rate = brakes.weakest(limit)
    stop = Braking(speed, rate, rate, max(brakes.lag, SHORTEST_LAG))
    wait = brakes.dead_time + 0.5 * limit / (vehicle["jerk_limit"] or math.inf)
    return speed * wait + distance(stop, stop_time(stop))


def _obstacles(scenario: Scenario, keep_order: bool) -> Iterator[str]:
    document = scenario.document
    if scenario.count >= MOST_IN_ORDER:
        yield f"it takes at most {MOST_IN_ORDER} vehicles"
    if not scenario.uses_shield:
        yield "only a shield proves a gap; add --set 'shield={}'"
    if not document["leader"]["driven"]:
        yield "the leader must be a vehicle like the others; add --set leader.driven=true"
    if scenario.uses_traffic:
        way = "; arrange it for an empty road, with --set road.sumo=null" if scenario.sumo else ""
        yield f"this platoon changes its order or spacing as it drives, {scenario.changed_by}{way}"
    yield from (f"the proof does not cover this: {reason}" for reason in not_covered(scenario))
    for index, vehicle in enumerate(scenario.vehicles[1:], 1):
        if not can_be_placed(vehicle):
            yield f"vehicle {index} needs a shield, and a law that keeps a spacing, not a headway"
        if vehicle["position_offset"] or vehicle["speed_offset"]:
            yield f"vehicle {index} starts off its place; take out its offsets"
    if keep_order:
        return
    tied_to_places = {
        f"a platoon of over {MOST_REORDERED} vehicles": scenario.count >= MOST_REORDERED,
        "a platoon with an outside party": scenario.outsiders,
        "a platoon with network.links": document["network"].get("links"),
        "a platoon with a file of disturbances": any(
            push["type"] == "file" for push in document["disturbances"]
        ),
    }
    for what in filter(tied_to_places.get, tied_to_places):
        yield f"{what} cannot be put in another order; add --keep-order"


def _renumber(document: Document, order: list[int]) -> None:
    """Make all that names a vehicle by its number go on naming that vehicle."""
    network = document["network"]
    blocks: list[object] = [*document["events"], *document["faults"], *document["disturbances"]]
    blocks += [*network.get("outages", []), *network.get("attacks", [])]
    blocks += document["hosts"].values()
    for checks in document["expect"].values():
        blocks += checks if isinstance(checks, list) else [checks]
    for block in (block for block in blocks if isinstance(block, dict)):
        if "vehicle" in block:
            block["vehicle"] = order.index(block["vehicle"])
        if isinstance(block.get("vehicles"), list):
            block["vehicles"] = [order.index(old) for old in block["vehicles"]]
    if radios := network.get("transport"):
        radios["vehicles"] = {order.index(old): own for old, own in radios["vehicles"].items()}


def _lined_up(scenario: Scenario, line: list[Place]) -> dict[str, object]:
    document = copy.deepcopy(scenario.document)
    _renumber(document, [place.vehicle for place in line])
    entries: list[dict[str, object]] = [
        {
            **document["vehicles"].get(old, {}),
            "spacing": SAFE,
            "acceleration_limits": acceleration_limits(scenario.vehicles[old], limit),
        }
        for old, limit in line
    ]
    entries[0] = {key: x for key, x in entries[0].items() if key in LEADER_KEYS - {"radar"}}
    keys: dict[str, object] = {**document, "vehicles": dict(enumerate(entries))}
    plan = scenario.leader
    if isinstance(plan, RoadPlan) and abs(scenario.duration - plan.times[-1]) < scenario.period:
        keys["duration"] = None  # it lasts the route, which each leader drives at its own pace
    return keys


def arrange(scenario: Scenario, keep_order: bool = False) -> Arrangement:
    """The shortest proved platoon that the search finds. Raises InputError where there is none."""
    if obstacle := next(_obstacles(scenario, keep_order), None):
        raise InputError(f"--arrange: {obstacle}")
    if not (line := shortest_line(scenario, keep_order)):
        raise InputError("--arrange: however it is arranged, some safe gap is beyond radar.range")
    order = [place.vehicle for place in line]
    try:
        arranged = load_scenario(_lined_up(scenario, line))
    except InputError as error:
        hint = "" if order == sorted(order) else "; take that out, or add --keep-order"
        raise InputError(f"--arrange: in the order {order}, {error}{hint}") from None
    proof = stopping(arranged)
    if not proof.holds or proof.safe_gaps is None:
        raise InputError(f"--arrange: the result would not be certified: {proof.reasons[0]}")
    before = SafeGaps(scenario)
    return Arrangement(
        arranged,
        order,
        [place.limit for place in line],
        proof.safe_gaps.tolist(),
        stopping_distance(arranged.vehicles[0], before.top_speed),
        before.at(before.top_speed).tolist(),
        stopping_distance(scenario.vehicles[0], before.top_speed),
    )
