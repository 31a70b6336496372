"""`platoon_nodes.sweep`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from platoon_nodes.commands.api import arguments
from platoon_nodes.commands.api.arguments import DEFAULT_PLOTS, FORMATS, MOST_PROCESSES, File, warn
from platoon_nodes.commands.experiments.grid import Grid, cases_from, varied_from
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.commands.experiments.sweep import SweepResult, run_sweep
from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.progress import Progress, Say, no_progress
from platoon_nodes.results.output_folder import new_folder
from platoon_nodes.scenario.load import Source
from platoon_nodes.scenario.metrics import SWEPT
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.tables.routine import for_display

_MOST_NOTES = 8


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a sweep, and `result` tells of the runs that are kept."""

    def __init__(self, result: SweepResult) -> None:
        super().__init__(f"after {result.runs} of {result.total} runs, in {result.folder}")
        self.result = result


def sweep(
    scenario: Source = None,
    *,
    vary: Mapping[str, object] | Sequence[str] = (),
    cases: Mapping[str, Mapping[str, object]] | File | None = None,
    seeds: int = 1,
    out: File | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    processes: int | None = None,
    plot: Sequence[str] = DEFAULT_PLOTS,
    format: str = "pdf",
    overrides: Overrides = (),
    progress: Progress = no_progress,
    say: Say = warn,
) -> SweepResult:
    """Run a scenario over values of its keys, named cases and seeds.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        vary: each key's values, as in {"network.loss": [0, 0.1]}.
        cases: named sets of overrides, as in {"slow": {"platoon.lag": 0.5}}, or a file of them.
        seeds: runs at each point, from the scenario's seed upward.
        out: the sweep's folder, in which the same call resumes. By default, new under runs/.
        overwrite: discard an earlier sweep in `out`.
        scheduler: the address of a Dask cluster to run on.
        processes: local cores to use. By default, all.
        plot: the fields to plot. An empty list draws none.
        format: of the plots: "pdf", "svg" or "png".
        overrides: for every run, a dict such as {"platoon.count": 20}.
        progress: is called with the runs done and their total.
        say: takes each remark. By default they are logged as warnings.

    A run that fails is a row of the table, and raises nothing. Bad input raises InputError. Ctrl-C
    raises KeyboardInterrupt, once the table holds the runs that are done.
    """
    form, metrics = arguments.choice("format", format, FORMATS), arguments.several(plot)
    for metric in metrics:
        if metric not in (known := (*SWEPT, "collision_rate", "safe_gap", "saving")):
            raise InputError(f"--plot {metric}: no such field; {suggest(metric, known)}")
    if processes is not None:
        processes = arguments.whole("processes", processes, 1, MOST_PROCESSES)
        if scheduler is not None:
            raise InputError("--processes is for local sweeps; a cluster uses all of its workers")
    grid = Grid(varied_from(vary), cases_from(cases), arguments.whole("seeds", seeds, 1, 2**53))
    plan = make_plan(scenario, grid, overrides)
    for note in for_display(plan.notes)[:_MOST_NOTES]:
        say(note)
    folder = new_folder(f"sweep-{plan.name}") if out is None else Path(out)
    result = run_sweep(
        plan,
        folder,
        scheduler=scheduler,
        processes=processes,
        overwrite=overwrite,
        metrics=metrics,
        form=form,
        progress=progress,
        say=say,
    )
    if result.status == "interrupted":
        raise SweepInterrupted(result)
    return result
