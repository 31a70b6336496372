"""What takes the place of a law for a time: an order to brake, or the world's safe stop."""

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.onboard.control.safety import guard
from platoon_nodes.onboard.state import Controllers

# An order in the pool: start and end in ns, the deceleration, and the speed to brake to.
ORDER_SIZE = 4
# The speed to brake to, for a vehicle that cannot roll back and so need not ease off.
STANDSTILL = -1e9


@shared
def _braking(v: Controllers, i: int, deceleration: float, final_speed: float) -> float:
    """Brake until the commands already given will bring the vehicle to the final speed."""
    o = v.orders
    if v.speed[i] <= 0.0:
        return 0.0
    wish = (final_speed - v.speed[i] - o.pending[i]) / o.ease[i]
    return min(max(wish, -deceleration), 0.0)


@shared
def follow_orders(v: Controllers, now_ns: int, pool: Floats) -> None:
    """Replace the wish of each vehicle that is ordered to brake, or is being stopped."""
    o = v.orders
    for i in range(1, v.count + 1):
        o.pending[i] = o.pending[i] * o.pending_left[i] + v.command[i] * o.pending_gain[i]
        wish, is_active = 0.0, 0
        for at in range(o.list_start[i], o.list_end[i], ORDER_SIZE):
            if pool[at] <= now_ns < pool[at + 1]:
                wish, is_active = min(wish, _braking(v, i, pool[at + 2], pool[at + 3])), 1
        if is_active:
            v.wish[i] = min(wish, guard(v, i)) if v.safety.enabled[i] else wish
        if now_ns >= o.stopped_ns[i]:
            # The world brakes it whatever it commands, so its beacon tells what it measures.
            v.wish[i], is_active = v.acceleration[i], 1
        o.is_active[i] = is_active
