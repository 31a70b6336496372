"""The Jacobian blocks of Corollary 1, in the coordinates T = [[1, α], [0, 1]].

Both quantities are convex in the slope of g, so its two ends decide. α may be an array.
"""

from typing import Any

import numpy as np

from platoon_nodes.analysis.certificate.gains import Gains


def contraction_rate(gains: Gains, alpha: Any) -> Any:
    """c²: minus the largest μ₂ of the own block [[−αP, 1 + α²P − αD], [−P, αP − D]]."""
    damping = gains.damping
    measures = []
    for stiffness in (gains.kp0, gains.kp0 + (1 + gains.epsilon) * gains.slope):
        off_diagonal = (1 + (alpha * alpha - 1) * stiffness - alpha * damping) / 2
        measures.append(np.hypot(damping / 2 - alpha * stiffness, off_diagonal) - damping / 2)
    return -np.maximum(*measures)


def neighbour_norm(gains: Gains, alpha: Any, neighbour_alpha: Any) -> Any:
    """J̄: the largest 2-norm of [α, 1]ᵀ·[s, kv − α'·s], where α' is the neighbour's."""
    steepest = np.hypot(gains.slope, gains.kv - neighbour_alpha * gains.slope)
    return np.hypot(1, alpha) * np.maximum(gains.kv, steepest)


def row_margin(gains: Gains, alpha: Any) -> Any:
    """c̄² = c² − (1+ε)·J̄, between neighbours with the same α."""
    coupling = (1 + gains.epsilon) * neighbour_norm(gains, alpha, alpha)
    return contraction_rate(gains, alpha) - coupling


def largest_stretch(alpha: Any) -> Any:
    """σmax(T). The determinant of T is 1, so σmin(T) is its reciprocal."""
    return alpha / 2 + np.hypot(1, alpha / 2)
