"""One step of the vehicles' controllers: from sensors and beacons to a command and a beacon.

`step_vehicles` holds the order of the stages, for every engine. No slot reads another, so a node
runs it for itself alone. It takes no random draw and knows nothing of the simulated radio.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, cast

from platoon_nodes.core.columns import kept, shared
from platoon_nodes.onboard.actuator import limit_jerk
from platoon_nodes.onboard.control.laws import LAW_BITS, LAWS, OWN_ACCELERATION, Law, readers
from platoon_nodes.onboard.control.orders import follow_orders
from platoon_nodes.onboard.control.safety import choose_mode, override
from platoon_nodes.onboard.estimate import estimate
from platoon_nodes.onboard.shield.step import apply_shield
from platoon_nodes.onboard.spacing import update_drivers
from platoon_nodes.onboard.state import FALLBACK, Controllers
from platoon_nodes.onboard.watchdog import Watchdog, look_ahead, must_stop, stopping_wish

_READ_ACCELERATION = readers(OWN_ACCELERATION)

Stage = Callable[[Controllers], None]


@shared
def _no_law(v: Controllers) -> None:
    pass


def _and_law(earlier: Stage, law: Law) -> Stage:
    """The table as nested calls, which is a form that Numba compiles."""
    function, bit, vectorises = law.function, LAW_BITS[law.name], law.vectorises
    if function is None:
        return earlier

    def for_every_slot(v: Controllers) -> None:
        earlier(v)
        if v.laws & bit:
            elapsed = v.elapsed
            for i in range(1, v.count + 1):
                wish, other = function(v, i, elapsed), kept(v.wish[i])
                v.wish[i] = wish if v.law[i] == bit else other

    def for_own_slots(v: Controllers) -> None:
        earlier(v)
        if v.laws & bit:
            for i in range(1, v.count + 1):
                if v.law[i] == bit:
                    v.wish[i] = function(v, i, v.elapsed)

    stage = for_every_slot if vectorises else for_own_slots
    stage.__qualname__ = f"run_{law.name}"
    return shared(stage)


_run_laws = reduce(_and_law, LAWS.values(), cast(Stage, _no_law))


@shared
def perceive(v: Controllers, now_ns: int, watchdog: Watchdog | None) -> None:
    """Bring what is known of the neighbours to the present."""
    if v.uses_estimates:
        estimate(v.predecessor, v.count, now_ns)
        estimate(v.follower, v.count, now_ns)
        estimate(v.leader, v.count, now_ns)
    if watchdog is not None:
        look_ahead(v, watchdog, now_ns)


@shared
def choose_modes(v: Controllers) -> None:
    if v.uses_safety:
        for i in range(1, v.count + 1):
            if v.safety.enabled[i]:
                choose_mode(v, i)


@shared
def ask_laws(v: Controllers, now_ns: int, pool: Any, plugins: Any) -> None:
    """Work out what each vehicle's law asks for."""
    slots = range(1, v.count + 1)
    if v.laws & _READ_ACCELERATION or v.uses_orders:
        step_rate = 1.0 / v.elapsed if now_ns else 0.0
        for i in slots:
            v.acceleration[i] = (v.speed[i] - v.previous_speed[i]) * step_rate
            v.previous_speed[i] = v.speed[i]
    if v.uses_drivers:
        for i in slots:
            update_drivers(v.to_leader, i, v.leader.speed[i], pool)
            update_drivers(v.to_follower, i, v.leader.speed[i], pool)
    _run_laws(v)
    if plugins is not None:
        plugins.wish(v, now_ns)


@shared
def limit_commands(v: Controllers) -> None:
    """Hold each wish to the limits on jerk and size."""
    slots = range(1, v.count + 1)
    if v.uses_jerk_limit:
        for i in slots:
            v.wish[i] = limit_jerk(v.wish[i], v.command[i], v.jerk_limit[i] * v.elapsed)
    for i in slots:
        v.command[i] = min(max(v.wish[i], v.min_acceleration[i]), v.max_acceleration[i])


@shared
def apply_safety(v: Controllers) -> None:
    if v.uses_safety:
        for i in range(1, v.count + 1):
            if v.safety.enabled[i]:
                override(v, i)


@shared
def give_commands(v: Controllers, now_ns: int, pool: Any, history: Any) -> None:
    """Turn each wish into a command: any orders, the limits, and the shield."""
    slots = range(1, v.count + 1)
    if v.uses_orders:
        follow_orders(v, now_ns, pool)
    limit_commands(v)
    if history is not None:
        apply_shield(v, now_ns, history)
    if v.uses_flags:
        for i in slots:
            is_held = v.orders.is_active[i] | v.shield.is_acting[i]
            v.flag[i] = float(is_held | int(v.safety.mode[i] == FALLBACK))


@shared
def restrain(v: Controllers, now_ns: int, pool: Any, history: Any) -> None:
    """All that comes after the law."""
    apply_safety(v)
    give_commands(v, now_ns, pool, history)


@shared
def stop(v: Controllers, now_ns: int, watchdog: Watchdog, history: Any) -> None:
    """The command of a vehicle that cannot go on."""
    v.wish[1], v.flag[1] = stopping_wish(v, watchdog), 1.0
    limit_commands(v)
    if history is not None:
        apply_shield(v, now_ns, history)


@shared
def beacon_flag(v: Controllers, i: int) -> float:
    """The rest of a beacon is the vehicle's position, speed and last command."""
    return v.flag[i]


@shared
def may_drive(v: Controllers, now_ns: int, watchdog: Watchdog | None, history: Any) -> bool:
    """Perceive, and stop a vehicle that cannot go on."""
    perceive(v, now_ns, watchdog)
    if watchdog is not None:
        if must_stop(watchdog):
            stop(v, now_ns, watchdog, history)
            return False
        if watchdog.is_real and now_ns == 0:
            return False  # something real is given no command to move before the run has begun
    return True


@shared
def step_vehicles(
    v: Controllers, now_ns: int, pool: Any, plugins: Any, watchdog: Watchdog | None, history: Any
) -> None:
    """From the sensors and the newest beacons in `v` to its commands.

    `history` is the ring of the shield's own commands, and None where there is no shield.
    """
    if not may_drive(v, now_ns, watchdog, history):
        return
    choose_modes(v)
    ask_laws(v, now_ns, pool, plugins)
    restrain(v, now_ns, pool, history)
