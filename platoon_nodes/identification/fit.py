"""The likeliest lag, dead time and gain, and their intervals.

Gain and drag enter linearly, so only the lag and the dead time are searched for: first on a grid,
then by least squares, in turn with the size of the errors.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import stdtrit

from platoon_nodes.identification.drive import LONGEST_DEAD_TIME, Samples
from platoon_nodes.identification.response import Response
from platoon_nodes.identification.whitening import Whitening, likeliest_size

CONFIDENCE = 0.95
LONGEST_LAG = 5.0  # s

_LAGS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, 4.0)
_DEAD_TIMES = (*np.arange(0, 0.5, 0.05), *np.arange(0.5, LONGEST_DEAD_TIME, 0.125))
_LIMITS = (LONGEST_LAG, LONGEST_DEAD_TIME)
_NUDGE = 0.02  # s, for slopes
_MOST_BLOCKS = 20
_SHORTEST_BLOCK = 2.0  # s

Interval = tuple[float, float]


@dataclass(frozen=True)
class Fit:
    """`drag` is in m/s² for each (m/s)² of speed. It takes in a slope that goes with the speed."""

    lag: float
    dead_time: float
    gain: float
    drag: float
    lag_interval: Interval
    dead_time_interval: Interval
    gain_interval: Interval


def drag_term(samples: Samples) -> np.ndarray:
    """What a unit of drag has done to the speed, by each sample."""
    squares = samples.speeds * np.abs(samples.speeds)
    return -np.append(0, np.cumsum(np.diff(samples.times) * (squares[:-1] + squares[1:]) / 2))


class _Problem:
    """Least squares for a given size of the errors. A `point` is a lag and a dead time."""

    def __init__(self, response: Response, samples: Samples, size: float) -> None:
        self.response, self.samples = response, samples
        self.whiten = Whitening(samples, size)
        self._drag = drag_term(samples) * response.is_acceleration
        self._measured, self._white_drag = self.whiten(samples.speeds), self.whiten(self._drag)

    def _fading(self, lag: float) -> np.ndarray:
        """What commands from before the log began have left."""
        return np.exp(-np.minimum((self.samples.times - self.samples.times[0]) / max(lag, 0.2), 50))

    def answer(self, point: np.ndarray) -> np.ndarray:
        return self.whiten(self.response.speed(self.samples.times, *point))

    def solve(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The linear terms, with the gain's first; their sizes; and the white errors."""
        fading = self.whiten(self._fading(point[0]))
        terms = np.column_stack([self.answer(point), self._white_drag, fading])
        sizes = np.linalg.lstsq(terms, self._measured, rcond=1e-10)[0]
        return terms, sizes, self._measured - terms @ sizes

    def errors(self, point: np.ndarray) -> np.ndarray:
        return self.solve(point)[2]

    def cost(self, point: np.ndarray) -> float:
        return float(np.sum(self.errors(point) ** 2)) + 1e-18

    def speed_errors(self, point: np.ndarray) -> np.ndarray:
        terms = self.response.speed(self.samples.times, *point), self._drag, self._fading(point[0])
        return self.samples.speeds - np.column_stack(terms) @ self.solve(point)[1]

    def refine(self, point: np.ndarray) -> np.ndarray:
        start = np.clip(point, 0.01, None)
        size = np.sqrt(self.cost(start))  # The solver's tolerance of the gradient is absolute.
        found = least_squares(
            lambda moved: self.errors(moved) / size,
            start,
            bounds=(0, _LIMITS),
            x_scale=0.1,
            xtol=1e-5,
        )
        return np.asarray(found.x)

    def blocks(self) -> list[np.ndarray]:
        count = int(np.clip(self.samples.seconds / _SHORTEST_BLOCK, 4, _MOST_BLOCKS))
        return np.array_split(np.arange(len(self.whiten)), count)


