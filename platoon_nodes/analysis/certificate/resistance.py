"""Drag and rolling resistance over a range of speed, as inputs (docs/proof.md, step 4)."""

from dataclasses import dataclass, replace

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import InputBounds
from platoon_nodes.analysis.certificate.fleet import Sizes
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.dynamics import GRAVITY

LEADER, FOLLOWERS = slice(1), slice(1, None)


@dataclass(frozen=True)
class Resistance:
    """Each vehicle's drag and rolling resistance together, in m/s²."""

    start: np.ndarray  # at the start
    greatest: np.ndarray  # in size
    change: np.ndarray  # from the start's, at most
    compensated: np.ndarray  # the share that is added to the demand

    def added_to(self, inputs: InputBounds, *, without_start: bool = False) -> InputBounds:
        """What is left is a disturbance. What is compensated counts only as far as it changes."""
        left = (1 - self.compensated) * (self.change if without_start else self.greatest)
        return replace(
            inputs,
            disturbance=inputs.disturbance + left,
            compensation=self.compensated * self.change,
        )


def resistance_of(
    scenario: Scenario, speeds: tuple[float, float], margin: Sizes, whose: slice = FOLLOWERS
) -> Resistance:
    """The resistance of vehicles that stay within `margin` of this range of speed."""
    columns = scenario.column(
        lambda v: [
            v["drag"] / v["mass"],
            v["rolling_resistance"] * GRAVITY,
            v["resistance_compensation"],
            v["speed_offset"],
        ]
    )
    columns[0, -1] = 0.0  # the leader starts at its profile's speed
    drag, rolling, compensated, offset = columns[whose].T
    slowest, fastest = speeds[0] - margin, speeds[1] + margin
    start = drag * (scenario.leader.speed(0.0) + offset) ** 2 + rolling
    # It opposes the motion, so at a standstill it may have either sign.
    least = np.where(slowest > 0, 1, -1) * (drag * slowest**2 + rolling)
    greatest = drag * fastest**2 + rolling
    change = np.maximum(greatest - start, start - least)
    return Resistance(start, np.maximum(greatest, -least), change, compensated)
