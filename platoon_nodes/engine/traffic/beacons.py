"""Beacons in batch, between whichever vehicles listen to each other at a step.

A channel carries a beacon's time and motion. Its notice waits on a board, in a row for each sender
and each of the last steps: the notice, and the steps at which its plan and its ramp last changed.
A receiver reads only what has changed, which is what makes a calm platoon quick.
"""

import math
from typing import NamedTuple

from platoon_nodes.core.columns import Floats, far_links, kept, shared, shared_apart
from platoon_nodes.engine.beacons import carry, copy_motion
from platoon_nodes.onboard.control.laws import READ_MEASURED
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.manoeuvre.neighbours import meet_neighbours, note_arrivals, take_notice
from platoon_nodes.onboard.manoeuvre.notice import (
    NOBODY,
    NOTICE_SIZE,
    PLAN_SIZE,
    Notice,
    plan_numbers,
    ramp_numbers,
    read_ramp,
)
from platoon_nodes.onboard.manoeuvre.state import MOVE, PLAN, REST, Heard, Members
from platoon_nodes.onboard.manoeuvre.view import READ_FOLLOWER, READ_LEADER
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.world.links.channel import Channel, count_ages, invite, invited
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic

_PLANNED, _RAMPED, BOARD_ROW = NOTICE_SIZE, NOTICE_SIZE + 1, NOTICE_SIZE + 2
_A_PLAN, _A_RAMP, _A_HEADS_RAMP = 1, 2, 4


class _News(NamedTuple):
    """What one link has to do at this step."""

    is_retuned: bool
    is_read: int
    has_changed: int  # any notice that matters on it
    work: int


@shared
def _place(m: Members, count: int, step: int, i: int) -> int:
    """Where the board has the notice that slot i sent at a step."""
    return ((step & (m.notice_steps - 1)) * (count + 1) + i) * BOARD_ROW


@shared
def _differ(numbers: tuple[float, ...], board: Floats, at: int) -> bool:
    is_other = False
    for field in range(len(numbers)):
        is_other |= board[at + field] != numbers[field]
    return is_other


@shared
def _write(numbers: tuple[float, ...], board: Floats, at: int) -> None:
    for field in range(len(numbers)):
        board[at + field] = numbers[field]


@shared_apart
def _post_notice(m: Members, count: int, step: int, i: int, board: Floats) -> int:
    own, depth, changes = m.own, m.notice_steps, 0
    at, plan, ramp = _place(m, count, step, i), plan_numbers(own, i), ramp_numbers(own, i)
    if m.worked[i] == PLAN or step - m.planned_step[i] < depth:
        if step == 0 or _differ(plan, board, _place(m, count, m.planned_step[i], i)):
            m.planned_step[i], changes = step, _A_PLAN
    if m.worked[i] != REST or step - m.ramped_step[i] < depth:
        is_other = _differ(ramp, board, _place(m, count, m.ramped_step[i], i) + PLAN_SIZE)
        if is_other or own.goal[i] != own.setback[i]:
            m.ramped_step[i] = step
            changes |= _A_RAMP | _A_HEADS_RAMP * (1 - m.is_following[i])
    if step - m.planned_step[i] < depth:
        _write(plan, board, at)
        board[at + _PLANNED] = m.planned_step[i]
    if step - m.ramped_step[i] < depth:
        _write(ramp, board, at + PLAN_SIZE)
        board[at + _RAMPED] = m.ramped_step[i]
    return changes


@shared_apart
def _post_notices(m: Members, count: int, step: int, board: Floats) -> int:
    """Gives the bits of what has changed. What has stood for some steps is already in every row."""
    stood_by, changes = step - m.notice_steps, 0
    for i in range(count + 1):
        if m.worked[i] != REST or max(m.planned_step[i], m.ramped_step[i]) > stood_by:
            changes |= _post_notice(m, count, step, i, board)
    return changes


@shared_apart
def _read_notices(
    m: Members, link: Heard, v: Controllers, step: int, work: int, board: Floats
) -> None:
    """`work` is what a change of the sender's ramp alone gives the receiver to do."""
    slots, depth, rate, is_due = range(1, v.count + 1), m.notice_steps, 1e-9 / v.elapsed, 0
    for i in slots:  # which vectorises
        may_lack = (link.revision[i] < 0) | (link.checked_step[i] < m.changed_step)
        is_due |= link.is_new[i] & int(may_lack)
    if not is_due:
        return
    for i in slots:
        if not link.is_new[i]:
            continue
        j = max(link.sender[i], 0)
        if link.revision[i] == m.planned_step[j] and link.ramp_revision[i] == m.ramped_step[j]:
            link.checked_step[i] = step
            continue  # it has the newest, and the board is too large for the cache
        sent = step if depth == 1 else int(link.sent_ns[i] * rate + 0.5)
        if step - sent >= depth:
            continue
        at = _place(m, v.count, sent, j)
        if board[at + _PLANNED] != link.revision[i]:
            take_notice(m, link, i, board, at)
            link.revision[i], link.ramp_revision[i] = board[at + _PLANNED], board[at + _RAMPED]
        elif board[at + _RAMPED] != link.ramp_revision[i]:
            read_ramp(link.notice, i, board, at + PLAN_SIZE)
            link.ramp_revision[i], link.noticed_ns[i] = board[at + _RAMPED], link.sent_ns[i]
            m.work[i] = min(m.work[i], work)


