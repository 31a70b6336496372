"""The function that is compiled: the loop, for each of some tiles."""

from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import Floats, shared
from platoon_nodes.engine.loop import Buffers, Chunk, advance
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.radio.state import Medium
from platoon_nodes.world.record import Platoon
from platoon_nodes.world.traffic import Traffic


class LawCalls(NamedTuple):
    """Users' laws as compiled code has them. `law_calls.py` gives it the method `wish`."""

    addresses: np.ndarray  # for each law: its code, and its slots in this tile


class TiledBuffers(NamedTuple):
    """The `Buffers` of all tiles. Each has its own row of the arrays, and they share the rest."""

    pool: Floats
    weights: np.ndarray  # of the pushes, as are the columns
    columns: np.ndarray
    queue: np.ndarray
    ring: np.ndarray | None
    history: np.ndarray | None
    changes: np.ndarray
    medium: Medium | None
    traffic: Traffic | None
    board: Floats
    laws: np.ndarray


@shared
def _row(rows: np.ndarray | None, tile: int) -> Floats | None:
    if rows is None:
        return None
    return rows[tile]


def advance_tiles(
    halves: int, first: int, end: int, tiles: list[Platoon], b: TiledBuffers, chunk: Chunk
) -> bool:
    """`advance` for the tiles from `first` up to `end`."""
    is_through = True
    for tile in range(first, end):
        own = Buffers(
            pool=b.pool,
            pushes=Pushes(b.weights[tile], b.columns[tile]),
            queue=b.queue[tile],
            ring=_row(b.ring, tile),
            history=_row(b.history, tile),
            changes=b.changes[tile],
            medium=b.medium,
            traffic=b.traffic,
            board=b.board,
            laws=LawCalls(b.laws[tile]),  # type: ignore[arg-type]
            dynamics=None,
        )
        is_through &= advance(tiles[tile], own, chunk, halves)
    return is_through
