"""The step of a leader that is driven: it tracks its profile, and obeys orders and its limits."""

from typing import Any

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.control.orders import follow_orders
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.step import limit_commands


@shared
def lead(
    v: Controllers, now_ns: int, speed: float, acceleration: float, gain: float, pool: Any
) -> None:
    """`speed` and `acceleration` are the profile's. The leader is the one vehicle in `v`."""
    v.wish[1] = acceleration + gain * (speed - v.speed[1])
    if v.uses_orders:
        follow_orders(v, now_ns, pool)
    limit_commands(v)
