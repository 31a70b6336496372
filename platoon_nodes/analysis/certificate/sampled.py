"""One vehicle's motion over a period, as matrices (docs/proof.md, step 1).

The state is (position, speed, drive), and then the commands that wait out the dead time, newest
first.
"""

import math
from dataclasses import dataclass

import numpy as np

from platoon_nodes.core.time import to_ns

MOST_WAITING = 100  # periods of dead time; each is a state, and the cost grows with their square


@dataclass(frozen=True)
class Sampled:
    """x⁺ = motion·x + command·u + …: each vector is what a unit of its input adds to the state."""

    motion: np.ndarray
    command: np.ndarray
    steady_push: np.ndarray  # an acceleration that is held over the period
    push_ends: np.ndarray  # two vectors, whose effects together bound that of any acceleration
    compensation: np.ndarray  # resistance, less the same amount added to the demand


def held_command(lag: float, period: float) -> tuple[np.ndarray, np.ndarray]:
    """F and b in x⁺ = F·x + b·u: the exact motion over a period under a held command."""
    caught_up = -math.expm1(-period / lag) if lag > 0 else 1.0
    drive = np.array([lag * (period - lag * caught_up), lag * caught_up, 1 - caught_up])
    motion = np.column_stack([[1, 0, 0], [period, 1, 0], drive])
    return motion, np.array([period * period / 2, period, 1]) - drive


def waiting(dead_time: float, period: float) -> int:
    """The number of past commands that have yet to take their whole effect."""
    return -(-to_ns(dead_time) // to_ns(period))


def sampled(lag: float, dead_time: float, period: float) -> Sampled:
    """The matrices of a vehicle with this lag and dead time."""
    held, demand = held_command(lag, period)
    queue = waiting(dead_time, period)
    # The demand's share of the command from 0, 1, 2, … periods ago.
    shares = np.maximum(1 - abs(np.arange(queue + 1) - to_ns(dead_time) / to_ns(period)), 0)
    motion = np.zeros((3 + queue, 3 + queue))
    motion[:3] = np.hstack([held, np.outer(demand, shares[1:])])
    motion[3:, 3:] = np.eye(queue, k=-1)
    place = np.eye(3, 3 + queue)
    steady = np.array([period * period / 2, period, 0])
    return Sampled(
        motion,
        command=np.append(demand * shares[0], np.eye(1, queue)),
        steady_push=steady @ place,
        # An acceleration at σ into the period adds (period − σ, 1, 0)·dσ. The size of its effect
        # is convex in σ, so the trapezoid rule, with these two ends, errs upward.
        push_ends=np.array([[period, 1, 0], [0, 1, 0]]) * period / 2 @ place,
        compensation=(demand - steady) @ place,
    )
