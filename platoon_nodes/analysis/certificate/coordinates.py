"""The paper's Theorem 1 for a vehicle of any dimension: find coordinates in which it holds."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from platoon_nodes.analysis.certificate.contraction import ContractionBound
from platoon_nodes.core.errors import InputError, require

SEARCH_POINTS, SEARCH_ROUNDS, BISECTIONS = 7, 4, 12


@dataclass(frozen=True)
class Coordinates(ContractionBound):
    """Theorem 1 in the coordinates `transform @ x`."""

    transform: np.ndarray


def find_coordinates(
    *,
    own: Sequence[ArrayLike],
    neighbour: Sequence[ArrayLike],
    epsilon: float,
    largest_condition: float = 100.0,
) -> Coordinates:
    """Search for the coordinates T that give Theorem 1 its largest margin c² − (1+ε)·J̄.

    The vehicle is x' = f(x) + h(ahead, x) + ε·h(behind, x) + h₀(x, leader) + d, with x in Rⁿ.
    Condition C1, that the desired motion solves this with d = 0, is the caller's to meet.

    Args:
        own: n×n matrices whose convex hull holds the Jacobian of the right-hand side with respect
            to x, over every state that is reached and for every vehicle, the last one included.
        neighbour: the same for the Jacobian of h with respect to either neighbour, without ε.
        epsilon: the weight of the follower's term, from 0 to 1.
        largest_condition: the most that K = σmax(T)/σmin(T) may be.

    Returns:
        `holds`, `margin`, `c2`, `j_bar`, `k`, `gain`, `transform` and `bound(time, ...)`. The
        solver only proposes T: each figure is computed from T and the vertices.
    """
    own_blocks, neighbour_blocks = _vertices(own, "own"), _vertices(neighbour, "neighbour")
    if own_blocks.shape[1:] != neighbour_blocks.shape[1:]:
        raise InputError("the matrices of `own` and `neighbour` must be of one size")
    if not 0 <= epsilon <= 1:
        raise InputError(f"epsilon must be from 0 to 1, not {epsilon}")
    if not 1 < largest_condition < math.inf:
        raise InputError(f"largest_condition must be finite and above 1, not {largest_condition}")
    require("cvxpy", purpose="finding coordinates")
    return _Search(own_blocks, neighbour_blocks, epsilon, largest_condition).best()


def _vertices(matrices: Sequence[ArrayLike], name: str) -> np.ndarray:
    message = f"`{name}` must be a list of one or more finite, real, square matrices of one size"
    try:
        blocks = np.array(matrices)
    except ValueError as error:
        raise InputError(message) from error
    square = blocks.ndim == 3 and blocks.shape[1] == blocks.shape[2] and blocks.size > 0
    if not (square and blocks.dtype.kind in "iuf" and np.isfinite(blocks).all()):
        raise InputError(message)
    return blocks.astype(float)


class _Search:
    """With M = TᵀT, C2 is AᵀM + MA ⪯ −2c²M and BᵀMB ⪯ J̄²M: linear in M for fixed c² and J̄."""

    def __init__(
        self, own: np.ndarray, neighbour: np.ndarray, epsilon: float, condition: float
    ) -> None:
        import cvxpy as cp

        self.own, self.neighbour, self.epsilon = own, neighbour, epsilon
        self.solver = "CLARABEL" if "CLARABEL" in cp.installed_solvers() else "SCS"
        identity = np.eye(own.shape[1])
        self.metric = metric = cp.Variable(identity.shape, symmetric=True)
        self.rate, self.norm_squared, self.slack = cp.Parameter(), cp.Parameter(), cp.Variable()
        negative = [a.T @ metric + metric @ a + 2 * self.rate * metric for a in own]
        negative += [b.T @ metric @ b - self.norm_squared * metric for b in neighbour]
        constraints = [(m + m.T) / 2 << -self.slack * identity for m in negative]
        least = cp.Variable()
        constraints += [metric >> least * identity, metric << condition**2 * least * identity]
        self.problem = cp.Problem(cp.Maximize(self.slack), [*constraints, cp.trace(metric) == 1])
        self.found = [self._measured(identity)]

    def best(self) -> Coordinates:
        # No coordinates beat the eigenvalues, and J̄ is of no use beyond c²/(1+ε).
        fastest = float(-np.linalg.eigvals(self.own).real.max())
        low = float(np.abs(np.linalg.eigvals(self.neighbour)).max())
        high = max(2 * low, 2 * abs(fastest) / (1 + self.epsilon))
        for _ in range(SEARCH_ROUNDS):
            norms = np.linspace(low, high, SEARCH_POINTS)
            margins = [self._rate(norm, fastest) - (1 + self.epsilon) * norm for norm in norms]
            best = int(np.argmax(margins))
            low, high = norms[max(best - 1, 0)], norms[min(best + 1, SEARCH_POINTS - 1)]
        return max(self.found, key=lambda coordinates: coordinates.margin)

    def _rate(self, norm: float, fastest: float) -> float:
        """The largest c² that the solver finds for this J̄, by bisection."""
        low, high = fastest - 2 * max(abs(fastest), norm), fastest
        reached = -math.inf
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            if self._feasible(middle, norm):
                reached = low = middle
            else:
                high = middle
        return reached

    def _feasible(self, rate: float, norm: float) -> bool:
        import cvxpy as cp

        self.rate.value, self.norm_squared.value = rate, norm * norm
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self.problem.solve(solver=self.solver)
            if self.metric.value is None:
                return False
            self.found.append(self._measured(np.linalg.cholesky(np.asarray(self.metric.value)).T))
        except (cp.SolverError, np.linalg.LinAlgError):
            return False
        return float(np.asarray(self.problem.value)) >= -1e-9

    def _measured(self, transform: np.ndarray) -> Coordinates:
        transform = transform / transform[0, 0]
        inverse = np.linalg.inv(transform)
        own = transform @ self.own @ inverse
        c2 = -float(np.linalg.eigvalsh(own + own.transpose(0, 2, 1)).max()) / 2
        j_bar = float(np.linalg.norm(transform @ self.neighbour @ inverse, 2, axis=(1, 2)).max())
        margin = c2 - (1 + self.epsilon) * j_bar
        return Coordinates(margin, c2, j_bar, float(np.linalg.cond(transform)), transform)