def _variances(problem: _Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of lag, dead time and gain: if the errors were white, and by leaving out each block in turn.

    The second holds for errors of any colour, and shows a result that rests on one event.
    """
    terms, sizes, errors = problem.solve(point)
    slopes = [
        sizes[0]
        * (problem.answer(point + nudge) - problem.answer(np.maximum(point - nudge, 0)))
        / (nudge.sum() + np.minimum(point, nudge).sum())
        for nudge in _NUDGE * np.eye(2)
    ]
    jacobian = np.column_stack([*slopes, terms])
    scale = np.linalg.norm(jacobian, axis=0) + 1e-100
    jacobian /= scale
    information = jacobian.T @ jacobian + 1e-10 * np.eye(len(scale))
    errors = errors - jacobian @ np.linalg.solve(information, jacobian.T @ errors)
    shifts = np.array(
        [
            np.linalg.solve(information - part.T @ part, part.T @ errors[block])
            for block in problem.blocks()
            for part in [jacobian[block]]
        ]
    )
    white = np.diag(np.linalg.inv(information)) * problem.cost(point) / len(errors)
    robust = np.sum(shifts**2, axis=0) * (1 - 1 / len(shifts))
    return (white / scale**2)[:3], (robust / scale**2)[:3]


def _reach(rise: Callable[[float], float], guess: float, room: float) -> float:
    """The distance, up to `room`, at which `rise` comes to 1. It grows about as the square."""
    inside, outside, distance = 0.0, np.inf, min(max(guess, 1e-4), room)
    for _ in range(8):
        height = np.sqrt(max(rise(distance), 1e-4))
        if abs(height - 1) < 0.03 or (height < 1 and distance == room):
            return distance
        inside, outside = (distance, outside) if height < 1 else (inside, distance)
        distance = min(distance / height, room)
        if not inside < distance < outside:
            distance = (inside + outside) / 2
    return min(outside, room)


def _profile(
    problem: _Problem, point: np.ndarray, which: int, ceiling: float, guess: float
) -> Interval:
    """The values of the lag, or of the dead time, at which the cost can stay under `ceiling`.

    Lag and dead time trade against each other and end at 0, so a parabola would not do.
    """
    least, other = problem.cost(point), 1 - which

    def rise(shift: float) -> float:
        moved = np.array(point)
        moved[which] += shift

        def cost(value: float) -> float:
            moved[other] = value
            return problem.cost(moved)

        near = np.clip(point[other] + np.array([-2.5, 2.5]) * abs(shift), 0, _LIMITS[other])
        found = minimize_scalar(
            cost, bounds=near, method="bounded", options={"xatol": abs(shift) / 100 + 1e-9}
        )
        return float((found.fun - least) / (ceiling - least))

    below = _reach(lambda distance: rise(-distance), guess, point[which])
    above = _reach(rise, guess, _LIMITS[which] - point[which])
    return float(point[which] - below), float(point[which] + above)


def fit(response: Response, samples: Samples) -> Fit:
    grid = np.array([(lag, dead_time) for lag in _LAGS for dead_time in _DEAD_TIMES])
    assumed = 1.0
    for _ in range(3 if response.is_acceleration else 1):
        problem = _Problem(response, samples, assumed)
        costs = np.array([problem.cost(point) for point in grid])
        point = problem.refine(grid[costs.argmin()])
        before, assumed = assumed, likeliest_size(samples, problem.speed_errors(point))
        if assumed == before:
            break
    white, robust = _variances(problem, point)
    quantile = stdtrit(len(problem.blocks()) - 1, (1 + CONFIDENCE) / 2)
    _, sizes, errors = problem.solve(point)
    intervals = []
    for which in (0, 1):
        allowed = quantile**2 * max(robust[which] / white[which], 0.5) / len(errors)
        ceiling = problem.cost(point) * (1 + allowed)
        guess = min(quantile * np.sqrt(robust[which]), 0.1)
        # A command that repeats itself can fit as well at quite another dead time.
        ends = [*_profile(problem, point, which, ceiling, guess), *grid[costs < ceiling, which]]
        intervals.append((float(min(ends)), float(max(ends))))
    gain, reach = float(sizes[0]), float(quantile * np.sqrt(max(robust[2], white[2] / 2)))
    lag, dead_time = point.tolist()
    gains = gain - reach, gain + reach
    return Fit(lag, dead_time, gain, float(sizes[1]), intervals[0], intervals[1], gains)
