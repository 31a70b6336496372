"""One step of the vehicles' controllers: from sensors and beacons to a command and a beacon.

It has two halves around the law, `form_wishes` and `give_commands`, for every engine. No slot
reads another, so a node runs it for itself alone. It takes no random draw and knows nothing of the
simulated radio.

An argument of None is a part that the run does not have: `m` where the platoon never changes,
`laws` with none of the user's own, and `history`, the ring of its own commands, with no shield.
"""

from collections.abc import Callable
from functools import reduce
from typing import cast

from platoon_nodes.core.columns import Floats, far_links, kept, shared, shared_apart
from platoon_nodes.onboard.actuator import limit_jerk
from platoon_nodes.onboard.control import baselines
from platoon_nodes.onboard.control.laws import (
    BASELINES,
    LAW_BITS,
    LAWS,
    LINEAR,
    OWN_ACCELERATION,
    PROTOCOL,
    Law,
    readers,
)
from platoon_nodes.onboard.control.linear import linear, sum_other_pulls
from platoon_nodes.onboard.control.orders import follow_orders
from platoon_nodes.onboard.control.plugins import Laws
from platoon_nodes.onboard.control.protocol import asymmetric
from platoon_nodes.onboard.control.safety import choose_mode, judge_links, override
from platoon_nodes.onboard.control.speed_limit import limited
from platoon_nodes.onboard.estimate import estimate
from platoon_nodes.onboard.heard import platoon_speed
from platoon_nodes.onboard.manoeuvre.decide import decide
from platoon_nodes.onboard.manoeuvre.far import choose_heard
from platoon_nodes.onboard.manoeuvre.state import IN_LANE, Members
from platoon_nodes.onboard.manoeuvre.view import shift, unshift
from platoon_nodes.onboard.shield.ahead import OFF_THE_ROAD
from platoon_nodes.onboard.shield.step import apply_shield
from platoon_nodes.onboard.spacing import update_drivers
from platoon_nodes.onboard.state import FALLBACK, Controllers
from platoon_nodes.onboard.watchdog import Watchdog, look_ahead, must_stop, stopping_wish

_READ_ACCELERATION = readers(OWN_ACCELERATION)
_LINEAR = LAW_BITS[LINEAR]
_FUNCTIONS = {PROTOCOL: asymmetric, LINEAR: linear, **{x: getattr(baselines, x) for x in BASELINES}}

Stage = Callable[[Controllers], None]


@shared
def _no_law(v: Controllers) -> None:
    pass


def _and_law(earlier: Stage, law: Law) -> Stage:
    """The table as nested calls, which is a form that Numba compiles."""
    function, bit, vectorises = _FUNCTIONS[law.name], LAW_BITS[law.name], law.vectorises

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


_run_laws = reduce(_and_law, (LAWS[name] for name in _FUNCTIONS), cast(Stage, _no_law))


@shared
def perceive(v: Controllers, now_ns: int, watchdog: Watchdog | None) -> None:
    """Bring what is known of the neighbours to the present."""
    if v.uses_estimates:
        estimate(v.predecessor, v.count, now_ns)
        estimate(v.follower, v.count, now_ns)
        estimate(v.leader, v.count, now_ns)
        for e in far_links(v):
            estimate(e, v.count, now_ns)
    if watchdog is not None:
        look_ahead(v, watchdog, now_ns)


@shared
def choose_modes(v: Controllers) -> None:
    """Fall back on the radar where beacons are stale, and come back where they are fresh."""
    if v.uses_safety:
        slots, is_due = range(1, v.count + 1), 0
        for i in slots:
            if v.safety.enabled[i]:
                is_due |= judge_links(v, i)
        if is_due:
            for i in slots:
                if v.safety.enabled[i]:
                    choose_mode(v, i)


@shared
def _ask_laws(v: Controllers, now_ns: int, pool: Floats, laws: Laws | None) -> None:
    slots = range(1, v.count + 1)
    if v.laws & _READ_ACCELERATION or v.uses_orders:
        step_rate = 1.0 / v.elapsed if now_ns else 0.0
        for i in slots:
            v.acceleration[i] = (v.speed[i] - v.previous_speed[i]) * step_rate
            v.previous_speed[i] = v.speed[i]
    if v.uses_drivers:
        for i in slots:
            speed = platoon_speed(v, i)
            update_drivers(v.to_leader, i, speed, pool)
            update_drivers(v.to_follower, i, speed, pool)
            for e in far_links(v):
                update_drivers(e.span, i, speed, pool)
    if v.laws & _LINEAR:
        sum_other_pulls(v)
    _run_laws(v)
    if laws is not None:
        laws.wish(v, now_ns)


