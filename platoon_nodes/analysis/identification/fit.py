"""The likeliest lag, dead time and gain, and their intervals.

Gain and drag enter linearly, so only the lag and the dead time are searched for: first on a grid,
then by least squares, in turn with the size of the errors.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares, minimize_scalar
from scipy.special import stdtrit

from platoon_nodes.analysis.identification.drive import LONGEST_DEAD_TIME, Samples
from platoon_nodes.analysis.identification.models import CAPACITY, SpeedModel
from platoon_nodes.analysis.identification.whitening import Whitening, likeliest_size

CONFIDENCE = 0.95
LONGEST_LAG = 5.0  # s

_LAGS = (0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, 4.0)
_DEAD_TIMES = (*np.arange(0, 0.5, 0.05), *np.arange(0.5, LONGEST_DEAD_TIME, 0.125))
_GRID = np.array([(lag, dead_time) for lag in _LAGS for dead_time in _DEAD_TIMES])
_LIMITS = (LONGEST_LAG, LONGEST_DEAD_TIME)
_NUDGE = 0.02  # s, for slopes
_MOST_BLOCKS = 20
_LONG_BLOCKS = 6  # A hill's effect outlasts a short block.
_SHORTEST_BLOCK = 2.0  # s
_LEAST_COLOUR = 2.0  # times the variance under white errors, where a gain's blocks stand in
_CLEARLY = 2.5  # standard errors of a saving in cost; chance gives that in about 1% of logs

Interval = tuple[float, float]


@dataclass(frozen=True)
class Answer:
    """How a vehicle answers its command, or a part of it."""

    lag: float
    dead_time: float
    gain: float
    lag_interval: Interval
    dead_time_interval: Interval
    gain_interval: Interval


def drag_term(samples: Samples) -> np.ndarray:
    """What a unit of drag has done to the speed, by each sample."""
    squares = samples.speeds * np.abs(samples.speeds)
    return -np.append(0, np.cumsum(np.diff(samples.times) * (squares[:-1] + squares[1:]) / 2))


class _Problem:
    """Least squares for a given size of the errors."""

    def __init__(self, model: SpeedModel, samples: Samples, size: float) -> None:
        self.model, self.samples, self.size = model, samples, size
        self.whiten = Whitening(samples, size)
        self._drag = drag_term(samples) * model.is_acceleration
        self._measured = self.whiten(samples.speeds)

    def _terms(self, point: np.ndarray) -> np.ndarray:
        """What each gain gives, the drag, and what commands from before the log have left."""
        times = self.samples.times
        fading = np.exp(-np.minimum((times - times[0]) / max(*point[::2], 0.2), 50))
        return np.column_stack([self.model.speeds(times, point), self._drag, fading])

    def solve(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The white terms, their sizes, and the white errors."""
        terms = self.whiten(self._terms(point))
        sizes = np.linalg.lstsq(terms, self._measured, rcond=1e-10)[0]
        return terms, sizes, self._measured - terms @ sizes

    def errors(self, point: np.ndarray) -> np.ndarray:
        return self.solve(point)[2]

    def cost(self, point: np.ndarray) -> float:
        return float(np.sum(self.errors(point) ** 2)) + 1e-18

    def speed_errors(self, point: np.ndarray) -> np.ndarray:
        return self.samples.speeds - self._terms(point) @ self.solve(point)[1]

    def slope(self, point: np.ndarray, nudge: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """Of the model's white speed, in the direction of `nudge`."""
        ends = np.maximum(point - nudge, 0), point + nudge
        before, after = (self.model.speeds(self.samples.times, end) @ gains for end in ends)
        return self.whiten(after - before) / float(np.sum(ends[1] - ends[0]))

    def refine(self, point: np.ndarray, is_free: np.ndarray | slice = slice(None)) -> np.ndarray:
        limits, moved = np.array(_LIMITS * self.model.timings)[is_free], np.array(point)

        def with_free(values: np.ndarray) -> np.ndarray:
            moved[is_free] = values
            return moved

        start = np.clip(point[is_free], 0.01, limits)
        size = np.sqrt(self.cost(with_free(start)))  # The solver's tolerance is absolute.
        found = least_squares(
            lambda values: self.errors(with_free(values)) / size,
            start,
            bounds=(0, limits),
            x_scale=0.1,
            xtol=1e-5,
            ftol=1e-6,
            max_nfev=30,
        )
        return with_free(found.x)

    def blocks(self, most: int = _MOST_BLOCKS) -> list[np.ndarray]:
        count = int(np.clip(self.samples.seconds / _SHORTEST_BLOCK, 4, most))
        return np.array_split(np.arange(len(self.whiten)), count)


def _variances(problem: _Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the point and the gains: if the errors were white, and by leaving out each block in turn.

    The second holds for errors of any colour, and shows a result that rests on one event. The
    first takes the other timing as known, as `_profile` does.
    """
    terms, sizes, errors = problem.solve(point)
    gains = sizes[: problem.model.gains]
    slopes = [problem.slope(point, nudge, gains) for nudge in _NUDGE * np.eye(len(point))]
    jacobian = np.column_stack([*slopes, terms])
    scale = np.linalg.norm(jacobian, axis=0) + 1e-100
    jacobian /= scale
    information = jacobian.T @ jacobian + 1e-10 * np.eye(len(scale))
    errors = errors - jacobian @ np.linalg.solve(information, jacobian.T @ errors)

    def spread(blocks: list[np.ndarray]) -> np.ndarray:
        shifts = [
            np.linalg.solve(information - part.T @ part, part.T @ errors[block])
            for block in blocks
            for part in [jacobian[block]]
        ]
        return np.asarray(np.sum(np.square(shifts), axis=0) * (1 - 1 / len(blocks)))

    white = np.diag(np.linalg.inv(information)).copy()
    for first in range(0, len(point), 2):
        free = [first, first + 1, *range(len(point), len(scale))]
        white[first : first + 2] = np.diag(np.linalg.inv(information[np.ix_(free, free)]))[:2]
    robust = np.maximum(spread(problem.blocks()), spread(problem.blocks(_LONG_BLOCKS)))
    return white * problem.cost(point) / len(errors) / scale**2, robust / scale**2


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


def _cost_with_one_held(problem: _Problem, point: np.ndarray, which: int, shift: float) -> float:
    """The least cost once one figure is shifted. A timing that can be swapped with it gives way."""
    start, is_free = np.array(point), np.arange(len(point)) != which
    start[which ^ 2] -= shift
    return problem.cost(problem.refine(start, is_free))


def _profile(
    problem: _Problem, point: np.ndarray, which: int, ceiling: float, guess: float
) -> Interval:
    """The values of the lag, or of the dead time, at which the cost can stay under `ceiling`.

    Lag and dead time trade against each other and end at 0, so a parabola would not do.
    """
    least, other = problem.cost(point), which ^ 1

    def rise(shift: float) -> float:
        moved = np.array(point)
        moved[which] += shift
        if problem.model.is_symmetric:
            return (_cost_with_one_held(problem, moved, which, shift) - least) / (ceiling - least)

        def cost(value: float) -> float:
            moved[other] = value
            return problem.cost(moved)

        near = np.clip(point[other] + np.array([-2.5, 2.5]) * abs(shift), 0, _LIMITS[other % 2])
        found = minimize_scalar(
            cost, bounds=near, method="bounded", options={"xatol": abs(shift) / 100 + 1e-9}
        )
        return float((found.fun - least) / (ceiling - least))

    below = _reach(lambda distance: rise(-distance), guess, point[which])
    above = _reach(rise, guess, _LIMITS[which % 2] - point[which])
    return float(point[which] - below), float(point[which] + above)


class Fit:
    """A model at the best point that can be reached from the best of some `starts`."""

    def __init__(self, problem: _Problem, starts: np.ndarray) -> None:
        self.model, self.size, self._problem = problem.model, problem.size, problem
        costs = np.array([problem.cost(start) for start in starts])
        self._rivals = starts, costs
        self.point = problem.refine(starts[costs.argmin()])
        _, sizes, self._errors = problem.solve(self.point)
        self.gains = sizes[: self.model.gains]
        # In m/s² for each (m/s)² of speed. It takes in a slope that goes with the speed.
        self.drag = float(sizes[self.model.gains])
        self.cost = problem.cost(self.point)

    def speeds(self, times: np.ndarray) -> np.ndarray:
        """What the commands give, without drag."""
        return np.asarray(self.model.speeds(times, self.point) @ self.gains)

    def cost_of(self, model: SpeedModel) -> float:
        """Of another model with these timings."""
        return _Problem(model, self._problem.samples, self.size).cost(self.point)

    def of(self, model: SpeedModel, samples: Samples | None = None) -> "Fit":
        """Another model's fit near this one. On the same samples, their costs can be compared."""
        starts = np.array([self.point])
        if model.timings > self.model.timings:
            # The same delay in the mean, less of it as lag, and either timing the later one.
            lag, dead_time = self.point
            starts = np.array(
                [
                    [lag - cut, dead_time + cut - apart, lag - cut, dead_time + cut + apart]
                    for cut in (0, lag / 2)
                    for apart in (-0.3, -0.15, -0.05, 0.05, 0.15, 0.3)
                    if apart > 0 or not model.is_symmetric
                ]
            ).clip(0, _LIMITS * 2)
        return Fit(_Problem(model, samples or self._problem.samples, self.size), starts)

    def settled(self) -> "Fit":
        """The fit with the size of errors that it leaves, and not the one that it assumed."""
        found, samples = self, self._problem.samples
        if not self.model.is_acceleration:
            return self
        for _ in range(2):
            size = likeliest_size(samples, found._problem.speed_errors(found.point))
            if size == found.size:
                break
            starts = np.vstack([self._rivals[0], found.point])
            found = Fit(_Problem(self.model, samples, size), starts)
        return found

    def beats(self, other: "Fit") -> bool:
        """Whether it halves the other's cost, or saves some of it in block after block."""
        saved = [
            np.sum(other._errors[block] ** 2 - self._errors[block] ** 2)
            for block in self._problem.blocks()
        ]
        is_steady = np.mean(saved) > _CLEARLY * np.std(saved, ddof=1) / np.sqrt(len(saved))
        return bool(is_steady or self.cost < other.cost / 2)

    @cached_property
    def answers(self) -> dict[str, Answer]:
        """To each part of the command, by its name."""
        problem, point = self._problem, self.point
        white, robust = _variances(problem, point)
        quantile = stdtrit(len(problem.blocks()) - 1, (1 + CONFIDENCE) / 2)
        rivals, costs = self._rivals

        def colour_of(gain: int) -> float:
            return max(float(robust[gain] / white[gain]), _LEAST_COLOUR)

        intervals = []
        for which in range(len(point)):
            colour = max(robust[which] / white[which], 0.5)
            if self.model.is_symmetric:
                # Where such timings meet they have no slope apart, so the blocks say nothing.
                colour = colour_of(len(point))
            allowed = quantile**2 * colour / len(self._errors)
            ceiling = self.cost * (1 + allowed)
            guess = min(quantile * np.sqrt(robust[which]), 0.1)
            ends = [*_profile(problem, point, which, ceiling, guess)]
            if self.model.timings == 1:
                # A command that repeats itself can fit as well at quite another dead time.
                ends += [*rivals[costs < ceiling, which]]
            intervals.append((float(min(ends)), float(max(ends))))
        if self.model.parts[-1].name == CAPACITY:
            # It may rest on one stop, which cannot be left out. The gain shows the errors' colour.
            last = len(point) + self.model.gains - 1
            robust[last] = white[last] * colour_of(last - 1)
        reaches = quantile * np.sqrt(np.maximum(robust, white / 2))[len(point) :]
        answers = {}
        for part in self.model.parts:
            lag, gain, reach = 2 * part.timing, self.gains[part.gain], reaches[part.gain]
            answers[part.name] = Answer(
                lag=float(point[lag]),
                dead_time=float(point[lag + 1]),
                gain=float(gain),
                lag_interval=intervals[lag],
                dead_time_interval=intervals[lag + 1],
                gain_interval=(float(gain - reach), float(gain + reach)),
            )
        return answers


def fit(model: SpeedModel, samples: Samples) -> Fit:
    """The best fit of a model with one timing, from anywhere within the limits."""
    return Fit(_Problem(model, samples, 1.0), _GRID).settled()
