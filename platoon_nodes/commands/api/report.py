"""`platoon_nodes.report`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.commands.api.arguments import File
from platoon_nodes.commands.api.output_file import OutputFile, out_file
from platoon_nodes.core.errors import InputError, require
from platoon_nodes.results.folder import MANIFEST, SCENARIO, RunFolder
from platoon_nodes.results.output_folder import OutputFolder
from platoon_nodes.results.result import Result
from platoon_nodes.results.run import Run, load_run
from platoon_nodes.results.standings import Standing
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides, parse_overrides


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReportResult(Result):
    """The HTML file that was written, its size, and how many runs it shows."""

    path: Path
    bytes: int
    runs: int


def report(
    run: Run | Source | Sequence[Run | Source] = None,
    *others: Run | Source,
    out: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
) -> ReportResult:
    """Write a report that opens offline. Several runs are compared.

    Args:
        run, others: each is a Run or a run folder. A scenario, given as `run` takes it, is first
            run in batch. One list may hold them all. The folder of a comparison stands alone.
        out: the HTML file. By default, report.html in the first run's folder.
        overwrite: replace that file even if it is not as this function wrote it.
        overrides: for the scenarios among them, a dict such as {"platoon.count": 20}.

    Bad input raises InputError.
    """
    require("plotly", purpose="a report")
    from platoon_nodes.commands.reporting.page import write_report

    sources = [*(run if isinstance(run, list | tuple) else [run]), *others]
    changes, target = parse_overrides(overrides), out_file(out, "report", overwrite)
    if not sources:
        raise InputError("expected at least one run to report on")
    if changes and any(map(_has_run, sources)):
        raise InputError("`overrides` cannot change a run that is done; give its scenario instead")
    owner: OutputFolder | None
    if compared := _stored_comparison(sources):
        owner, standings = compared
        runs = [own.run for own in standings if own.run]
    else:
        runs = [_run_of(source, changes, keep=out is None) for source in sources]
        owner, standings = RunFolder(runs[0].folder) if runs[0].folder else None, []
    if target is None:
        if owner is None:
            raise InputError("this run was kept in memory, so `out` must name the report's file")
        target = OutputFile(owner.path / "report.html", "report", "--out", overwrite)
    with target.writing() as path:
        write_report(runs, path, standings)
    if out is None and owner:
        owner.settle([path])
    return ReportResult(path=path, bytes=path.stat().st_size, runs=len(runs))


def _stored_comparison(sources: list[Run | Source]) -> tuple[OutputFolder, list[Standing]] | None:
    from platoon_nodes.commands.experiments.compare_folder import CompareFolder

    for folder in (Path(source) for source in sources if isinstance(source, str | os.PathLike)):
        if not (folder / MANIFEST).exists() and (standings := CompareFolder(folder).standings()):
            if len(sources) > 1:
                raise InputError(
                    f"{folder} holds a comparison, which is reported alone; to set its runs beside "
                    f"others, name the folders in {folder / 'runs'}"
                )
            return CompareFolder(folder), standings
    return None


def _has_run(source: Run | Source) -> bool:
    """A folder with a scenario and no run in it, as `falsify` writes one, is a scenario."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        return Path(source, MANIFEST).exists() or not Path(source, SCENARIO).exists()
    return isinstance(source, Run)


def _run_of(source: Run | Source, overrides: Overrides, *, keep: bool) -> Run:
    if isinstance(source, Run):
        return source
    if isinstance(source, str | os.PathLike) and _has_run(source):
        return load_run(source)
    from platoon_nodes.commands.runner.api import in_batch

    run = in_batch(load_scenario(source, overrides), None, keep=keep)
    if run.summary["status"] == "interrupted":
        raise KeyboardInterrupt
    return run
