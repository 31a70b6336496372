"""Gains and formulas that the design tests share, written without the code under test."""

import numpy as np

from platoon_nodes.analysis.certificate.gains import Gains


def gains(kp0, kv, kv0, slope, epsilon):
    return Gains(epsilon=epsilon, kp0=kp0, kv0=kv0, kv=kv, kp1=0.5, kp2=slope / 0.5)


OPTIMUM = gains(0.6, 0.1361, 1.0321, 0.1701, 1.0)
SHIPPED = gains(0.6, 0.1481, 1.0389, 0.1806, 0.5)
GENTLE = gains(0.6, 0.1, 1.2, 0.1, 0.5)
PRINTED = gains(0.5, 0.15, 0.38, 0.175, 1.0)


def jacobian_rows(own, alpha, ahead_alpha=None, behind_alpha=None):
    """c², and J̄ to each side, from the matrices themselves at many slopes."""
    transform = np.array([[1, alpha], [0, 1]])
    slope, damping = own.kp1 * own.kp2, (1 + own.epsilon) * own.kv + own.kv0
    measures = []
    for s in np.linspace(0, (1 + own.epsilon) * slope, 9):
        block = transform @ [[0, 1], [-own.kp0 - s, -damping]] @ np.linalg.inv(transform)
        measures.append(np.linalg.eigvalsh((block + block.T) / 2).max())
    norms = [
        max(
            np.linalg.norm(transform @ [[0, 0], [s, own.kv]] @ np.linalg.inv([[1, a], [0, 1]]), 2)
            for s in np.linspace(0, slope, 9)
        )
        for a in (ahead_alpha or alpha, behind_alpha or alpha)
    ]
    return -max(measures), *norms


def jacobian_margin(own, *alphas):
    c2, ahead, behind = jacobian_rows(own, *alphas)
    return c2 - ahead - own.epsilon * behind
