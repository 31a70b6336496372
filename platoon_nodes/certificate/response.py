"""Upper bounds on the impulse responses of one sampled vehicle (docs/certificates.md, step 2).

The state is (e, e', drive). A bound on the pair (e, e') is a *polygon*: for each of a fan of
directions c, a number that |c·(e, e')| does not exceed.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from platoon_nodes.certificate.fleet import Kind

ANGLES = np.linspace(0, math.pi / 2, 13)
DIRECTIONS = np.stack([np.cos(ANGLES), np.sin(ANGLES)], axis=1)
SPLITS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1])  # s/ḡ in g(x) = s·x + r(x)

BLOCK_DOUBLINGS = 7  # responses are summed 2⁷ steps at a time
MOST_STEPS = 2**20
SETTLED = 1e-4  # ‖Aⁿ‖ at which the sum stops, and the bound on its tail takes over


@dataclass(frozen=True)
class Response:
    """Polygons for inputs of size 1, one for each split: arrays of [..., split, direction]."""

    unusable: np.ndarray  # infinite for a split whose local system does not settle, else 0
    command: np.ndarray  # anything added to the command
    command_pulse: np.ndarray  # the same, for one step only
    disturbance: np.ndarray
    leader: np.ndarray  # the leader's acceleration, less what feed-forward cancels
    position_offset: np.ndarray
    speed_offset: np.ndarray
    position_rounding: np.ndarray  # an error added to e at every step
    speed_rounding: np.ndarray


def weights(on_position: Any, on_speed: Any) -> np.ndarray:
    """w ≥ 0 with w·DIRECTIONS = (p, v), so that |p·e + v·e'| ≤ w·polygon. Needs p, v ≥ 0."""
    angle = np.arctan2(on_speed, on_position)[..., None]
    step = ANGLES[1]
    share = np.sin(np.maximum(step - np.abs(angle - ANGLES), 0)) / math.sin(step)
    return np.hypot(on_position, on_speed)[..., None] * share


def held_command(lag: float, period: float) -> tuple[np.ndarray, np.ndarray]:
    """F and b in x⁺ = F·x + b·u: the exact motion over a period under a held command."""
    caught_up = -math.expm1(-period / lag) if lag > 0 else 1.0
    drive = np.array([lag * (period - lag * caught_up), lag * caught_up, 1 - caught_up])
    motion = np.column_stack([[1, 0, 0], [period, 1, 0], drive])
    return motion, np.array([period * period / 2, period, 1]) - drive


def stiffness(kind: Kind) -> np.ndarray:
    """P = kp0 + (1+ε)·s, for each split."""
    return kind.gains.kp0 + (1 + kind.gains.epsilon) * kind.gains.slope * SPLITS


@lru_cache(maxsize=4096)
def respond(kind: Kind, period: float) -> Response:
    motion, command = held_command(kind.lag, period)
    feedback = np.zeros((len(SPLITS), 1, 3))
    feedback[:, 0, 0], feedback[:, 0, 1] = stiffness(kind), kind.gains.damping
    # An acceleration at σ into the period adds (period − σ, 1, 0)·dσ. The size of its effect is
    # convex in σ, so the trapezoid rule, with these two ends, errs upward.
    ends = np.array([[period, 1, 0], [0, 1, 0]]) * period / 2
    leader = kind.feedforward * command / 2 - ends
    inputs = np.vstack([np.eye(3), command, ends, leader])
    sums, peaks, usable = _norms(motion - command[:, None] * feedback, inputs)
    return Response(
        unusable=np.where(usable, 0, np.inf)[:, None],
        command=sums[:, 3],
        command_pulse=peaks[:, 3],
        disturbance=sums[:, 4] + sums[:, 5],
        leader=sums[:, 6] + sums[:, 7],
        position_offset=peaks[:, 0],
        speed_offset=peaks[:, 1],
        position_rounding=sums[:, 0],
        speed_rounding=sums[:, 1],
    )


def _norms(systems: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bounds on the sum and the greatest of |c·Aᵏ·b| over all k ≥ 0, as [A, b, c].

    The first three inputs are the unit vectors. The third result says which A settle.
    """
    usable = np.isfinite(systems).all(axis=(1, 2))
    systems = np.where(usable[:, None, None], systems, 0)
    usable &= np.abs(np.linalg.eigvals(systems)).max(axis=1) < 0.1 ** (1 / MOST_STEPS)
    rows, leap = _block(np.where(usable[:, None, None], systems, 0))
    states = np.broadcast_to(inputs, (len(systems), *inputs.shape))
    sums = np.zeros((len(systems), len(inputs), len(ANGLES)))
    peaks = np.zeros_like(sums)
    for _ in range(MOST_STEPS >> BLOCK_DOUBLINGS):
        sizes = np.abs(states @ rows).reshape(*sums.shape, -1)
        sums += sizes.sum(axis=-1)
        np.maximum(peaks, sizes.max(axis=-1), out=peaks)
        states = states @ leap
        remaining = np.abs(states[:, :3]).sum(axis=1).max(axis=1)  # ‖Aⁿ‖∞
        if remaining.max() < SETTLED:
            break
    usable &= remaining < 1
    left = np.abs(states).max(axis=2, keepdims=True)  # ‖Aⁿ·b‖∞
    repeats = 1 / (1 - np.where(usable, remaining, 0))[:, None, None]
    sums += left * sums[:, :3].sum(axis=1, keepdims=True) * repeats
    return sums, np.maximum(peaks, left * peaks[:, :3].sum(axis=1, keepdims=True)), usable


def _block(systems: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """c·Aᵏ for one block of steps, as [A, state, direction and k], and (A to the block)ᵀ."""
    rows = np.zeros((len(systems), len(ANGLES), 1, 3))
    rows[:, :, 0, :2] = DIRECTIONS
    power = systems
    for _ in range(BLOCK_DOUBLINGS):
        rows = np.concatenate([rows, rows @ power[:, None]], axis=2)
        power = power @ power
    return rows.reshape(len(systems), -1, 3).transpose(0, 2, 1).copy(), power.transpose(0, 2, 1)
