"""The trace as a long table, with a row for each step and vehicle: CSV and Parquet."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import require
from platoon_nodes.results.folder import VERSION
from platoon_nodes.results.run import Run
from platoon_nodes.results.trace import WHOLE_COLUMNS, Block, long_table

_WHOLE_OR_NONE = "ahead"
_LINES_AT_ONCE = 20_000


def write_csv(run: Run, parts: Iterable[tuple[np.ndarray, Block]], path: Path) -> None:
    """Write the long table as CSV, with the shortest text that reads back as each double."""
    names = ["time", "vehicle", *run.fields]
    line = ",".join("%.0f" if name == _WHOLE_OR_NONE else "%r" for name in names) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(names) + "\n")
        for stamps, block in parts:
            columns = long_table(stamps / 1e9, block)
            for first in range(0, len(columns["time"]), _LINES_AT_ONCE):
                lists = [c[first : first + _LINES_AT_ONCE].tolist() for c in columns.values()]
                text = "".join(map(line.__mod__, zip(*lists, strict=True)))
                file.write(text.replace("nan", "NaN"))


def write_parquet(run: Run, parts: Iterable[tuple[np.ndarray, Block]], path: Path) -> None:
    """Write the long table as Parquet, with null for NaN."""
    arrow = require("pyarrow", extra="export", purpose="Parquet")
    parquet = require("pyarrow.parquet", extra="export", purpose="Parquet")
    about = {
        "version": VERSION,
        "stride": run.stride,
        **{key: run.summary[key] for key in ("scenario", "status", "period")},
    }
    schema = arrow.schema(
        [
            (name, arrow.int32() if name in (*WHOLE_COLUMNS, _WHOLE_OR_NONE) else arrow.float64())
            for name in ("time", "vehicle", *run.fields)
        ],
        metadata={"platoon_nodes": json.dumps(about)},
    )
    # Opened here, since Arrow would read a name with a colon as an address.
    with path.open("wb") as file, parquet.ParquetWriter(file, schema) as writer:
        for stamps, block in parts:
            table = long_table(stamps / 1e9, block)
            columns = [arrow.array(c, mask=np.isnan(c)) for c in table.values()]
            writer.write_table(arrow.Table.from_arrays(columns, schema=schema))
