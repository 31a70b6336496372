"""The batch engine's loop for a platoon that changes. It is compiled only for such a run."""

from typing import Any

from platoon_nodes.batch.loop import Buffers, Chunk
from platoon_nodes.control.state import Controllers
from platoon_nodes.core.columns import shared, shared_apart
from platoon_nodes.manoeuvre.neighbours import meet_neighbours, note_arrivals, take_notice
from platoon_nodes.manoeuvre.notice import NOBODY, NOTICE_SIZE, notice_numbers
from platoon_nodes.manoeuvre.state import Heard, Members
from platoon_nodes.manoeuvre.view import READ_FOLLOWER, READ_LEADER
from platoon_nodes.network.channel import Channel, collect, count_ages, offer
from platoon_nodes.network.estimate import Estimate
from platoon_nodes.step.air import post_all_relayed, tally, transmit, write_busy
from platoon_nodes.step.in_traffic import step_in_traffic
from platoon_nodes.step.record import Platoon, log_modes, write_row
from platoon_nodes.step.road import Traffic, hold_relays, score_road, sense_road, write_road
from platoon_nodes.step.vehicle import beacon_flag
from platoon_nodes.step.world import move, take_commands

# A channel carries a beacon's time and motion. Its notice waits on a board, with a row for each of
# the last steps and each sender: the notice, and the step at which that last changed.
BOARD_ROW = NOTICE_SIZE + 1


@shared
def _post_notices(m: Members, count: int, step: int, board: Any) -> bool:
    """Gives whether any has changed. A notice that stands is already in every row."""
    depth, width, has_changed = m.notice_steps, count + 1, False
    row, last_row = (step & (depth - 1)) * width, ((step - 1) & (depth - 1)) * width
    for i in range(count + 1):
        if not (m.has_thought[i] or step - m.posted_step[i] < depth):
            continue
        at, last = (row + i) * BOARD_ROW, (last_row + i) * BOARD_ROW
        numbers, is_other = notice_numbers(m.own, i), step == 0 or m.own.goal[i] != m.own.setback[i]
        for field in range(NOTICE_SIZE):
            is_other |= board[last + field] != numbers[field]
            board[at + field] = numbers[field]
        if is_other:
            m.posted_step[i], has_changed = step, True
        board[at + NOTICE_SIZE] = m.posted_step[i]
    return has_changed


@shared_apart
def _read_notices(
    m: Members, link: Heard, count: int, step: int, period_ns: int, board: Any
) -> None:
    depth, rate = m.notice_steps, 1.0 / period_ns
    for i in range(1, count + 1):
        if link.is_new[i]:
            sent = int(link.sent_ns[i] * rate + 0.5)
            at = ((sent & (depth - 1)) * (count + 1) + link.sender[i]) * BOARD_ROW
            if step - sent < depth and board[at + NOTICE_SIZE] != link.revision[i]:
                link.revision[i] = board[at + NOTICE_SIZE]
                take_notice(m, link, i, board, at)


@shared
def _hear_directly(v: Controllers, link: Heard, e: Estimate, now_ns: int, is_read: bool) -> None:
    """An ideal link. Where nothing reads the beacons' motion, only their times are passed on."""
    now = float(now_ns)
    for i in range(1, v.count + 1):
        sent = e.sent_ns[i]
        e.sent_ns[i] = sent if link.is_mute[i] else now
    for i in range(1, v.count + 1 if is_read else 0):
        if not link.is_mute[i]:
            j = max(link.sender[i], 0)
            e.sent_position[i], e.sent_speed[i] = v.position[j], v.speed[j]
            e.acceleration[i], e.flag[i] = v.command[j], beacon_flag(v, j)


