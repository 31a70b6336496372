"""Two ways to run the one loop: compiled over tiles, or as plain Python."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.engine.compiled.arguments import Overlaid
from platoon_nodes.engine.compiled.overlays import COPIES, are_copies
from platoon_nodes.engine.compiled.tiles import HALO, TileStore, lone_record, tiling_of
from platoon_nodes.engine.limits import MAX_WAITING_BYTES
from platoon_nodes.engine.loop import NO_STEPS, Buffers, Chunk, advance_tile, advance_tiles
from platoon_nodes.scenario.layout.columns import Layout, lay_out, load_dynamics, load_laws
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.links.channel import LOST
from platoon_nodes.world.links.settings import ring_size
from platoon_nodes.world.radio.state import Air
from platoon_nodes.world.record import CHANGE_SIZE
from platoon_nodes.world.store import ListStore


def _buffers(scenario: Scenario, layout: Layout, vehicle_at: np.ndarray, steps: int) -> Buffers:
    tiles, width = vehicle_at.shape
    ring = ring_size(layout.ring_depth, width) if scenario.uses_links else 0
    if 8 * tiles * (ring + (layout.queue_depth + layout.history_depth) * width) > MAX_WAITING_BYTES:
        raise InputError(
            f"holding the delayed beacons and commands would take over "
            f"{MAX_WAITING_BYTES >> 30} GiB; use fewer vehicles, shorter delays or a longer period"
        )
    weights, columns = (
        np.ascontiguousarray(array[:, vehicle_at].swapaxes(0, 1))
        for array in (scenario.disturbances.weights, scenario.disturbances.columns)
    )
    return Buffers(
        pool=np.array(layout.pool),
        weights=weights,
        columns=columns,
        ring=np.full((tiles, ring), float(LOST)),
        queue=np.zeros((tiles, layout.queue_depth * width)),
        changes=np.zeros((tiles, steps * width * scenario.uses_safety, CHANGE_SIZE), np.int64),
        diverged=np.zeros((tiles, 2), np.int64),
        laws=np.zeros((tiles, 0, 2), np.int64),
    )


def _chunk_steps(scenario: Scenario, vehicle_steps: int) -> int:
    return max(vehicle_steps // (scenario.count + 8 + scenario.disturbances.width), 1)


class PlainStepper:
    def __init__(self, scenario: Scenario) -> None:
        width = scenario.count + 2
        self.layout = layout = lay_out(scenario, width)
        self.store = ListStore(scenario.count, layout.columns)
        self.max_steps = _chunk_steps(scenario, 5_000)
        vehicle_at = np.minimum(np.arange(width), scenario.count)[None]
        buffers = _buffers(scenario, layout, vehicle_at, self.max_steps)
        inputs = ("pool", "weights", "columns", "ring", "queue")
        self.buffers = buffers._replace(
            **{name: getattr(buffers, name).tolist() for name in inputs}
        )
        self._plugins = load_laws(scenario)
        self.buffers = self.buffers._replace(dynamics=load_dynamics(scenario))
        self._history = [0.0] * (layout.history_depth * width) if scenario.uses_shield else None
        self.medium = layout.air.plain_medium() if layout.air else None

    def advance(self, chunk: Chunk, collect: Callable[[], None]) -> np.ndarray:
        """Run a chunk, and give the changes of mode in it. `collect` reads new collisions."""
        platoon = self.store.platoon
        platoon.changes = platoon.next_row = 0
        chunk = chunk._replace(leader=chunk.leader.tolist(), integrals=chunk.integrals.tolist())
        while platoon.next_row < len(chunk.leader):
            advance_tile(platoon, 0, chunk, self.buffers, self._plugins, self._history, self.medium)
            if platoon.world.collisions.waiting:
                collect()
        changes: np.ndarray = self.buffers.changes[0, : platoon.changes]
        return changes

    def close(self) -> None:
        pass


class CompiledStepper:
    def __init__(self, scenario: Scenario, threads: int, *, keeps_copies: bool = True) -> None:
        """Without `keeps_copies`, the columns of `overlays.COPIES` may not be read from `store`."""
        tiling = tiling_of(scenario.count, threads)
        layout = lay_out(scenario, tiling.width)
        self.store = TileStore(tiling, layout.columns)
        self.max_steps = _chunk_steps(scenario, 500_000) if tiling.tiles == 1 else HALO
        self.buffers = _buffers(scenario, layout, tiling.vehicle_at, self.max_steps)
        self._logged, self._next_row = self.store.view("changes"), self.store.view("next_row")
        self._has_collided = self.store.view("world.collisions.waiting")
        history = np.zeros((tiling.tiles, layout.history_depth * tiling.width))
        self._history = history if scenario.uses_shield else None
        self.medium = None
        if air := layout.air:
            self.medium = air.medium(lone_record(Air, scenario.count + 1, air.columns))
        self._waiting = [
            buffer.reshape(tiling.tiles, -1, tiling.width)
            for buffer in (self.buffers.ring, self.buffers.queue, history)
            if buffer.size
        ]
        self._laws = None
        if scenario.uses_plugins:
            from platoon_nodes.engine.compiled.users_laws import UsersLaws

            self._laws = UsersLaws(scenario, self.store)
            self.buffers = self.buffers._replace(laws=self._laws.addresses)
            self._waiting += self._laws.states
        threads = max(min(threads, tiling.tiles // 2), 1)
        self._shares = list(pairwise(tiling.tiles * n // threads for n in range(threads + 1)))
        self._pool = ThreadPoolExecutor(threads)
        self._keeps_copies = keeps_copies or scenario.uses_plugins
        self._load(scenario, layout)

    def _load(self, scenario: Scenario, layout: Layout) -> None:
        """An empty chunk compiles the loop, or loads it, before the clock starts."""
        from platoon_nodes.engine.compiled.kernel import Kernel

        tiles, buffers = Overlaid(self.store.tiles, ()), self.buffers
        if are_copies(layout.columns) and not self._keeps_copies:
            tiles, buffers = tiles._replace(overlays=COPIES), buffers._replace(ring=None)
        rest = buffers, self._history, self.medium
        self._kernels = [Kernel(advance_tiles, tiles, *share, *rest) for share in self._shares]
        self._kernels[0](NO_STEPS)

    def _run_tiles(self, chunk: Chunk) -> None:
        others = [self._pool.submit(kernel, chunk) for kernel in self._kernels[1:]]
        if not all([self._kernels[0](chunk), *(other.result() for other in others)]):
            raise self._failure()

    def _failure(self) -> RunError:
        return self._laws.failure() if self._laws else RunError("the compiled loop failed")

    def advance(self, chunk: Chunk, collect: Callable[[], None]) -> np.ndarray:
        """Run a chunk, and give the changes of mode in it. `collect` reads new collisions."""
        tiles, buffers = self.store.tiles, self.buffers
        self._logged[:] = self._next_row[:] = 0
        while min(self._next_row.tolist()) < len(chunk.leader):
            self._run_tiles(chunk)
            if any(self._has_collided.tolist()):
                collect()
        if len(tiles) > 1:
            self.store.refresh_halos(*self._waiting)
        logs = [buffers.changes[tile, :n] for tile, n in enumerate(self._logged.tolist()) if n]
        return np.concatenate(logs) if logs else buffers.changes[0, :0]

    def close(self) -> None:
        self._pool.shutdown()
