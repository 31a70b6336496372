"""Who leads a vehicle. It follows the one ahead while it hears that one take part, or else leads.

A vehicle names its leader in its notice, so a change of leader passes down the platoon hop by hop.
"""

import math

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.onboard.manoeuvre.neighbours import lose_touch
from platoon_nodes.onboard.manoeuvre.notice import ANY, NOBODY
from platoon_nodes.onboard.manoeuvre.state import (
    ASKING,
    BESIDE,
    FOLLOWING,
    HEADWAY,
    IN_LANE,
    INSTRUCTION_SIZE,
    LEADING,
    MERGE,
    READY,
    SEEKING,
    SPACING,
    SPLIT,
    WAITING,
    Members,
)
from platoon_nodes.onboard.state import Controllers


@shared
def _found_platoon(m: Members, i: int, now_ns: int) -> None:
    m.is_split[i], m.asks_until_ns[i] = 1, 0.0
    m.own.platoon[i], m.own.renamed_ns[i] = m.number[i], now_ns


@shared
def take_instructions(v: Controllers, m: Members, i: int, now_ns: int, pool: Floats) -> None:
    """Act on a vehicle's instructions that are due, and note when the next one is."""
    m.due_ns[i] = math.inf
    for at in range(m.instructions_start[i], m.instructions_end[i], INSTRUCTION_SIZE):
        if pool[at] > now_ns:
            m.due_ns[i] = pool[at]
            return
        m.instructions_start[i], kind = at + INSTRUCTION_SIZE, pool[at + 1]
        if kind == SPACING:
            m.widening[i] = pool[at + 2] - v.spacing[i]
            m.must_capture[i] |= 1 - m.is_following[i]
        elif kind == HEADWAY:
            v.constants.headway[i], m.must_capture[i] = pool[at + 2], 1
        elif kind == SPLIT and m.lane[i] == IN_LANE:
            _found_platoon(m, i, now_ns)
            m.is_holding[i], m.must_capture[i] = 0, 1
        elif kind == MERGE and m.lane[i] == IN_LANE:
            m.splits_if_refused[i] = m.is_split[i] | int(m.own.platoon[i] == ANY)
            m.is_split[i], m.asks_until_ns[i] = 0, now_ns + m.timeout_ns


@shared
def _has_lost_its_head(m: Members, i: int) -> bool:
    """Whether the vehicle now ahead was already in another platoon when this one last followed."""
    theirs, own = m.ahead.notice.platoon[i], m.own.platoon[i]
    return bool(
        m.ahead.sender[i] != m.followed[i]
        and theirs != own
        and min(theirs, own) != ANY
        and m.ahead.notice.renamed_ns[i] <= m.followed_ns[i]
        and not m.asks_until_ns[i]
    )


@shared
def _link_up(m: Members, i: int, now_ns: int) -> None:
    link = m.ahead
    if link.is_heard[i] and now_ns - link.arrived_ns[i] > m.silence_ns:
        link.is_heard[i], link.revision[i] = 0, -1.0
        m.is_holding[i] = m.is_following[i]
    is_open = link.is_heard[i] and link.notice.leader[i] >= 0
    if m.is_linked[i] and not is_open:
        lose_touch(m, i)
    elif is_open and not m.is_linked[i]:
        m.is_linked[i], m.is_holding[i], m.must_capture[i] = 1, 0, 1
        m.is_split[i] |= int(_has_lost_its_head(m, i))


@shared
def _may_follow(m: Members, i: int) -> bool:
    """To become part of another platoon, it must have been heard too."""
    ahead = m.ahead.notice
    if m.is_split[i] or not m.is_linked[i] or ahead.leader[i] == m.number[i]:
        return False
    is_accepted = ahead.accepts[i] == m.number[i] or ahead.accepts[i] == ANY
    is_unheard = m.lane[i] == BESIDE or not m.is_steered[i]
    return bool(
        m.is_following[i] or is_accepted or is_unheard or ahead.platoon[i] == m.own.platoon[i]
    )


@shared
def choose_leader(v: Controllers, m: Members, i: int, now_ns: int) -> None:
    """Decide whether a vehicle follows the one ahead, and so which platoon it is part of."""
    own, ahead = m.own, m.ahead.notice
    _link_up(m, i, now_ns)
    follows = int(_may_follow(m, i))
    m.must_capture[i] |= follows ^ m.is_following[i]
    m.is_following[i] = follows
    if follows:
        m.asks_until_ns[i] = 0.0
        if ahead.platoon[i] != own.platoon[i] and ahead.platoon[i] != ANY:
            own.platoon[i], own.renamed_ns[i] = ahead.platoon[i], now_ns
    elif 0 < m.asks_until_ns[i] <= now_ns:
        m.asks_until_ns[i] = 0.0
        if m.splits_if_refused[i]:
            _found_platoon(m, i, now_ns)
    own.leader[i] = ahead.leader[i] if follows else m.number[i]
    own.ahead[i] = m.ahead.sender[i] if m.is_linked[i] else NOBODY
    v.safety.needs_leader[i] = m.needs_leader[i] & follows
    v.safety.needs_predecessor[i] = m.needs_predecessor[i] & (follows | m.is_holding[i])


@shared
def heed_follower(v: Controllers, m: Members, i: int, now_ns: int) -> bool:
    """Gives whether the vehicle behind is silent, or not there."""
    link, number = m.behind, m.number[i]
    is_silent = link.sender[i] == NOBODY or now_ns - link.arrived_ns[i] > m.silence_ns
    if is_silent:
        link.is_heard[i], link.revision[i] = 0, -1.0
    is_behind = link.is_heard[i] and link.sender[i] == m.sensed.behind[i]
    is_linked = is_behind and link.notice.ahead[i] == number
    m.own.accepts[i] = link.sender[i] if is_linked else NOBODY
    is_led = is_linked and link.notice.leader[i] != link.sender[i]
    v.has_follower[i] = v.follower_weight[i] = 1.0 if is_led else 0.0
    return bool(is_silent)


@shared
def phase_of(m: Members, i: int) -> int:
    """Where a vehicle stands towards a platoon, such as WAITING, ASKING or FOLLOWING."""
    if m.lane[i] == BESIDE:
        is_admitted = m.behind.is_heard[i] and m.behind.notice.admits[i] == m.number[i]
        return READY if is_admitted else WAITING
    if m.is_following[i]:
        return FOLLOWING
    if m.asks_until_ns[i]:
        return ASKING
    return LEADING if m.is_split[i] or m.sensed.ahead[i] == NOBODY else SEEKING
