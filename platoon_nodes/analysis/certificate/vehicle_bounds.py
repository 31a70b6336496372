"""A scenario's followers as a fleet of kinds, and the bounds that follow for each vehicle."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import OWN, InputBounds, Timing, between_steps
from platoon_nodes.analysis.certificate.fleet import Fleet, Kind, Sizes
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.certificate.imperfections import Resistance, noise_of, resistance_of
from platoon_nodes.analysis.certificate.leader_bounds import (
    LeaderBounds,
    feedforward,
    unused_feedforward,
)
from platoon_nodes.analysis.certificate.small_gain import envelope
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.scenario.layout.controllers import limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle

MOST_CLASSES = 64  # up to here, vehicles of one kind with unlike inputs get bounds of their own
ROUNDING = 16 * np.finfo(float).eps  # of a position or a speed, in one step of a run
WIDENING = 1.05  # of the speed error, so that the next round's falls within it
MOST_WIDENINGS = 30


@dataclass(frozen=True)
class VehicleBounds:
    """Bounds on errors and commands, as arrays over the followers."""

    position: np.ndarray  # m of error, at the steps
    speed: np.ndarray  # m/s of error, at the steps
    braking: np.ndarray  # m/s²: no command is below minus this
    speeding_up: np.ndarray  # m/s²: none is above this
    beyond_leader: np.ndarray  # m/s², between the command and the leader's as it is heard
    gap_error: np.ndarray  # m, between the steps too
    speed_between: np.ndarray  # m/s of error, between the steps too
    cut: float = 0.0  # m/s², the most that the limits take from a command; 0 for the bare protocol

    @property
    def command(self) -> np.ndarray:
        """The bound on the size of a command, in m/s²."""
        return np.maximum(self.braking, self.speeding_up)

    def tightened(self, other: "VehicleBounds | None") -> "VehicleBounds":
        """The lesser of each bound. Both must hold for the same runs."""
        if self.cut:  # the other's are for runs in which no command is cut
            return self
        return VehicleBounds(*map(np.minimum, vars(self).values(), vars(other or self).values()))


def kind_of(vehicle: Vehicle) -> Kind:
    """The kind of a vehicle that runs the protocol."""
    law = vehicle["controller"]
    return Kind(Gains.from_mapping(law), vehicle["lag"], law["feedforward"], vehicle["dead_time"])


def gains_only(vehicle: Vehicle) -> Kind:
    """The kind as the paper sees it, with no lag, dead time or feed-forward."""
    return Kind(Gains.from_mapping(vehicle["controller"]))


def fleet_of(scenario: Scenario, kind: Callable[[Vehicle], Kind] = kind_of) -> Fleet:
    """The scenario's followers as kinds. Every one must run the protocol."""
    seen: dict[Kind | None, int] = {}

    def number(vehicle: Vehicle) -> int:
        runs_it = vehicle["controller"]["type"] == "asymmetric"
        return seen.setdefault(kind(vehicle) if runs_it else None, len(seen))

    used, labels = np.unique(scenario.column(number)[1:], return_inverse=True)
    kinds = cast("list[Kind]", list(seen))  # only the leader can be None
    return Fleet([kinds[at] for at in used], labels)


def followers(scenario: Scenario, key: str, absent: float | None = None) -> np.ndarray:
    """The value of one key for each follower, with `absent` where it has none."""
    return scenario.values(key, absent)[1:]


def followers_limits(scenario: Scenario, key: str) -> list[np.ndarray]:
    """The lower and the upper end of a pair of limits, for each follower."""
    return [limit(scenario, key, side)[1:] for side in (0, 1)]


def with_predecessor(values: np.ndarray) -> np.ndarray:
    """Each follower's bound plus that of the vehicle ahead. The leader has no error."""
    return values + np.append(0.0, values[:-1])


def own_inputs(scenario: Scenario, common: InputBounds, disturbance: Sizes) -> InputBounds:
    """The inputs with each follower's disturbance, offsets and noise, but not its resistance."""
    return replace(
        common,
        disturbance=disturbance,
        position_offset=abs(followers(scenario, "position_offset")),
        speed_offset=abs(followers(scenario, "speed_offset")),
        position_noise=noise_of(scenario, "position"),
        speed_noise=noise_of(scenario, "speed"),
    )


def with_rounding(scenario: Scenario, leader: LeaderBounds, inputs: InputBounds) -> InputBounds:
    """The inputs with what floating point may add at each step of this run."""
    farthest = leader.top_speed * scenario.duration + followers(scenario, "spacing").sum()
    return replace(
        inputs,
        position_rounding=inputs.position_rounding + ROUNDING * farthest,
        speed_rounding=inputs.speed_rounding + ROUNDING * leader.top_speed,
    )


