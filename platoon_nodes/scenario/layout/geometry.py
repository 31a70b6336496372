"""Where each vehicle belongs: its spacing at rest, and its distance behind the leader."""

from dataclasses import dataclass
from itertools import chain, pairwise
from typing import TypedDict

import numpy as np

from platoon_nodes.core.columns import tuples
from platoon_nodes.core.keys import by_name
from platoon_nodes.scenario.scenario import DRIVER_KEYS, Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import is_steered, reads_beacons, traffic_plan

_Drivers = tuple[float, ...] | np.ndarray


class Spans(TypedDict):
    """A wanted distance for each vehicle, as the settings of a `Span`."""

    fixed: np.ndarray
    headway: np.ndarray
    drivers: _Drivers


@dataclass(frozen=True)
class Geometry:
    """The wanted distances, from the leader on."""

    length_ahead: np.ndarray
    wanted_gap: Spans
    to_leader: Spans
    to_follower: Spans
    start_places: np.ndarray


def _drivers(scenario: Scenario, is_driver: np.ndarray) -> tuple[_Drivers, _Drivers, _Drivers]:
    """The human drivers among: each vehicle alone, it and all ahead, and its follower alone."""
    if not is_driver.any():
        return (), (), ()
    own, so_far = tuples(scenario.count + 1), tuples(scenario.count + 1)
    # A driver's gap is linear in its standstill gap and headway. So those that share a desired
    # speed and an exponent add up to their number times the gap of their mean.
    groups: dict[tuple[float, ...], tuple[float, ...]] = {}
    for index in range(1, scenario.count + 1):
        so_far[index] = so_far[index - 1]
        if is_driver[index]:
            kind = tuple(
                by_name(scenario.vehicles[index]["controller"], key) for key in DRIVER_KEYS
            )
            n, gap, headway = groups.get(kind[2:], (0.0, 0.0, 0.0))[:3]
            n += 1
            means = gap + (kind[0] - gap) / n, headway + (kind[1] - headway) / n
            groups[kind[2:]] = n, *means, *kind[2:]
            own[index] = (1.0, *kind)
            so_far[index] = tuple(chain.from_iterable(groups.values()))
    return own, so_far, np.roll(own, -1)


def far_span(places: Geometry, senders: np.ndarray) -> Spans:
    """The span between each vehicle and its sender."""
    whole, own = places.to_leader, places.wanted_gap["drivers"]
    fixed, headway = (np.abs(x - x[senders]) for x in (whole["fixed"], whole["headway"]))
    if isinstance(own, tuple):
        return {"fixed": fixed, "headway": headway, "drivers": ()}
    drivers = tuples(len(senders))
    for index, sender in enumerate(senders.tolist()):
        drivers[index] = sum(own[min(index, sender) + 1 : max(index, sender) + 1], ())
    return {"fixed": fixed, "headway": headway, "drivers": drivers}


def _heads_extra_gaps(scenario: Scenario, speed: float) -> np.ndarray:
    """A vehicle that leads from the start is at the gap of radar ACC, if that is the longer."""
    plan, limits = traffic_plan(scenario), scenario.document["traffic"]
    extra = np.zeros(scenario.count + 1)
    for index, (ahead, vehicle) in enumerate(pairwise(scenario.vehicles[: plan.starters + 1]), 1):
        is_head = index in plan.starts_split or not plan.takes_part(index - 1)
        if is_head and reads_beacons(vehicle) and is_steered(vehicle):
            by_radar = limits["standstill_gap"] + limits["headway"] * speed
            extra[index] = max(by_radar - rest_gap(vehicle, ahead["length"], speed), 0.0)
    return extra


def geometry(scenario: Scenario) -> Geometry:
    """Where each vehicle of a scenario belongs, and where it starts."""

    def law(key: str) -> np.ndarray:
        return scenario.column(lambda vehicle: vehicle["controller"].get(key) or 0.0)

    length_ahead = np.roll(scenario.values("length"), 1)
    is_driver = scenario.column(lambda vehicle: vehicle["controller"]["type"] == "idm")
    is_fixed = scenario.column(lambda vehicle: vehicle["controller"].get("headway") is None)
    gap = np.where(is_driver, 0.0, law("standstill_gap"))
    fixed = np.where(is_fixed, scenario.values("spacing"), length_ahead + gap)
    headway = np.where(is_driver, 0.0, law("headway"))
    fixed[0], headway[0], is_driver[0] = 0.0, 0.0, False
    own, so_far, behind = _drivers(scenario, is_driver)

    speed = scenario.start_speed
    driven = is_driver * scenario.column(lambda vehicle: rest_gap(vehicle, 0.0, speed))
    distance, headways = np.cumsum(fixed), np.cumsum(headway)
    places = 0.0 - (distance + headways * speed + np.cumsum(driven))
    if scenario.uses_traffic:
        places -= np.cumsum(_heads_extra_gaps(scenario, speed))
    return Geometry(
        length_ahead,
        {"fixed": fixed - length_ahead, "headway": headway, "drivers": own},
        {"fixed": distance, "headway": headways, "drivers": so_far},
        {"fixed": np.roll(fixed, -1), "headway": np.roll(headway, -1), "drivers": behind},
        places,
    )
