"""A scenario's road and its leader, which depend on each other."""

import hashlib
import json
import math
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from platoon_nodes.core.keys import Invalid, at
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.inputs import choices, leader_profile
from platoon_nodes.scenario.road import RoadFile, RoadKeys
from platoon_nodes.scenario.road_plan import plan_route
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.tables.bag import packed
from platoon_nodes.tables.road import RoadSpeeds, RoadTable, read_road
from platoon_nodes.tables.routine import PARTED
from platoon_nodes.world.motion.leader import ByHand, Profile
from platoon_nodes.world.motion.road import Route

# A speed limit is this many times the leader's top speed, so that a follower can catch up.
CATCHING_UP = 1.04
_NO_FILE = "it needs a road's file that gives speeds, as in road: {grade: {path: FILE}}"


# Commands load one scenario many times, and a long road takes a moment to read.
@lru_cache(maxsize=2)
def _table(keys: str, digest: bytes) -> RoadTable:
    block: RoadFile = json.loads(keys)
    return read_road(
        Path(block["path"]), unit=block["unit"], smoothing=block["smoothing"], **choices(block)
    )


def _from_file(block: RoadFile, notes: list[str]) -> tuple[Route, RoadSpeeds | str]:
    path, start = Path(block["path"]), block["start"]
    table = _table(json.dumps(block | {"start": 0.0}), hashlib.sha256(packed(path)).digest())
    if start >= table.length:
        message = f"expected less than the road's length, {table.length:g} m from its first row"
        raise Invalid(message, ["road", "grade", "start"])
    notes.append(f"{path.name}: {PARTED.join(table.notes)}")
    if not isinstance(speeds := table.speeds, str):
        speeds = replace(speeds, positions=speeds.positions - start, stops=speeds.stops - start)
    return Route(table.positions - start, table.grades, table.length - start), speeds


def load_road(road: RoadKeys, notes: list[str]) -> tuple[Route, RoadSpeeds | str]:
    """The route of a checked `road`, and its file's speeds or why it has none."""
    if isinstance(grade := road["grade"], dict):
        return _from_file(grade, notes)
    positions, grades = zip(*grade if isinstance(grade, list) else [(0, grade)], strict=True)
    return Route(positions, grades), _NO_FILE


def _road_leader(
    document: Document, vehicles: list[Vehicle], route: Route, speeds: RoadSpeeds | str
) -> Profile:
    if isinstance(speeds, str):
        raise Invalid(speeds, ["type"])
    if not document["leader"]["driven"]:
        raise Invalid("a leader of type road is always driven", ["driven"])
    if not document["rig"]["leader_gain"]:
        raise Invalid("it needs a rig.leader_gain above 0, to keep to its speeds", ["type"])
    top = (document["road"]["speed_limit"] or math.inf) / CATCHING_UP
    kinds = {id(vehicle): vehicle for vehicle in vehicles[1:]}.values()
    return plan_route(
        document["leader"], route, speeds, top, [vehicles[0], *kinds], document["period"]
    )


def load_trip(
    document: Document, vehicles: list[Vehicle], notes: list[str]
) -> tuple[Route, Profile]:
    """The route, with any limit that is stated, and the leader's profile."""
    route, speeds = load_road(document["road"], notes)
    with at("leader"):
        if is_routed := document["leader"]["type"] == "road":
            leader = _road_leader(document, vehicles, route, speeds)
        else:
            leader = leader_profile(document["leader"], notes)
    posted = 0.0 if isinstance(speeds, str) else float(speeds.speeds.max())
    top = posted if is_routed else leader.speed_range(math.inf)[1]
    if (limit := document["road"]["speed_limit"]) is None:
        route.speed_limit = CATCHING_UP * max(posted, top) if posted else math.inf
        return route, leader
    route.speed_limit = limit
    if is_routed and CATCHING_UP * posted > limit + 1e-9:
        notes.append(
            f"The leader keeps to {limit / CATCHING_UP:.4g} m/s, under road.speed_limit, so that "
            "a follower can catch up."
        )
    elif not is_routed and (top := leader.speeds[0] if isinstance(leader, ByHand) else top) > limit:
        raise Invalid(f"the leader is asked for {top:g} m/s, over this", ["road", "speed_limit"])
    return route, leader
