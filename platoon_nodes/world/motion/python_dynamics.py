"""Users' own vehicle dynamics, which run as plain Python."""

from collections.abc import Mapping
from typing import Any

from platoon_nodes.onboard.control.plugins import checked_call, instantiate
from platoon_nodes.world.motion.dynamics import Bodies


class PythonDynamics:
    """An instance of a user's class for each of some vehicles, from their `dynamics` blocks."""

    def __init__(self, blocks: Mapping[int, Mapping[str, Any]]) -> None:
        self._models = {i: instantiate(block, "acceleration") for i, block in blocks.items()}

    def respond(self, b: Bodies, now_ns: int) -> None:
        for i, acceleration in self._models.items():
            b.demand[i] = checked_call(acceleration, i, now_ns, b.demand[i], b.speed[i], b.period)
