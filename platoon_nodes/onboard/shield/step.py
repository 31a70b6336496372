"""The shield: it lets any command through, except one that would lose the ability to stop.

A command passes if the gap stays above the margin for ever when it is followed by full braking,
while the vehicle ahead brakes as hard as it can from now on. The vehicle takes the greatest
command up to its wish that passes, and brakes fully if none does. Since the last command that
passed it has therefore followed a plan that was shown to be safe.
"""

import math

from platoon_nodes.core.columns import Floats, kept, shared, shared_apart
from platoon_nodes.onboard.shield.ahead import (
    OFF_THE_ROAD,
    Sight,
    better_of,
    first_excess,
    forget_ahead,
    least_excess,
    look_by_beacon,
    look_by_stamps,
    start_ahead,
    unlucky,
    worst_sight,
)
from platoon_nodes.onboard.shield.hill import read_map
from platoon_nodes.onboard.shield.own import (
    demand_at,
    drive_demand,
    earlier_speed,
    facts_for_beacon,
    fading,
    follow_actuators,
    hardest_for,
    net_demand,
    note_speed,
    pull_at,
    resistance_at,
    slot_of,
    weakest_demand,
)
from platoon_nodes.onboard.shield.plan import (
    Outlook,
    crude_gap,
    foresee,
    gap_after,
    rough_gap,
    worst_gap,
)
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.state import Controllers

NOT_YET_SEEN = -math.inf  # the floor that makes a shield take the vehicle ahead as a new one
# Inside its safe gap, a vehicle drops back at this speed, and brakes no harder than this to do so.
OPENING_SPEED = 0.5  # m/s
OPENING_DECELERATION = 1.0  # m/s²
_RESOLUTION = 1e-3  # m/s², of the search for the greatest command
_MOST_TRIES = 48
_NUDGE = 0.01  # m/s², the least step down of a search with few tries
_MOST_SKIPPED = 1024  # steps, after which a command that was held has long since settled
_BARELY_SLOWING = 1e-3  # m/s²
STILL, PARKED, _HOLDING = 0.01, 0.1, 0.5  # m/s; m beyond the margin; m/s² of braking


@shared_apart
def _spare(s: Shield, i: int, outlook: Outlook, command: float, history: Floats) -> float:
    """The metres that a command has in hand. It passes where they are not negative."""
    gaps = gap_after(s, i, outlook, command, history)
    spare = min(gaps.worst - s.floor[i], gaps.going_on - s.least[i])
    if spare >= 0.0:
        s.reached[i] = gaps.worst
    return spare


@shared
def _fullest(s: Shield, i: int) -> float:
    """The command below which the brakes may give no more."""
    command = -s.grip[i] / s.least_gain[i]
    return command - s.hill.lift[i] if s.uses_hills else command


@shared_apart
def _soon_passing(
    s: Shield, i: int, outlook: Outlook, low: float, high: float, lacking: float, history: Floats
) -> float:
    """The greatest that passes of a few tries, or `low`. `high` lacks so many metres.

    It starts from the last command, so each step goes on from what the one before has found.
    Until a try passes, it goes ever further beyond where the line through two that fail would.
    """
    least = min(max(low, _fullest(s, i)), high)
    slope = s.period[i] * (s.lag[i] + s.period[i] + outlook.seen.speed / s.grip[i])
    command = s.before[i] if least < s.before[i] < high - _RESOLUTION else high - lacking / slope
    passing, spare, boldness = low, -1.0, 1.0
    for _ in range(s.tries[i]):
        command = max(min(command, high - _RESOLUTION), least)
        if not command > passing:
            break
        found = _spare(s, i, outlook, command, history)
        if found >= 0.0:
            passing, spare = command, found
        else:
            drop = (high - command) * min(-found / max(lacking + found, 1e-12), 10.0)
            high, lacking = command, -found
            command -= (0.3 + boldness) * drop + boldness * boldness * _NUDGE
        if spare >= 0.0:
            share = max(0.95 * spare / (spare + lacking), min(0.03 * boldness, 0.3))
            command = passing + share * (high - passing)
        boldness *= 3.0
    return passing


