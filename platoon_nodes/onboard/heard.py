"""How far away a law wants those that it hears, and what it measures for them.

A distance runs from front to front, and is negative to a vehicle behind.
"""

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.estimate import FarEstimate
from platoon_nodes.onboard.manoeuvre.state import BY_HEADWAY, BY_SPACING
from platoon_nodes.onboard.spacing import driver_gap, span_at
from platoon_nodes.onboard.state import Controllers


@shared
def platoon_speed(v: Controllers, i: int) -> float:
    """At which time headways become distances: the leader's, if that is heard, or else its own."""
    leaders, own = v.leader.speed[i], v.speed[i]
    return leaders if v.leader.is_read[i] else own


@shared
def law_gap(v: Controllers, i: int, speed: float) -> float:
    """The gap at which the vehicle's own law is at rest."""
    c = v.constants
    if v.keeps[i] == BY_SPACING:
        return v.spacing[i] - v.length_ahead[i]
    if v.keeps[i] == BY_HEADWAY:
        return c.standstill_gap[i] + c.headway[i] * speed
    return driver_gap(speed, c.standstill_gap[i], c.headway[i], c.desired_speed[i], c.exponent[i])


@shared
def far_distance(e: FarEstimate, i: int, speed: float) -> float:
    """How far ahead the sender of a far link belongs at this speed, in m; negative if behind."""
    span = span_at(e.span, i, speed)
    return span if e.offset[i] < 0 else -span


@shared
def change_of_speed(speed: float, before: float, elapsed: float) -> float:
    """The acceleration that a vehicle measures, and tells in its beacon."""
    return (speed - before) * (1.0 / elapsed)
