"""The linear model of a black box that is stepped in time, from its answer to small random pokes.

Nothing is assumed of what is inside, so a built-in law, a user's class and a vehicle's body are
all measured alike. The model is the shortest difference equation that explains the answer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from platoon_nodes.core.columns import members
from platoon_nodes.core.errors import InputError

# From deviations [step, input] to the output at each step. Each call starts afresh.
Box = Callable[[np.ndarray], np.ndarray]

Group = TypeVar("Group")

# A power of 2, and pokes in whole parts of it, so that adding one to a position rounds nothing.
_POKE = 2.0**-14
_LEVELS = 1024
_QUIET_STEPS = 2  # a law may treat its first steps differently
_FITS = 1e-5  # the share of the answer that a model may leave unexplained
_EXACT = 1e-10
_NEARLY_EXACT = 1e-7
_SPARE_STEPS = 2  # beyond those that settle the weights of a model, to show that it holds


class NotLinear(Exception):
    """No difference equation of a sensible order explains the box."""

    def of(self, index: int, part: str) -> InputError:
        return InputError(
            f"vehicle {index}'s {part} has no linear model in cruise: it switches there, changes "
            "with time, draws at random, or remembers over 30 steps"
        )


@dataclass(frozen=True, eq=False)
class Filter:
    """denominator(q)·y = Σ numerators[j](q)·x[j], in rising powers of the delay q."""

    numerators: np.ndarray
    denominator: np.ndarray
    has_kink: bool = False  # it answers up and down differently, and this is the mean of the two

    @cached_property
    def is_stable(self) -> bool:
        return bool(np.all(np.abs(np.roots(self.denominator)) < 1))


def restorer(group: Group) -> Callable[[], Group]:
    """A function that gives this class of columns, with all that a step carries on as it is now."""
    parts, columns = [group], []
    for part in parts:  # which grows by the nested classes
        parts += [x for x in vars(part).values() if hasattr(x, "__dict__")]
        carried = (getattr(part, x.name) for x in members(type(part)) if x.carried)  # type: ignore[arg-type]
        columns += [(x, x.copy()) for x in carried]

    def restored() -> Group:
        for column, first in columns:
            column[:] = first
        return group

    return restored


@cache
def _pokes(steps: int, inputs: int) -> np.ndarray:
    pokes = np.random.default_rng(0).integers(-_LEVELS, _LEVELS + 1, (steps, inputs)) / _LEVELS
    pokes[:_QUIET_STEPS] = 0.0
    return pokes


def _regressors(pokes: np.ndarray, answer: np.ndarray, order: int) -> np.ndarray:
    """Columns: each input at delays 0 to `order`, then the output at delays 1 to `order`."""
    if not order:
        return pokes
    signals = np.column_stack([pokes, answer])
    padded = np.vstack([np.zeros((order, signals.shape[1])), signals])
    delayed = np.stack([padded[order - k : len(padded) - k] for k in range(order + 1)], axis=-1)
    return np.delete(delayed.reshape(len(answer), -1), -order - 1, axis=1)


def _solve(regressors: np.ndarray, answer: np.ndarray) -> tuple[np.ndarray, float]:
    weights = np.linalg.lstsq(regressors, answer, rcond=1e-12)[0]
    return weights, float(np.std(answer - regressors @ weights))


def _shortest(pokes: np.ndarray, answer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numerators and denominator for an answer whose largest value is 1."""
    inputs = pokes.shape[1]
    most = (len(answer) * 4 // 5 - inputs) // (inputs + 1)
    regressors = _regressors(pokes, answer, 0)
    weights, left = _solve(regressors, answer)
    for order in range(most + 1):
        if left < _EXACT:
            break
        if order == most:
            raise NotLinear
        longer = _regressors(pokes, answer, order + 1)
        longer_weights, longer_left = _solve(longer, answer)
        if left < _FITS and longer_left > left / 10:  # what is left is rounding
            break
        regressors, weights, left = longer, longer_weights, longer_left
    # What is not read must be exactly 0: a gain of 1e-12 on the gap would count as holding it.
    matters = np.abs(weights) > 5 * left + 1e-13
    weights = np.zeros(len(weights))
    weights[matters] = _solve(regressors[:, matters], answer)[0]
    fed, kept = np.split(weights, [inputs * (order + 1)])
    return fed.reshape(inputs, -1), np.append(1.0, -kept)


def identify(box: Box, inputs: int, steps: int) -> Filter:
    """The box's filter. `steps` must span its memory, and be about (inputs + 1)·order + 2."""
    pokes = _pokes(steps, inputs)
    up, down = box(_POKE * pokes), box(-_POKE * pokes)
    size = np.abs(up - down).max()
    if not np.isfinite(size):
        raise NotLinear
    if size == 0:
        return Filter(np.zeros((inputs, 1)), np.ones(1))
    numerators, denominator = _shortest(pokes, (up - down) / size)
    is_uneven = np.ptp(up + down) > 0.01 * size  # as is a box that has yet to settle
    has_kink = is_uneven and np.abs(up + down - 2 * box(0 * pokes)).max() > 0.01 * size
    return Filter(numerators * size / (2 * _POKE), denominator, bool(has_kink))


def _weights(model: Filter) -> np.ndarray:
    """In the order of `_regressors`."""
    return np.append(model.numerators, -model.denominator[1:])


def explains(model: Filter, box: Box, steps: int) -> bool:
    """Whether another box has this model too, which takes fewer steps than to find one."""
    pokes = _pokes(steps, len(model.numerators))
    answer = (box(_POKE * pokes) - box(-_POKE * pokes)) / (2 * _POKE)
    expected = _regressors(pokes, answer, len(model.denominator) - 1) @ _weights(model)
    return bool(np.abs(answer - expected).max() <= _NEARLY_EXACT * np.abs(answer).max())


def refit(model: Filter, box: Box) -> Filter | None:
    """The filter of a box that has just this model's terms, with other weights; None if it has not.

    That takes about two steps for each term. The box is poked up and then down in one go, and the
    steps that still remember what came before are left out.
    """
    weights, order = _weights(model), len(model.denominator) - 1
    terms = np.flatnonzero(weights)
    pokes = _pokes(_QUIET_STEPS + order + len(terms) + _SPARE_STEPS, len(model.numerators))
    pokes = pokes[_QUIET_STEPS:]
    up, down = box(_POKE * np.concatenate([pokes, -pokes])).reshape(2, -1)
    answer = (up - down) / (2 * _POKE)
    regressors, answer = _regressors(pokes, answer, order)[order:, terms], answer[order:]
    if not (len(terms) and np.isfinite(answer).all()):
        return None
    weights[terms] = found = np.linalg.lstsq(regressors, answer, rcond=1e-12)[0]
    tolerance = _NEARLY_EXACT * np.abs(found).max()
    if np.abs(answer - regressors @ found).max() > tolerance:
        return None
    weights[np.abs(weights) < tolerance] = 0.0  # a gain that has been set to 0
    fed, kept = weights[: model.numerators.size], weights[model.numerators.size :]
    return Filter(fed.reshape(model.numerators.shape), np.append(1.0, -kept), model.has_kink)
