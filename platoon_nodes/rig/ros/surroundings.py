"""The numbers in `vehicle_<i>/neighbours`: who is next to a vehicle, where that changes."""

import math
from collections.abc import Iterable
from functools import cache

from platoon_nodes.core.columns import FAR_LINKS, far_links, members
from platoon_nodes.core.topics import array_label
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.state import AWAY, BESIDE, IN_LANE, Members, Sensed
from platoon_nodes.onboard.state import Controllers

# A stamp, the fields of `Sensed`, and the radar's reading of that same vehicle ahead.
# Then, for each of its far links, who is at that offset.
_SENSED = members(Sensed)
NEIGHBOURS_SIZE = 1 + len(_SENSED) + 2
RADAR = slice(NEIGHBOURS_SIZE - 2, NEIGHBOURS_SIZE)

Numbers = tuple[float, ...]


def are_vehicles(numbers: Iterable[float], count: int, least: int = NOBODY) -> bool:
    """Whether each number is whole, and from `least` to `count`."""
    return all(least <= x <= count and x == int(x) for x in numbers)


@cache
def neighbours_label(far: int) -> str:
    """The names of those of `neighbour_numbers`, for a vehicle with so many far links."""
    sensed = (field.name for field in _SENSED)
    return array_label(("", ("stamp_ns", *sensed, "gap", "relative_speed", *FAR_LINKS[:far])))


def neighbour_numbers(v: Controllers, m: Members, i: int, stamp_ns: int) -> list[float]:
    """What the world tells vehicle i of those next to it."""
    sensed = [getattr(m.sensed, field.name)[i] for field in _SENSED]
    far = [link.sensed[i] for link, e in zip(m.far, v.far, strict=True) if e.offset[i]]
    return [stamp_ns, *sensed, v.gap[i], v.relative_speed[i], *far]


def are_neighbours(numbers: Numbers, count: int) -> bool:
    """Whether a message's numbers make sense in a run of `count` followers."""
    is_lane = numbers[1] in (AWAY, BESIDE, IN_LANE)
    others = numbers[2:5] + numbers[NEIGHBOURS_SIZE:]
    return is_lane and math.isfinite(sum(numbers)) and are_vehicles(others, count)


def apply_neighbours(m: Members, numbers: Numbers) -> None:
    """Copy what the sensors tell into a node's columns, where its vehicle is in slot 1."""
    for field, value in zip(_SENSED, numbers[1:], strict=False):
        column = getattr(m.sensed, field.name)
        m.must_tune |= int(column[1] != value)
        column[1] = field.kind(value)
    for link, value in zip(far_links(m), numbers[NEIGHBOURS_SIZE:], strict=False):
        m.must_tune |= int(link.sensed[1] != value)
        link.sensed[1] = int(value)
