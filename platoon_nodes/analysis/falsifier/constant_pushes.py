"""Pushes that stay the same for the whole run, as a share of the amplitude for each follower.

Where a limit acts, as when a platoon stops, the linearised platoon misleads. These need no model.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

MOST_COMBINED = 8  # followers: up to here, every combination of forward and backward is tried


def for_any_length(count: int) -> list[np.ndarray]:
    """All pushed one way, and each pushed against its neighbours."""
    alike, alternating = np.ones(count), (-1.0) ** np.arange(count)
    return [alike, -alike, alternating, -alternating]


def patterns(count: int) -> Iterator[np.ndarray]:
    """Each follower alone, each two neighbours against each other, and then all at once."""
    alone = np.eye(count)
    chosen = [*alone, *(alone[1:] - alone[:-1])]
    if count <= MOST_COMBINED:
        chosen += [np.array([1.0, *rest]) for rest in product((1, -1), repeat=count - 1)]
    else:
        chosen += [*(2 * np.tri(count) - 1), for_any_length(count)[2]]
    for pattern in chosen:
        yield from (pattern, -pattern)


def variations(pattern: np.ndarray, column: int) -> Iterator[np.ndarray]:
    """The pattern with one follower pushed in the other ways."""
    for share in sorted({-1.0, 0.0, 1.0} - {pattern[column]}):
        yield np.where(np.arange(len(pattern)) == column, share, pattern)
