"""What a user's law is shown at each step."""

from typing import NamedTuple

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.spacing import span_at
from platoon_nodes.onboard.state import Controllers


class Neighbour(NamedTuple):
    """A neighbour's newest usable beacon, moved to the present."""

    position: float
    speed: float
    acceleration: float
    age: float


class Observation(NamedTuple):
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


@shared
def _heard(e: Estimate, i: int) -> Neighbour:
    return Neighbour(e.position[i], e.speed[i], e.acceleration[i], e.age_ns[i] / 1e9)


@shared
def observe(v: Controllers, i: int, now_ns: int, has_follower: bool) -> Observation:
    """What the vehicle in slot i knows, between the two halves of its step."""
    leader = _heard(v.leader, i)
    return Observation(
        now_ns / 1e9,
        v.elapsed,
        v.position[i],
        v.speed[i],
        v.gap[i],
        v.relative_speed[i],
        v.command[i],
        v.spacing[i],
        span_at(v.to_leader, i, leader.speed),
        span_at(v.to_follower, i, leader.speed),
        _heard(v.predecessor, i),
        _heard(v.follower, i) if has_follower else None,
        leader,
        v.acceleration[i],
        v.number[i],
    )
