"""A receiver's curves, tabulated once, so that a step only looks them up.

A power is a level: a whole number of hundredths of a dB above FLOOR. A distance is a whole number
of half metres. The letters are those of docs/radio.md.
"""

import math
from functools import lru_cache
from typing import Annotated, NamedTuple, cast

import numpy as np

from platoon_nodes.core.columns import shared
from platoon_nodes.world.radio.propagation import (
    BLOCKING_DEVIATION,
    BLOCKING_LOSS,
    CLEAR,
    PATHS,
    SHADOWING,
    path_loss,
)

FLOOR, CEILING = -130, 0  # dBm
PER_DB = 100
TOP_LEVEL = (CEILING - FLOOR) * PER_DB
RAISE_STEP, MOST_RAISES = PER_DB // 10, 800  # mode 4 raises its sensing threshold by 0.1 dB
FARTHEST_INTERFERER = 1000.0  # m from the receiver
_FARTHEST, _PER_METRE = 10_000.0, 2
_SENSED_SPAN = 1500  # m each way, over which A and R are taken
_COARSE = PER_DB // 2  # levels between the rows of `harm`
_NEGLIGIBLE = 1e-4
_CELLS, _LEVELS, _ROWS = int(_FARTHEST) * _PER_METRE + 1, TOP_LEVEL + 1, TOP_LEVEL // _COARSE + 1


class Receiver(NamedTuple):
    """A radio's band and antenna, and how well it receives."""

    gigahertz: float
    antenna_height: float  # m, effective
    sensing: float  # dBm, the least power of a frame that it notices
    noise: float  # dBm
    error_curve: tuple[tuple[float, float], ...]  # SINR in dB, and the share of frames lost


class Curves(NamedTuple):
    """Each has its kind of number and its shape, so one type of record holds any receiver's."""

    path_loss: Annotated[np.ndarray, np.int64, _CELLS]  # by distance, in levels
    correlation: Annotated[np.ndarray, float, _CELLS]  # R, by distance
    area: Annotated[np.ndarray, float, MOST_RAISES + 1]  # A, by the raises of the threshold
    sensed: Annotated[np.ndarray, float, _LEVELS]  # S, by level
    sensed_at: Annotated[np.ndarray, float, _CELLS]  # S of a sender, by distance
    level_at: Annotated[np.ndarray, np.uint16, _CELLS]  # of a sender, by distance
    coarse_at: Annotated[np.ndarray, np.uint16, _CELLS]  # that level, as `coarse` gives it
    stronger_within: Annotated[np.ndarray, np.uint16, _LEVELS]  # the distance, by a frame's level
    sensed_at_level: Annotated[np.ndarray, float, _CELLS]  # S of that rounded level, by distance
    alone: Annotated[np.ndarray, float, (len(PATHS), _LEVELS)]  # S·(1 − e), by path and level
    # The same by path and distance, as far as blocking costs its least. It needs less of the cache.
    alone_at: Annotated[np.ndarray, float, (len(PATHS), _CELLS)]
    # h, by path, the frame's coarse level and the interferer's
    harm: Annotated[np.ndarray, float, (len(PATHS), _ROWS, _ROWS)]
    # m beyond which an interferer does no harm, by path and coarse level
    radius: Annotated[np.ndarray, float, (len(PATHS), _ROWS)]


def blank_curves() -> Curves:
    """Zeros in one NumPy record, which compiled code hands on as one pointer."""
    kind = [(name, *hint.__metadata__) for name, hint in Curves.__annotations__.items()]
    return cast(Curves, np.zeros(1, np.dtype(kind, align=True)).view(np.recarray)[0])


def level_of(dbm: float) -> int:
    """The row of the curves for a power in dBm."""
    return round((dbm - FLOOR) * PER_DB)


@shared
def cell(distance: float) -> int:
    """The row of the curves for a distance in m."""
    metres = abs(distance) if abs(distance) < _FARTHEST else _FARTHEST
    return int(metres * _PER_METRE + 0.5)


@shared
def received(c: Curves, sent_level: int, distance: float) -> int:
    """The mean level at a distance."""
    level: int = min(max(sent_level - c.path_loss[cell(distance)], 0), TOP_LEVEL)
    return level


