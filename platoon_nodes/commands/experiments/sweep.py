"""Running a sweep's plan into its folder."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from platoon_nodes.commands.experiments import cluster, sweep_folder
from platoon_nodes.commands.experiments.journal import Backlog
from platoon_nodes.commands.experiments.local import run_locally
from platoon_nodes.commands.experiments.plan import SweepPlan
from platoon_nodes.commands.experiments.sweep_rows import PointRow
from platoon_nodes.commands.experiments.sweep_table import Tables, write_tables
from platoon_nodes.core.process import stop_requests
from platoon_nodes.core.progress import Progress, Say, no_progress, no_say
from platoon_nodes.results.result import Result

_MANY_RUNS = 100_000  # whose tables take long enough to say so


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SweepResult(Result):
    """Where a sweep's files are, and how many of its `total` runs are done and have failed."""

    status: str
    runs: int
    total: int
    resumed: int
    failed: int
    table: Path | None
    plots: list[Path]
    replay: dict[str, str]
    folder: Path = field(repr=False)
    keys: list[str] = field(repr=False)  # the columns that tell points apart
    tables: Tables = field(repr=False)

    @property
    def medians(self) -> list[PointRow]:
        """The rows of medians.csv: each point's collision rate and figures, with intervals."""
        return self.tables.medians


def run_sweep(
    plan: SweepPlan,
    out: Path,
    *,
    scheduler: str | None = None,
    processes: int | None = None,
    overwrite: bool = False,
    metrics: Sequence[str] = (),
    form: str = "pdf",
    progress: Progress = no_progress,
    say: Say = no_say,
) -> SweepResult:
    """Do the runs that the folder lacks. Whatever ends the sweep, its tables hold what is done.

    A sweep that completes gets plots of `metrics`, in the format `form`.
    """
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        folder = out.resolve()
        files = sweep_folder.SweepFolder(folder)
        names = (f"{metric}{kind}.{form}" for metric in metrics for kind in ("", "_map"))
        plots = [folder / sweep_folder.PLOTS / name for name in names]
        journal = stack.enter_context(
            files.journal(plan, overwrite=overwrite, plots=plots, say=say)
        )
        if resumed := journal.done:
            say(f"Resuming: {resumed} of {plan.grid.runs} runs are done.")
        progress(resumed, plan.grid.runs)
        backlog = Backlog(plan, journal, progress)
        with stop_requests() as stops:
            try:
                if client is None:
                    run_locally(backlog, folder, processes, stops, say)
                else:
                    cluster.run_on_cluster(client, backlog, plan.files, stops, say)
            finally:
                if journal.done >= _MANY_RUNS:
                    say("Writing the tables.")
                tables = write_tables(plan, folder, journal)
        is_whole, drawn = journal.done == plan.grid.runs, []
        if is_whole:
            files.add(*plots)
            drawn = [*_plots(tables, plan, metrics, out / sweep_folder.PLOTS, form, say)]
    chosen = {"least_gap": tables.least_gap, "first_failure": tables.first_failure}
    return SweepResult(
        status="completed" if is_whole else "interrupted",
        runs=journal.done,
        total=plan.grid.runs,
        resumed=resumed,
        failed=tables.failed,
        table=out / sweep_folder.TABLE if journal.done else None,
        plots=drawn,
        replay={name: row["replay"] for name, row in chosen.items() if row},
        folder=folder,
        keys=plan.grid.keys,
        tables=tables,
    )


def _plots(
    tables: Tables, plan: SweepPlan, metrics: Sequence[str], folder: Path, form: str, say: Say
) -> Iterator[Path]:
    for metric in dict.fromkeys(metrics):
        from platoon_nodes.commands.reporting.sweep_plots import MAX_PANELS, plot_sweep

        if not (drawn := plot_sweep(tables.medians, plan.grid.keys, metric, folder, form)):
            say(f"No plot of {metric}: it has no values, or needs over {MAX_PANELS} panels.")
        yield from drawn
