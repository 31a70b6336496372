"""The gap from which on a shield never acts, for states within the small-gain bounds."""

import math
from itertools import pairwise

import numpy as np

from platoon_nodes.analysis.certificate.idle_limits import Limits
from platoon_nodes.analysis.certificate.resistance import resistance_of
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps

_PIECE = 0.05  # m/s, of the leader's range of speed
_MOST_PIECES, _MOST_IN_ALL = 400, 20_000


def idle_gap(limits: Limits, pushes: np.ndarray, gaps: SafeGaps | None) -> np.ndarray:
    """For each follower, in m; −∞ without a shield. `pushes` bounds each one's disturbance.

    The gap needed grows with the own speed and command, and falls with the speed ahead. So on each
    piece of the leader's range it is greatest at one corner.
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


def shield_failures(needed: np.ndarray, least_gap: np.ndarray) -> list[str]:
    at = int(np.argmax(needed - least_gap))
    if needed[at] <= least_gap[at]:
        return []
    return [
        f"the shield of vehicle {at + 1} may act: it is only proved idle beyond a gap of "
        f"{needed[at]:.4g} m, and the gap may fall to {least_gap[at]:.4g} m"
    ]