@shared
def _greatest_passing(
    s: Shield, i: int, outlook: Outlook, low: float, high: float, history: Floats
) -> float:
    """`low` is the fullest braking that the jerk limit allows, and is taken where none passes.

    The spare gap falls almost in a line with the command, so false position needs few tries.
    """
    lacking = -_spare(s, i, outlook, high, history)
    if lacking <= 0.0:
        return high
    if s.tries[i]:
        return _soon_passing(s, i, outlook, low, high, lacking, history)
    spare = _spare(s, i, outlook, low, history)
    if not spare >= 0.0:
        return low
    passing = low
    if s.has_brakes[i]:
        low = min(max(low, _fullest(s, i)), high)
    for _ in range(_MOST_TRIES):
        share = spare / (spare + lacking) if lacking < math.inf else 0.5
        middle = low + min(max(share, 0.02), 0.999) * (high - low) - 0.25 * _RESOLUTION
        if not low < middle < high:
            break
        found = _spare(s, i, outlook, middle, history)
        if not found >= 0.0:
            high, lacking, spare = middle, -found, 0.5 * spare
            continue
        # How much further the line through the last two points that passed would go.
        is_settled = found * (middle - low) < _RESOLUTION * (spare - found)
        lacking *= max(1.0 - found / max(spare, 1e-300), 0.1)
        passing, low, spare = middle, middle, found
        if is_settled or high - low < _RESOLUTION:
            break
    return passing


@shared
def _luck(v: Controllers, i: int, now_ns: int, seen: Sight) -> float:
    """About how many metres a sight gains by being newer than it may well be a moment later."""
    s = v.shield
    if s.told.is_known[i]:
        return seen.speed * max(s.beacon_age[i] - (now_ns - s.told.sent_ns[i]) * 1e-9, 0.0)
    return seen.speed * max(s.oldest_reading[i] - abs(v.radar_age_ns[i]) * 1e-9, 0.0)


@shared
def _take_stock(
    s: Shield, i: int, by_radar: Sight, told: Sight, luck: float, history: Floats
) -> None:
    """On first seeing the vehicle ahead: keep the margin, or the worst-case gap that there is."""
    s.floor[i], s.least[i] = s.margin[i], min(s.margin[i], 0.9 * by_radar.gap)
    by_beacon = worst_gap(s, i, told, s.before[i], history) if s.told.is_known[i] else -math.inf
    if by_beacon >= s.margin[i] or by_radar.gap >= OFF_THE_ROAD:
        return
    found = worst_gap(s, i, by_radar, s.before[i], history)
    if not found >= s.margin[i]:
        if s.tries[i]:  # it has no time to predict what unlucky readings would show
            stop = s.delay[i] + s.lag[i] + by_radar.speed / s.grip[i]
            found -= s.gap_error[i] + (s.speed_error[i] + s.ahead_error[i]) * stop
        else:
            found = worst_gap(s, i, unlucky(s, i, by_radar, 0.0), s.before[i], history)
        found = max(found, by_beacon) - luck
        s.floor[i] = found if found > -1e9 else -1e9
        s.shortfall[i] = max(s.shortfall[i], s.margin[i] - s.floor[i])


@shared
def meet_another(s: Shield, i: int, keeps_plan: bool) -> None:
    """Forget the vehicle ahead, and nothing of the own motion. `keeps_plan` keeps the margin too.

    That is for a vehicle which may have been uncovered by one that left, since the last plan is
    safe behind it as well.
    """
    forget_ahead(s, i)
    s.start_speed[i] = 0.0
    if s.uses_hills:  # until the first reading of it, it may have been on any slope
        s.hill.ahead_low[i], s.newest.stamp_ns[i] = s.hill.lowest, math.inf
        s.starts_steady[i] = 0
    if not (keeps_plan and s.floor[i] >= s.margin[i]):
        s.floor[i] = NOT_YET_SEEN


@shared
def _fresh_sight(v: Controllers, i: int) -> Sight:
    ahead_speed = v.speed[i] + v.relative_speed[i]
    return worst_sight(v.shield, i, v.gap[i], v.speed[i], ahead_speed, v.shield.ahead_excess[i])


@shared
def _is_clear(s: Shield, i: int, seen: Sight, command: float, no_wait: float) -> bool:
    """The quick check. `no_wait` is infinite where no command waits, and otherwise 0."""
    peak = max(max(s.recent_peak[i], s.earlier_peak[i]) - no_wait, command)
    is_far = min(rough_gap(s, i, seen, peak), s.floor[i]) >= s.margin[i]
    return is_far & (peak <= s.most_command[i])


