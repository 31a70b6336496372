"""What a user's law is shown at each step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from platoon_nodes.onboard.spacing import span_at
from platoon_nodes.onboard.state import Controllers


@dataclass(frozen=True)
class Neighbour:
    """A neighbour's newest usable beacon, moved to the present."""

    position: float
    speed: float
    acceleration: float
    age: float


@dataclass(frozen=True)
class Observation:
    """What a vehicle knows at one step, in SI units. The last vehicle's `follower` is None."""

    time: float
    period: float
    position: float
    speed: float
    gap: float
    relative_speed: float
    previous_command: float
    spacing: float
    distance_to_leader: float
    distance_to_follower: float
    predecessor: Neighbour
    follower: Neighbour | None
    leader: Neighbour
    acceleration: float = 0.0  # its own, the mean over the last period
    number: int = 1


def observer(seen_as: Any, heard_as: Any) -> Callable[[Controllers, int, int, bool], Any]:
    """`observe`, for types with the fields above. Compiled code needs tuples for the classes."""

    def observe(v: Controllers, i: int, now_ns: int, has_follower: bool) -> Any:
        def heard(e: Any) -> Any:
            return heard_as(e.position[i], e.speed[i], e.acceleration[i], e.age_ns[i] / 1e9)

        return seen_as(
            time=now_ns / 1e9,
            period=v.elapsed,
            position=v.position[i],
            speed=v.speed[i],
            gap=v.gap[i],
            relative_speed=v.relative_speed[i],
            previous_command=v.command[i],
            spacing=v.spacing[i],
            distance_to_leader=span_at(v.to_leader, i, v.leader.speed[i]),
            distance_to_follower=span_at(v.to_follower, i, v.leader.speed[i]),
            predecessor=heard(v.predecessor),
            follower=heard(v.follower) if has_follower else None,
            leader=heard(v.leader),
            acceleration=v.acceleration[i],
            number=v.number[i],
        )

    return observe


observe = observer(Observation, Neighbour)
