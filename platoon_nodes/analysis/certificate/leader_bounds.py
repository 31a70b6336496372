"""What the leader and the links do to every follower alike (docs/proof.md, step 3)."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import InputBounds, Timing
from platoon_nodes.analysis.certificate.imperfections import LEADER, resistance_of
from platoon_nodes.analysis.certificate.response import LeaderDrive
from platoon_nodes.core.time import to_ns
from platoon_nodes.engine.leader import Track, leader_track
from platoon_nodes.scenario.layout.controllers import limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.leader import leader_rows

CHUNK = 2**18  # steps of the leader's profile at a time
UNBOUNDED = 1e100  # beyond what any iteration accepts, and yet 0 times it is 0


@dataclass(frozen=True)
class LeaderBounds:
    """Bounds on its motion, and on what it sends: its mean acceleration, or its command."""

    speeds: tuple[float, float]  # m/s
    peak: float  # m/s², of its acceleration at any instant; of a driven leader, of its command
    # The next five are about what it sends, in m/s².
    least: float  # at most 0
    greatest: float  # at least 0
    first: float  # the size of the first
    largest_change: float  # from one step to the next
    total_change: float
    is_stated: bool = False  # whether it stands for any leader within `peak`
    stray: float = 0.0  # m/s², of a driven leader from what its lag makes of its command
    stray_speeds: tuple[float, float] = (-math.inf, math.inf)  # m/s, over which that holds

    @property
    def top_speed(self) -> float:
        """In m/s, forward or backward."""
        return max(map(abs, self.speeds))

    @property
    def acceleration(self) -> float:
        """In m/s², the most at any instant."""
        return self.peak + self.stray


def leader_of(scenario: Scenario, peak: float | None = None) -> LeaderBounds:
    """The scenario's leader, or any whose acceleration, or command if driven, is within ±peak."""
    is_driven, end = scenario.document["leader"]["driven"], scenario.duration + scenario.period
    if is_driven:
        leader = _at_the_steps(scenario, leader_track(scenario))
    else:
        speeds = scenario.leader.speed_range(end)
        leader = LeaderBounds(speeds, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if peak is None:
            exact = partial(leader_rows, scenario.leader, period_ns=scenario.period_ns)
            most = scenario.leader.peak_acceleration(end)
            leader = replace(_at_the_steps(scenario, exact), speeds=speeds, peak=most)
    if peak is not None:
        leader = LeaderBounds(leader.speeds, peak, -peak, peak, peak, 2 * peak, 1e30 * peak, True)
    return _with_body(scenario, leader) if is_driven else leader


def _at_the_steps(scenario: Scenario, track: Track) -> LeaderBounds:
    slowest, fastest = math.inf, -math.inf
    least = greatest = largest = total = 0.0
    sent = np.zeros(0)
    for start in range(0, scenario.steps + 1, CHUNK):
        _, speeds, fresh = track(start, min(CHUNK, scenario.steps + 1 - start)).T[:3]
        sent = np.append(sent[-1:], fresh)
        if start == 0:
            first = abs(sent[0])
        changes = np.abs(np.diff(sent))
        slowest, fastest = min(slowest, speeds.min()), max(fastest, speeds.max())
        least, greatest = min(least, sent.min()), max(greatest, sent.max())
        largest, total = max(largest, changes.max()), total + changes.sum()
    return LeaderBounds(
        (float(slowest), float(fastest)),
        float(max(greatest, -least)),
        float(least),
        float(greatest),
        float(first),
        float(largest),
        float(total),
    )


def _with_body(scenario: Scenario, leader: LeaderBounds) -> LeaderBounds:
    """With what resistance, its power and its speed limits do to a driven leader."""
    period, vehicle = scenario.period, scenario.vehicles[0]

    def most(margin: float) -> float:
        """Its acceleration is its drive, which may hold compensation, less its resistance."""
        return leader.peak + 2 * resistance_of(scenario, leader.speeds, margin, LEADER).greatest[0]

    # Its speed, and the halfway speed at which it meets resistance, each stay within `swing`.
    margin = 2 * period * most(0.0)
    swing = period / 2 * most(margin)
    if 2 * swing > margin:
        return replace(leader, stray=UNBOUNDED)
    speeds = float(leader.speeds[0] - swing), float(leader.speeds[1] + swing)
    resistance = resistance_of(scenario, leader.speeds, margin, LEADER)
    share, greatest = resistance.compensated[0], resistance.greatest[0]
    stray = (1 - share) * greatest + 2 * share * resistance.change[0]
    low, high = (float(limit(scenario, "speed_limits", side)[0]) for side in (0, 1))
    clear = max(low, 0.0) + swing, high - swing
    valid = speeds if greatest else clear
    if vehicle["power"]:
        allowed = vehicle["power"] / vehicle["mass"] / max(speeds[1] + swing, 1e-9)
        stray += max(leader.greatest + share * greatest - allowed, 0.0)
        valid = valid[0], speeds[1]
    if speeds[0] < clear[0] or speeds[1] > clear[1]:
        # Held at a limit, it may do anything within its own peak, whatever its drive does.
        stray = most(margin) + leader.peak
        valid = speeds
    return replace(leader, speeds=speeds, stray=float(stray), stray_speeds=valid)


def rows_of(scenario: Scenario) -> np.ndarray:
    """The leader's position, its speed and the acceleration that it sends, at every step."""
    return leader_track(scenario)(0, scenario.steps + 1)[:, :3]


def timing_of(scenario: Scenario, age: float) -> Timing:
    """The scenario's timing, with beacons up to `age` s old."""
    used = {link["prediction"] for link in scenario.link_models} if age > 0 else set()
    own, is_driven = scenario.vehicles[0], scenario.document["leader"]["driven"]
    drive = LeaderDrive(own["lag"], own["dead_time"]) if is_driven else None
    return Timing(scenario.period, age, "acceleration" in used, "none" in used, drive)


def leader_inputs(scenario: Scenario, leader: LeaderBounds, timing: Timing) -> InputBounds:
    """What the leader's motion, as old beacons tell it, adds to every follower's errors."""
    steps = to_ns(timing.age) // scenario.period_ns
    position_drift, speed_drift = timing.drift(leader.acceleration, leader.top_speed)
    # Until its first beacon comes, which may be lost, the leader is taken not to accelerate.
    unheard_steps = steps + 1 if steps or scenario.uses_links else 0
    return InputBounds(
        leader_acceleration=leader.peak,
        leader_stray=leader.stray,
        position_drift=float(position_drift),
        speed_drift=float(speed_drift),
        feedforward_error=min(steps * leader.largest_change, leader.greatest - leader.least),
        feedforward_error_sum=steps * leader.total_change,
        feedforward_missed=unheard_steps * leader.first,
    )


def feedforward(scenario: Scenario) -> np.ndarray:
    """For each follower, whether it feeds the leader's acceleration forward."""
    return scenario.values("controller.feedforward", False)[1:]


def unused_feedforward(scenario: Scenario, leader: LeaderBounds) -> tuple[np.ndarray, np.ndarray]:
    """What the bound on |u| has to spare below and above, as behind a leader that only brakes."""
    fed = feedforward(scenario)
    return fed * (leader.peak + leader.least), fed * (leader.peak - leader.greatest)
