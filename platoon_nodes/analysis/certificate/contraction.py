"""The paper's Corollary 1, row by row, with an α for each kind of vehicle.

It is about continuous control with no lag, delay or limits. The blocks of the Jacobian are in the
coordinates T = [[1, α], [0, 1]].
"""

from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from platoon_nodes.analysis.certificate.fleet import Fleet, Sizes
from platoon_nodes.analysis.certificate.gains import Gains

ALPHA_RANGE = (1e-3, 1e3)  # s
MOST_KINDS_SEARCHED = 32


def contraction_rate(gains: Gains, alpha: Sizes) -> np.ndarray:
    """c²: minus the largest μ₂ of the own block [[−αP, 1 + α²P − αD], [−P, αP − D]].

    Like J̄, it is convex in the slope of g, so the two ends of that decide. α may be an array.
    """
    damping = gains.damping
    measures = []
    for stiffness in (gains.kp0, gains.kp0 + (1 + gains.epsilon) * gains.slope):
        off_diagonal = (1 + (alpha * alpha - 1) * stiffness - alpha * damping) / 2
        measures.append(np.hypot(damping / 2 - alpha * stiffness, off_diagonal) - damping / 2)
    return -np.maximum(*measures)


def neighbour_norm(gains: Gains, alpha: Sizes, neighbour_alpha: Sizes) -> np.ndarray:
    """J̄: the largest 2-norm of [α, 1]ᵀ·[s, kv − α'·s], where α' is the neighbour's."""
    steepest = np.hypot(gains.slope, gains.kv - neighbour_alpha * gains.slope)
    return np.hypot(1, alpha) * np.maximum(gains.kv, steepest)


def row_margin(gains: Gains, alpha: Sizes) -> np.ndarray:
    """c̄² = c² − (1+ε)·J̄, between neighbours with the same α."""
    coupling = (1 + gains.epsilon) * neighbour_norm(gains, alpha, alpha)
    return contraction_rate(gains, alpha) - coupling


def largest_stretch(alpha: Sizes) -> np.ndarray:
    """σmax(T). The determinant of T is 1, so σmin(T) is its reciprocal."""
    return alpha / 2 + np.hypot(1, alpha / 2)


@dataclass(frozen=True)
class ContractionBound:
    """The conclusion of Theorem 1, where `margin` is positive."""

    margin: float  # c̄² = c² − (1+ε)·J̄, in 1/s
    c2: float
    j_bar: float
    k: float  # the condition number of the coordinates

    @property
    def holds(self) -> bool:
        """Whether the theorem's condition is met."""
        return self.margin > 0

    @property
    def gain(self) -> float | None:
        """K/c̄²: the most that the norm of the error settles to, per unit of disturbance."""
        return self.k / self.margin if self.holds else None

    def bound(
        self, time: ArrayLike, *, initial_error: float = 0.0, disturbance: float = 0.0
    ) -> np.ndarray:
        """K·e^(−c̄²t)·|error(0)| + K·(1 − e^(−c̄²t))/c̄²·|d|, for any number of vehicles."""
        if not self.holds:
            raise ValueError(f"nothing is proved: the margin is {self.margin:.4g}, not above 0")
        decay = np.exp(-self.margin * np.asarray(time))
        return self.k * (decay * initial_error + (1 - decay) / self.margin * disturbance)


@dataclass(frozen=True)
class Contraction(ContractionBound):
    """Corollary 1 for a fleet. `c2` and `j_bar` are of the worst row, which is `vehicle`'s."""

    vehicle: int
    alphas: tuple[float, ...]  # by kind
    global_margin: float  # the paper's C3 as printed: the least c², the greatest ε and J̄
    margin_without_followers: float  # Corollary 2's conclusion: every ε set to 0, the same α

    @property
    def failure(self) -> str | None:
        """The condition that fails, and by how much."""
        if self.holds:
            return None
        if self.c2 <= 0:
            return (
                f"C2 fails for vehicle {self.vehicle}: c² is {self.c2:.4g} and must be above 0; "
                f"so C3 fails too, with a margin of {self.margin:.4g}"
            )
        return (
            f"C3 fails for vehicle {self.vehicle} by {-self.margin:.4g}: (1+ε)·J̄ is "
            f"{self.c2 - self.margin:.4g} and must be below c² = {self.c2:.4g}"
        )


