"""What happened to each gap since the step before: how low it dipped, and whether it closed."""

import math

from platoon_nodes.core.columns import Floats, Ints, shared
from platoon_nodes.world.metrics import Metrics
from platoon_nodes.world.motion.between import (
    TOLERANCE,
    GapPath,
    closing_speed_at_contact,
    corner_bend,
    gap_path,
    least_gap,
    stepped_bend,
)
from platoon_nodes.world.motion.dynamics import Bodies


class Contacts:
    """What it takes to find a gap that closed between two steps, and what was found."""

    leader_has_corners: int  # it keeps exactly to a profile of straight legs
    leader_position: float  # at the step before
    # How far a unit of excess drive can bend the relative speed, beyond what the period's ends
    # show. It is 0 behind a vehicle of the same lag, whose bend has the same shape.
    hidden_bend: Floats
    suspect: Ints
    # For a gap that has just closed: whether it has, and for one that is open again, how fast.
    began: Ints
    grazed: Ints
    grazing_speed: Floats


class Pairs:
    """Where the vehicle ahead is not always in the slot before."""

    ahead: Ints
    odd: Ints  # a list of the slots for which it is not
    odd_count: int


@shared
def _ahead(pairs: Pairs | None, i: int) -> int:
    if pairs is None:
        return i - 1
    return pairs.ahead[i]


@shared
def _path(c: Contacts, b: Bodies, m: Metrics, i: int, j: int, before: float, now: float) -> GapPath:
    ahead, own = m.previous_speed[j], m.previous_speed[i]
    if j == 0 and c.leader_has_corners:
        moved = b.position[0] - c.leader_position
        bend = corner_bend(b.period, ahead, m.previous_acceleration[0], b.speed[0], moved)
    else:
        bend = stepped_bend(b, j, b.speed[j] - ahead)
    rates = ahead - own, b.speed[j] - b.speed[i]
    return gap_path(b.period, (before, now), rates, bend, stepped_bend(b, i, b.speed[i] - own))


@shared
def _is_suspect(
    c: Contacts, b: Bodies, m: Metrics, i: int, j: int, before: float, length: float, h: float
) -> int:
    now = b.position[j] - b.position[i] - length
    # How far the gap would move in a period, at the relative speeds of its two ends.
    first, last = h * (m.previous_speed[j] - m.previous_speed[i]), h * (b.speed[j] - b.speed[i])
    # How far that can stray from a straight line: twice as far as its mean does.
    hidden = h * (2.0 * (b.ramp_bulge[j] + b.ramp_bulge[i]) + c.hidden_bend[i] * abs(b.excess[i]))
    stray = abs(2.0 * (now - before) - (first + last)) + hidden
    # A dip must be reached from the start by closing, and left for the end by opening.
    floor = max(before + min(first, last), now - max(first, last)) - stray
    record = min(min(before, now), min(m.min_gap[i], m.min_gap_between[i]))
    return int((floor < record - TOLERANCE) | ((before > 0) & (min(floor, now) <= 0)))


@shared
def _mark_suspects(
    c: Contacts, b: Bodies, m: Metrics, gaps: Floats, lengths: Floats, pairs: Pairs | None
) -> int:
    """Mark each gap that may have closed, or dipped below its least so far. Few do."""
    h, suspects = b.period, 0
    for i in range(1, b.count + 1):
        c.suspect[i] = suspect = _is_suspect(c, b, m, i, i - 1, gaps[i], lengths[i], h)
        suspects += suspect
    if pairs is not None:
        for at in range(pairs.odd_count):
            i = pairs.odd[at]
            suspect = _is_suspect(c, b, m, i, pairs.ahead[i], gaps[i], lengths[i], h)
            suspects, c.suspect[i] = suspects + suspect - c.suspect[i], suspect
    return suspects


@shared
def watch_gaps(
    c: Contacts,
    b: Bodies,
    m: Metrics,
    gaps: Floats,
    lengths: Floats,
    step: int,
    pairs: Pairs | None,
) -> int:
    """Count the collisions that have begun, and mark them. `gaps` are those of the step before."""
    begun = 0
    if step == 0 or _mark_suspects(c, b, m, gaps, lengths, pairs):
        for i in range(1, b.count + 1):
            if step and not c.suspect[i]:
                continue
            j, before = _ahead(pairs, i), gaps[i] if step else math.inf
            least = now = b.position[j] - b.position[i] - lengths[i]
            if step:
                path = _path(c, b, m, i, j, before, now)
                dip, when = least_gap(path, b.period)
                if dip < min(before, now) - TOLERANCE or dip <= 0 < min(before, now):
                    least = dip
                    m.min_gap_between[i] = min(m.min_gap_between[i], dip)
                if least <= 0 < now:
                    c.grazing_speed[i] = closing_speed_at_contact(path, when)
            if least <= 0 < before:
                c.began[i], c.grazed[i] = 1, int(now > 0)
                m.sum_collisions[i] += 1.0
                begun += 1
    c.leader_position = b.position[0]
    return begun