@shared
def _limit_commands(v: Controllers) -> None:
    """Hold each wish to the limits on speed, jerk and size."""
    slots = range(1, v.count + 1)
    if v.uses_speed_limit:
        for i in slots:
            most = limited(v.speed_limit, i, v.speed[i], v.command[i], v.elapsed)
            v.wish[i] = min(v.wish[i], most)
    if v.uses_jerk_limit:
        for i in slots:
            v.wish[i] = limit_jerk(v.wish[i], v.command[i], v.jerk_limit[i] * v.elapsed)
    for i in slots:
        v.command[i] = min(max(v.wish[i], v.min_acceleration[i]), v.max_acceleration[i])


@shared
def stop(
    v: Controllers, now_ns: int, watchdog: Watchdog, pool: Floats, history: Floats | None
) -> None:
    """Give the command of a vehicle that cannot go on."""
    v.wish[1], v.flag[1] = stopping_wish(v, watchdog), 1.0
    _limit_commands(v)
    if history is not None:
        apply_shield(v, now_ns, pool, history)


@shared_apart
def form_wishes(
    v: Controllers,
    m: Members | None,
    now_ns: int,
    pool: Floats,
    laws: Laws | None,
    watchdog: Watchdog | None,
    history: Floats | None,
) -> bool:
    """The first half: from the sensors and the newest beacons to what each law wishes for.

    It gives False where a watchdog has settled the command, which leaves out the second half.
    """
    perceive(v, now_ns, watchdog)
    if watchdog is not None:
        # Something real is given no command to move before the run has begun.
        if must_stop(watchdog) or (watchdog.is_real and now_ns == 0):
            v.previous_speed[1] = v.speed[1]  # or the law would later see one great acceleration
            if must_stop(watchdog):
                stop(v, now_ns, watchdog, pool, history)
            return False
    if m is not None:
        decide(v, m, now_ns, pool)
        choose_heard(v, m)
    choose_modes(v)
    if m is not None:
        shift(v, m, now_ns)
    _ask_laws(v, now_ns, pool, laws)
    return True


@shared_apart
def give_commands(
    v: Controllers, m: Members | None, now_ns: int, pool: Floats, history: Floats | None
) -> None:
    """The second half: each wish passes the safety logic, any orders, the limits and the shield."""
    slots = range(1, v.count + 1)
    if m is not None:
        unshift(v, m)
    if v.uses_safety:
        for i in slots:
            if v.safety.enabled[i]:
                override(v, i)
        if m is not None:
            # Off the lane, the radar sees an empty road, on which a fallback would speed up.
            for i in slots:
                if m.lane[i] != IN_LANE:
                    v.wish[i] = m.wish[i]
    if v.uses_orders:
        follow_orders(v, now_ns, pool)
    _limit_commands(v)
    if history is not None:
        if m is not None:
            for i in slots:
                gap = kept(v.gap[i])
                v.gap[i] = gap if m.lane[i] == IN_LANE else OFF_THE_ROAD
        apply_shield(v, now_ns, pool, history)
    if v.uses_flags:
        for i in slots:
            is_held = v.orders.is_active[i] | v.shield.is_acting[i]
            v.flag[i] = float(is_held | int(v.safety.mode[i] == FALLBACK))
        if history is not None:
            if m is not None:  # a late radar may not yet have shown its follower that it left
                for i in slots:
                    v.shield.facts[i] *= m.lane[i] == IN_LANE
            for i in slots:
                v.flag[i] += v.shield.facts[i]


@shared
def step_vehicles(
    v: Controllers,
    m: Members | None,
    now_ns: int,
    pool: Floats,
    laws: Laws | None,
    watchdog: Watchdog | None,
    history: Floats | None,
) -> None:
    """Both halves, for a caller that has nothing to do between them."""
    if form_wishes(v, m, now_ns, pool, laws, watchdog, history):
        give_commands(v, m, now_ns, pool, history)


@shared
def lead(
    v: Controllers,
    now_ns: int,
    speed: float,
    acceleration: float,
    gain: float,
    pool: Floats,
    history: Floats | None,
) -> None:
    """The step of a driven leader, which is alone in `v` and tracks its profile's speed."""
    v.wish[1] = acceleration + gain * (speed - v.speed[1])
    if v.uses_orders:
        follow_orders(v, now_ns, pool)
    _limit_commands(v)
    if history is not None:  # it has no shield, but tells the one behind it of its brakes
        apply_shield(v, now_ns, pool, history)
