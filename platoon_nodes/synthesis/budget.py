"""What one vehicle must promise, so that it can be designed with no knowledge of the others.

A budget is one set of bounds H, shared by all. A vehicle keeps to it if Φ(H) ≤ H with H on both
its sides. Any string of such vehicles then satisfies the proof, in any order and of any length.
"""

import math
from dataclasses import dataclass

import numpy as np

from platoon_nodes.certificate.bound_map import (
    ANY_SCALE,
    COMMAND,
    ONE_SCALE,
    POLYGON,
    POSITION,
    SPEED,
    Inputs,
    Loop,
    Timing,
    between_steps,
)
from platoon_nodes.certificate.fleet import Fleet, Kind
from platoon_nodes.certificate.gains import Gains
from platoon_nodes.certificate.response import DIRECTIONS
from platoon_nodes.certificate.small_gain import OVERSHOOT, envelope

COMMAND_PER_SPEED = 2.0  # 1/s: the budget for commands, which only acceleration prediction reads
HOPELESS = 1e3  # stands in for the usage of a vehicle that does not settle
RESERVE = OVERSHOOT**2  # so that the certificate's own iteration stays within the budget too


@dataclass(frozen=True)
class Budget:
    """An ellipse in the plane of position error and speed error."""

    position: float  # m
    speed: float  # m/s
    binding: bool = True  # otherwise only its shape is used, to measure the loop gain

    def bounds(self) -> np.ndarray:
        polygon = np.hypot(*(DIRECTIONS * (self.position, self.speed)).T)
        return np.append(polygon, COMMAND_PER_SPEED * self.speed)[None]


@dataclass(frozen=True)
class Requirements:
    """All that one vehicle's gains depend on, besides the options."""

    epsilon: float
    lag: float  # s
    dead_time: float  # s
    feedforward: bool
    timing: Timing
    inputs: Inputs
    budget: Budget
    loop_gain: float  # the most that it may be
    command_room: float = math.inf  # m/s², before a limit acts
    speed_room: float = math.inf  # m/s

    def usage(self, gains: Gains) -> dict[str, np.ndarray]:
        """For each requirement, what the gains need as a share of what is allowed."""
        kind = Kind(gains, self.lag, self.feedforward, self.dead_time)
        bounds = self.budget.bounds()
        shared = slice(None) if self.timing.predicts_acceleration else POLYGON
        free = Loop([kind], self.timing, Inputs())(bounds, bounds, bounds, ANY_SCALE)
        loop_gains = (free / bounds)[0, shared]
        usage = {"loop gain": loop_gains / self.loop_gain}
        if self.budget.binding:
            loop = Loop([kind], self.timing, self.inputs)
            image = RESERVE * loop(bounds, bounds, bounds, ONE_SCALE)[0]
            sag = between_steps(image[COMMAND], self.inputs, self.timing)[0]
            between = (image[POSITION] + sag) / self.budget.position
            usage["budget"] = np.append((image / bounds[0])[shared], between)
            usage |= self._limits(image[SPEED], image[COMMAND])
        elif min(self.command_room, self.speed_room) < math.inf:
            # With no budget for its neighbours, a vehicle takes them to be like itself.
            settles = loop_gains.max() < 0.99
            found = envelope(Fleet([kind]), self.timing, self.inputs) if settles else None
            sizes = (found.speed[0], found.command[0]) if found else (1e100, 1e100)
            usage |= self._limits(*(RESERVE * size for size in sizes))
        return {name: np.fmin(shares, HOPELESS) for name, shares in usage.items()}

    def _limits(self, speed: float, command: float) -> dict[str, np.ndarray]:
        speed += between_steps(command, self.inputs, self.timing)[1]
        needs = {
            "acceleration limit": (command, self.command_room),
            "speed limit": (speed, self.speed_room),
        }
        return {
            name: np.array([needed / max(room, 1e-100)])
            for name, (needed, room) in needs.items()
            if room < math.inf
        }
