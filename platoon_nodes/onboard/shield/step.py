"""The shield: it lets any command through, except one that would lose the ability to stop.

A command passes if the gap stays above the margin for ever when it is followed by full braking,
while the vehicle ahead brakes as hard as it can from now on. The vehicle takes the greatest
command up to its wish that passes, and brakes fully if none does. Since the last command that
passed it has therefore followed a plan that was shown to be safe. No beacon is read.
"""

import math

from platoon_nodes.core.columns import Floats, kept, shared, shared_apart
from platoon_nodes.onboard.shield.braking import Braking
from platoon_nodes.onboard.shield.plan import (
    Sight,
    demand_at,
    earlier_speed,
    first_excess,
    least_excess,
    net_demand,
    pull_at,
    rough_gap,
    unlucky,
    worst_gap,
    worst_sight,
)
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.state import Controllers

NOT_YET_SEEN = -math.inf  # the floor that makes a shield take the vehicle ahead as a new one
# Inside its safe gap, a vehicle drops back at this speed, and brakes no harder than this to do so.
OPENING_SPEED = 0.5  # m/s
OPENING_DECELERATION = 1.0  # m/s²
MOST_ACCELERATION = 1e3  # m/s²; no greater command passes
_UNKNOWN_SPEED = 1e9  # m/s, as a last reading: after it, the vehicle ahead counts as braking fully
_RESOLUTION = 1e-3  # m/s², of the search for the greatest command
_HALVINGS = 48
_MOST_SKIPPED = 1024  # steps, after which a command that was held has long since settled
_BARELY_SLOWING = 1e-3  # m/s²
STILL, PARKED, _HOLDING = 0.01, 0.1, 0.5  # m/s; m beyond the margin; m/s² of braking


@shared_apart
def _passes(s: Shield, i: int, seen: Sight, command: float, history: Floats) -> bool:
    if not worst_gap(s, i, seen, command, history) >= s.floor[i]:
        return False
    if s.floor[i] >= s.margin[i]:
        return True
    # Inside the safe gap, the gap is also kept from a vehicle ahead that goes on as it does.
    slowing = -s.ahead_change[i] - 2.0 * s.ahead_error[i] / s.period[i]
    rate = min(max(slowing, _BARELY_SLOWING), seen.ahead.rate)
    going_on = Sight(seen.gap, seen.speed, Braking(seen.ahead.speed, rate, 0.0, 1.0))
    return worst_gap(s, i, going_on, command, history) >= s.least[i]


@shared
def _greatest_passing(
    s: Shield, i: int, seen: Sight, low: float, high: float, history: Floats
) -> float:
    """`low` is the fullest braking that the jerk limit allows, and is taken where none passes."""
    if _passes(s, i, seen, high, history):
        return high
    if not _passes(s, i, seen, low, history):
        return low
    for _ in range(_HALVINGS):
        if high - low < _RESOLUTION:
            break
        middle = 0.5 * (low + high)
        if _passes(s, i, seen, middle, history):
            low = middle
        else:
            high = middle
    return low


@shared
def _take_stock(v: Controllers, i: int, seen: Sight, history: Floats) -> None:
    """On first seeing the vehicle ahead: keep the margin, or the worst-case gap that there is."""
    s = v.shield
    s.floor[i], s.least[i] = s.margin[i], min(s.margin[i], 0.9 * seen.gap)
    if not worst_gap(s, i, seen, s.before[i], history) >= s.margin[i]:
        found = worst_gap(s, i, unlucky(s, i, seen), s.before[i], history)
        s.floor[i] = found if found > -1e9 else -1e9
        s.shortfall[i] = max(s.shortfall[i], s.margin[i] - s.floor[i])


@shared
def meet_another(s: Shield, i: int, keeps_plan: bool) -> None:
    """Forget the vehicle ahead, and nothing of the own motion. `keeps_plan` keeps the margin too.

    That is for a vehicle which may have been uncovered by one that left, since the last plan is
    safe behind it as well.
    """
    s.ahead_speed[i], s.ahead_excess[i] = _UNKNOWN_SPEED, 0.0
    if not (keeps_plan and s.floor[i] >= s.margin[i]):
        s.floor[i] = NOT_YET_SEEN


@shared_apart
def _restrict(v: Controllers, i: int, steps: int, history: Floats) -> None:
    s, wish = v.shield, v.command[i]
    seen = worst_sight(s, i, v.gap[i], v.speed[i], v.relative_speed[i], s.reading_age)
    if s.floor[i] == NOT_YET_SEEN:
        _take_stock(v, i, seen, history)
    low = min(max(s.before[i] - steps * s.jerk_step[i], -s.brake[i]), wish)
    high = min(wish, MOST_ACCELERATION)
    if s.floor[i] < s.margin[i]:
        ease = 1.0 + 2.0 * (s.delay[i] + s.lag[i])
        opening = max((v.relative_speed[i] - OPENING_SPEED) / ease, -OPENING_DECELERATION)
        high = max(min(high, opening), low)
    command = _greatest_passing(s, i, seen, low, high, history)
    # Parked at its margin, it would otherwise switch between its wish and full braking for ever.
    holding = -max(s.pull[i], 0.0) - _HOLDING
    is_still = max(seen.speed - 2.0 * s.speed_error[i], seen.ahead.speed) < STILL
    is_parked = is_still and seen.gap < s.margin[i] + PARKED + 2.0 * s.gap_error[i]
    if is_parked and (command < wish or s.before[i] <= holding):
        command = max(min(command, holding), low)
    if s.floor[i] < s.margin[i]:
        reached = worst_gap(s, i, seen, command, history)
        raised = min(reached, s.floor[i] + 0.5 * OPENING_SPEED * s.period[i])
        s.floor[i] = s.margin[i] if reached >= s.margin[i] else max(s.floor[i], raised)
    v.command[i], s.is_acting[i] = command, int(command < wish)


