"""That limits, the safety logic and the shield never act (docs/proof.md, step 9).

The proof is about the bare protocol. It carries over to a scenario if, for all states within its
bounds, nothing changes the protocol's command or the vehicle's motion.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import Timing
from platoon_nodes.analysis.certificate.fleet import Sizes
from platoon_nodes.analysis.certificate.imperfections import noise_of, resistance_of
from platoon_nodes.analysis.certificate.leader_bounds import LeaderBounds, unused_feedforward
from platoon_nodes.analysis.certificate.vehicle_bounds import (
    VehicleBounds,
    followers,
    followers_limits,
    with_predecessor,
)
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.settings import SAFETY_DEFAULTS
from platoon_nodes.onboard.topology import FOLLOWER, LEADER, PREDECESSOR, link_ends
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.scenario import Scenario

_PIECE = 0.05  # m/s, of the leader's range of speed
_MOST_PIECES, _MOST_IN_ALL = 400, 20_000


def command_room(scenario: Scenario, leader: LeaderBounds, speed_error: float) -> np.ndarray:
    """For each follower, the largest bound on |u| that no limit on acceleration or power cuts."""
    low, high = followers_limits(scenario, "acceleration_limits")
    spare_below, spare_above = unused_feedforward(scenario, leader)
    top_speed = max(leader.speeds[1] + speed_error, 1e-9)
    by_power = followers(scenario, "power", math.inf) / followers(scenario, "mass") / top_speed
    high = np.minimum(high, by_power - _compensation(scenario, leader, speed_error))
    return np.minimum(spare_below - low, spare_above + high)


def speed_room(scenario: Scenario, leader: LeaderBounds) -> np.ndarray:
    """For each follower, the largest speed error under which no limit on speed acts."""
    low, high = followers_limits(scenario, "speed_limits")
    return np.minimum(leader.speeds[0] - low, high - leader.speeds[1])


def _compensation(scenario: Scenario, leader: LeaderBounds, speed_error: Sizes) -> np.ndarray:
    """The most that is added to the demand, where it takes power like the command."""
    resistance = resistance_of(scenario, leader.speeds, speed_error)
    return resistance.compensated * resistance.greatest


def _worst(excess: np.ndarray, message: str, *values: Sizes) -> Iterator[str]:
    """The message for the vehicle with the greatest excess, if any has one."""
    at = int(np.argmax(excess))
    if not excess[at] <= 0:
        shown = (f"{np.broadcast_to(value, excess.shape)[at]:.4g}" for value in values)
        yield message.format(at + 1, *shown)


def may_act(what: str, needed: np.ndarray, least_gap: np.ndarray) -> list[str]:
    """A sentence on the guard or the shield, if any gap may fall below what keeps that idle."""
    message = (
        f"the {what} of vehicle {{}} may act: it is only proved idle beyond a gap of {{}} m, and "
        "the gap may fall to {} m"
    )
    return list(_worst(needed - least_gap, message, needed, least_gap))


@dataclass
class Limits:
    """The checks that nothing changes the protocol's command, for states within `bounds`."""

    scenario: Scenario
    bounds: VehicleBounds
    leader: LeaderBounds
    timing: Timing
    speed_drift: float  # m/s, of the leader's speed from what is heard of it

    def __post_init__(self) -> None:
        self.age = self.timing.age
        self.least_command, self.greatest_command = -self.bounds.braking, self.bounds.speeding_up
        self.top_speed = self.leader.speeds[1] + self.bounds.speed_between
        self.guarded = self.scenario.has("safety")[1:]

    def failures(self) -> list[str]:
        """All but the guard's, which a wider spacing cures."""
        return [*self.vehicle_failures(), *self._ranges(), *self._timeout(), *self._governor()]

    def leader_speeds(self) -> tuple[float, float]:
        """The range of the leader's speed over which the bounds, and these checks, still hold."""
        (least, greatest), own = self._speeds_for_followers(), self.leader.stray_speeds
        return max(least, own[0]), min(greatest, own[1])

    def _speeds_for_followers(self) -> tuple[float, float]:
        low, high = followers_limits(self.scenario, "speed_limits")
        least = max(float((low + self.bounds.speed_between).max()), 0.0)
        if resistance_of(self.scenario, self.leader.speeds, 1.0).greatest.any():
            return self.leader.speeds
        powered = np.isfinite(followers(self.scenario, "power", math.inf)).any()
        if self.guarded.any() or self.scenario.uses_shield or powered or self.timing.holds_position:
            return least, self.leader.speeds[1]
        return least, float((high - self.bounds.speed_between).min())

    def guard_gap(self) -> np.ndarray:
        """The gap from which on the guard's cap is above every command; −∞ without a guard."""
        closing = self.greatest_command / self._safety("guard_gain")
        closing += with_predecessor(self.bounds.speed) + noise_of(self.scenario, "relative_speed")
        closing = np.maximum(closing, 0)
        room = np.maximum(
            closing / self._safety("guard_gap_gain"),
            closing * closing / (2 * self._safety("guard_deceleration")),
        )
        speed = self.top_speed + noise_of(self.scenario, "speed")
        kept = self._safety("standstill_gap") + self._safety("guard_headway") * speed
        return np.where(self.guarded, kept + room + noise_of(self.scenario, "gap"), -math.inf)

    def vehicle_failures(self) -> Iterator[str]:
        """The limits on acceleration, speed and power that may act."""
        slowest = self.leader.speeds[0] - self.bounds.speed_between
        for key, name, unit, reached in (
            ("acceleration_limits", "command", "m/s²", (self.least_command, self.greatest_command)),
            ("speed_limits", "speed", "m/s", (slowest, self.top_speed)),
        ):
            message = f"the {name} of vehicle {{}} may reach {{}} {unit}, beyond its limit of {{}}"
            ends = followers_limits(self.scenario, key)
            for sign, most, allowed in zip((-1, 1), reached, ends, strict=True):
                yield from _worst(sign * (most - allowed), message, most, allowed)
        demand = self.greatest_command.clip(0)
        demand += _compensation(self.scenario, self.leader, self.bounds.speed_between)
        power = followers(self.scenario, "power", math.inf)
        needed = followers(self.scenario, "mass") * demand * self.top_speed
        message = "vehicle {} may need {} W, beyond its power of {}"
        yield from _worst(needed - power, message, needed, power)

    def _ranges(self) -> Iterator[str]:
        scenario = self.scenario
        place = np.append(0.0, np.cumsum(followers(scenario, "spacing")))
        error = np.append(0.0, self.bounds.position + noise_of(scenario, "position"))
        own = np.arange(1, scenario.count + 1)
        ends = link_ends(own, scenario.count)
        for senders, _ in (ends[LEADER], ends[PREDECESSOR], ends[FOLLOWER]):
            reach = np.full(scenario.count, scenario.common_link["range"] or math.inf)
            for link in scenario.document["network"].get("links", []):
                if senders[link["to"] - 1] == link["from"]:
                    own_range = scenario.link(link["from"], link["to"])["range"]
                    reach[link["to"] - 1] = own_range or math.inf
            apart = abs(place[senders] - place[own]) + error[senders] + error[own]
            apart *= senders != own
            message = "vehicle {} may be {} m from one that it must hear, beyond the range of {}"
            for failure in _worst(apart - reach, message, apart, reach):
                yield failure
                return

    def _timeout(self) -> Iterator[str]:
        timeout = self._safety("timeout")
        excess = np.where(self.guarded, to_ns(self.age) - column_to_ns(timeout), -1)
        message = "vehicle {} may fall back: beacons get {} s old, beyond its safety.timeout of {}"
        return _worst(excess, message, self.age, timeout)

    def _governor(self) -> Iterator[str]:
        """It passes any command within gain·(catch_up_speed − |speed error|) of the leader's."""
        needed = self.bounds.speed + self.speed_drift + noise_of(self.scenario, "speed")
        needed = needed + self.bounds.beyond_leader / self._safety("catch_up_gain")
        allowed = self._safety("catch_up_speed")
        message = "the governor of vehicle {} may act: it needs a catch_up_speed of {} m/s, not {}"
        return _worst(np.where(self.guarded, needed - allowed, -1), message, needed, allowed)

    def _safety(self, name: str) -> np.ndarray:
        return followers(self.scenario, f"safety.{name}", by_name(SAFETY_DEFAULTS, name))


