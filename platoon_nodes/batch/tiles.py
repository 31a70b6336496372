"""A platoon as NumPy records of fixed width, for the compiled loop.

All columns of a record lie at known offsets, so the compiler can vectorise every loop over them.
A long platoon is cut into tiles that fit a core's cache and overlap by HALO vehicles on each side.
In one step, news travels one vehicle along the string. So a tile can run HALO steps by itself
before anything that it owns is wrong, and then takes its halo afresh from its neighbours.
"""

from functools import cache, reduce
from operator import getitem
from typing import Any

import numpy as np

from platoon_nodes.core.columns import Columns, fields, members
from platoon_nodes.network.topology import LINKS
from platoon_nodes.step.record import Platoon

CAPACITY = 1024
HALO = 32
# With the leader and a spare slot, rounded up to an odd number of cache lines.
_SLOTS = CAPACITY + 8
_LINE = 64
_NUMBERS = {int: np.int64, float: np.float64}


@cache
def _record(group: type) -> np.dtype:
    """Columns first, then single numbers, padded to whole cache lines."""
    layout: list[tuple] = []
    numbers: list[tuple] = []
    for name, kind, is_column, _ in members(group):
        if kind not in _NUMBERS:
            layout.append((name, _record(kind)))
        elif is_column:
            layout.append((name, _NUMBERS[kind], (_SLOTS,)))
        else:
            numbers.append((name, _NUMBERS[kind]))
    padding = [(f"padding_{n}", np.int64) for n in range(-len(numbers) % (_LINE // 8))]
    return np.dtype(layout + numbers + padding, align=True)


def lone_record(group: type, slots: int, columns: Columns) -> Any:
    """One record of a class, which holds columns of `slots` values."""
    records, known = np.zeros(1, _record(group)), fields(group)
    for name, value in columns.items():
        view: Any = reduce(getitem, name.split("."), records)  # type: ignore[arg-type]
        (view[0, :slots] if known[name].is_column else view)[:] = value
    return records.view(np.recarray)[0]


class Tiling:
    """Which vehicles each tile steps, and which of them it owns."""

    def __init__(self, count: int, threads: int) -> None:
        self.count = count
        tiles = 1 if count <= CAPACITY else -(-count // (CAPACITY - 2 * HALO))
        tiles += -tiles % threads if tiles > 2 * threads else 0
        self.owned = -(-count // tiles)
        self.tiles = -(-count // self.owned)
        starts = np.arange(self.tiles) * self.owned
        self.offsets = np.maximum(starts - HALO, 0)
        self.counts = np.minimum(starts + self.owned + HALO, count) - self.offsets
        self.first_owned = np.where(starts > 0, HALO + 1, 0)
        self.last_owned = np.minimum(starts + self.owned, count) - self.offsets
        self.width = int(self.counts.max()) + 2

        # The vehicle in each slot of each tile, and each vehicle's own tile and slot.
        self.vehicle_at = np.minimum(self.offsets[:, None] + np.arange(self.width), count)
        self.vehicle_at[:, 0] = 0
        home = np.maximum(np.arange(count + 1) - 1, 0) // self.owned
        self.homes = home, np.arange(count + 1) - self.offsets[home]
        tile, slot = np.nonzero(home[self.vehicle_at] != np.arange(self.tiles)[:, None])
        is_halo = (slot > 0) & (slot <= self.counts[tile])
        self.halo = tile[is_halo], slot[is_halo]
        self.halo_homes = tuple(part[self.vehicle_at[self.halo]] for part in self.homes)


class TileStore:
    def __init__(self, tiling: Tiling, columns: Columns) -> None:
        self.tiling = tiling
        record = _record(Platoon)
        memory = np.zeros(tiling.tiles * record.itemsize + _LINE, np.uint8)
        start = (_LINE - 8 - memory.ctypes.data) % _LINE  # so that slot 1 starts a cache line
        self.tiles = memory[start : start + tiling.tiles * record.itemsize].view(record)
        self.write(columns)
        placing = {
            "index_offset": tiling.offsets,
            "world.first_owned": tiling.first_owned,
            "world.last_owned": tiling.last_owned,
            "world.bodies.count": tiling.counts,
            "vehicles.count": tiling.counts,
        }
        for name, values in placing.items():
            self.view(name)[:] = values
        self._plan_exchange(memory[start:], columns)

    def _plan_exchange(self, memory: np.ndarray, columns: Columns) -> None:
        """Work out, once, the words of memory that the halos are copied from and to."""
        unused = [] if columns["uses_links"] else ["channels.", *(f"vehicles.{x}." for x in LINKS)]
        unused += [] if columns["vehicles.uses_safety"] else ["vehicles.safety."]
        unused += [] if columns["uses_shield"] else ["vehicles.shield."]
        unused += [] if columns["vehicles.uses_orders"] else ["vehicles.orders."]
        unused += [] if columns["world.faults.uses_faults"] else ["world.faults."]
        starts = np.array(
            [
                (self.view(name).ctypes.data - memory.ctypes.data) // 8
                for name, field in fields(Platoon).items()
                if field.carried and not name.startswith(tuple(unused))
            ]
        )
        size = self.tiles.itemsize // 8
        self._words = memory[: len(self.tiles) * size * 8].view(np.int64)
        self._halo, self._halo_homes = (
            (starts[:, None] + tile * size + slot).ravel()
            for tile, slot in (self.tiling.halo, self.tiling.halo_homes)
        )

    def view(self, name: str) -> np.ndarray:
        return reduce(getitem, name.split("."), self.tiles)  # type: ignore[arg-type]

    def read(self, name: str) -> np.ndarray:
        column: np.ndarray = self.view(name)[self.tiling.homes]
        return column

    def write(self, columns: Columns) -> None:
        known, tiling = fields(Platoon), self.tiling
        for name, value in columns.items():
            if not known[name].is_column:
                self.view(name)[:] = value
            elif np.ndim(value):
                self.view(name)[:, : tiling.width] = np.asarray(value)[tiling.vehicle_at]
            else:
                self.view(name)[:, : tiling.width] = value

    def refresh_halos(self, *buffers: np.ndarray) -> None:
        """Each buffer is indexed [tile, row, slot]."""
        self._words[self._halo] = self._words[self._halo_homes]
        (tile, slot), (home_tile, home_slot) = self.tiling.halo, self.tiling.halo_homes
        for buffer in buffers:
            buffer[tile, :, slot] = buffer[home_tile, :, home_slot]
