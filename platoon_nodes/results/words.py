"""Counts and lists of vehicles, as the terminal and the report both say them."""

from collections.abc import Sequence
from itertools import groupby

_MOST_STRETCHES = 6


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def joined(parts: Sequence[str]) -> str:
    """Such as: a, b and c."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))


def vehicles(numbers: Sequence[int]) -> str:
    """Rising numbers, such as: vehicles 2 and 5 to 9."""
    parts: list[str] = []
    for _, group in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]):
        stretch = [str(number) for _, number in group]
        parts += [f"{stretch[0]} to {stretch[-1]}"] if len(stretch) > 2 else stretch
    if len(parts) > _MOST_STRETCHES:
        parts[_MOST_STRETCHES - 1 :] = ["others"]
    return f"vehicle{'' if len(numbers) == 1 else 's'} {joined(parts)}"
