"""The batch engine's loop for a platoon that changes. It is compiled only for such a run."""

from typing import Any

from platoon_nodes.engine.loop import Buffers, Chunk
from platoon_nodes.engine.traffic.beacons import exchange_beacons
from platoon_nodes.onboard.in_traffic import step_in_traffic
from platoon_nodes.world.radio.step import post_all_relayed, tally, transmit, write_busy
from platoon_nodes.world.record import Platoon, log_modes, write_row
from platoon_nodes.world.step import move, take_commands
from platoon_nodes.world.traffic import Traffic, hold_relays, score_road, sense_road, write_road


def advance_road(
    chunk: Chunk,
    p: Platoon,
    t: Traffic,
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
        exchange_beacons(p, t, step, pool, ring, board)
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
            move(w, step, weights, columns, chunk.integrals[row], queue, buffers.dynamics)
