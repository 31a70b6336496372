"""A run's errors against time, beside the bounds on them."""

from dataclasses import dataclass, replace

import numpy as np

from platoon_nodes.batch.engine import simulate
from platoon_nodes.certificate.certify import Certificate
from platoon_nodes.certificate.vehicle_bounds import followers
from platoon_nodes.scenario.scenario import Scenario


@dataclass(frozen=True)
class ErrorHistory:
    """Each error is the largest over the followers."""

    time: np.ndarray  # s
    norm: np.ndarray  # of (position error, speed error), which Corollary 1 bounds
    norm_bound: np.ndarray | None
    position_error: np.ndarray  # m
    position_bound: float | None  # m, by small gain


def history(scenario: Scenario, certificate: Certificate) -> ErrorHistory:
    paper = certificate.contraction
    run = simulate(replace(scenario, document={**scenario.document, "record": True}))
    position = np.abs(run.column("position_error")[:, 1:])
    speed = run.speed[:, 1:] - run.speed[:, :1]
    norm_bound = None
    if paper and paper.holds:
        start = np.hypot(
            followers(scenario, "position_offset"), followers(scenario, "speed_offset")
        )
        norm_bound = paper.bound(
            run.time, initial_error=start.max(), disturbance=_paper_disturbance(scenario)
        )
    return ErrorHistory(
        run.time,
        np.hypot(position, speed).max(axis=1),
        norm_bound,
        position.max(axis=1),
        certificate.bounds.position_bound if certificate.bounds else None,
    )


def _paper_disturbance(scenario: Scenario) -> float:
    """The leader's acceleration is a disturbance, unless it is fed forward with no lag or delay."""
    cancelled = scenario.column(lambda v: v["controller"].get("feedforward") and not v["lag"])[1:]
    cancelled = cancelled.astype(bool) & (not scenario.uses_links)
    leader = scenario.leader.peak_acceleration(scenario.duration)
    return float((scenario.disturbances.bound()[1:] + leader * ~cancelled).max())
