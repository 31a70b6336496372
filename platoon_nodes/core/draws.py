"""Random draws that are addressed, not consumed.

A draw is the output of SplitMix64 (Steele, Lea and Flood 2014) at a position given by the seed,
a purpose, who draws and the step. No draw depends on another, so message order, packing and an
added vehicle change none.
"""

import math
from enum import IntEnum
from typing import TypeVar, overload

import numpy as np

from platoon_nodes.core.columns import Column, shared

# The generator's constants as signed 64-bit numbers, which Numba and NumPy multiply with
# wrap-around. Python's integers grow instead, so each shift masks off what lies above bit 63.
_GAMMA = 0x9E3779B97F4A7C15 - 2**64
_FIRST = 0xBF58476D1CE4E5B9 - 2**64
_SECOND = 0x94D049BB133111EB - 2**64
_BITS_33, _BITS_34, _BITS_37 = 2**33 - 1, 2**34 - 1, 2**37 - 1
_BITS_53, _BITS_61 = 2**53 - 1, 2**61 - 1
_UNIT = 2.0**-53

MAX_SEED = _BITS_53

Whole = TypeVar("Whole", int, np.ndarray, int | np.ndarray)


class Purpose(IntEnum):
    """Stored runs replay only while these numbers stay as they are."""

    LOSS = 1
    JITTER = 2
    PHASE = 3
    TRACE = 4
    CHOICE = 5
    SCALE = 6
    NOISE = 7
    OVERLAP = 8
    RESERVATION = 9
    RELAY = 10
    BRAKES = 11


@shared
def splitmix(position: Whole) -> Whole:
    """The generator's output number `position` from a state of 0, in the low 64 bits."""
    z = position * _GAMMA
    z = (z ^ ((z >> 30) & _BITS_34)) * _FIRST
    z = (z ^ ((z >> 27) & _BITS_37)) * _SECOND
    return z ^ ((z >> 31) & _BITS_33)


def stream(seed: int, purpose: Purpose, *who: int | np.ndarray) -> int | np.ndarray:
    """The key of a stream of draws. `who` may hold arrays, which gives an array of keys."""
    key: int | np.ndarray = splitmix(int(seed) + 1) & _BITS_61
    for part in (purpose, *who):
        salt = np.asarray(part, np.int64) if np.ndim(part) else int(part)
        key = splitmix(key + salt) & _BITS_61
    return key


@shared
def paired(key: int, who: int) -> int:
    """The key of a stream that belongs to one more party."""
    return splitmix(key + who) & _BITS_61


@shared
def whole_draw(key: Whole, step: int) -> Whole:
    """`uniform` in units of 2⁻⁵³. AVX2 can compare whole numbers, but not convert them."""
    return (splitmix(key + step) >> 11) & _BITS_53


def whole_chance(chance: Column) -> np.ndarray:
    """The number that `whole_draw` is below just where `uniform` is below `chance`."""
    return np.ceil(np.asarray(chance) / _UNIT)


@overload
def uniform(key: int, step: int) -> float: ...
@overload
def uniform(key: np.ndarray, step: int) -> np.ndarray: ...
@shared
def uniform(key: int | np.ndarray, step: int) -> Column:
    """A draw from [0, 1)."""
    return whole_draw(key, step) * _UNIT


@shared
def normal(key: int, step: int) -> float:
    """A standard normal draw, by the method of Box and Muller."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(key, 2 * step)))
    return radius * math.cos(2.0 * math.pi * uniform(key, 2 * step + 1))
