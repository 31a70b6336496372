"""What a certificate's picture shows: errors beside their bounds, and safe gaps against speed."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from platoon_nodes.analysis.certificate.certify import CertifyResult
from platoon_nodes.analysis.certificate.leader_bounds import feedforward, leader_of
from platoon_nodes.analysis.certificate.pairs import Pairs
from platoon_nodes.analysis.certificate.vehicle_bounds import followers
from platoon_nodes.core.text import abridged
from platoon_nodes.engine.batch import simulate
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.scenario.scenario import Scenario, rest_gap

_SPEEDS, _MOST_CURVES = 21, 8


@dataclass(frozen=True)
class ErrorHistory:
    """A run's errors beside their bounds. Each is the largest over the followers."""

    time: np.ndarray  # s
    norm: np.ndarray  # of (position error, speed error), which Corollary 1 bounds
    norm_bound: np.ndarray | None
    position_error: np.ndarray  # m
    position_bound: float | None  # m, by small gain


def history(scenario: Scenario, certificate: CertifyResult) -> ErrorHistory:
    """Run the scenario, and set its errors beside the certificate's bounds."""
    paper = certificate.paper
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
    norm = np.hypot(position, speed).max(axis=1)
    return ErrorHistory(
        run.time, norm, norm_bound, position.max(axis=1), certificate.position_bound
    )


def _paper_disturbance(scenario: Scenario) -> float:
    """The leader's acceleration is a disturbance, unless it is fed forward with no lag or delay."""
    fed = feedforward(scenario)
    if scenario.document["leader"]["driven"]:  # what it sends is then not its acceleration
        driven = leader_of(scenario)
        led = driven.acceleration + driven.peak * fed
    else:
        cancelled = fed & (followers(scenario, "lag") == 0) & (not scenario.uses_links)
        led = scenario.leader.peak_acceleration(scenario.duration) * ~cancelled
    return float((scenario.disturbances.bound()[1:] + led).max())


@dataclass(frozen=True)
class GapCurves:
    """Safe gaps against speed. Each label stands for followers that are alike."""

    speeds: np.ndarray  # m/s
    top_speed: float  # m/s, of the leader
    safe: dict[str, np.ndarray]  # m, at each speed
    kept: dict[str, float]  # m, by its law at the top speed


def gap_curves(scenario: Scenario, pairs: Pairs) -> GapCurves | None:
    """The curves of the followers that need the longest gaps. None where no gap is safe."""
    top, at_top, vehicles = pairs.gaps.top_speed, pairs.at_top_speed(), scenario.vehicles
    speeds = np.linspace(0.0, max(1.25 * top, 1.0), _SPEEDS)
    alike: dict[tuple[tuple[SafeGap, ...], float], list[int]] = {}
    for index, end in pairwise([*pairs.of, scenario.own_count + 1]):
        if np.isfinite(at_top[index - 1]):
            cruise = rest_gap(vehicles[index], vehicles[index - 1]["length"], top)
            alike.setdefault((pairs.of[index], cruise), []).extend(range(index, end))
    neediest = sorted(alike.items(), key=lambda item: -at_top[item[1][0] - 1])[:_MOST_CURVES]
    curves = GapCurves(speeds, top, {}, {})
    for (own, cruise), (first, *others) in sorted(neediest, key=lambda item: item[1][0]):
        label = f"vehicle {abridged([first, *others], 1)}"
        curves.safe[label] = np.max([[*map(pair.at, speeds.tolist())] for pair in own], axis=0)
        curves.kept[label] = cruise
    return curves if alike else None
