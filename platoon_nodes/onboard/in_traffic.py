"""One step of the vehicles' controllers where the platoon changes.

It has the stages of `step_vehicles`, with the manoeuvre around the law. As there, no slot reads
another. Before it, an engine calls `meet_neighbours` and hands over the beacons and their notices.
"""

from typing import Any

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.manoeuvre.decide import decide
from platoon_nodes.onboard.manoeuvre.state import IN_LANE, Members
from platoon_nodes.onboard.manoeuvre.view import shift, unshift
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.step import (
    apply_safety,
    ask_laws,
    choose_modes,
    give_commands,
    may_drive,
)
from platoon_nodes.onboard.watchdog import Watchdog


@shared
def _coast_off_the_lane(v: Controllers, m: Members) -> None:
    """There the radar sees an empty road, on which a fallback would speed up."""
    for i in range(1, v.count + 1):
        if m.lane[i] != IN_LANE:
            v.wish[i] = m.wish[i]


@shared
def step_in_traffic(
    v: Controllers,
    m: Members,
    now_ns: int,
    pool: Any,
    plugins: Any,
    watchdog: Watchdog | None,
    history: Any,
) -> None:
    if not may_drive(v, now_ns, watchdog, history):
        return
    decide(v, m, now_ns, pool)
    choose_modes(v)
    shift(v, m, now_ns)
    ask_laws(v, now_ns, pool, plugins)
    unshift(v, m)
    apply_safety(v)
    if v.uses_safety:
        _coast_off_the_lane(v, m)
    give_commands(v, now_ns, pool, history)
