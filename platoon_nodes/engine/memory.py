"""Where a run's columns and buffers lie. This holds them in lists, for plain Python."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from platoon_nodes.core.columns import Pool, filled
from platoon_nodes.core.errors import InputError
from platoon_nodes.engine.loop import Buffers, Chunk, advance
from platoon_nodes.engine.traffic.beacons import BOARD_ROW
from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.layout.columns import Layout, lay_out, load_dynamics, load_laws
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle, fmu_keys
from platoon_nodes.world.links.channel import LOST
from platoon_nodes.world.links.settings import depth_for, ring_size
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.radio.state import Air, Medium
from platoon_nodes.world.record import CHANGE_SIZE, Platoon
from platoon_nodes.world.store import ListStore, Store
from platoon_nodes.world.traffic import Traffic

MAX_WAITING_BYTES = 4 * 2**30


class Memory(Protocol):
    """A platoon in tiles, which is one tile unless it is long and compiled."""

    store: Store
    pool: Pool
    # As plain Python sees them:
    tiles: list[Platoon]
    changes: np.ndarray  # of mode, by tile
    history: Sequence[float]  # of the first tile
    medium: Medium | None
    traffic: Traffic | None
    air: Air | None
    chunk_steps: int  # the most that a chunk may have

    def restart(self, scenario: Scenario) -> bool:
        """Go back to the start under another seed. False where a new memory is needed for that."""

    def slots_of(self, vehicle: int) -> list[tuple[Platoon, int]]:
        """Each tile that steps a vehicle and its slot there, with the one that owns it first."""

    def open(self, chunk: Chunk) -> None:
        """Take the inputs for the steps to come."""

    def advance(self, halves: int) -> bool:
        """As `loop.advance`, for every tile."""

    def close(self) -> None: ...


def check_waiting(scenario: Scenario) -> None:
    """Refuse a run whose delayed beacons and commands would take too much memory."""
    slots = scenario.count + 2
    depth = depth_for(scenario.longest_delay, scenario.period)
    beacons = ring_size(depth, slots, scenario.far_count) if scenario.uses_links else 0

    def waiting(vehicle: Vehicle) -> float:
        dead_time = vehicle["dead_time"] if fmu_keys(vehicle) or not vehicle["dynamics"] else 0
        if vehicle["brakes"]:
            dead_time = max(dead_time, stated_brakes(vehicle).dead_time)
        shield = vehicle["shield"]
        return dead_time + (dead_time + (shield["reaction_time"] or 0) if shield else 0)

    needed = 8 * (beacons + scenario.column(waiting).max() / scenario.period * slots)
    if needed > MAX_WAITING_BYTES:
        raise InputError(
            f"holding the delayed beacons and commands would take {needed / 2**30:,.1f} GiB, and "
            f"the limit is {MAX_WAITING_BYTES >> 30} GiB; use fewer vehicles, shorter delays or a "
            "longer period"
        )


def chunk_steps(scenario: Scenario, vehicle_steps: int) -> int:
    """How many steps make about so much work."""
    steps = vehicle_steps // (scenario.count + 8 + scenario.disturbances.width)
    return min(max(steps, 1), scenario.steps + 1)


def buffer_sizes(scenario: Scenario, layout: Layout, width: int) -> tuple[int, int, int, int]:
    """Those of the ring, the queue, the history and the board, for a tile of this many slots."""
    ring = ring_size(layout.ring_depth, width, scenario.far_count) if scenario.uses_links else 0
    notices = int(layout.traffic["members.notice_steps"]) * (width - 1) if layout.traffic else 0
    return ring, layout.queue_depth * width, layout.history_depth * width, notices * BOARD_ROW


class PlainMemory:
    """Without `has_laws`, the vehicles are stepped elsewhere, and users' laws are not loaded."""

    def __init__(self, scenario: Scenario, *, has_laws: bool = True) -> None:
        width = scenario.count + 2
        layout = lay_out(scenario, width)
        store = ListStore(scenario.count, layout.columns)
        self.store: Store = store
        self.pool, self.tiles = Pool(layout.pool), [store.platoon]
        self.chunk_steps = chunk_steps(scenario, 5_000)
        self.traffic = filled(Traffic, scenario.count, layout.traffic) if layout.traffic else None
        self.medium = medium = layout.air.plain_medium() if layout.air else None
        self.air = medium.air if medium else None
        ring, queue, history, board = buffer_sizes(scenario, layout, width)
        pushes, changes = scenario.disturbances, self.chunk_steps * width * scenario.uses_safety
        self.changes = np.zeros((1, changes, CHANGE_SIZE), np.int64)
        self.history: Sequence[float] = (commands := [0.0] * history)
        self.buffers = Buffers(
            pool=self.pool.values,
            pushes=Pushes._make(x.tolist() for x in (pushes.weights, pushes.columns)),
            queue=[0.0] * queue,
            ring=[float(LOST)] * ring,
            history=commands if scenario.uses_shield else None,
            changes=self.changes[0],
            medium=medium,
            traffic=self.traffic,
            board=[0.0] * board,
            laws=load_laws(scenario) if has_laws else None,
            dynamics=load_dynamics(scenario),
        )

    def restart(self, scenario: Scenario) -> bool:
        return False

    def slots_of(self, vehicle: int) -> list[tuple[Platoon, int]]:
        return [(self.tiles[0], vehicle)]

    def open(self, chunk: Chunk) -> None:
        leader, integrals = (np.asarray(x).tolist() for x in (chunk.leader, chunk.integrals))
        self.chunk = chunk._replace(leader=leader, integrals=integrals)

    def advance(self, halves: int) -> bool:
        return advance(self.tiles[0], self.buffers, self.chunk, halves)

    def close(self) -> None:
        if self.buffers.dynamics:
            self.buffers.dynamics.close()
