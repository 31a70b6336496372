"""The strongest coupling ḡ under requirements that are not convex, by local search.

The optimiser only proposes. Gains are returned once they are rounded and meet every requirement.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.synthesis.options import GainBounds

Usage = Callable[[Gains], dict[str, np.ndarray]]  # each share must be at most 1

WEAKEST_SLOPE = 1e-3  # 1/s²: a coupling below this counts as none
OPEN_END = 50.0  # the search's ceiling for a gain that has none, in multiples of its floor or of 1
SPARE = 1e-3  # of each requirement, left for rounding
EVALUATIONS = 90
FAR = 4.0  # a share that no step between the points of the first grid could bring down to 1
_GRID_STEP = 2.2  # the greatest ratio between neighbouring kp0 on that grid
_DAMPINGS = (0.4, 0.7, 1.0, 1.4, 2, 3, 6)  # 1/s, for a kp0 in the paper's range
DAMPING_COST = 0.02  # so that, of gains with nearly the same coupling, the gentler win


@dataclass(frozen=True)
class Unmet:
    """No gains were found. `shares` are the worst of each requirement, at the nearest miss."""

    shares: dict[str, float]

    @property
    def worst(self) -> float:
        return max(self.shares.values())


def worst_shares(usage: Usage, gains: Gains) -> dict[str, float]:
    """For each requirement, the greatest share of it that the gains use."""
    return {name: float(shares.max()) for name, shares in usage(gains).items()}


def meets(usage: Usage, gains: Gains) -> bool:
    """Whether the gains meet every requirement."""
    return all((shares <= 1).all() for shares in usage(gains).values())


def strongest(usage: Usage, epsilon: float, kp1: float, bounds: GainBounds) -> Gains | Unmet:
    """Find gains that meet the requirements with next to no coupling, then raise the coupling."""
    search = _Search(usage, epsilon, kp1, bounds)
    start = search.least_usage()
    if not meets(usage, search.gains(start)):
        return Unmet(worst_shares(usage, search.gains(start)))
    search.raise_slope(search.raise_slope_alone(start))
    for point in sorted(search.feasible, key=_cost):
        if meets(usage, gains := search.gains(point)):
            return gains
    return search.gains(start)


def _cost(point: np.ndarray) -> float:
    return DAMPING_COST * point[1] - point[-1]


class _Search:
    """A point is the logarithms of (kp0, kv0, kv, ḡ), so that steps are relative."""

    def __init__(self, usage: Usage, epsilon: float, kp1: float, bounds: GainBounds) -> None:
        self.usage, self.epsilon, self.kp1, self.bounds = usage, epsilon, kp1, bounds
        ranges = np.array([bounds.kp0, bounds.kv0, bounds.kv, (WEAKEST_SLOPE, np.inf)])
        ceiling = np.where(np.isinf(ranges[:, 1]), OPEN_END * ranges[:, 0].clip(1), ranges[:, 1])
        self.low, self.high = np.log(ranges[:, 0].clip(1e-6)), np.log(ceiling.clip(1e-6))
        self.feasible: list[np.ndarray] = []
        self._shares = lru_cache(maxsize=None)(self._evaluate)

    def gains(self, point: np.ndarray) -> Gains:
        return self.bounds.rounded(self._exact(point))

    def least_usage(self) -> np.ndarray:
        """The point with the weakest coupling whose worst share is least."""
        count = max(int((self.high[0] - self.low[0]) / np.log(_GRID_STEP)) + 2, 4)
        grid = []
        for kp0 in np.linspace(self.low[0], self.high[0], count):
            # Damping goes with the root of the stiffness.
            dampings = np.log(_DAMPINGS) + (kp0 - np.clip(kp0, *np.log(GainBounds.kp0))) / 2
            for kv0 in np.unique(dampings.clip(self.low[1], self.high[1])):
                grid.append(np.array([kp0, kv0, *self.low[2:]]))
        start = min(grid, key=self._worst)
        if not -10 * SPARE <= self._worst(start) < np.log(FAR):
            return start
        # The last unknown is a ceiling on every share.
        found = self._minimise(
            lambda x: x[-1],
            lambda x: x[-1] - self._excess(np.append(x[:-1], self.low[-1])),
            np.append(start[:-1], self._worst(start)),
            free=3,
        )
        return min(start, np.append(found[:-1], self.low[-1]), key=self._worst)

    def raise_slope_alone(self, point: np.ndarray) -> np.ndarray:
        low, high = self.low[-1], self.high[-1]
        for _ in range(10):
            middle = (low + high) / 2
            fits = self._worst(np.append(point[:-1], middle)) <= -SPARE
            low, high = (middle, high) if fits else (low, middle)
        return np.append(point[:-1], low)

    def raise_slope(self, start: np.ndarray) -> None:
        found = self._minimise(_cost, lambda x: -SPARE - self._excess(x), start, free=4)
        if self._worst(found) > 0:
            self.raise_slope_alone(found)

    def _minimise(self, cost: Callable, room: Callable, start: np.ndarray, free: int) -> np.ndarray:
        """COBYLA needs no derivatives: the shares have kinks where the best split changes."""

        def constraints(x: np.ndarray) -> np.ndarray:
            return np.concatenate([room(x), (x - self.low)[:free], (self.high - x)[:free]])

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = minimize(
                cost,
                start,
                method="COBYLA",
                constraints={"type": "ineq", "fun": constraints},
                tol=2e-3,
                options={"maxiter": EVALUATIONS, "rhobeg": 0.3},
            )
        return np.nan_to_num(result.x).clip(self.low, self.high)

    def _worst(self, point: np.ndarray) -> float:
        return float(self._excess(point).max())

    def _excess(self, point: np.ndarray) -> np.ndarray:
        """The logarithm of each share: a requirement is met where this is at most 0."""
        return self._shares(tuple(np.nan_to_num(point).clip(self.low, self.high)))

    def _evaluate(self, point: tuple[float, ...]) -> np.ndarray:
        shares = np.concatenate(list(self.usage(self._exact(np.array(point))).values()))
        if (shares <= 1).all():
            self.feasible.append(np.array(point))
        return np.log(shares.clip(1e-3))

    def _exact(self, point: np.ndarray) -> Gains:
        kp0, kv0, kv, slope = np.exp(point).tolist()
        return Gains(self.epsilon, kp0, kv0, kv, self.kp1, slope / self.kp1)
