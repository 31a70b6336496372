"""Walking through a trace of any size in bounded memory."""

from collections.abc import Collection, Iterator

import numpy as np

from platoon_nodes.core.time import to_ns
from platoon_nodes.results.folder import TRACE
from platoon_nodes.results.run import Run

_BLOCK_SAMPLES = 250_000  # vehicles times rows

Block = dict[str, np.ndarray]  # each field, indexed [row, vehicle]


def row_count(run: Run) -> int:
    return len(run.position) if run.recorded else 0


def stamps(run: Run, rows: np.ndarray) -> np.ndarray:
    """The time of each row, in nanoseconds."""
    return rows * (run.stride * to_ns(run.summary["period"]))


def has_value(name: str, vehicles: int) -> np.ndarray:
    """Which vehicles a field means something for: the leader has no gap, the last no follower."""
    first = {"gap": 1, "gap_error": 1, "predecessor_age": 1, "follower_age": 1, "leader_age": 2}
    index = np.arange(vehicles)
    return (index >= first.get(name, 0)) & (index < vehicles - (name == "follower_age"))


def changes_order(fields: Collection[str]) -> bool:
    """Whether a trace tells who is ahead and who leads. It then has NaN for what is not there."""
    return "ahead" in fields


def with_meaning(block: Block, name: str) -> np.ndarray:
    """A field, with NaN for the vehicles for which it means nothing."""
    values = block[name]
    return (
        values
        if changes_order(block)
        else np.where(has_value(name, values.shape[1]), values, np.nan)
    )


def of_others(values: np.ndarray, who: np.ndarray) -> np.ndarray:
    """The values of the vehicles that `who` names, such as each one's leader."""
    found = np.take_along_axis(values, np.nan_to_num(who).astype(np.intp), axis=-1)
    return np.where(np.isnan(who), np.nan, found)


def blocks(run: Run, multiple: int = 1) -> Iterator[tuple[int, Block]]:
    """Each block with its first row. All but the last have a multiple of `multiple` rows."""
    rows, vehicles = run.position.shape
    size = multiple * max(_BLOCK_SAMPLES // (vehicles * multiple), 1)
    for first in range(0, rows, size):
        if run.folder is None:
            yield first, {name: run.column(name)[first : first + size] for name in run.fields}
            continue
        # The run's own map would keep every page that was read; this one goes with the block.
        shape = min(size, rows - first), len(run.fields), vehicles
        offset = first * shape[1] * vehicles * run.position.itemsize
        mapped = np.asarray(np.memmap(run.folder / TRACE, run.position.dtype, "r", offset, shape))
        yield first, {name: mapped[:, at] for at, name in enumerate(run.fields)}