def over_own_speeds(
    scenario: Scenario, leader: LeaderBounds, prove: Callable[[Resistance], VehicleBounds | None]
) -> VehicleBounds | None:
    """Bounds that keep the speeds within the range for which they take the resistance."""
    margin = 0.0
    for _ in range(MOST_WIDENINGS):
        resistance = resistance_of(scenario, leader.speeds, margin)
        found = prove(resistance)
        if found is None or not resistance.greatest.any() or found.speed_between.max() <= margin:
            return found
        margin = WIDENING * float(found.speed_between.max())
        if not margin < 1e6:
            break
    return None


def vehicle_bounds(
    scenario: Scenario, fleet: Fleet, timing: Timing, leader: LeaderBounds, inputs: InputBounds
) -> VehicleBounds | None:
    """Bounds for a string of any length, as long as no limit acts. Own inputs are by follower."""
    return over_own_speeds(
        scenario,
        leader,
        lambda resistance: _bounds(scenario, fleet, timing, leader, resistance.added_to(inputs)),
    )


def _bounds(
    scenario: Scenario, fleet: Fleet, timing: Timing, leader: LeaderBounds, inputs: InputBounds
) -> VehicleBounds | None:
    alike = leader.acceleration > 0 and moves_all_alike(fleet)
    own = {name: np.broadcast_to(getattr(inputs, name), scenario.count) for name in OWN}
    # Its gap's error is its position error, so the first follower is worth bounds of its own.
    first = [np.arange(scenario.count) == 0] if alike else []
    fleet = _refined(fleet, [*first, *own.values()])
    by_class = {name: np.zeros(len(fleet.kinds)) for name in OWN}
    for name, values in own.items():
        np.maximum.at(by_class[name], fleet.labels, values)
    inputs = pass_on(replace, inputs, **by_class)
    found = envelope(fleet, timing, inputs)
    if found is None:
        return None
    sag, swing = between_steps(found.command, inputs, timing)
    gap_error = with_predecessor((found.position + sag)[fleet.labels])
    apart = from_common_motion(fleet, timing, leader, inputs) if alike else None
    if apart is not None:
        gap_error[1:] = np.minimum(gap_error, with_predecessor(apart[fleet.labels]))[1:]
    command = found.command[fleet.labels]
    spare_below, spare_above = unused_feedforward(scenario, leader)
    return VehicleBounds(
        position=found.position[fleet.labels],
        speed=found.speed[fleet.labels],
        braking=command - spare_below,
        speeding_up=command - spare_above,
        beyond_leader=command + np.where(feedforward(scenario), -1, 1) * leader.peak,
        gap_error=gap_error,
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


def _reference(kind: Kind) -> Kind:
    return replace(kind, gains=Gains(0.0, kind.gains.kp0, kind.gains.kv0, 0.0, 0.0, 0.0))


def moves_all_alike(fleet: Fleet) -> bool:
    """Whether every follower, with no neighbours, would answer the leader in the same way."""
    return len({_reference(kind) for kind in fleet.kinds}) == 1


def from_common_motion(
    fleet: Fleet, timing: Timing, leader: LeaderBounds, inputs: InputBounds
) -> np.ndarray | None:
    """By kind, the greatest distance from the motion that the leader gives every follower alike.

    That motion cancels in every gap but the first. So errors are measured from a reference vehicle,
    which hears the leader perfectly and has no neighbours (docs/proof.md, step 7).
    """
    led = InputBounds(
        leader_acceleration=inputs.leader_acceleration, leader_stray=inputs.leader_stray
    )
    common = envelope(Fleet([_reference(fleet.kinds[0])]), timing, led)
    if common is None:
        return None
    # An old beacon now mispredicts the reference's motion, as well as the leader's.
    top_speed = leader.top_speed + common.speed + between_steps(common.command, led, timing)[1]
    position_drift, speed_drift = timing.drift(common.command, top_speed)
    rest = replace(
        inputs,
        leader_acceleration=0.0,
        leader_stray=0.0,
        position_drift=max(inputs.position_drift, float(np.max(position_drift))),
        speed_drift=max(inputs.speed_drift, float(np.max(speed_drift))),
    )
    # Seen from the reference, the leader has the reference's error with the other sign.
    found = envelope(fleet, timing, rest, leader=common.bounds[0])
    return None if found is None else found.position + between_steps(found.command, rest, timing)[0]
