"""What one vehicle must promise, so that it can be designed with no knowledge of the others.

A budget is one set of bounds H, shared by all. A vehicle keeps to it if Φ(H) ≤ H with H on both
its sides. Any string of such vehicles then satisfies the proof, in any order and of any length.
"""

import math
from dataclasses import dataclass, replace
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
    Scale,
    Timing,
    between_steps,
)
from platoon_nodes.analysis.certificate.fleet import Kind
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.certificate.response import DIRECTIONS, sampled
from platoon_nodes.analysis.certificate.small_gain import OVERSHOOT, least_invariant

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

    @property
    def unlimited(self) -> "Requirements":
        """The same with no limits."""
        return replace(self, command_room=math.inf, speed_room=math.inf)

    def usage(self, *trials: Gains) -> dict[str, np.ndarray]:
        """For each requirement, what the gains need as shares of what is allowed: [trial, share].

        Trials are near each other, and are hopeless together.
        """
        kinds = [Kind(gains, self.lag, self.feedforward, self.dead_time) for gains in trials]
        bounds = self.budget.bounds()
        shared = slice(None) if self.timing.predicts_acceleration else POLYGON
        loop_gains = (self._image(kinds, InputBounds(), ANY_SCALE) / bounds)[:, shared]
        usage = {"loop gain": loop_gains / self.loop_gain}
        if self.budget.binding:
            image = RESERVE * self._image(kinds, self.inputs, ONE_SCALE)
            sag = between_steps(image[:, COMMAND], self.inputs, self.timing)[0]
            between = (image[:, POSITION] + sag) / self.budget.position
            usage["budget"] = np.column_stack([(image / bounds)[:, shared], between])
            usage |= self.limit_shares(image)
        elif self.rooms:
            # With no budget for its neighbours, a vehicle takes them to be like itself.
            found, start = None, np.zeros((len(kinds), COMMAND + 1))
            if loop_gains.max() < 0.99:
                loop = Loop(kinds, self.timing, self.inputs)
                found = least_invariant(lambda x: loop(x, x, x, ONE_SCALE), start)
            sizes = start + 1e100 if found is None else found - self.inputs.noise()
            usage |= self.limit_shares(RESERVE * sizes)
        return {name: np.fmin(shares, HOPELESS) for name, shares in usage.items()}

    def _image(self, kinds: list[Kind], inputs: InputBounds, scale: Scale) -> np.ndarray:
        """Φ of the budget, with the budget on both sides."""
        bounds = self.budget.bounds().repeat(len(kinds), axis=0)
        if not _settles(kinds[0], self.timing.period):
            return np.full_like(bounds, 1e100)
        return Loop(kinds, self.timing, inputs)(bounds, bounds, bounds, scale)

    def limit_shares(self, bounds: np.ndarray) -> dict[str, np.ndarray]:
        """The share of each limit's room that these bounds on its errors take."""
        speed, command = bounds[:, [SPEED]], bounds[:, [COMMAND]]
        swing = between_steps(command, self.inputs, self.timing)[1]
        needs = {"acceleration limit": command, "speed limit": speed + swing}
        return {name: needs[name] / max(room, 1e-100) for name, room in self.rooms.items()}