@shared_apart
def _tell_of_rest(n: Notice, count: int) -> int:
    """Whether no notice on a link has a ramp that moves. One may, long after that has ended."""
    moves = 0
    for i in range(1, count + 1):
        moves |= int((n.rate[i] != 0.0) | (n.acceleration[i] != 0.0) | (n.push[i] != 0.0))
    return 1 - moves


@shared_apart
def _stamp(link: Heard, e: Estimate, count: int, now_ns: int) -> None:
    """The times of an ideal link."""
    now = float(now_ns)
    for i in range(1, count + 1):
        mark = kept(link.sent_ns[i])
        sent = mark if link.is_mute[i] else now
        link.sent_ns[i], e.age_ns[i] = sent, now - sent


@shared
def _flag_of(v: Controllers, sender: int) -> float:
    """A link with no sender carries slot 0's motion, but a shield must take no facts from it."""
    return v.flag[max(sender, 0)] * (sender != NOBODY)


@shared_apart
def _hear_directly(v: Controllers, link: Heard, e: Estimate) -> None:
    """On an ideal link, each estimate is the beacon itself."""
    for i in range(1, v.count + 1):
        copy_motion(v, max(link.sender[i], 0), e, i)
    if v.laws & READ_MEASURED:
        for i in range(1, v.count + 1):
            e.measured_acceleration[i] = v.measured_acceleration[max(link.sender[i], 0)]


@shared_apart
def _hear(
    p: Platoon, link: Heard, c: Channel, e: Estimate, step: int, pool: Floats, ring: Floats
) -> None:
    v, offers, now_ns = p.vehicles, p.channels.offers, step * c.period_ns
    for k in range(1, invite(c, v.count, now_ns) + 1):
        i = invited(c, k)
        j = max(link.sender[i], 0)
        copy_motion(v, j, offers, i)
        if c.uses_flag:
            offers.flag[i] = _flag_of(v, link.sender[i])
        if v.laws & READ_MEASURED:
            offers.measured_acceleration[i] = v.measured_acceleration[j]
    carry(p, c, e, step, pool, ring)
    for i in range(1, v.count + 1):
        sent = kept(e.sent_ns[i])
        e.sent_ns[i] = now_ns if link.sender[i] == NOBODY else sent
    count_ages(c, e, v.count, now_ns)
    note_arrivals(link, e, v.count, now_ns)


@shared_apart
def _note_senders(t: Traffic, link: Heard, count: int) -> None:
    """On an ideal link, a beacon comes at every step from all but a mute sender."""
    link.mutes = 0
    for i in range(1, count + 1):
        is_there = int(link.sender[i] != NOBODY)
        link.is_mute[i] = is_there & t.road.is_mute[max(link.sender[i], 0)]
        link.is_new[i] = is_there - link.is_mute[i]
        link.mutes += link.is_mute[i]
        if not link.is_mute[i]:
            link.arrived_ns[i] = math.inf  # it never falls silent


@shared
def _carry_link(
    p: Platoon,
    t: Traffic,
    parts: tuple[Heard, Channel, Estimate],
    step: int,
    news: _News,
    buffers: tuple[Floats, Floats, Floats],
) -> None:
    (link, channel, e), (pool, ring, board), v = parts, buffers, p.vehicles
    if p.uses_links:
        _hear(p, link, channel, e, step, pool, ring)
    else:
        if news.is_retuned:
            _note_senders(t, link, v.count)
        if news.has_changed or link.mutes or news.work == MOVE:
            _stamp(link, e, v.count, step * p.world.period_ns)
        if news.is_read:
            _hear_directly(v, link, e)
    if news.has_changed or p.uses_links:
        _read_notices(t.members, link, v, step, news.work, board)
    if p.uses_links and t.members.is_still:
        t.members.is_still = _tell_of_rest(link.notice, v.count)


@shared
def exchange_in_traffic(
    p: Platoon, t: Traffic, step: int, pool: Floats, ring: Floats, board: Floats
) -> None:
    """Carry each beacon, and its notice, to whoever listens to its sender now."""
    v, c, m, now_ns = p.vehicles, p.channels, t.members, step * p.world.period_ns
    is_retuned = m.must_tune != 0
    if is_retuned:
        meet_neighbours(v, m, now_ns, pool)
    changes = _post_notices(m, v.count, step, board) | _A_PLAN * int(is_retuned)
    m.is_still, m.changed_step = 1, step if changes else m.changed_step
    reads_follower = int(v.laws & READ_FOLLOWER != 0)
    reads_leader = int(v.laws & READ_LEADER != 0) | m.has_drivers
    # While one still listens to a leader that has begun to follow, the plans are changing.
    for link, channel, e, is_read, ramps, work in (
        (m.ahead, c.predecessor, v.predecessor, 1, _A_RAMP, MOVE),
        (m.behind, c.follower, v.follower, reads_follower, _A_RAMP, REST),
        (m.leader, c.leader, v.leader, reads_leader, _A_HEADS_RAMP, REST),
    ):
        news = _News(is_retuned, is_read, changes & (_A_PLAN | ramps * is_read), work)
        _carry_link(p, t, (link, channel, e), step, news, (pool, ring, board))
    for parts in zip(far_links(m), far_links(c), far_links(v)):
        news = _News(is_retuned, 1, changes & (_A_PLAN | _A_RAMP), REST)
        _carry_link(p, t, parts, step, news, (pool, ring, board))
    if v.uses_safety and not p.uses_links:
        for i in range(1, v.count + 1):
            v.predecessor.flag[i] = _flag_of(v, m.ahead.sender[i])
