"""Writing a run's trace in another program's format, a block at a time."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import replacing
from platoon_nodes.core.progress import Progress
from platoon_nodes.results.export_mcap import write_mcap
from platoon_nodes.results.export_tables import write_csv, write_parquet
from platoon_nodes.results.run import Run, blocks, row_count, stamps
from platoon_nodes.results.trace import Block

WRITERS = {".csv": write_csv, ".parquet": write_parquet, ".mcap": write_mcap}


def export(
    run: Run,
    path: Path,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    """Write a run in the format of the path's extension, whole or not at all."""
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
            if progress:
                progress(end, row_count(run))

    with replacing(path) as scratch:
        write(run, stamped(), scratch)


def caveats(run: Run) -> list[str]:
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
