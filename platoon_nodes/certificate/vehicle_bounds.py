"""A scenario's followers as a fleet of kinds, and the bounds that follow for each vehicle."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from platoon_nodes.certificate.bound_map import Inputs, Timing, between_steps
from platoon_nodes.certificate.fleet import Fleet, Kind
from platoon_nodes.certificate.gains import Gains
from platoon_nodes.certificate.leader_bounds import Leader
from platoon_nodes.certificate.small_gain import envelope
from platoon_nodes.scenario.document import Vehicle, by_name
from platoon_nodes.scenario.scenario import Scenario

MOST_CLASSES = 64  # up to here, vehicles of one kind with unlike inputs get bounds of their own
ROUNDING = 16 * np.finfo(float).eps  # of a position or a speed, in one step of a run


@dataclass(frozen=True)
class VehicleBounds:
    """Arrays over the followers."""

    position: np.ndarray  # m of error, at the steps
    speed: np.ndarray  # m/s of error, at the steps
    command: np.ndarray  # m/s²
    gap_error: np.ndarray  # m, between the steps too
    speed_between: np.ndarray  # m/s of error, between the steps too


def kind_of(vehicle: Vehicle) -> Kind:
    law = vehicle["controller"]
    return Kind(Gains.from_mapping(law), vehicle["lag"], law["feedforward"])


def gains_only(vehicle: Vehicle) -> Kind:
    return Kind(Gains.from_mapping(vehicle["controller"]))


def fleet_of(scenario: Scenario, kind: Callable[[Vehicle], Kind] = kind_of) -> Fleet:
    """Every follower must run the protocol."""
    seen: dict[Kind | None, int] = {}

    def number(vehicle: Vehicle) -> int:
        runs_it = vehicle["controller"]["type"] == "asymmetric"
        return seen.setdefault(kind(vehicle) if runs_it else None, len(seen))

    used, labels = np.unique(scenario.column(number)[1:], return_inverse=True)
    kinds: list[Any] = list(seen)
    return Fleet([kinds[at] for at in used], labels)


def followers(scenario: Scenario, key: str) -> np.ndarray:
    return scenario.column(lambda vehicle: by_name(vehicle, key))[1:]


def with_predecessor(values: np.ndarray) -> np.ndarray:
    """Each follower's bound plus that of the vehicle ahead. The leader has no error."""
    return values + np.append(0.0, values[:-1])


def vehicle_bounds(
    scenario: Scenario, fleet: Fleet, timing: Timing, leader: Leader, common: Inputs
) -> VehicleBounds | None:
    """Bounds for these inputs and the scenario's offsets, as long as no limit acts.

    `common.disturbance` is an array over the followers.
    """
    offsets = [abs(followers(scenario, f"{name}_offset")) for name in ("position", "speed")]
    own = [common.disturbance, *offsets]
    fleet = _refined(fleet, own)
    by_class = np.zeros((len(own), len(fleet.kinds)))
    for greatest, values in zip(by_class, own, strict=True):
        np.maximum.at(greatest, fleet.labels, values)
    fastest = max(map(abs, leader.speeds))
    farthest = fastest * scenario.duration + followers(scenario, "spacing").sum()
    inputs = replace(
        common,
        disturbance=by_class[0],
        position_offset=by_class[1],
        speed_offset=by_class[2],
        position_rounding=ROUNDING * farthest,
        speed_rounding=ROUNDING * fastest,
    )
    found = envelope(fleet, timing, inputs)
    if found is None:
        return None
    sag, swing = between_steps(found.command, inputs, timing)
    return VehicleBounds(
        position=found.position[fleet.labels],
        speed=found.speed[fleet.labels],
        command=found.command[fleet.labels],
        gap_error=with_predecessor((found.position + sag)[fleet.labels]),
        speed_between=(found.speed + swing)[fleet.labels],
    )


def _refined(fleet: Fleet, inputs: list[np.ndarray]) -> Fleet:
    """The fleet with each kind split by its vehicles' inputs, where that leaves few classes."""
    labels = fleet.labels
    for values in inputs:
        if values.min() < values.max():
            sizes, ranks = np.unique(values, return_inverse=True)
            classes, split = np.unique(labels * len(sizes) + ranks, return_inverse=True)
            labels = split if len(classes) <= MOST_CLASSES else labels
    kinds = np.zeros(labels.max() + 1, np.int64)
    kinds[labels] = fleet.labels
    return Fleet([fleet.kinds[kind] for kind in kinds], labels)
