"""The batch engine's loop: the shared steps, with arrays in place of DDS."""

from typing import Any, NamedTuple

import numpy as np

from platoon_nodes.core.columns import shared
from platoon_nodes.onboard.control.laws import readers
from platoon_nodes.onboard.estimate import Estimate
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.step import beacon_flag, step_vehicles
from platoon_nodes.onboard.topology import AHEAD, BEHIND, FOLLOWER, LEADER, PREDECESSOR
from platoon_nodes.world.links.channel import Channel, Channels, collect, count_ages, offer
from platoon_nodes.world.radio.step import post_all_relayed, tally, transmit, write_busy
from platoon_nodes.world.record import Platoon, log_modes, write_row
from platoon_nodes.world.step import move, observe, take_commands

_READ_PREDECESSOR, _READ_FOLLOWER, _READ_LEADER = map(readers, (PREDECESSOR, FOLLOWER, LEADER))


class Chunk(NamedTuple):
    """A run of steps: its inputs by step, and room for the rows that it records."""

    first_step: int
    last_step: int  # of the whole run, after which nothing moves
    stride: int
    leader: Any
    integrals: Any
    rows: Any


NO_STEPS = Chunk(0, 0, 0, np.zeros((0, 0)), np.zeros((0, 0)), np.zeros((0, 0, 0)))


class Buffers(NamedTuple):
    """What a tile keeps beside its columns. All but the pool are indexed by tile first."""

    pool: Any
    weights: Any
    columns: Any
    ring: Any  # None leaves the link model out of the compiled loop
    queue: Any
    changes: Any
    diverged: Any  # step and vehicle, or zeros
    laws: Any  # the addresses of users' compiled laws
    dynamics: Any = None


class LawCalls(NamedTuple):
    """In compiled code, it stands where plain Python has `PythonLaws`. See `law_calls.py`."""

    addresses: Any  # for each law: its code, and its slots in this tile


@shared
def _copy_neighbour(v: Controllers, e: Estimate, shift: int) -> None:
    for i in range(1, v.count + 1):
        j = i + shift
        e.position[i], e.speed[i], e.acceleration[i] = v.position[j], v.speed[j], v.command[j]


@shared
def _hear_directly(v: Controllers) -> None:
    """Ideal links: each estimate is the beacon itself. Only links that a law reads are copied."""
    if v.laws & _READ_PREDECESSOR:
        _copy_neighbour(v, v.predecessor, AHEAD)
    if v.uses_safety:
        for i in range(1, v.count + 1):
            v.predecessor.flag[i] = beacon_flag(v, i + AHEAD)
    if v.laws & _READ_FOLLOWER:
        _copy_neighbour(v, v.follower, BEHIND)
    if v.laws & _READ_LEADER:
        position, speed, acceleration = v.position[0], v.speed[0], v.command[0]
        for i in range(1, v.count + 1):
            v.leader.position[i], v.leader.speed[i] = position, speed
            v.leader.acceleration[i] = acceleration


@shared
def _offer_neighbour(v: Controllers, link: Channel, shift: int) -> None:
    for i in range(1, v.count + 1):
        j = i + shift
        link.offered_position[i], link.offered_speed[i] = v.position[j], v.speed[j]
        link.offered_acceleration[i], link.offered_flag[i] = v.command[j], beacon_flag(v, j)


@shared
def _hear(v: Controllers, c: Channels, step: int, now_ns: int, pool: Any, ring: Any) -> None:
    """Carry the beacons through each link's channel."""
    _offer_neighbour(v, c.predecessor, AHEAD)
    _offer_neighbour(v, c.follower, BEHIND)
    position, speed, acceleration = v.position[0], v.speed[0], v.command[0]
    for i in range(1, v.count + 1):
        c.leader.offered_position[i], c.leader.offered_speed[i] = position, speed
        c.leader.offered_acceleration[i] = acceleration
    for link, e in ((c.predecessor, v.predecessor), (c.follower, v.follower), (c.leader, v.leader)):
        offer(link, v.count, now_ns, now_ns, v.position, pool, ring)
        collect(link, e, v.count, step, ring)
        count_ages(link, e, v.count, now_ns)


@shared
def _exchange(p: Platoon, step: int, pool: Any, ring: Any) -> None:
    if ring is not None:
        if p.uses_links:
            _hear(p.vehicles, p.channels, step, step * p.world.period_ns, pool, ring)
            return
    _hear_directly(p.vehicles)


@shared
def _of_tile(by_tile: Any, tile: int) -> Any:
    if by_tile is None:
        return None
    return by_tile[tile]


@shared
def advance_tile(
    p: Platoon, tile: int, chunk: Chunk, buffers: Buffers, plugins: Any, history: Any, medium: Any
) -> None:
    w, v, pool, ring = p.world, p.vehicles, buffers.pool, _of_tile(buffers.ring, tile)
    weights, columns, queue = buffers.weights[tile], buffers.columns[tile], buffers.queue[tile]
    # The loop stops after a collision, and goes on from there once that has been collected.
    for row in range(p.next_row, len(chunk.leader)):
        if w.collisions.waiting:
            return
        p.next_row = row + 1
        step, leader = chunk.first_step + row, chunk.leader[row]
        w.bodies.position[0] = v.position[0] = leader[0]
        w.bodies.speed[0] = v.speed[0] = leader[1]
        w.command[0] = v.command[0] = leader[2]
        diverged = observe(w, v, step, pool)
        if diverged:
            buffers.diverged[tile, 0], buffers.diverged[tile, 1] = step, diverged + p.index_offset
            p.next_row = len(chunk.leader)
            return
        if medium is not None:
            transmit(medium, p, step, pool)
            post_all_relayed(medium, p, step, ring)
        _exchange(p, step, pool, ring)
        if medium is not None:
            tally(medium, p, step, pool)
        step_vehicles(v, step * w.period_ns, pool, plugins, None, history)
        take_commands(w, v, step, pool)
        if v.uses_safety:
            log_modes(p, step, buffers.changes[tile])
        if chunk.stride and step % chunk.stride == 0:
            written = chunk.rows[(step - chunk.first_step) // chunk.stride]
            write_row(p, written)
            if medium is not None:
                write_busy(medium, written)
        if step < chunk.last_step:
            move(w, step, weights, columns, chunk.integrals[row], queue, buffers.dynamics)


def advance_tiles(
    chunk: Chunk, tiles: Any, first: int, end: int, buffers: Buffers, history: Any, medium: Any
) -> None:
    for tile in range(first, end):
        laws = LawCalls(buffers.laws[tile])
        advance_tile(tiles[tile], tile, chunk, buffers, laws, _of_tile(history, tile), medium)
