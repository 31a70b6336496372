"""Whether the plants start near enough to their places for the run to mean anything."""

import math
from collections.abc import Sequence
from itertools import pairwise

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.ros.world.doubts import State
from platoon_nodes.rig.ros.world.simulation import Simulation

_SECONDS = 2.0  # for which neighbours must stay clear at their starting speeds


def _touch(ahead: State, own: State, length: float) -> bool:
    gap = ahead[0] - own[0] - length
    return min(gap, gap + (ahead[1] - own[1]) * _SECONDS) <= 0


def check_start(simulation: Simulation, plants: Sequence[int]) -> None:
    """Refuse a plant whose start is a collision, unless the scenario itself asks for that."""
    wanted, state = simulation.start_states, simulation.state_of
    for front, behind in pairwise(simulation.in_lane):
        length = simulation.scenario.vehicles[front]["length"]
        suspects = [i for i in (behind, front) if i in plants]
        if not suspects or _touch(wanted[front], wanted[behind], length):
            continue
        if _touch(state(front), state(behind), length):
            index = max(suspects, key=lambda i: math.dist(state(i), wanted[i]))
            (position, speed), (place, pace) = state(index), wanted[index]
            raise InputError(
                f"vehicle {index}: its plant starts at {position:g} m and {speed:.3g} m/s, which "
                f"is a collision with vehicle {front + behind - index} within {_SECONDS:g} s. The "
                f"scenario starts its front bumper at {place:g} m and {pace:.3g} m/s"
            )
