"""The paper's design program (Appendix C) as a second-order cone program.

For fixed α and ε it maximises ḡ subject to C2 and C3. Nothing that the solver returns is
trusted: the gains are rounded, and their margin is then checked in closed form.
"""

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import cvxpy as cp
import numpy as np

from platoon_nodes.analysis.certificate.contraction import row_margin
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.synthesis.options import GainBounds, rounded

ALPHA_STEPS = 100  # α is searched in hundredths of a second
LARGEST_ALPHA = 20  # s
SPARE_MARGINS = (0.0, 1e-5, 1e-4)  # 1/s, asked of the solver in turn, for rounding to use up


class ConeProgram:
    """The program, compiled once and solved for any α and ε."""

    def __init__(self, bounds: GainBounds, kp1: float, margin: float) -> None:
        self.bounds, self.kp1, self.margin = bounds, kp1, margin
        self.solver = "ECOS" if "ECOS" in cp.installed_solvers() else "CLARABEL"
        self.alpha, self.alpha_squared = cp.Parameter(), cp.Parameter()
        self.row_scale = cp.Parameter()  # 1/√(1+α²)
        self.share = cp.Parameter()  # 1/(1+ε)
        self.asked = cp.Parameter()  # the margin
        # Times (1+ε), so that no parameter multiplies another and CVXPY compiles only once.
        self.slope, self.kv, coupling = cp.Variable(), cp.Variable(), cp.Variable()
        self.kp0, self.kv0, reached = cp.Variable(), cp.Variable(), cp.Variable()
        damping = self.kv + self.kv0
        row = cp.hstack([self.slope, self.kv - self.alpha * self.slope])
        constraints = [
            self.slope >= 0,
            self.kv <= self.row_scale * coupling,
            cp.norm(row) <= self.row_scale * coupling,
            *_within(self.share * self.kv, bounds.kv),
            *_within(self.kp0, bounds.kp0),
            *_within(self.kv0, bounds.kv0),
        ]
        for stiffness in (self.kp0, self.kp0 + self.slope):
            half_difference = damping / 2 - self.alpha * stiffness
            off_diagonal = 1 + self.alpha_squared * stiffness - stiffness - self.alpha * damping
            measure = cp.norm(cp.hstack([half_difference, off_diagonal / 2])) - damping / 2
            constraints.append(measure + coupling <= -reached)
        self._strongest = cp.Problem(cp.Maximize(self.slope), [*constraints, reached >= self.asked])
        self._safest = cp.Problem(cp.Maximize(reached), constraints)

    def gains(self, epsilon: float, alpha: float) -> Gains | None:
        """Rounded gains that have the margin by the closed form."""
        for spare in SPARE_MARGINS:
            if self._optimum(self._strongest, epsilon, alpha, spare) == -math.inf:
                break
            if gains := self._rounded_solution(epsilon, alpha):
                return gains
        return None

    def _rounded_solution(self, epsilon: float, alpha: float) -> Gains | None:
        """The solver's last gains, if they pass the check with at most 0.1% less ḡ."""
        solved = np.array([x.value for x in (self.kp0, self.kv0, self.kv, self.slope)])
        kp0, kv0, kv, slope = solved.tolist()
        share = 1 / (1 + epsilon)
        best = self.bounds.rounded(
            Gains(epsilon, kp0, kv0, kv * share, self.kp1, slope * share / self.kp1)
        )
        for step in range(100):
            trial = replace(best, kp2=rounded(best.kp2 * (1 - 1e-5 * step)))
            if trial.kp2 > 0 and row_margin(trial, alpha) >= self.margin:
                return trial
        return None

    def largest_margin(self, epsilon: float, alpha: float) -> float:
        """The most that any gains within the bounds reach; −∞ where the solver fails."""
        return self._optimum(self._safest, epsilon, alpha)

    def safest_alpha(self, epsilon: float) -> float:
        return _best_alpha(lambda alpha: self.largest_margin(epsilon, alpha))

    def best_alpha(self, epsilon: float) -> float:
        """The α with the largest ḡ; where none is feasible, the one that comes nearest."""

        def slope(alpha: float) -> float:
            return self._optimum(self._strongest, epsilon, alpha)

        alpha = _best_alpha(slope)
        if slope(alpha) > -math.inf:
            return alpha
        # The feasible α may lie between the points of the first grid.
        safest = self.safest_alpha(epsilon)
        return _best_alpha(slope, [safest]) if slope(safest) > -math.inf else safest

    def _optimum(
        self, problem: cp.Problem, epsilon: float, alpha: float, spare: float = 0
    ) -> float:
        self.asked.value = self.margin + spare
        self.alpha.value, self.alpha_squared.value = alpha, alpha * alpha
        self.row_scale.value, self.share.value = 1 / math.hypot(1, alpha), 1 / (1 + epsilon)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve(solver=self.solver)
        except cp.SolverError:
            return -math.inf
        # The largest margin is only advice, so it may be inaccurate.
        is_near = problem is self._safest and problem.status == cp.OPTIMAL_INACCURATE
        is_solved = problem.status == cp.OPTIMAL or is_near
        return float(np.asarray(problem.value)) if is_solved else -math.inf


def _best_alpha(score: Callable[[float], float], also: Iterable[float] = ()) -> float:
    """A coarse geometric grid, then ever finer ones around its best point."""
    scored = cache(lambda steps: score(steps / ALPHA_STEPS))
    points = [*np.geomspace(1, LARGEST_ALPHA * ALPHA_STEPS, 24), *(a * ALPHA_STEPS for a in also)]
    while True:
        grid = sorted({round(point) for point in points})
        best = max(range(len(grid)), key=lambda index: scored(grid[index]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        if high - low <= 2:
            return grid[best] / ALPHA_STEPS
        points = [*np.linspace(low, high, 7), grid[best]]


def _within(gain: cp.Expression, limits: tuple[float, float]) -> list[cp.Constraint]:
    low, high = limits
    return [gain >= low, gain <= high] if math.isfinite(high) else [gain >= low]
