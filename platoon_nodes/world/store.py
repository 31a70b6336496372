"""Reading and writing a platoon's columns, however an engine holds them."""

from typing import Protocol

import numpy as np

from platoon_nodes.core.columns import Columns, fill, filled, lookup
from platoon_nodes.world.record import Platoon


class Store(Protocol):
    """A platoon's columns, by their dotted names."""

    def read(self, name: str) -> np.ndarray:
        """A copy of the column with this dotted name, from the leader on."""

    def write(self, columns: Columns) -> None: ...


class ListStore:
    """A whole platoon in Python lists."""

    def __init__(self, count: int, columns: Columns) -> None:
        self.platoon = filled(Platoon, count, columns)

    def read(self, name: str) -> np.ndarray:
        return np.array(lookup(self.platoon, name)[:-1])

    def write(self, columns: Columns) -> None:
        fill(self.platoon, columns)