@shared
def _end_period(v: Controllers, steps_ago: int, history: Floats) -> None:
    """Move the bound on each vehicle's own acceleration over a period that has ended."""
    s = v.shield
    slots = range(1, v.count + 1)
    s.step += 1
    for i in slots:
        s.before[i] = s.given[i]
        s.acting_steps[i] += s.is_acting[i] & s.enabled[i]
    if s.depth:
        row = (s.step % s.depth) * s.width
        for i in slots:
            s.given[i] = demand_at(s, i, -1, 0.0, history)
            history[row + i] = s.before[i]
        if row == 0:
            for i in slots:
                s.earlier_peak[i], s.recent_peak[i] = s.recent_peak[i], s.before[i]
    for i in slots:
        speed = earlier_speed(s, i, v.speed[i], steps_ago * s.period[i])
        speed = max(speed, s.own_speed[i] + s.speed_error[i])  # an entry makes the speed jump
        aim = net_demand(s, i, s.given[i], speed, s.acceleration[i])
        s.acceleration[i] = aim + (s.acceleration[i] - aim) * s.drive_left[i]
        s.given[i] = s.before[i]


@shared
def _watch_ahead(v: Controllers, steps: int, is_in_step: int) -> None:
    """Read the speed ahead, and from its change the least that the drive ahead can be."""
    s = v.shield
    s.fresh_readings = (s.fresh_readings * int(steps == 1) + 1) * is_in_step
    trust = int(s.fresh_readings > 1)
    for i in range(1, v.count + 1):
        speed = v.speed[i] + v.relative_speed[i]
        is_known = int(s.floor[i] != NOT_YET_SEEN)
        change = (speed - s.ahead_speed[i]) / (steps * s.period[i]) * is_known
        s.ahead_speed[i], s.ahead_change[i] = speed, change
        s.ahead_excess[i] = least_excess(s, i, change) * trust * is_known


@shared
def _start(v: Controllers, step: int, is_in_step: int) -> None:
    """At the start, every vehicle's drive is what holds it against its compensated resistance."""
    s = v.shield
    s.step, s.fresh_readings = step, is_in_step
    trust = int(step == 0) * is_in_step
    for i in range(1, v.count + 1):
        s.acceleration[i] = pull_at(s, i, v.speed[i] + s.speed_error[i])
        s.ahead_speed[i] = v.speed[i] + v.relative_speed[i]
        s.ahead_excess[i] = first_excess(s, i) * trust


@shared
def _screen(v: Controllers) -> int:
    """Mark and count the vehicles whose commands the quick check cannot pass."""
    s = v.shield
    near, age, no_wait = 0, s.reading_age, 0.0 if s.depth else math.inf
    for i in range(1, v.count + 1):
        peak = max(max(s.recent_peak[i], s.earlier_peak[i]) - no_wait, v.command[i])
        seen = worst_sight(s, i, v.gap[i], v.speed[i], v.relative_speed[i], age)
        is_clear = min(rough_gap(s, i, seen, peak), s.floor[i]) >= s.margin[i]
        is_near = s.enabled[i] & (1 - int(is_clear & (peak <= MOST_ACCELERATION)))
        s.is_near[i], s.is_acting[i] = is_near, s.is_acting[i] & (1 - s.enabled[i])
        near += is_near
    return near


@shared
def keep_up(v: Controllers, now_ns: int, history: Floats) -> int:
    """Bring what is known of both vehicles to this step. Gives the steps since the last."""
    s = v.shield
    slots = range(1, v.count + 1)
    step = now_ns // s.period_ns
    steps = step - s.step
    # The drive ahead is only known from readings that are exactly a period apart.
    is_in_step = int(s.reading_age == 0.0 and now_ns == step * s.period_ns)
    if s.step < 0:
        _start(v, step, is_in_step)
    elif steps > 0:
        s.step = max(s.step, step - s.depth - _MOST_SKIPPED)
        for left in range(step - s.step, 0, -1):
            _end_period(v, left, history)
        _watch_ahead(v, steps, is_in_step)
    elif not is_in_step:
        s.fresh_readings = 0
        for i in slots:
            s.ahead_excess[i] = 0.0
    return steps


@shared
def apply_shield(v: Controllers, now_ns: int, history: Floats) -> None:
    """Lower each command in `v` that does not pass. Call it for every command that is given."""
    s = v.shield
    slots = range(1, v.count + 1)
    steps = keep_up(v, now_ns, history)
    if _screen(v):
        for i in slots:
            if s.is_near[i]:
                _restrict(v, i, max(steps, 1), history)
    for i in slots:
        s.given[i], s.own_speed[i] = v.command[i], v.speed[i]
    if s.depth:
        row, is_again = (s.step % s.depth) * s.width, steps <= 0
        for i in slots:
            command = v.command[i]
            history[row + i] = max(history[row + i], command) if is_again else command
            s.recent_peak[i] = max(kept(s.recent_peak[i]), command)
