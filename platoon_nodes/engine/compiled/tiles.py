"""A platoon as NumPy records of fixed width, for the compiled loop.

All columns of a record lie at known offsets, so the compiler can vectorise every loop over them.
A long platoon is cut into tiles that fit a core's cache and overlap by HALO vehicles on each side.
In one step, news travels no further than the longest link. So a tile can run some steps by itself
before anything that it owns is wrong, and then takes its halo afresh from its neighbours.
"""

import mmap
from collections.abc import MutableSequence
from contextlib import suppress
from functools import cache, cached_property, reduce
from typing import cast

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS, Columns, far_count, fields, members
from platoon_nodes.onboard.topology import ALL_LINKS, FARTHEST
from platoon_nodes.world.record import Platoon

CAPACITY = 1024
HALO = FARTHEST
# With the leader and a spare slot. Each column starts 13 lines further round the processor's cache,
# which 100 vehicles fill. Any closer, and neighbouring columns would evict each other.
_SLOTS = CAPACITY + 13 * 8
_LINE = 64
_NUMBERS = {int: np.int64, float: np.float64}


@cache
def record_of(group: type, has_far: bool) -> np.dtype:
    """Columns first, then single numbers, padded to whole cache lines.

    It has room for all the far links or for none, so that their number needs no new compile. With
    none, the first stays as a field of no size, from which the compiler learns their type.
    """
    layout: list[tuple] = []
    numbers: list[tuple] = []
    for name, kind, is_column, _ in members(group, len(FAR_LINKS) if has_far else 1):
        if kind not in _NUMBERS:
            shape = (0,) if name in FAR_LINKS and not has_far else ()
            layout.append((name, record_of(kind, has_far), shape))
        elif is_column:
            layout.append((name, _NUMBERS[kind], (_SLOTS,)))
        else:
            numbers.append((name, _NUMBERS[kind]))
    padding = [(f"padding_{n}", np.int64) for n in range(-len(numbers) % (_LINE // 8))]
    return np.dtype(layout + numbers + padding, align=True)


def _field(records: np.ndarray, name: str) -> np.ndarray:
    return reduce(lambda part, key: part[key], name.split("."), records)


def lone_records(group: type, slots: int, columns: Columns) -> np.ndarray:
    """An array of one record of a class, which holds columns of `slots` values."""
    far = far_count(columns)
    record, known = record_of(group, far > 0), fields(group, far)
    records = aligned(record.itemsize).view(record)
    for name, value in columns.items():
        view = _field(records, name)
        (view[0, :slots] if known[name].is_column else view)[:] = value
    return records


class RecordView:
    """An array of one record, as plain Python sees a class of columns."""

    _records: np.ndarray
    _numbers: dict[str, MutableSequence[float]]

    def __init__(self, records: np.ndarray) -> None:
        vars(self).update(_records=records, _numbers={})

    def _number(self, name: str) -> MutableSequence[float]:
        if name not in self._numbers:
            self._numbers[name] = cast(MutableSequence[float], self._records[name].data)
        return self._numbers[name]

    @cached_property
    def far(self) -> list["RecordView"]:
        return [getattr(self, link) for link in FAR_LINKS[: int(self._number("far_count")[0])]]

    def __getattr__(self, name: str) -> "RecordView | MutableSequence[float] | float":
        if (number := self._numbers.get(name)) is None:
            part = self._records[name]
            if part.dtype.names or part.ndim > 1:
                vars(self)[name] = RecordView(part) if part.dtype.names else part[0].data
                return vars(self)[name]
            number = self._number(name)
        return number[0]

    def __setattr__(self, name: str, value: float) -> None:
        self._number(name)[0] = value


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

    def by_tile(self, rows: np.ndarray) -> np.ndarray:
        """From [row, vehicle] to [tile, row, slot]."""
        return np.ascontiguousarray(rows[:, self.vehicle_at].swapaxes(0, 1))

    def places_of(self, vehicle: int) -> list[tuple[int, int]]:
        """The tile and slot that own a follower, and then any that hold it in a halo."""
        is_copy = self.vehicle_at[self.halo] == vehicle
        home, own_slot = (int(part[vehicle]) for part in self.homes)
        tiles, slots = (part[is_copy].tolist() for part in self.halo)
        return [(home, own_slot), *zip(tiles, slots, strict=True)]


def aligned(size: int, is_sparse: bool = False) -> np.ndarray:
    """So many bytes of zeros, in which slot 1 starts a cache line.

    Where it `is_sparse`, it has no huge pages, in which columns that a run never uses take room.
    """
    if is_sparse:
        try:
            pages = mmap.mmap(-1, size + _LINE, mmap.MAP_PRIVATE)
        except OSError as error:
            raise MemoryError from error
        with suppress(AttributeError, OSError):  # only Linux has such pages, and not always
            pages.madvise(mmap.MADV_NOHUGEPAGE)
    memory = np.frombuffer(pages, np.uint8) if is_sparse else np.zeros(size + _LINE, np.uint8)
    start = (_LINE - 8 - memory.ctypes.data) % _LINE
    return memory[start : start + size]


def _unused_groups(columns: Columns) -> tuple[str, ...]:
    """The starts of the names of the columns that this run never reads."""
    unused = [] if columns["uses_links"] else ["channels."]
    unused += [] if columns["vehicles.uses_safety"] else ["vehicles.safety."]
    unused += [] if columns["uses_shield"] else ["vehicles.shield."]
    unused += [] if columns["vehicles.uses_orders"] else ["vehicles.orders."]
    unused += [] if columns["vehicles.uses_speed_limit"] else ["vehicles.speed_limit."]
    return tuple(unused)


class TileStore:
    """A whole platoon in `records`, one for each tile."""

    def __init__(self, tiling: Tiling, columns: Columns) -> None:
        self.tiling, far = tiling, far_count(columns)
        self._fields, record = fields(Platoon, far), record_of(Platoon, far > 0)
        self._words = aligned(tiling.tiles * record.itemsize, tiling.tiles > 1).view(np.int64)
        if tiling.tiles == 1:  # a masked access to a page that was never written is very slow
            self._words[:: mmap.PAGESIZE // 8] = 0
        self.records = self._words.view(record)
        self._views: dict[str, np.ndarray] = {}  # which take longer to make than a column to copy
        self._start: tuple[np.ndarray, np.ndarray] | None = None
        self._fill(columns)

    def restart(self, columns: Columns) -> None:
        """Put a lone tile back as it was made. From the second time on, that is one copy."""
        if self._start is None:
            spans = [(self._word_of(name), self.view(name).size) for name in self._fields]
            places = np.concatenate([np.arange(word, word + size) for word, size in spans])
            self._words[places] = 0
            self._fill(columns)
            self._start = places, self._words[places]
        self._words[self._start[0]] = self._start[1]

    def _word_of(self, name: str) -> int:
        """Where the first tile has this column."""
        return int(self.view(name).ctypes.data - self._words.ctypes.data) // 8

    def _fill(self, columns: Columns) -> None:
        tiling = self.tiling
        if tiling.tiles == 1:
            self.write(columns)
        else:  # memory that is never written takes no room
            unused = _unused_groups(columns)
            self.write({n: x for n, x in columns.items() if not n.startswith(unused) and np.any(x)})
        placing = {
            "index_offset": tiling.offsets,
            "world.first_owned": tiling.first_owned,
            "world.last_owned": tiling.last_owned,
            "world.bodies.count": tiling.counts,
            "vehicles.count": tiling.counts,
        }
        for name, values in placing.items():
            self.view(name)[:] = values
        if tiling.tiles > 1:
            self._plan_exchange(columns)

    def _plan_exchange(self, columns: Columns) -> None:
        """Work out, once, the words of memory that the halos are copied from and to."""
        unused = list(_unused_groups(columns))
        unused += [] if columns["uses_links"] else [f"vehicles.{link}." for link in ALL_LINKS]
        unused += [] if columns["world.faults.uses_faults"] else ["world.faults."]
        starts = np.array(
            [
                self._word_of(name)
                for name, field in self._fields.items()
                if field.carried and not name.startswith(tuple(unused))
            ]
        )
        size = self.records.itemsize // 8
        self._halo, self._halo_homes = (
            (starts[:, None] + tile * size + slot).ravel()
            for tile, slot in (self.tiling.halo, self.tiling.halo_homes)
        )

    def view(self, name: str) -> np.ndarray:
        """Indexed by tile, and for a column by slot too."""
        if name not in self._views:
            view = _field(self.records, name)
            self._views[name] = view[:, : self.tiling.width] if view.ndim > 1 else view
        return self._views[name]

    def read(self, name: str) -> np.ndarray:
        view = self.view(name)
        column: np.ndarray = view[0, :-1].copy() if len(view) == 1 else view[self.tiling.homes]
        return column

    def write(self, columns: Columns) -> None:
        for name, value in columns.items():
            view = self.view(name)
            if isinstance(value, (int, float)):
                view.fill(value)
            elif view.ndim > 1 and np.ndim(value):
                view[:] = np.asarray(value)[self.tiling.vehicle_at]
            else:
                view[:] = value

    def refresh_halos(self, *buffers: np.ndarray) -> None:
        """Each buffer is indexed [tile, row, slot]."""
        self._words[self._halo] = self._words[self._halo_homes]
        (tile, slot), (home_tile, home_slot) = self.tiling.halo, self.tiling.halo_homes
        for buffer in buffers:
            buffer[tile, :, slot] = buffer[home_tile, :, home_slot]
