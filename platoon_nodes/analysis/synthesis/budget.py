"""What one vehicle must promise, so that it can be designed with no knowledge of the others.

A budget is one set of bounds H, shared by all. A vehicle keeps to it if Φ(H) ≤ H with H on both
its sides. Any string of such vehicles then satisfies the proof, in any order and of any length.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import (
    ANY_SCALE,
    COMMAND,
    ONE_SCALE,
    POLYGON,
    POSITION,
    SPEED,
    InputBounds,
    Loop,
    Timing,
    between_steps,
)
from platoon_nodes.analysis.certificate.fleet import Fleet, Kind
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.certificate.response import DIRECTIONS, sampled
from platoon_nodes.analysis.certificate.small_gain import OVERSHOOT, envelope

COMMAND_PER_SPEED = 2.0  # 1/s: the budget for commands, which only acceleration prediction reads
HOPELESS = 1e3  # stands in for the usage of a vehicle that does not settle
SLOWEST = 60.0  # s: errors that take longer to fall to 1/e count as not settling
RESERVE = OVERSHOOT**2  # so that the certificate's own iteration stays within the budget too


@lru_cache(maxsize=4096)
def _settles(kind: Kind, period: float) -> bool:
    """With no coupling. This spares summing a slow response, which takes the proof longest."""
    own = sampled(kind.lag, kind.dead_time, period)
    closed = own.motion.copy()
    closed[:, :2] -= np.outer(own.command, [kind.gains.kp0, kind.gains.damping])
    return bool(np.abs(np.linalg.eigvals(closed)).max() < math.exp(-period / SLOWEST))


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
    inputs: InputBounds
    budget: Budget
    loop_gain: float  # the most that it may be
    command_room: float = math.inf  # m/s², before a limit acts
    speed_room: float = math.inf  # m/s

    @property
    def rooms(self) -> dict[str, float]:
        """What each limit that the vehicle has leaves for its errors."""
        rooms = {"acceleration limit": self.command_room, "speed limit": self.speed_room}
        return {name: room for name, room in rooms.items() if room < math.inf}

    def usage(self, gains: Gains) -> dict[str, np.ndarray]:
        """For each requirement, what the gains need as a share of what is allowed."""
        kind = Kind(gains, self.lag, self.feedforward, self.dead_time)
        bounds = self.budget.bounds()
        shared = slice(None) if self.timing.predicts_acceleration else POLYGON
        free = self._image(kind, InputBounds(), ANY_SCALE)
        loop_gains = (free / bounds)[0, shared]
        usage = {"loop gain": loop_gains / self.loop_gain}
        if self.budget.binding:
            image = RESERVE * self._image(kind, self.inputs, ONE_SCALE)[0]
            sag = between_steps(image[COMMAND], self.inputs, self.timing)[0]
            between = (image[POSITION] + sag) / self.budget.position
            usage["budget"] = np.append((image / bounds[0])[shared], between)
            usage |= self._limits(image[SPEED], image[COMMAND])
        elif self.rooms:
            # With no budget for its neighbours, a vehicle takes them to be like itself.
            settles = loop_gains.max() < 0.99
            found = envelope(Fleet([kind]), self.timing, self.inputs) if settles else None
            sizes = (found.speed[0], found.command[0]) if found else (1e100, 1e100)
            usage |= self._limits(*(RESERVE * size for size in sizes))
        return {name: np.fmin(shares, HOPELESS) for name, shares in usage.items()}

    def _image(self, kind: Kind, inputs: InputBounds, scale: tuple[float, float]) -> np.ndarray:
        """Φ of the budget, with the budget on both sides."""
        bounds = self.budget.bounds()
        if not _settles(kind, self.timing.period):
            return np.full_like(bounds, 1e100)
        return Loop([kind], self.timing, inputs)(bounds, bounds, bounds, scale)

    def _limits(self, speed: float, command: float) -> dict[str, np.ndarray]:
        swing = between_steps(command, self.inputs, self.timing)[1]
        needs = {"acceleration limit": command, "speed limit": speed + swing}
        return {name: np.array([needs[name] / max(x, 1e-100)]) for name, x in self.rooms.items()}
