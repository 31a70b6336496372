"""A run's columns as tiles of records, and its buffers as arrays, for the compiled loop."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import cast

import numpy as np

from platoon_nodes.core.columns import Columns, Floats, Group, Pool
from platoon_nodes.core.errors import RunError
from platoon_nodes.engine.compiled.arguments import Overlaid, absent, floats
from platoon_nodes.engine.compiled.kernel import Kernel, is_compiled
from platoon_nodes.engine.compiled.overlays import COPIES, are_copies
from platoon_nodes.engine.compiled.tile_loop import TiledBuffers, advance_tiles
from platoon_nodes.engine.compiled.tiles import (
    HALO,
    RecordView,
    TileStore,
    Tiling,
    aligned,
    lone_records,
    record_of,
)
from platoon_nodes.engine.loop import Chunk
from platoon_nodes.engine.memory import buffer_sizes, chunk_steps
from platoon_nodes.scenario.layout.air import AirLayout
from platoon_nodes.scenario.layout.columns import Layout, lay_out
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.seeds import is_shaped_by_seed, redrawn
from platoon_nodes.world.links.channel import LOST
from platoon_nodes.world.links.settings import ring_width
from platoon_nodes.world.radio.curves import blank_curves
from platoon_nodes.world.radio.state import Air, Medium
from platoon_nodes.world.record import CHANGE_SIZE, Platoon
from platoon_nodes.world.store import Store
from platoon_nodes.world.traffic import Traffic


class CompiledMemory:
    """Unless it `is_watched`, the columns of `overlays.COPIES` may not be read from Python.

    Raises NotCompiled for a user's law that Numba refuses.
    """

    def __init__(self, scenario: Scenario, threads: int, *, is_watched: bool) -> None:
        self._tiling = tiling = Tiling(scenario.count, threads)
        layout = lay_out(scenario, tiling.width)
        self._tiles = TileStore(tiling, layout.columns)
        self.store: Store = self._tiles
        views = (RecordView(self._tiles.records[at : at + 1]) for at in range(tiling.tiles))
        self.tiles = cast(list[Platoon], list(views))
        is_whole = tiling.tiles == 1
        self.chunk_steps = chunk_steps(scenario, 500_000) if is_whole else HALO // scenario.reach
        is_bare = not (is_watched or scenario.uses_plugins or scenario.uses_traffic)
        self._overlays = COPIES if is_bare and are_copies(layout.columns) else ()
        # A long platoon's layout takes much memory, and little of its run's time.
        self._layout = layout if is_whole and not is_shaped_by_seed(scenario) else None
        threads = max(min(threads, tiling.tiles // 2), 1)
        self._shares = list(pairwise(tiling.tiles * n // threads for n in range(threads + 1)))
        self._threads = ThreadPoolExecutor(threads)
        changes = self.chunk_steps * tiling.width * scenario.uses_safety
        self.changes = np.zeros((tiling.tiles, changes, CHANGE_SIZE), np.int64)
        self._begin(scenario, layout)

    def restart(self, scenario: Scenario) -> bool:
        if self._layout:
            layout, drawn = redrawn(self._layout, scenario)
            self._tiles.restart(layout.columns)
            self._tiles.write(drawn)
            self._begin(scenario, layout)
        return self._layout is not None

    def _begin(self, scenario: Scenario, layout: Layout) -> None:
        """Make the buffers, each of which is indexed by tile first."""
        tiling, pushes = self._tiling, scenario.disturbances
        *sizes, board = buffer_sizes(scenario, layout, tiling.width)
        ring, queue, history = (
            aligned(8 * tiling.tiles * size).view(float).reshape(tiling.tiles, size)
            for size in sizes
        )
        ring.fill(LOST)
        widths = (ring, ring_width(tiling.width)), (queue, tiling.width), (history, tiling.width)
        self._carried = [x.reshape(len(x), -1, width) for x, width in widths if x.size]
        self._laws, addresses = None, np.zeros((tiling.tiles, 0, 2), np.int64)
        if scenario.uses_plugins:
            from platoon_nodes.engine.compiled.users_laws import UsersLaws

            self._laws = UsersLaws(scenario, self._tiles)
            addresses = self._laws.addresses
            self._carried += self._laws.states
        traffic = self.traffic = self.medium = self.air = None
        if layout.traffic:
            traffic, self.traffic = _record(Traffic, scenario, layout.traffic)
        if layout.air:
            air, self.air = _record(Air, scenario, layout.air.columns)
            self.medium = layout.air.medium(air)
        self.history: Sequence[float] = history[0].data
        # The plainest runs have a loop of their own, and all others share one.
        is_full = not self._overlays
        no_medium, no_traffic = _absent(scenario.far_count > 0) if is_full else (None, None)
        self.pool = Pool(layout.pool)
        self._buffers = TiledBuffers(
            pool=floats(layout.pool),
            weights=tiling.by_tile(pushes.weights),
            columns=tiling.by_tile(pushes.columns),
            queue=queue,
            ring=ring if is_full else None,
            history=history if is_full or scenario.uses_shield else None,
            changes=self.changes,
            medium=self.medium or no_medium,
            traffic=no_traffic if traffic is None else traffic,
            board=cast(Floats, np.zeros(board)),
            laws=addresses,
        )

    def slots_of(self, vehicle: int) -> list[tuple[Platoon, int]]:
        return [(self.tiles[tile], slot) for tile, slot in self._tiling.places_of(vehicle)]

    def open(self, chunk: Chunk) -> None:
        if len(self.tiles) > 1 and chunk.first_step:
            self._tiles.refresh_halos(*self._carried)
        self._chunk = chunk
        self._bind()

    def _arguments(self, chunk: Chunk) -> tuple[object, ...]:
        return Overlaid(self._tiles.records, self._overlays), self._buffers, chunk

    def is_compiled(self, chunk: Chunk) -> bool:
        """Whether `open` would find the loop's machine code ready."""
        return is_compiled(advance_tiles, *self._shares[0], *self._arguments(chunk))

    def _bind(self) -> None:
        """This compiles the loop, or loads it, if that has not been done."""
        rest = self._arguments(self._chunk)
        self._kernel, *self._others = (Kernel(advance_tiles, *x, *rest) for x in self._shares)

    def advance(self, halves: int) -> bool:
        if len(self.pool.values) > len(self._buffers.pool):  # a link was tuned in, with its lists
            self._buffers = self._buffers._replace(pool=floats(self.pool.values))
            self._bind()
        endings = self._in_threads(halves) if self._others else (self._kernel(halves),)
        if Kernel.RAISED in endings:
            raise self._laws.failure() if self._laws else RunError("the compiled loop failed")
        return all(endings)

    def _in_threads(self, halves: int) -> Sequence[int]:
        others = [self._threads.submit(kernel, halves) for kernel in self._others]
        return [self._kernel(halves), *(other.result() for other in others)]

    def close(self) -> None:
        self._threads.shutdown()


@cache
def _absent(has_far: bool) -> tuple[Medium, Traffic]:
    """What stands for the medium and for the traffic in a run that has none."""
    air, traffic = (np.recarray(1, record_of(group, has_far))[0] for group in (Air, Traffic))
    return absent(AirLayout({}, blank_curves()).medium(air)), absent(traffic)


def _record(group: type[Group], scenario: Scenario, columns: Columns) -> tuple[Group, Group]:
    """A class of columns as a record for compiled code, and as plain Python sees that."""
    records = lone_records(group, scenario.count + 1, columns)
    return records.view(np.recarray)[0], cast(Group, RecordView(records))
