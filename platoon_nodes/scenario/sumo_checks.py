"""What a run in SUMO's traffic needs of its other keys."""

import math
from collections.abc import Iterator
from importlib.util import find_spec

from platoon_nodes.core.errors import require
from platoon_nodes.core.keys import Invalid
from platoon_nodes.scenario.air import model_of
from platoon_nodes.scenario.document import ENTRIES
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.world import start_state
from platoon_nodes.scenario.limits import obstacle_to_stopping, speed_floor
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.sumo import SumoRoad

PURPOSE = "road.sumo"
_PATH = ["road", "sumo"]
_MILLISECOND = 1_000_000  # ns, SUMO's unit of time


def _platoon_length(scenario: Scenario) -> float:
    """At the start, from the leader's front to the last rear, in m."""
    rears = start_state(scenario, geometry(scenario))[0] - scenario.values("length")
    return -float(rears[: scenario.own_count + 1].min())


def route_origin(scenario: Scenario, road: SumoRoad) -> float:
    """Where along the route the run's position 0 is. By default the platoon just fits behind it."""
    given = road.keys["position"]
    return _platoon_length(scenario) if given is None else given


def check_room_on_route(scenario: Scenario) -> None:
    """Raise where the platoon, with its final spacings, does not fit on SUMO's route."""
    if not (road := scenario.sumo):
        return
    length, end = _platoon_length(scenario), road.starts[-1]
    if length >= end:
        message = f"the route is {end:.6g} m long, and the platoon {length:.6g} m"
        raise Invalid(message, [*_PATH, "route"])
    if not length - 1e-9 <= route_origin(scenario, road) < end:
        raise Invalid(
            f"expected from the platoon's length ({length:.6g} m) to the route's ({end:.6g} m)",
            [*_PATH, "position"],
        )


def _check_vehicles(scenario: Scenario) -> None:
    if 0 in scenario.outsiders:
        message = "in SUMO's traffic the world drives the leader, so nothing outside can"
        raise Invalid(message, ["vehicles", 0, "external"])
    for index in [0, *scenario.distinct_followers()]:
        vehicle = scenario.vehicles[index]
        if speed_floor(vehicle) < 0 or vehicle["length"] <= 0:
            message = (
                "needs a length, and speed_limits that start at 0, since none of SUMO's reverses"
            )
            raise Invalid(f"vehicle {index} {message}", _PATH)
    if scenario.vehicles[0]["shield"] and (obstacle := obstacle_to_stopping(scenario, 0)):
        raise Invalid(f"in SUMO's traffic the leader has a shield too, but {obstacle}", ["shield"])


def _check_time(scenario: Scenario) -> None:
    if scenario.realtime:
        raise Invalid("SUMO's traffic runs in batch and in lockstep, not in real time", _PATH)
    if scenario.period_ns % _MILLISECOND:
        raise Invalid("SUMO steps at this period, so it must be whole milliseconds", ["period"])
    for number, event in enumerate(scenario.document["events"]):
        if event["type"] in (*ENTRIES, "leave"):
            message = "with road.sumo, only SUMO's vehicles enter and leave the lane"
            raise Invalid(message, ["events", number, "type"])


def _seconds(time: str) -> float:
    """One of SUMO's times, which may be days:hours:minutes:seconds. SUMO refuses any other."""
    try:
        parts = map(float, reversed(time.split(":")))
        return sum(part * unit for part, unit in zip(parts, (1, 60, 3600, 86400), strict=False))
    except ValueError:
        return math.nan


def _notes(scenario: Scenario, road: SumoRoad) -> Iterator[str]:
    options = road.setup.options
    if (step := _seconds(options.get("step-length", "1"))) != scenario.period:
        yield (
            f"SUMO steps at the run's period of {scenario.period:g} s, and not at its "
            f"configuration's {step:g} s."
        )
    start = _seconds(options.get("begin", "0")) + road.keys["warm_up"]
    if 0 <= (end := _seconds(options.get("end", "-1"))) < start + scenario.duration:
        yield (
            f"SUMO's configuration ends at {end:g} s of its time, and the run goes on to "
            f"{start + scenario.duration:g} s, so its traffic may thin out."
        )
    if unused := road.setup.unused:
        yield f"These options of SUMO's configuration are unused: {', '.join(unused)}."
    if edges := [lane.edge for lane in road.lanes if lane.gives_way]:
        yield (
            "The platoon stops at no signal and gives way to nobody, though its lane would have to "
            f"at the end of edge {edges[0]!r}."
        )
    if road.keys["equipped"] != 1 and not model_of(scenario):
        yield "road.sumo.equipped is unused without a model of the channel in network.radio."


def check_sumo(scenario: Scenario) -> list[str]:
    """Raise for what cannot be done, and give a note for what is not done as it was asked."""
    if not (road := scenario.sumo):
        return []
    if not find_spec("libsumo"):  # which takes half a second to import
        require("libsumo", extra="sumo", purpose=PURPOSE)
    _check_time(scenario)
    _check_vehicles(scenario)
    return list(_notes(scenario, road))
