"""`platoon_nodes.report`."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from platoon_nodes.commands.api.arguments import File
from platoon_nodes.commands.api.output_file import OutputFile, out_file
from platoon_nodes.commands.experiments.compare_folder import CompareFolder
from platoon_nodes.commands.experiments.stored_sweep import load_sweep
from platoon_nodes.commands.experiments.sweep import SweepResult
from platoon_nodes.commands.experiments.sweep_folder import SweepFolder
from platoon_nodes.commands.reporting.page import write_report, write_sweep
from platoon_nodes.commands.runner.api import in_batch
from platoon_nodes.core.errors import InputError, require
from platoon_nodes.results.folder import MANIFEST, SCENARIO, RunFolder
from platoon_nodes.results.output_folder import OutputFolder
from platoon_nodes.results.result import Result
from platoon_nodes.results.run import Run, load_run
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides, parse_overrides


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReportResult(Result):
    """The HTML file that was written, its size, and how many runs it shows."""

    path: Path
    bytes: int
    runs: int


# The folder that the page belongs in, what writes it, and the number of its runs.
_Page = tuple[OutputFolder | None, Callable[[Path], None], int]


def report(
    run: SweepResult | Run | Source | Sequence[Run | Source] = None,
    *others: Run | Source,
    out: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
) -> ReportResult:
    """Write a report that opens offline. Several runs are compared.

    Args:
        run, others: each is a Run or a run folder. A scenario, given as `run` takes it, is first
            run in batch. One list may hold them all. The folder of a comparison stands alone,
            and so does a sweep or its folder, which gives its plots, table and worst run.
        out: the HTML file. By default, report.html in the first run's folder.
        overwrite: replace that file even if it is not as this function wrote it.
        overrides: for the scenarios among them, a dict such as {"platoon.count": 20}.

    Bad input raises InputError.
    """
    require("plotly", purpose="a report")
    run = run.folder if isinstance(run, SweepResult) else run
    sources = [*(run if isinstance(run, list | tuple) else [run]), *others]
    changes, target = parse_overrides(overrides), out_file(out, "report", overwrite)
    if not sources:
        raise InputError("expected at least one run to report on")
    if changes and any(map(_has_run, sources)):
        raise InputError("`overrides` cannot change a run that is done; give its scenario instead")
    owner, write, runs = _stored(sources) or _of_runs(sources, changes, keep=out is None)
    if target is None:
        if owner is None:
            raise InputError("this run was kept in memory, so `out` must name the report's file")
        target = OutputFile(owner.path / "report.html", "report", "--out", overwrite)
    with target.writing() as path:
        write(path)
    if out is None and owner:
        owner.settle([path])
    return ReportResult(path=path, bytes=path.stat().st_size, runs=runs)


def _of_runs(sources: list[Run | Source], overrides: Overrides, *, keep: bool) -> _Page:
    runs = [_run_of(source, overrides, keep=keep) for source in sources]
    owner = RunFolder(runs[0].folder) if runs[0].folder else None
    return owner, partial(write_report, runs), len(runs)


def _stored(sources: list[Run | Source]) -> _Page | None:
    """That of a sweep or a comparison, if one is among the sources."""
    for folder in (Path(source) for source in sources if isinstance(source, str | os.PathLike)):
        if (folder / MANIFEST).exists():
            continue
        if (folder / SweepFolder.manifest).is_file():
            if len(sources) > 1:
                raise InputError(f"{folder} holds a sweep, which is reported alone")
            sweep = load_sweep(folder)
            write = partial(write_sweep, sweep)
            return SweepFolder(folder), write, sweep.tables.count("runs")
        if standings := CompareFolder(folder).standings():
            if len(sources) > 1:
                raise InputError(
                    f"{folder} holds a comparison, which is reported alone; to set its runs beside "
                    f"others, name the folders in {folder / 'runs'}"
                )
            runs = [own.run for own in standings if own.run]
            write = partial(write_report, runs, standings=standings)
            return CompareFolder(folder), write, len(runs)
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
    run = in_batch(load_scenario(source, overrides), None, keep=keep)
    if run.summary["status"] == "interrupted":
        raise KeyboardInterrupt
    return run
