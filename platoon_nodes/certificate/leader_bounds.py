"""What the leader and the links do to every follower alike (docs/certificates.md, step 3)."""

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


def timing_of(scenario: Scenario, age: float) -> Timing:
    predicts = age > 0 and "acceleration" in predictions(scenario)
    return Timing(scenario.period, age, predicts)


def leader_inputs(scenario: Scenario, leader: Leader, timing: Timing) -> Inputs:
    age, steps = timing.age, to_ns(timing.age) // scenario.period_ns
    # A prediction by acceleration can be as wrong again as the leader's own change of speed.
    speed_drift = leader.peak * age * (2 if timing.predicts_acceleration else 1)
    position_drift = speed_drift * age / 2
    if "none" in predictions(scenario):
        position_drift = max(position_drift, age * max(map(abs, leader.speeds)))
    # Until its first beacon comes, which may be lost, the leader is taken not to accelerate.
    unheard_steps = steps + 1 if steps or scenario.uses_links else 0
    return Inputs(
        leader_acceleration=leader.peak,
        position_drift=position_drift,
        speed_drift=speed_drift,
        feedforward_error=min(steps * leader.largest_change, leader.greatest - leader.least),
        feedforward_error_sum=steps * leader.total_change,
        feedforward_missed=unheard_steps * leader.first,
    )


def predictions(scenario: Scenario) -> set[str]:
    return {link["prediction"] for link in link_models(scenario)}