@shared
def coarse(level: int) -> int:
    """The row of `harm` for a level."""
    return (level + _COARSE // 2) // _COARSE


def share_above(
    dbm: np.ndarray, threshold: float | np.ndarray, deviation: float = SHADOWING
) -> np.ndarray:
    """The chance that a frame of this mean power arrives above a threshold."""
    scores = np.linspace(-8, 8, 3201)
    normal = [0.5 * math.erfc(-score / math.sqrt(2)) for score in scores]
    share: np.ndarray = np.interp((dbm - threshold) / deviation, scores, normal, 0.0, 1.0)
    return share


def _shadowed(means: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For each mean power, the chance of each band between two edges. The last band has no top."""
    return -np.diff(share_above(means[:, None], edges[:-1]), append=0.0)


def _blocked(means: np.ndarray, path: int) -> np.ndarray:
    """For each power after blocking's mean loss, the chance of each power after its drawn loss."""
    if path == CLEAR:
        return np.eye(len(means))
    edges = means - (means[1] - means[0]) / 2
    above = share_above(means[:, None], edges, BLOCKING_DEVIATION[path])
    is_gain = edges > means[:, None] + BLOCKING_LOSS[path]
    return -np.diff(np.where(is_gain, 0.0, above), append=0.0)


def _reception(r: Receiver, path: int) -> tuple[np.ndarray, np.ndarray]:
    """`alone` and `harm` for one kind of path."""
    sinr, errors = zip(*r.error_curve, strict=True)
    means = np.linspace(FLOOR, CEILING, TOP_LEVEL // _COARSE + 1)
    frame_edges, other_edges = (np.arange(low, CEILING, 0.25) for low in (r.sensing, FLOOR - 20))
    frames, others = frame_edges[:-1] + 0.125, other_edges[:-1] + 0.125
    din = 10 * np.log10(10 ** (others / 10) + 10 ** (r.noise / 10))
    sensed = _blocked(means, path) @ _shadowed(means, frame_edges)

    alone = sensed @ (1 - np.interp(frames - r.noise, sinr, errors))
    survives = 1 - np.interp(frames[:, None] - din, sinr, errors)
    together = sensed @ survives @ _shadowed(means, other_edges).T
    harm = np.clip(1 - together / np.maximum(alone, 1e-12)[:, None], 0, 1)
    return np.interp(np.linspace(FLOOR, CEILING, TOP_LEVEL + 1), means, alone), harm


@lru_cache(maxsize=16)
def tabulate(r: Receiver, power: float) -> Curves:
    """For senders that all have this power, in dBm."""
    distances = np.arange(cell(_FARTHEST) + 1) / _PER_METRE
    loss = path_loss(distances, r.gigahertz, r.antenna_height)
    loss[-1] = 1000.0  # nothing arrives from farther
    arrives = power - loss

    span = arrives[: cell(_SENSED_SPAN) + 1]
    along = share_above(np.concatenate([span[:0:-1], span]), r.sensing)
    correlation = np.zeros(len(distances))
    correlation[: len(along)] = np.correlate(along, along, "full")[len(along) - 1 :] / _PER_METRE
    raised = r.sensing + np.arange(MOST_RAISES + 1) * RAISE_STEP / PER_DB
    by_raise = share_above(span[::_PER_METRE], raised[:, None])

    alone, harm = map(np.array, zip(*(_reception(r, path) for path in PATHS), strict=True))
    harmful = FLOOR + (harm < _NEGLIGIBLE).sum(axis=2) * _COARSE / PER_DB
    radius = np.interp(-harmful, -arrives, distances)
    lost_levels = np.rint(loss * PER_DB).astype(np.int64)
    level_at = np.clip(level_of(power) - lost_levels, 0, TOP_LEVEL)
    sensed = share_above(np.linspace(FLOOR, CEILING, TOP_LEVEL + 1), r.sensing)
    blocked = level_of(power) - (PER_DB * np.array(BLOCKING_LOSS)[:, None]).astype(np.int64)
    curves = Curves(
        path_loss=lost_levels,
        correlation=correlation,
        area=2 * by_raise.sum(axis=1) - by_raise[:, 0],
        sensed=sensed,
        sensed_at=share_above(arrives, r.sensing),
        level_at=level_at.astype(np.uint16),
        coarse_at=np.vectorize(coarse)(level_at),
        stronger_within=np.searchsorted(-level_at, -np.arange(_LEVELS)),
        sensed_at_level=sensed[level_at],
        alone=alone,
        alone_at=np.take_along_axis(alone, np.clip(blocked - lost_levels, 0, TOP_LEVEL), axis=1),
        harm=harm,
        radius=np.minimum(radius, FARTHEST_INTERFERER),
    )
    record = blank_curves()
    for name, values in curves._asdict().items():
        getattr(record, name)[:] = values
    return record


def reach(c: Curves) -> float:
    """m beyond which hardly a frame is sensed."""
    return float((c.sensed_at >= _NEGLIGIBLE).sum() / _PER_METRE)
