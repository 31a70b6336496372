"""Radars with a rate, a latency and a range.

Each step's readings wait in `queue`, in two rows behind those of the demands.
"""

import numpy as np

from platoon_nodes.core.columns import Columns, Floats, Ints, shared
from platoon_nodes.core.settings import Many
from platoon_nodes.onboard.manoeuvre.state import FAR
from platoon_nodes.onboard.radar import RadarSettings, radar_timing, reading_step, take_reading
from platoon_nodes.onboard.state import Controllers

RADAR_ROWS = 2


class Radars:
    """The columns of the followers' radars."""

    depth: int  # steps for which a reading is kept; 0 where every radar is perfect
    first_row: int
    width: int
    interval_ns: Ints
    latency: Ints  # in steps
    reach: Floats
    first_step: Ints  # at which it last changed lanes. That step's reading is there at once
    gap: Floats  # as it was read, before it was moved to the present


def radar_columns(settings: RadarSettings[Many], first_row: int, width: int) -> Columns:
    """The columns of `Radars`, for a `queue` that holds `width` slots."""
    timing = radar_timing(settings)
    return {
        "depth": np.max(timing.oldest) + 1,
        "first_row": first_row,
        "width": width,
        "interval_ns": timing.interval_ns,
        "latency": timing.latency,
        "reach": np.minimum(settings["radar.range"], FAR),
    }


@shared
def _place(r: Radars, i: int, step: int) -> int:
    return (r.first_row + RADAR_ROWS * (step % r.depth)) * r.width + i


@shared
def delay_readings(
    r: Radars, v: Controllers, gaps: Floats, step: int, period_ns: int, queue: Floats
) -> None:
    """Put each radar's newest reading in place of this step's. `gaps` are the true ones.

    With nothing in range, a radar reads its range and a relative speed of 0.
    """
    for i in range(1, v.count + 1):
        at, is_seen = _place(r, i, step), max(gaps[i], v.gap[i]) < r.reach[i]
        queue[at] = v.gap[i] if is_seen else r.reach[i]
        queue[at + r.width] = v.relative_speed[i] if is_seen else 0.0
        taken = max(reading_step(step, period_ns, r.interval_ns[i], r.latency[i]), r.first_step[i])
        at = _place(r, i, taken)
        r.gap[i] = queue[at]
        take_reading(v, i, queue[at], queue[at + r.width], float((step - taken) * period_ns))
