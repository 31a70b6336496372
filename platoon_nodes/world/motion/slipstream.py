"""Slipstream: a vehicle's drag is its drag alone, times a share from 0 to 1 that a gap decides.

Each vehicle has a table of rows: a gap, and then the share at that gap for each place in a platoon.
The share is linear between the rows, and held before the first and after the last.
"""

from platoon_nodes.core.columns import Floats, Ints, shared
from platoon_nodes.world.motion.dynamics import Bodies

# A place is also the column of the table that has its share.
ALONE, FIRST_OF_TWO, SECOND_OF_TWO, FIRST, MIDDLE, LAST = range(6)
ROW = LAST + 1


class Slipstream:
    """Each vehicle's drag alone, and where its table of shares is in the pool."""

    is_used: int
    drag_alone: Floats  # 1/m
    place: Ints
    gap_shift: Ints  # the slot whose gap counts, less its own: the first goes by the gap behind it
    table_start: Ints
    table_end: Ints
    row: Ints  # where in the pool the last search ended, and the next begins


@shared
def shelter(s: Slipstream, b: Bodies, gaps: Floats, pool: Floats) -> None:
    """Set each vehicle's drag for the period that begins."""
    for i in range(b.count + 1):
        share, place = 1.0, s.place[i]
        if place != ALONE:
            gap, row = gaps[i + s.gap_shift[i]], s.row[i]
            while row > s.table_start[i] and gap < pool[row]:
                row -= ROW
            while row + 2 * ROW < s.table_end[i] and gap >= pool[row + ROW]:
                row += ROW
            s.row[i] = row
            along = min(max((gap - pool[row]) / (pool[row + ROW] - pool[row]), 0.0), 1.0)
            nearer, farther = pool[row + place], pool[row + ROW + place]
            share = min(nearer + along * (farther - nearer), 1.0)
        b.drag[i] = share * s.drag_alone[i]
