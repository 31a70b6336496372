"""One vehicle's gains for the protocol."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import cast


@dataclass(frozen=True)
class Gains:
    """The six gains of the paper's law."""

    epsilon: float  # weight of the follower's term
    kp0: float  # 1/s², on the position error to the leader
    kv0: float  # 1/s, on the speed error to the leader
    kv: float  # 1/s, on the speed relative to a neighbour
    kp1: float  # m/s², the most that a neighbour's gap error commands
    kp2: float  # 1/m

    @classmethod
    def from_mapping(cls, controller: Mapping[str, object]) -> "Gains":
        """The gains in a vehicle's `controller`."""
        return cls(*(float(cast(float, controller[field.name])) for field in fields(cls)))

    @property
    def slope(self) -> float:
        """ḡ, the steepest slope of g(x) = kp1·tanh(kp2·x), in 1/s²."""
        return self.kp1 * self.kp2

    @property
    def damping(self) -> float:
        """D, the whole gain on the vehicle's own speed error, in 1/s."""
        return (1 + self.epsilon) * self.kv + self.kv0
