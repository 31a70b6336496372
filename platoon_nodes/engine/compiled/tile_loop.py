"""The function that is compiled: the loop, for each of some tiles."""

from typing import Any, NamedTuple

import numpy as np

from platoon_nodes.core.columns import shared
from platoon_nodes.engine.loop import Buffers, Chunk, advance
from platoon_nodes.world.motion.disturbance import Pushes


class LawCalls(NamedTuple):
    """Users' laws as compiled code has them. `law_calls.py` gives it the method `wish`."""

    addresses: np.ndarray  # for each law: its code, and its slots in this tile


@shared
def _part(by_tile: Any, tile: int) -> Any:
    if by_tile is None:
        return None
    return by_tile[tile]


def advance_tiles(halves: int, first: int, end: int, tiles: Any, b: Any, chunk: Chunk) -> bool:
    """`advance` for the tiles from `first` up to `end`. In `b`, each tile has a row of its own."""
    is_through = True
    for tile in range(first, end):
        laws: Any = LawCalls(b.laws.addresses[tile])
        own = Buffers(
            pool=b.pool,
            pushes=Pushes(b.pushes.weights[tile], b.pushes.columns[tile]),
            queue=b.queue[tile],
            ring=_part(b.ring, tile),
            history=_part(b.history, tile),
            changes=b.changes[tile],
            medium=b.medium,
            traffic=b.traffic,
            board=b.board,
            laws=laws,
            dynamics=None,
        )
        is_through &= advance(tiles[tile], own, chunk, halves)
    return is_through
