"""`platoon_nodes.export`."""

from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.commands.api.arguments import File
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.results import export as writing
from platoon_nodes.results.result import Result
from platoon_nodes.results.run import Run, load_run


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ExportResult(Result):
    """The file that was written. `notes` says where the trace falls short of the whole scenario."""

    path: Path
    steps: int
    vehicles: int
    notes: list[str]


def export(
    run: Run | File, file: File, *, overwrite: bool = False, progress: Progress = no_progress
) -> ExportResult:
    """Write a run as .csv, .parquet or .mcap, by the extension of `file`.

    Args:
        run: a Run, or a run folder.
        file: where to write it. It appears whole or not at all.
        overwrite: replace `file` if it exists.
        progress: is called with the rows done and their total.

    Bad input raises InputError.
    """
    opened, path = run if isinstance(run, Run) else load_run(run), Path(file)
    writing.export(opened, path, overwrite=overwrite, progress=progress)
    steps, vehicles = opened.position.shape
    notes = writing.caveats(opened)
    return ExportResult(path=path, steps=steps, vehicles=vehicles, notes=notes)
