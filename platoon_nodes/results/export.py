"""Writing a run's trace in another program's format, a block at a time."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.core.files import replacing
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.onboard.state import FALLBACK
from platoon_nodes.results.folder import VERSION
from platoon_nodes.results.result import Result
from platoon_nodes.results.run import Run, block_of, blocks, load_run, row_count, stamps, strangers
from platoon_nodes.results.trace import WHOLE_COLUMNS, Block, long_table

_WHOLE_OR_NONE = "ahead"
_LINES_AT_ONCE = 20_000
# The index grows with topics times chunks, and stays in memory until the file is closed.
MAX_FOLLOWERS = 2000
_CHUNK_BYTES_A_VEHICLE = 2**15

Parts = Iterable[tuple[np.ndarray, Block]]  # blocks of a trace, each with its stamps in ns


def write_csv(run: Run, parts: Parts, path: Path) -> None:
    """Write the long table as CSV, with the shortest text that reads back as each double."""
    names = ["time", "vehicle", *run.fields]
    line = ",".join("%.0f" if name == _WHOLE_OR_NONE else "%r" for name in names) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(names) + "\n")
        for times_ns, block in parts:
            columns = long_table(times_ns / 1e9, block)
            for first in range(0, len(columns["time"]), _LINES_AT_ONCE):
                lists = [c[first : first + _LINES_AT_ONCE].tolist() for c in columns.values()]
                text = "".join(map(line.__mod__, zip(*lists, strict=True)))
                file.write(text.replace("nan", "NaN"))


def write_parquet(run: Run, parts: Parts, path: Path) -> None:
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
        for times_ns, block in parts:
            table = long_table(times_ns / 1e9, block)
            columns = [arrow.array(c, mask=np.isnan(c)) for c in table.values()]
            writer.write_table(arrow.Table.from_arrays(columns, schema=schema))


def _rows(run: Run, parts: Parts) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
    """A follower's beacon announces its command and flag of the step before.

    Thinning loses that command, and leaves only the row's own flag.
    """
    before = np.zeros(run.summary["count"])
    unknown = np.full_like(before, np.nan)
    was_held = np.zeros(len(before) + 1, bool)
    for times_ns, block in parts:
        for at, stamp in enumerate(times_ns.tolist()):
            row = {name: values[at] for name, values in block.items()}
            row["announced"] = np.concatenate([row["command"][:1], before])
            before = np.nan_to_num(row["command"][1:]) if run.stride == 1 else unknown
            is_held = np.zeros_like(was_held)
            is_held |= (row.get("mode") == FALLBACK) | (row.get("shielded") == 1)
            row["flagged"], was_held = was_held if run.stride == 1 else is_held, is_held
            yield stamp, row


def write_mcap(run: Run, parts: Parts, path: Path) -> None:
    """Write these blocks of a trace, each with its stamps, as a ROS 2 bag."""
    count = run.summary["count"]
    if count > MAX_FOLLOWERS:
        raise InputError(
            f"a bag has topics for at most {MAX_FOLLOWERS:,} followers, and this run has "
            f"{count:,}; export it as .parquet or .csv"
        )
    for module in ("mcap.writer", "zstandard"):
        require(module, extra="export", purpose="MCAP")
    typesys = require("rosbags.typesys", purpose="MCAP")
    from platoon_nodes.results.mcap_file import McapFile
    from platoon_nodes.results.mcap_topics import Topics

    topics = Topics(count, has_radio="mode" in run.fields)
    store, kinds = (
        typesys.get_typestore(typesys.Stores.ROS2_HUMBLE),
        dict.fromkeys(topics.types.values()),
    )
    is_sumos = "sumo" in run.summary
    mute = [i for i in strangers(run) if is_sumos or not block_of(run, i).get("beacons", True)]
    about = {"version": VERSION, "stride": run.stride, "status": run.summary["status"]}
    with path.open("wb") as file, np.errstate(invalid="ignore", over="ignore"):
        bag = McapFile(
            file,
            topics.types,
            {kind: store.generate_msgdef(kind, ros_version=2)[0] for kind in kinds},
            ("platoon_nodes", {key: str(value) for key, value in about.items()}),
            max(2**20, count * _CHUNK_BYTES_A_VEHICLE),
        )
        for stamp, row in _rows(run, parts):
            bag.add_step(stamp, topics.step(stamp, row), topics.is_sent(row, mute))
        bag.finish()


WRITERS = {".csv": write_csv, ".parquet": write_parquet, ".mcap": write_mcap}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExportResult(Result):
    """The file that was written. `notes` says where the trace falls short of the whole scenario."""

    path: Path
    steps: int
    vehicles: int
    notes: list[str]


def _caveats(run: Run) -> list[str]:
    """How the trace falls short of the whole scenario."""
    notes = []
    if run.stride > 1:
        notes.append(
            f"The run was too large to record whole: it is thinned to one step in {run.stride}."
        )
    if run.summary["status"] != "completed":
        reason = run.summary.get("error") or f"it was {run.summary['status']}"
        notes.append(f"The run is incomplete: {reason}.")
    return notes


def export(
    run: Run | str | os.PathLike[str],
    file: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    progress: Progress = no_progress,
) -> ExportResult:
    """Write a run as .csv, .parquet or .mcap, by the extension of `file`.

    Args:
        run: a Run, or a run folder.
        file: where to write it. It appears whole or not at all.
        overwrite: replace `file` if it exists.
        progress: is called with the rows done and their total.

    Bad input raises InputError.
    """
    run, path = run if isinstance(run, Run) else load_run(run), Path(file)
    write = WRITERS.get(path.suffix.lower())
    if write is None:
        raise InputError(f"{path}: expected a name that ends in one of {', '.join(WRITERS)}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device; name a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists; choose another name, or add --overwrite")
    if not len(run.position):
        raise InputError(f"{run.folder} has nothing to export: it ended before its first step")

    def stamped() -> Iterator[tuple[np.ndarray, Block]]:
        for first, block in blocks(run):
            end = first + len(block["position"])
            yield stamps(run, np.arange(first, end)), block
            progress(end, row_count(run))

    with replacing(path) as scratch:
        write(run, stamped(), scratch)
    steps, vehicles = run.position.shape
    return ExportResult(path=path, steps=steps, vehicles=vehicles, notes=_caveats(run))
