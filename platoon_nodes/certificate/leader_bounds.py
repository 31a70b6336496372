"""What the leader and the links do to every follower alike (docs/proof.md, step 3)."""

from dataclasses import dataclass

import numpy as np

from platoon_nodes.certificate.beacon_age import link_models
from platoon_nodes.certificate.bound_map import Inputs, Timing
from platoon_nodes.core.time import to_ns
from platoon_nodes.model.leader import leader_rows
from platoon_nodes.scenario.scenario import Scenario

CHUNK = 2**18  # steps of the leader's profile at a time


@dataclass(frozen=True)
class Leader:
    """Bounds on its motion. All but `peak` are about the mean accelerations that it sends."""

    speeds: tuple[float, float]  # m/s
    peak: float  # m/s², of its acceleration at any instant
    least: float  # m/s², at most 0
    greatest: float  # m/s², at least 0
    first: float  # m/s², the size of the first
    largest_change: float  # m/s², from one step to the next
    total_change: float  # m/s²
    is_stated: bool = False  # whether it stands for any leader within `peak`

    @property
    def top_speed(self) -> float:
        return max(map(abs, self.speeds))


def leader_of(scenario: Scenario, peak: float | None = None) -> Leader:
    """The scenario's leader, or any whose acceleration keeps within ±peak."""
    end = scenario.duration + scenario.period
    speeds = scenario.leader.speed_range(end)
    if peak is not None:
        return Leader(speeds, peak, -peak, peak, peak, 2 * peak, 1e30 * peak, is_stated=True)
    least = greatest = largest = total = 0.0
    for first in range(0, scenario.steps, CHUNK):
        steps = min(CHUNK, scenario.steps - first) + 1
        sent = leader_rows(scenario.leader, first, steps, scenario.period_ns)[:, 2]
        changes = np.abs(np.diff(sent))
        least, greatest = min(least, sent.min()), max(greatest, sent.max())
        largest, total = max(largest, changes.max()), total + changes.sum()
    return Leader(
        speeds,
        scenario.leader.peak_acceleration(end),
        float(least),
        float(greatest),
        abs(float(leader_rows(scenario.leader, 0, 1, scenario.period_ns)[0, 2])),
        float(largest),
        float(total),
    )


def rows_of(scenario: Scenario) -> np.ndarray:
    """The leader's position, its speed and the acceleration that it sends, at every step."""
    return leader_rows(scenario.leader, 0, scenario.steps + 1, scenario.period_ns)


def timing_of(scenario: Scenario, age: float) -> Timing:
    used = {link["prediction"] for link in link_models(scenario)} if age > 0 else set()
    return Timing(scenario.period, age, "acceleration" in used, "none" in used)


def leader_inputs(scenario: Scenario, leader: Leader, timing: Timing) -> Inputs:
    steps = to_ns(timing.age) // scenario.period_ns
    position_drift, speed_drift = timing.drift(leader.peak, leader.top_speed)
    # Until its first beacon comes, which may be lost, the leader is taken not to accelerate.
    unheard_steps = steps + 1 if steps or scenario.uses_links else 0
    return Inputs(
        leader_acceleration=leader.peak,
        position_drift=float(position_drift),
        speed_drift=speed_drift,
        feedforward_error=min(steps * leader.largest_change, leader.greatest - leader.least),
        feedforward_error_sum=steps * leader.total_change,
        feedforward_missed=unheard_steps * leader.first,
    )


def feedforward(scenario: Scenario) -> np.ndarray:
    return scenario.column(lambda vehicle: vehicle["controller"].get("feedforward", False))[1:]


def unused_feedforward(scenario: Scenario, leader: Leader) -> tuple[np.ndarray, np.ndarray]:
    """The bound on |u| holds feed-forward of either sign. A leader that only brakes needs one."""
    fed = feedforward(scenario)
    return fed * (leader.peak + leader.least), fed * (leader.peak - leader.greatest)
