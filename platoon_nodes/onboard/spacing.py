"""Distances at rest, which depend on speed wherever a vehicle keeps a time headway."""

import math

from platoon_nodes.core.columns import Floats, Ints, shared

# A kind of human driver in the pool: how many, standstill gap, headway, desired speed, exponent.
DRIVER_SIZE = 5
# A driver has no gap of rest at the desired speed. This keeps it at ten times the plain gap.
_LEAST_ROOM = 0.01


class Span:
    """A distance of fixed + headway·speed. The first holds the gaps of the human drivers within."""

    fixed: Floats
    headway: Floats
    drivers_start: Ints
    drivers_end: Ints
    without_drivers: Floats


@shared
def span_at(span: Span, i: int, speed: float) -> float:
    """A vehicle's span at this speed, in m."""
    return span.fixed[i] + span.headway[i] * speed


@shared
def driver_gap(
    speed: float, standstill_gap: float, headway: float, desired_speed: float, exponent: float
) -> float:
    """The gap at which the Intelligent Driver Model neither speeds up nor slows down."""
    speed = max(speed, 0.0)
    room = max(1.0 - math.pow(speed / desired_speed, exponent), _LEAST_ROOM)
    return (standstill_gap + headway * speed) / math.sqrt(room)


@shared
def update_drivers(span: Span, i: int, speed: float, pool: Floats) -> None:
    """A span with no drivers is left alone, since a manoeuvre may have set it."""
    total = span.without_drivers[i]
    for at in range(span.drivers_start[i], span.drivers_end[i], DRIVER_SIZE):
        total += pool[at] * driver_gap(
            speed, pool[at + 1], pool[at + 2], pool[at + 3], pool[at + 4]
        )
        span.fixed[i] = total
