"""How much of a frame's power arrives: WINNER+ B1 along a road, and vehicles in the way."""

import math

import numpy as np

from platoon_nodes.core.columns import Floats, shared

NEAREST = 3.0  # m; the model holds from here on
SHADOWING = 3.0  # dB, the deviation of each frame's power about the mean

# The cases of 3GPP TR 37.885, 6.2.1. Both antennas of a path are above every vehicle between them,
# or both are below one, or neither holds, as among vehicles of one height.
CLEAR, HALF_BLOCKED, BLOCKED = PATHS = 0, 1, 2
# In dB, what each costs a frame: a normal draw of this mean and deviation, but never under 0.
BLOCKING_LOSS, BLOCKING_DEVIATION = (0.0, 5.0, 9.0), (0.0, 4.0, 4.5)
LOSS_GROWS_FROM = 541.0  # m, rounded down; nearer than that, the logarithm adds nothing


def path_loss(distance: np.ndarray, gigahertz: float, antenna_height: float) -> np.ndarray:
    """In dB. Beyond the breakpoint the ray off the road cancels the direct one."""
    d, f, z = np.log10(np.maximum(distance, NEAREST)), math.log10(gigahertz), antenna_height
    near = 22.7 * d + 27 + 20 * f
    far = 40 * d + 7.56 - 34.6 * math.log10(z) + 2.7 * f
    free_space = 20 * d + 46.4 + 20 * math.log10(gigahertz / 5)
    return np.maximum(np.where(distance < 4 * z * z * gigahertz / 0.3, near, far), free_space)


@shared
def blocking(height: Floats, tallest_of_all: float, one: int, other: int) -> int:
    """What stands between the vehicles at two places. Each has its antenna on its roof."""
    tallest, between = 0.0, min(one, other) + 1
    while between < max(one, other) and tallest < tallest_of_all:
        tallest, between = max(tallest, height[between]), between + 1
    if tallest < min(height[one], height[other]):
        return CLEAR
    return BLOCKED if tallest > max(height[one], height[other]) else HALF_BLOCKED


@shared
def blocking_loss(path: int, distance: float) -> float:
    """The mean, in dB."""
    if path == CLEAR:
        return 0.0
    if distance < LOSS_GROWS_FROM:
        return BLOCKING_LOSS[path]
    return BLOCKING_LOSS[path] + max(15.0 * math.log10(distance) - 41.0, 0.0)
