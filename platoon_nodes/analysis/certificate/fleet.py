"""A platoon reduced to its kinds of vehicle, and which kinds are neighbours.

A certificate is a statement about this graph, so neither its result nor its cost depends on how
many vehicles there are of each kind.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from platoon_nodes.analysis.certificate.gains import Gains

Sizes = float | np.ndarray  # one for all, or one for each kind or vehicle


@dataclass(frozen=True)
class Kind:
    """All that decides how a vehicle's error moves while no limit acts."""

    gains: Gains
    lag: float = 0.0  # s
    feedforward: bool = False
    dead_time: float = 0.0  # s


class Side:
    """For each kind, the kinds that stand next to it on one side."""

    def __init__(self, own: np.ndarray, neighbour: np.ndarray, count: int) -> None:
        self.own, self.neighbour = np.divmod(np.unique(own * count + neighbour), count)
        self._present, self._starts = np.unique(self.own, return_index=True)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """The greatest of `values[..., kind, :]` over each kind's neighbours; 0 for the leader."""
        result = np.zeros_like(values)
        result[..., self._present, :] = np.maximum.reduceat(
            values[..., self.neighbour, :], self._starts, axis=-2
        )
        return result


class Fleet:
    """A platoon as its kinds of vehicle. `kinds[labels[i - 1]]` is the kind of follower i."""

    def __init__(self, kinds: Sequence[Kind], labels: Sequence[int] | np.ndarray = (0,)) -> None:
        self.kinds = list(kinds)
        self.labels = np.asarray(labels, dtype=np.int64)
        # One kind alone stands for a string of any length.
        string = self.labels if len(self.kinds) > 1 else np.zeros(2, dtype=np.int64)
        self.ahead = Side(string[1:], string[:-1], len(self.kinds))
        # The last vehicle has a ghost follower with its own error, whose term is zero.
        self.behind = Side(string, np.append(string[1:], string[-1]), len(self.kinds))

    def first_vehicle(self, kind: int) -> int:
        """The number of the first follower of a kind."""
        return int(np.argmax(self.labels == kind)) + 1