@shared_apart
def _hear(
    v: Controllers, link: Heard, c: Channel, e: Estimate, step: int, pool: Any, ring: Any
) -> None:
    now_ns = step * c.period_ns
    for i in range(1, v.count + 1):
        j = max(link.sender[i], 0)
        c.offered_position[i], c.offered_speed[i] = v.position[j], v.speed[j]
        c.offered_acceleration[i], c.offered_flag[i] = v.command[j], beacon_flag(v, j)
    offer(c, v.count, now_ns, now_ns, v.position, pool, ring)
    collect(c, e, v.count, step, ring)
    for i in range(1, v.count + 1):
        if link.sender[i] == NOBODY:
            e.sent_ns[i] = now_ns
    count_ages(c, e, v.count, now_ns)


@shared
def _exchange(p: Platoon, t: Traffic, step: int, pool: Any, ring: Any, board: Any) -> None:
    v, c, m, period_ns = p.vehicles, p.channels, t.members, p.world.period_ns
    now_ns, is_retuned = step * period_ns, m.must_tune != 0
    links = (
        (m.ahead, c.predecessor, v.predecessor),
        (m.behind, c.follower, v.follower),
        (m.leader, c.leader, v.leader),
    )
    if is_retuned:
        meet_neighbours(v, m, now_ns, pool)
        for link, _, _ in links:
            for i in range(1, v.count + 1):
                link.is_mute[i] = t.road.is_mute[link.sender[i]] if link.sender[i] != NOBODY else 0
    has_changed = _post_notices(m, v.count, step, board)
    if p.uses_links:
        for link, channel, e in links:
            _hear(v, link, channel, e, step, pool, ring)
    else:
        _hear_directly(v, m.ahead, v.predecessor, now_ns, True)
        _hear_directly(v, m.behind, v.follower, now_ns, v.laws & READ_FOLLOWER != 0)
        _hear_directly(
            v, m.leader, v.leader, now_ns, v.laws & READ_LEADER != 0 or m.has_drivers != 0
        )
    for link, _, e in links:
        note_arrivals(link, e, v.count, now_ns)
        if has_changed or is_retuned or p.uses_links:
            _read_notices(m, link, v.count, step, period_ns, board)


@shared
def advance_road(
    p: Platoon,
    t: Traffic,
    chunk: Chunk,
    buffers: Buffers,
    board: Any,
    plugins: Any,
    history: Any,
    medium: Any,
) -> None:
    """It stops after a collision, for the director, and before a channel must be tuned anew."""
    w, v, m, pool, ring = p.world, p.vehicles, t.members, buffers.pool, buffers.ring[0]
    weights, columns, queue = buffers.weights[0], buffers.columns[0], buffers.queue[0]
    first = p.next_row
    for row in range(first, len(chunk.leader)):
        step, leader = chunk.first_step + row, chunk.leader[row]
        w.bodies.position[0] = v.position[0] = leader[0]
        w.bodies.speed[0] = v.speed[0] = leader[1]
        w.command[0] = v.command[0] = leader[2]
        m.profile_speed, m.profile_acceleration = leader[3], leader[4]
        must_tune = m.must_tune and p.uses_links and row > first
        if w.collisions.waiting or step >= t.road.wake_step or must_tune:
            return
        p.next_row = row + 1
        diverged = sense_road(w, v, t, step, pool)
        if diverged:
            buffers.diverged[0, 0], buffers.diverged[0, 1] = step, diverged
            p.next_row = len(chunk.leader)
            return
        if medium is not None:
            hold_relays(medium, t)
            transmit(medium, p, step, pool)
            post_all_relayed(medium, p, step, ring)
        _exchange(p, t, step, pool, ring, board)
        if medium is not None:
            tally(medium, p, step, pool)
        step_in_traffic(v, m, step * w.period_ns, pool, plugins, None, history)
        score_road(w, v, t, step)
        take_commands(w, v, step, pool)
        if v.uses_safety:
            log_modes(p, step, buffers.changes[0])
        if chunk.stride and step % chunk.stride == 0:
            written = chunk.rows[(step - chunk.first_step) // chunk.stride]
            write_row(p, written)
            if medium is not None:
                write_busy(medium, written)
            write_road(p, t, written)
        if step < chunk.last_step:
            move(w, step, weights, columns, chunk.integrals[row], queue, plugins)
