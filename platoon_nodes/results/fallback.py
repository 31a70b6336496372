"""For how long each vehicle has fallen back on its radar."""

import numpy as np

from platoon_nodes.control.state import FALLBACK


class FallbackSteps:
    def __init__(self, count: int) -> None:
        self._ended = np.zeros(count + 1, np.int64)
        self._since: dict[int, int] = {}

    def change(self, step: int, vehicle: int, mode: int) -> None:
        if mode == FALLBACK:
            self._since.setdefault(vehicle, step)
        elif vehicle in self._since:
            self._ended[vehicle] += step - self._since.pop(vehicle)

    def until(self, step: int) -> np.ndarray:
        """The periods before a step that each vehicle spent in fallback, from the leader on."""
        steps = self._ended.copy()
        for vehicle, since in self._since.items():
            steps[vehicle] += max(step - since, 0)
        return steps