def contraction(fleet: Fleet, alphas: np.ndarray | None = None) -> Contraction:
    """Corollary 1 at these α, or else at those that give the largest margin."""
    gains = _by_kind(fleet)
    if alphas is None:
        alphas = _best_alphas(fleet, gains)
    rate, ahead, behind = _rows(fleet, gains, alphas)
    margins = rate - ahead - gains.epsilon * behind
    worst = int(margins.argmin())
    alone = replace(gains, epsilon=0 * gains.epsilon)
    largest_norm = max(ahead.max(), behind.max())
    return Contraction(
        margin=float(margins[worst]),
        c2=float(rate[worst]),
        j_bar=float(((rate - margins) / (1 + gains.epsilon))[worst]),
        k=float(largest_stretch(alphas.max()) ** 2),
        vehicle=fleet.first_vehicle(worst),
        alphas=tuple(alphas.tolist()),
        global_margin=float(rate.min() - (1 + np.max(gains.epsilon)) * largest_norm),
        margin_without_followers=float(_least_margin(fleet, alone, alphas)),
    )


def _by_kind(fleet: Fleet) -> Gains:
    """Gains whose every field is an array over the kinds."""
    columns = [[getattr(kind.gains, field.name) for kind in fleet.kinds] for field in fields(Gains)]
    return Gains(*np.array(columns))


def _rows(fleet: Fleet, gains: Gains, alphas: np.ndarray) -> list[np.ndarray]:
    """c², and J̄ towards the predecessor and the follower, as [..., kind].

    J̄ is convex in the neighbour's α, so the least and the greatest of those decide. Where the
    only neighbour is the leader, the vehicle's own α stands in.
    """
    rows = [contraction_rate(gains, alphas)]
    for side in (fleet.ahead, fleet.behind):
        signed = side.greatest(np.stack([alphas, -alphas], axis=-1))
        ends = np.where(signed == 0, alphas[..., None], np.abs(signed))
        rows.append(np.maximum(*(neighbour_norm(gains, alphas, ends[..., i]) for i in (0, 1))))
    return rows


def _least_margin(fleet: Fleet, gains: Gains, alphas: np.ndarray) -> np.ndarray:
    rate, ahead, behind = _rows(fleet, gains, alphas)
    return (rate - ahead - gains.epsilon * behind).min(axis=-1)


def _best_alphas(fleet: Fleet, gains: Gains) -> np.ndarray:
    """The best common α on ever finer grids; then one for each kind, by pattern search."""
    grid = np.geomspace(*ALPHA_RANGE, 121)
    each_alone = grid[row_margin(gains, grid[:, None]).argmax(axis=0)]
    for _ in range(5):
        best = int(row_margin(gains, grid[:, None]).min(axis=1).argmax())
        common = np.full(len(fleet.kinds), grid[best])
        grid = np.geomspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 121)
    if len(fleet.kinds) == 1:
        return common
    found = np.array([common, each_alone])
    if len(fleet.kinds) <= MOST_KINDS_SEARCHED:
        found = np.array([_climb(fleet, gains, start) for start in found])
    return found[_least_margin(fleet, gains, found).argmax()]


def _climb(fleet: Fleet, gains: Gains, alphas: np.ndarray) -> np.ndarray:
    count = len(alphas)
    # The least of several margins has ridges, which steps along one axis cannot follow.
    oblique = np.random.default_rng(0).uniform(-1, 1, (64, count))
    moves = np.vstack([np.zeros(count), np.eye(count), -np.eye(count), oblique])
    step = 0.3
    for _ in range(100):
        trials = np.clip(alphas * np.exp(step * moves), *ALPHA_RANGE)
        best = int(_least_margin(fleet, gains, trials).argmax())
        alphas, step = trials[best], step if best else step / 2
        if step < 1e-4:
            break
    return alphas
