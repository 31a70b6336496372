"""Where a vehicle belongs now, and where it is heading.

It wants its gap at rest, plus a bias, plus its own setback less that of the vehicle ahead. Whenever
its neighbour or its role changes, the bias captures the gap that it has, so nothing jumps. Its
target is the setback that undoes the bias, given the target ahead.
"""

import math

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.onboard.heard import law_gap
from platoon_nodes.onboard.manoeuvre.neighbours import length_of
from platoon_nodes.onboard.manoeuvre.notice import NOBODY
from platoon_nodes.onboard.manoeuvre.ramp import steer
from platoon_nodes.onboard.manoeuvre.state import BESIDE, BY_DRIVER, BY_HEADWAY, BY_SPACING, Members
from platoon_nodes.onboard.state import Controllers

ARRIVED = 0.1  # m from its planned gap, at which a vehicle has made its move
_LONGEST_GUESS = 1.0  # s for which a ramp's acceleration is taken to last


@shared
def gap_at_rest(v: Controllers, m: Members, i: int, speed: float) -> float:
    """A head keeps the gap of radar ACC, or its own where that is the longer."""
    own = law_gap(v, i, speed)
    if m.by_law[i]:
        return own
    return max(m.head_standstill_gap + m.head_headway * speed, own + m.widening[i])


@shared
def track_ahead(m: Members, i: int, now_ns: int, speed: float, elapsed: float) -> None:
    """Bring the ramp ahead to the present, from a new notice or by carrying it on."""
    r, heard = m.ahead_ramp, m.ahead.notice
    if not (m.is_linked[i] and m.ahead.is_new[i]):
        steer(r, i, m.pace, speed, elapsed)
        return
    age = (now_ns - m.ahead.sent_ns[i]) * 1e-9
    gained = heard.acceleration[i] * min(age, _LONGEST_GUESS)
    r.setback[i] = heard.setback[i] + (heard.rate[i] + 0.5 * gained) * age
    r.rate[i], r.acceleration[i] = heard.rate[i] + gained, heard.acceleration[i]
    r.goal[i], m.ahead_target[i] = heard.goal[i], heard.target[i]


@shared
def fall_in(v: Controllers, m: Members, i: int, is_newcomer: bool) -> None:
    """A newcomer that nobody follows yet takes up the ramp of the platoon that it finds."""
    own, ahead, before = m.own, m.ahead_ramp, m.own.rate[i]
    is_alone = is_newcomer and m.sensed.behind[i] == NOBODY
    if m.lane[i] == BESIDE or (m.must_capture[i] and m.is_linked[i] and is_alone):
        rate = ahead.rate[i] + (0.0 if m.lane[i] == BESIDE else v.relative_speed[i])
        own.rate[i] = min(max(rate, -m.pace.speed), m.pace.speed)
        own.acceleration[i], m.must_capture[i] = ahead.acceleration[i], 1
        v.previous_speed[i] += own.rate[i] - before


@shared
def capture(v: Controllers, m: Members, i: int, speed: float) -> None:
    """Set a vehicle's bias so that the gap that it wants is the gap that it has."""
    own, ahead, rest = m.own, m.ahead_ramp, gap_at_rest(v, m, i, speed)
    m.held[i], m.captured_rest[i] = v.gap[i] - rest, rest
    m.bias[i] = m.held[i] - (own.setback[i] - ahead.setback[i])
    m.least_gap[i] = min(v.gap[i], gap_at_rest(v, m, i, 0.0))
    m.kept[i] = own.goal[i] - ahead.goal[i]


@shared
def extra_gap(m: Members, i: int) -> float:
    """What it wants in the end beyond its gap at rest, but for a guest's room."""
    if m.by_law[i]:
        return m.widening[i]
    return m.held[i] if m.is_holding[i] else 0.0


@shared
def make_room(v: Controllers, m: Members, i: int, speed: float, pool: Floats) -> None:
    """Once it has heard the vehicle that waits beside it, plan a gap with a place for that one."""
    beside, link = m.sensed.beside[i], m.behind
    is_known = beside == m.report.guest[i]
    if beside == NOBODY or not (is_known or (link.is_heard[i] and link.sender[i] == beside)):
        m.report.guest[i], m.room[i] = NOBODY, 0.0
    elif m.must_capture[i] or not is_known:
        gap = gap_at_rest(v, m, i, speed) + extra_gap(m, i)
        shorter = v.length_ahead[i] - length_of(m, beside, pool)
        behind_it = gap + shorter if m.keeps[i] == BY_SPACING else gap
        m.room[i] = m.sensed.beside_back[i] + max(behind_it, m.entry_gap[i]) - gap
        m.report.guest[i] = beside
        m.must_tune = 1


@shared
def _granted(m: Members, i: int, is_alone: bool) -> float:
    """How far the vehicle behind lets it drop back. One that does not hear it goes by radar."""
    behind = m.behind
    if m.own.accepts[i] != NOBODY:
        return behind.notice.granted[i]
    has_answered = behind.is_heard[i] and behind.sender[i] == m.sensed.behind[i]
    return math.inf if is_alone or has_answered else -math.inf


@shared
def aim(m: Members, i: int, is_alone: bool) -> None:
    """Move forward at once. Drop back as far as is granted, or as the vehicle ahead already does.

    Behind a stranger there is no time to ask.
    """
    own = m.own
    wanted = extra_gap(m, i) + m.room[i] - m.bias[i]
    own.target[i] = m.ahead_target[i] + wanted
    m.kept[i] = min(m.kept[i], wanted)
    is_cut_off = not (m.is_linked[i] or m.is_split[i] or m.is_holding[i])
    allowed = math.inf if is_cut_off else _granted(m, i, is_alone)
    own.goal[i] = min(
        own.target[i], max(max(own.goal[i], allowed), m.ahead_ramp.goal[i] + m.kept[i])
    )
    if own.goal[i] == own.target[i]:
        m.kept[i], own.granted[i] = wanted, m.ahead_target[i]
    else:
        own.granted[i] = own.goal[i] - m.kept[i]


@shared
def shortfall_share(m: Members, i: int, rest: float) -> float:
    """A gap that is short of a time headway shrinks in proportion as the speed falls."""
    reach = m.captured_rest[i] - m.least_gap[i]
    return min(max(rest - m.least_gap[i], 0.0) / reach, 1.0) if reach > 0.0 else 1.0


@shared
def state_spans(v: Controllers, m: Members, i: int, leader_speed: float) -> None:
    """Tell how far it belongs behind its leader, and behind the vehicle ahead."""
    own, ahead = m.own, m.ahead.notice
    gap = law_gap(v, i, leader_speed if m.keeps[i] == BY_DRIVER else 0.0)
    own.span[i] = v.length_ahead[i] + gap + m.bias[i]
    own.span_headway[i] = v.constants.headway[i] if m.keeps[i] == BY_HEADWAY else 0.0
    if m.is_following[i]:
        own.distance[i] = ahead.distance[i] + own.span[i]
        own.headway[i] = ahead.headway[i] + own.span_headway[i]
    else:
        own.distance[i] = own.headway[i] = 0.0