@shared_apart
def _restrict(v: Controllers, i: int, now_ns: int, steps: int, history: Floats) -> None:
    s, wish = v.shield, v.command[i]
    seen = by_radar = told = _fresh_sight(v, i)
    if s.by_stamps[i]:
        by_radar = look_by_stamps(v, i, now_ns, history)
        s.ahead_excess[i] = by_radar.ahead.excess
        if not (s.has_brakes[i] or s.uses_hills) and _is_clear(s, i, by_radar, wish, 0.0):
            return
        told = look_by_beacon(s, i, now_ns, by_radar)
        seen = better_of(by_radar, told)
        # Where time is short, only the longest step counts, which this would lengthen.
        if not s.tries[i] and s.floor[i] >= s.margin[i]:
            peak = max(max(s.recent_peak[i], s.earlier_peak[i]), wish)
            if peak <= s.most_command[i] and crude_gap(s, i, seen, peak, history) >= s.margin[i]:
                return
    luck = _luck(v, i, now_ns, seen)
    if s.floor[i] == NOT_YET_SEEN:
        _take_stock(s, i, by_radar, told, luck, history)
    low = min(max(s.before[i] - steps * s.jerk_step[i], -s.brake[i]), wish)
    high, slowing, s.reached[i] = min(wish, s.most_command[i]), 0.0, -math.inf
    if s.floor[i] < s.margin[i]:
        ease = 1.0 + 2.0 * (s.delay[i] + s.lag[i])
        opening = max((v.relative_speed[i] - OPENING_SPEED) / ease, -OPENING_DECELERATION)
        high = min(high, opening)
        # Inside the safe gap, the gap is also kept from a vehicle ahead that goes on as it does.
        slowing = s.marked_slowing[i] if s.by_stamps[i] else s.slowing[i]
        slowing = min(max(slowing, _BARELY_SLOWING), seen.ahead.rate)
    high = max(high, low)
    outlook = foresee(s, i, seen, slowing, high, history)
    command = _greatest_passing(s, i, outlook, low, high, history)
    # Parked at its margin, it would otherwise switch between its wish and full braking for ever.
    holding = (-max(s.pull[i], 0.0) - _HOLDING) / s.least_gain[i]
    is_still = max(seen.speed - 2.0 * s.speed_error[i], seen.ahead.speed) < STILL
    is_parked = is_still and seen.gap < s.margin[i] + PARKED + 2.0 * s.gap_error[i]
    if is_parked and (command < wish or s.before[i] <= holding):
        command = max(min(command, holding), low)
    if s.floor[i] < s.margin[i]:
        reached = s.reached[i] - luck
        raised = min(reached, s.floor[i] + 0.5 * OPENING_SPEED * s.period[i])
        s.floor[i] = s.margin[i] if reached >= s.margin[i] else max(s.floor[i], raised)
    v.command[i], s.is_acting[i] = command, int(command < wish)


@shared
def _end_period(v: Controllers, steps_ago: int, history: Floats) -> None:
    """Move the bounds on each vehicle's own acceleration over a period that has ended."""
    s = v.shield
    slots = range(1, v.count + 1)
    s.step += 1
    for i in slots:
        s.before[i] = s.given[i]
        s.acting_steps[i] += s.is_acting[i] & s.enabled[i]
    if s.depth:
        row = slot_of(s, 0, 0)
        for i in slots:
            history[row + i] = s.before[i]
            s.given[i] = demand_at(s, i, -1, 0.0, history)
        if row == 0:
            for i in slots:
                s.earlier_peak[i], s.recent_peak[i] = s.recent_peak[i], s.before[i]
    if s.uses_stamps:
        for i in slots:
            history[s.depth * s.width + slot_of(s, i, 0)] = s.before[i]
            if s.by_stamps[i]:
                follow_actuators(s, i, _speed_before(v, i, steps_ago), history)
    for i in slots:
        aim = net_demand(s, i, s.given[i], _speed_before(v, i, steps_ago), s.acceleration[i])
        s.acceleration[i] = aim + fading(s, i, s.acceleration[i] - aim).level
        s.given[i] = s.before[i]


@shared
def _speed_before(v: Controllers, i: int, steps_ago: int) -> float:
    s = v.shield
    speed = earlier_speed(s, i, v.speed[i], steps_ago * s.period[i])
    return max(speed, s.own_speed[i] + s.speed_error[i])  # an entry makes the speed jump


