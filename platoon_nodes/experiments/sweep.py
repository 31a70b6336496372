"""Running a sweep's plan into its folder."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.core.files import make_folder
from platoon_nodes.core.process import stop_requests
from platoon_nodes.experiments import cluster, sweep_folder
from platoon_nodes.experiments.job import Job, Outcome
from platoon_nodes.experiments.local import run_locally
from platoon_nodes.experiments.medians import medians
from platoon_nodes.experiments.output import Row, write_csv
from platoon_nodes.experiments.plan import SweepPlan

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Sweep:
    """`rows` is sweep.csv, and `medians` is medians.csv."""

    folder: Path
    keys: list[str]  # the columns that tell points apart
    rows: list[Row]
    medians: list[Row]
    total: int
    resumed: int

    @property
    def interrupted(self) -> bool:
        return len(self.rows) < self.total

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row["status"] != "completed"]


def _tabulate(
    plan: SweepPlan, folder: Path, outcomes: dict[tuple[int, int], Outcome]
) -> tuple[list[Row], list[Row]]:
    rows = []
    for index, seed in plan.runs:
        if outcome := outcomes.get((index, seed)):
            row: Row = {**plan.points[index].cells, "seed": seed}
            row |= {key: value for key, value in outcome.items() if key not in row}
            rows.append(row | {"replay": sweep_folder.replay_command(folder, index, seed)})
    points = medians(rows, plan.grid.keys)
    if rows:
        write_csv(folder / sweep_folder.TABLE, rows)
        write_csv(folder / sweep_folder.MEDIANS, points)
    return rows, points


def run_sweep(
    plan: SweepPlan,
    out: Path,
    *,
    scheduler: str | None = None,
    processes: int | None = None,
    overwrite: bool = False,
    progress: Progress = lambda done, total: None,
    say: Callable[[str], None] = lambda message: None,
) -> Sweep:
    """Do the runs that the folder lacks. Whatever ends the sweep, its tables hold what is done."""
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(cluster.connect(scheduler))
        folder = make_folder(out, plan.name).resolve()
        journal = stack.enter_context(sweep_folder.open_sweep(folder, plan, overwrite=overwrite))
        stops = stack.enter_context(stop_requests())
        runs = plan.runs
        jobs = [
            Job(index, seed, plan.name, plan.points[index])
            for index, seed in runs
            if (index, seed) not in journal.outcomes
        ]
        if resumed := len(runs) - len(jobs):
            say(f"Resuming: {resumed} of {len(runs)} runs are done.")
        progress(resumed, len(runs))
        if client is None:
            ended = run_locally(jobs, folder, processes, stops)
        else:
            ended = cluster.run_on_cluster(client, jobs, plan.files, stops, say)
        try:
            with closing(ended):
                for done, (job, outcome) in enumerate(ended, resumed + 1):
                    journal.add(job.index, job.seed, outcome)
                    progress(done, len(runs))
        finally:
            rows, points = _tabulate(plan, folder, journal.outcomes)
    return Sweep(folder, plan.grid.keys, rows, points, len(runs), resumed)
