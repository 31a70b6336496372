"""The small-gain proof: bounds that Φ maps into themselves (docs/proof.md, steps 6 and 8)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import (
    ANY_SCALE,
    COMMAND,
    ONE_SCALE,
    POSITION,
    SPEED,
    InputBounds,
    Loop,
    Scale,
    Timing,
)
from platoon_nodes.analysis.certificate.fleet import Fleet, Sizes

ARITHMETIC_SLACK = 1 + 1e-9  # for rounding in the evaluation of Φ itself
OVERSHOOT = 1 + 2e-4  # lets the iteration, which rises to the fixed point, pass it
MOST_ITERATIONS = 3000
POWER_ITERATIONS = 60
AMPLITUDE_BANDS = 100


@dataclass(frozen=True)
class SmallGain:
    """Whether the proof holds, and its gains per m/s² of disturbance on every vehicle."""

    holds: bool
    loop_gain: float | None = None  # must be below 1; None where a vehicle alone does not settle
    vehicle: int | None = None  # where it fails: the first vehicle of the worst kind
    position_gain: float | None = None  # m
    speed_gain: float | None = None  # m/s
    gap_gain: float | None = None  # m

    @property
    def failure(self) -> str | None:
        """The condition that fails, and by how much."""
        if self.holds or self.vehicle is None:
            return None
        if self.loop_gain is None:
            return (
                f"vehicle {self.vehicle} does not settle within a million steps, even without its "
                "neighbours: its lag, dead time or period may be too long for its gains"
            )
        return (
            f"the loop gain at vehicle {self.vehicle} is {self.loop_gain:.4g} "
            f"and must be {'clearly ' if self.loop_gain < 1 else ''}below 1"
        )


class Envelope(NamedTuple):
    """Bounds on the true errors that hold at every step, by kind."""

    bounds: np.ndarray  # all of them, as [kind, bound]
    position: np.ndarray  # m
    speed: np.ndarray  # m/s
    command: np.ndarray  # m/s²


def small_gain(fleet: Fleet, timing: Timing) -> SmallGain:
    """Prove a fleet stable, and bound its errors under disturbances of any amplitude."""
    loop = Loop(fleet.kinds, timing, InputBounds())
    if not loop.settles.all():
        return SmallGain(False, vehicle=fleet.first_vehicle(int(loop.settles.argmin())))
    ratios = _loop_gains(loop, fleet)
    loop_gain = float(ratios.max())
    bounds = None
    if loop_gain < 1:
        loop = Loop(fleet.kinds, timing, InputBounds(disturbance=1.0))
        bounds = _invariant(loop, fleet, _amplitude_bands(loop))
    if bounds is None:
        return SmallGain(False, loop_gain, fleet.first_vehicle(int(ratios.argmax())))
    return SmallGain(
        holds=True,
        loop_gain=loop_gain,
        position_gain=float(bounds[..., POSITION].max()),
        speed_gain=float(bounds[..., SPEED].max()),
        gap_gain=float((bounds + fleet.ahead.greatest(bounds))[..., POSITION].max()),
    )


def envelope(
    fleet: Fleet, timing: Timing, inputs: InputBounds, leader: Sizes = 0.0
) -> Envelope | None:
    """Bounds for inputs of these sizes; None where the iteration finds none.

    `leader` bounds the leader's own error, where errors are measured from something else.
    """
    loop = Loop(fleet.kinds, timing, inputs)
    bounds = _invariant(loop, fleet, ONE_SCALE, leader) if loop.settles.all() else None
    if bounds is None:
        return None
    bounds = bounds - inputs.noise()
    return Envelope(bounds, bounds[:, POSITION], bounds[:, SPEED], bounds[:, COMMAND])


def _image(
    loop: Loop, fleet: Fleet, bounds: np.ndarray, scale: Scale, leader: Sizes = 0.0
) -> np.ndarray:
    ahead, behind = fleet.ahead.greatest(bounds), fleet.behind.greatest(bounds)
    ahead[..., fleet.labels[0], :] = np.maximum(ahead[..., fleet.labels[0], :], leader)
    return loop(bounds, ahead, behind, scale)


def _invariant(loop: Loop, fleet: Fleet, scale: Scale, leader: Sizes = 0.0) -> np.ndarray | None:
    start = np.zeros((len(fleet.kinds), COMMAND + 1))
    return least_invariant(lambda bounds: _image(loop, fleet, bounds, scale, leader), start)


def least_invariant(
    step: Callable[[np.ndarray], np.ndarray], bounds: np.ndarray, most: int = MOST_ITERATIONS
) -> np.ndarray | None:
    """Bounds H with step(H) ≤ H. That comparison is the proof; the iteration only searches."""
    for _ in range(most):
        image = step(bounds) * ARITHMETIC_SLACK
        if not image.max() < 1e50:
            return None
        if (image <= bounds).all():
            return image
        bounds = image * OVERSHOOT
    return None


def _loop_gains(loop: Loop, fleet: Fleet) -> np.ndarray:
    """By kind, a ratio L with Φ(H) ≤ L·H for one H > 0, with g anywhere in its sector."""
    bounds = np.ones((len(fleet.kinds), COMMAND + 1))
    for _ in range(POWER_ITERATIONS):
        image = _image(loop, fleet, bounds, ANY_SCALE) * ARITHMETIC_SLACK
        ratios = (image / bounds).max(axis=1)
        # Averaging keeps the bounds positive, and stops alternating kinds from oscillating.
        bounds = image + bounds * max(ratios.max(), 1e-3) / 2
        bounds /= bounds.max()
    return ratios


def _amplitude_bands(loop: Loop) -> tuple[np.ndarray, np.ndarray]:
    """Ranges of amplitude that cover all of them, and are narrow where g bends.

    Any edges give a proof. These follow from an error of about amplitude/kp0, and are fewer
    where there are many kinds, to bound the cost.
    """
    count = int(np.clip(10 * AMPLITUDE_BANDS // len(loop.kp0), 8, AMPLITUDE_BANDS))
    bending = np.clip(loop.kp2 / np.maximum(loop.kp0, 1e-6), 1e-6, 1e6)
    edges = np.geomspace(0.02 / bending.max(), 20 / bending.min(), count - 1)
    edges = np.concatenate([ANY_SCALE[:1], edges, ANY_SCALE[1:]]).reshape(-1, 1, 1)
    return edges[:-1], edges[1:]