def idle_gap(limits: Limits, pushes: np.ndarray, gaps: SafeGaps | None) -> np.ndarray:
    """The gap in m from which on each follower's shield never acts; −∞ without a shield.

    `pushes` bounds the disturbances. The gap grows with the own speed and command, and falls with
    the speed ahead. So on each piece of the leader's range it is greatest at one corner.
    """
    scenario, leader, error = limits.scenario, limits.leader, limits.bounds.speed_between
    if gaps is None or not scenario.uses_shield:
        return np.full(scenario.count, -math.inf)
    braking = limits.bounds.braking.clip(0) + pushes
    braking = braking + resistance_of(scenario, leader.speeds, error).greatest
    first = math.inf if scenario.leader_is_vehicle else leader.peak
    slowing, ahead_error = np.append(first, braking[:-1]), np.append(0.0, error[:-1])
    low, high = leader.speeds
    most = min(_MOST_PIECES, _MOST_IN_ALL // len(gaps.followers) + 1)
    edges = np.linspace(low, high, min(int((high - low) / _PIECE) + 1, most) + 1).tolist()
    needed = []
    for index, end in zip(gaps.followers, [*gaps.followers[1:], None], strict=True):
        alike = slice(index - 1, end and end - 1)
        above, below, command, slows = (
            float(np.broadcast_to(bound, scenario.count)[alike].max())
            for bound in (error, ahead_error, limits.greatest_command.clip(0), slowing)
        )
        pieces = pairwise(edges) if scenario.vehicles[index]["shield"] else ()
        corners = (
            gaps.of(index).clear_from(fast + above, max(slow - below, 0.0), command, slows)
            for slow, fast in pieces
        )
        needed.append(max(corners, default=-math.inf))
    return gaps.spread(needed)
