"""A sweep's two tables, written from its journal a row at a time."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Literal, cast

from platoon_nodes.commands.experiments import sweep_folder
from platoon_nodes.commands.experiments.csv_tables import stream_csv, write_csv
from platoon_nodes.commands.experiments.journal import Journal
from platoon_nodes.commands.experiments.medians import Medians
from platoon_nodes.commands.experiments.plan import SweepPlan
from platoon_nodes.commands.experiments.sweep_rows import PointRow, RunRow
from platoon_nodes.core.files import writing
from platoon_nodes.results.expect import FAILED
from platoon_nodes.results.figures import is_strangers_gap


@dataclass
class Tables:
    """The rows of medians.csv, and what stands out in sweep.csv."""

    medians: list[PointRow] = field(default_factory=list)
    failed: int = 0
    first_failure: RunRow | None = None
    least_gap: RunRow | None = None
    with_failed_checks: int = 0
    with_failed_manoeuvres: int = 0
    with_strangers_gap: int = 0  # runs whose least gap is a stranger's

    def count(self, name: Literal["runs", "collided"]) -> int:
        """The sum over all points."""
        return sum(point[name] for point in self.medians)

    def filled_from(
        self, rows: Iterable[RunRow], keys: Sequence[str], scratch: Path | None = None
    ) -> Iterator[RunRow]:
        """Pass on the rows of sweep.csv. Once the last has passed, the tables are whole."""
        with tempfile.TemporaryFile(dir=scratch) as spill:
            medians = Medians(keys, spill)
            for row in rows:
                self._note(row)
                medians.add(row)
                yield row
            self.medians = medians.rows()

    def _note(self, row: RunRow) -> None:
        self.with_failed_manoeuvres += bool(row.get("failed_manoeuvres"))
        self.with_strangers_gap += is_strangers_gap(row)
        if row["status"] != "completed":
            self.failed += 1
            self.first_failure = self.first_failure or row
            return
        self.with_failed_checks += row.get("verdict") == FAILED
        gap, least = row.get("min_gap"), self.least_gap["min_gap"] if self.least_gap else None
        if gap is not None and (least is None or gap < least):
            self.least_gap = row


def _rows(plan: SweepPlan, folder: Path, journal: Journal) -> Iterator[RunRow]:
    at, command = None, ""
    for index, seed, outcome in journal.outcomes():
        if index != at:
            at, command = index, sweep_folder.replay_command(folder, index)
        place = {**plan.points[index].cells, "seed": seed}
        yield cast(RunRow, {**place, **outcome, **place, "replay": f"{command} --set seed={seed}"})


def write_tables(plan: SweepPlan, folder: Path, journal: Journal) -> Tables:
    """Write sweep.csv and medians.csv, if any run is done."""
    tables = Tables()
    if journal.done:
        rows = partial(_rows, plan, folder, journal)
        noted = tables.filled_from(rows(), plan.grid.keys, folder)
        with writing(folder):
            stream_csv(folder / sweep_folder.TABLE, noted, rows)
        write_csv(folder / sweep_folder.MEDIANS, tables.medians)
    return tables
