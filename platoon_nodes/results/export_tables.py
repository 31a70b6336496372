"""The trace as a long table, with a row for each step and vehicle: CSV, Parquet and pandas."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from platoon_nodes.core.errors import require
from platoon_nodes.results.blocks import Block, changes_order, stamps, with_meaning
from platoon_nodes.results.folder import VERSION
from platoon_nodes.results.run import Run

_WHOLE = ("vehicle", "mode", "shielded", "leader")
_WHOLE_OR_NONE = "ahead"
_LINES_AT_ONCE = 20_000


def _long(times_ns: np.ndarray, block: Block) -> dict[str, np.ndarray]:
    """Flat columns, with NaN for what a vehicle does not have, and no row while it is away."""
    vehicles = block["position"].shape[1]
    columns = {
        "time": np.repeat(times_ns / 1e9, vehicles),
        "vehicle": np.tile(np.arange(vehicles), len(times_ns)),
    }
    columns |= {name: with_meaning(block, name).ravel() for name in block}
    if changes_order(block):
        is_there = ~np.isnan(columns["leader"])
        columns = {name: column[is_there] for name, column in columns.items()}
    return {name: c.astype(np.int32) if name in _WHOLE else c for name, c in columns.items()}


def data_frame(run: Run) -> Any:
    pandas = require("pandas", extra="export", purpose="a data frame")
    whole = {name: run.column(name) for name in run.fields}
    return pandas.DataFrame(_long(stamps(run, np.arange(len(run.position))), whole))


def write_csv(run: Run, parts: Iterable[tuple[np.ndarray, Block]], path: Path) -> None:
    """Each number is the shortest text that reads back as the same double."""
    names = ["time", "vehicle", *run.fields]
    line = ",".join("%.0f" if name == _WHOLE_OR_NONE else "%r" for name in names) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(names) + "\n")
        for part in parts:
            columns = _long(*part)
            for first in range(0, len(columns["time"]), _LINES_AT_ONCE):
                lists = [c[first : first + _LINES_AT_ONCE].tolist() for c in columns.values()]
                text = "".join(map(line.__mod__, zip(*lists, strict=True)))
                file.write(text.replace("nan", "NaN"))


def write_parquet(run: Run, parts: Iterable[tuple[np.ndarray, Block]], path: Path) -> None:
    arrow = require("pyarrow", extra="export", purpose="Parquet")
    parquet = require("pyarrow.parquet", extra="export", purpose="Parquet")
    about = {
        "version": VERSION,
        "stride": run.stride,
        **{key: run.summary[key] for key in ("scenario", "status", "period")},
    }
    schema = arrow.schema(
        [
            (name, arrow.int32() if name in (*_WHOLE, _WHOLE_OR_NONE) else arrow.float64())
            for name in ("time", "vehicle", *run.fields)
        ],
        metadata={"platoon_nodes": json.dumps(about)},
    )
    # Opened here, since Arrow would read a name with a colon as an address.
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for part in parts:
            columns = [arrow.array(c, mask=np.isnan(c)) for c in _long(*part).values()]
            writer.write_table(arrow.Table.from_arrays(columns, schema=schema))