@shared
def _watch_ahead(v: Controllers, steps: int) -> None:
    """From the change of an exact and fresh speed ahead, the least that the drive ahead can be."""
    s, trust = v.shield, int(steps == 1)
    for i in range(1, v.count + 1):
        speed = v.speed[i] + v.relative_speed[i]
        is_known = int(s.floor[i] != NOT_YET_SEEN)
        change = (speed - s.ahead_speed[i]) / (steps * s.period[i]) * is_known
        s.ahead_speed[i], s.slowing[i] = speed, -change
        s.ahead_excess[i] = least_excess(s, i, change) * trust * is_known


@shared
def _start(v: Controllers, now_ns: int, history: Floats) -> None:
    """A simulated vehicle has had no command yet. Any other may have been holding its speed."""
    s = v.shield
    s.step = now_ns // s.period_ns
    for i in range(1, v.count + 1):
        speed, held = v.speed[i] + s.speed_error[i], 0.0
        if not (now_ns == 0 and s.starts_steady[i]):
            held = max((1.0 - s.compensation[i]) * resistance_at(s, i, speed), 0.0)
            s.earlier_peak[i] = s.recent_peak[i] = held
            for row in range(s.depth):
                history[row * s.width + i] = held
        s.acceleration[i] = weakest_demand(s, i, held) + pull_at(s, i, speed)
        if s.uses_hills:
            s.braking[i] = hardest_for(s, i, 0.0)
        if s.by_stamps[i]:
            s.drive.level[i] = drive_demand(s, i, held, speed) * s.has_brakes[i]
            start_ahead(s, i, now_ns)
        s.ahead_speed[i] = v.speed[i] + v.relative_speed[i]
        s.ahead_excess[i] = first_excess(s, i) * int(now_ns == 0)


@shared
def _screen(v: Controllers) -> int:
    """Mark and count the vehicles that go by stamps, or whose commands fail the quick check."""
    s = v.shield
    near, no_wait = 0, 0.0 if s.depth else math.inf
    for i in range(1, v.count + 1):
        is_clear = int(_is_clear(s, i, _fresh_sight(v, i), v.command[i], no_wait))
        is_near = s.enabled[i] & (s.by_stamps[i] | (1 - is_clear))
        s.is_near[i], s.is_acting[i] = is_near, s.is_acting[i] & (1 - s.enabled[i])
        near += is_near
    return near


@shared
def keep_up(v: Controllers, now_ns: int, pool: Floats, history: Floats) -> int:
    """Bring what is known of the own vehicle to this step. Gives the steps since the last."""
    s = v.shield
    step = now_ns // s.period_ns
    steps = step - s.step
    if s.uses_hills:
        for i in range(1, v.count + 1):
            if s.hill.is_read[i]:
                read_map(v, i, now_ns, steps if s.step >= 0 else 0, pool)
    if s.step < 0:
        _start(v, now_ns, history)
    elif steps > 0:
        s.step = max(s.step, step - s.depth - _MOST_SKIPPED)
        for left in range(step - s.step, 0, -1):
            _end_period(v, left, history)
        _watch_ahead(v, steps)
    if s.uses_stamps:
        s.readings += 1
        for i in range(1, v.count + 1):
            if s.by_stamps[i] & s.enabled[i]:
                note_speed(s, i, now_ns, v.speed[i], history)
    return steps


@shared
def apply_shield(v: Controllers, now_ns: int, pool: Floats, history: Floats) -> None:
    """Lower each command in `v` that does not pass. Call it for every command that is given."""
    s = v.shield
    if not s.width:  # a loop that was compiled for shields also serves runs with none
        return
    slots = range(1, v.count + 1)
    steps = keep_up(v, now_ns, pool, history)
    if _screen(v):
        for i in slots:
            if s.is_near[i]:
                _restrict(v, i, now_ns, max(steps, 1), history)
    for i in slots:
        s.given[i], s.own_speed[i] = v.command[i], v.speed[i]
    if s.depth:
        row, is_again = slot_of(s, 0, 0), steps <= 0
        for i in slots:
            command = v.command[i]
            history[row + i] = max(history[row + i], command) if is_again else command
            s.recent_peak[i] = max(kept(s.recent_peak[i]), command)
        if s.uses_stamps:
            row += s.depth * s.width
            for i in slots:
                history[row + i] = min(history[row + i], v.command[i]) if is_again else v.command[i]
                if s.tells[i]:
                    s.facts[i] = facts_for_beacon(s, i, history)
