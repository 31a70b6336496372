"""A sweep read back from its folder, with its worst run made anew, since it keeps no traces."""

import csv
import math
import re
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from platoon_nodes.commands.experiments.csv_tables import Row, safe_cell
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.medians import KEPT
from platoon_nodes.commands.experiments.sweep_folder import (
    MANIFEST,
    PLOTS,
    TABLE,
    SweepFolder,
    point_file,
    replay_command,
)
from platoon_nodes.commands.experiments.sweep_rows import RunRow
from platoon_nodes.commands.experiments.sweep_table import Tables
from platoon_nodes.commands.runner.api import in_batch
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.paths import CODE_KEYS
from platoon_nodes.scenario.yaml_file import read_yaml

_COUNTS = ("seed", "collision_count", "failed_manoeuvres", "min_gap_vehicle")
# A gains file and a CAN block can name code in their turn.
_MAY_NAME_CODE = {*CODE_KEYS, "fmu", "gains", "can"}


@dataclass(frozen=True)
class WorstRun:
    """The run with the least gap. Where `run` is None, `remark` says why."""

    row: RunRow
    command: str
    run: Run | None
    remark: str | None


@dataclass(frozen=True)
class StoredSweep:
    """`tables` are of the runs that are done, which may be fewer than `total`."""

    name: str
    keys: list[str]
    total: int
    tables: Tables
    plotted: list[str]  # the fields that have a plot in the folder
    worst: WorstRun | None


def _text(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it as a formula."""
    return cell[1:] if safe_cell(cell[1:]) == cell else cell


def _rows(path: Path, keys: Sequence[str]) -> Iterator[RunRow]:
    kinds = dict.fromkeys(KEPT, float) | dict.fromkeys(_COUNTS, int)
    with path.open(encoding="utf-8-sig", newline="") as file:
        for cells in csv.DictReader(file):
            row: Row = {name: _text(cells[name]) for name in (*keys, "status", "replay")}
            row |= {name: _text(cells.get(name, "")) for name in ("error", "verdict")}
            yield cast(RunRow, row | {n: kinds[n](x) for n, x in cells.items() if x and n in kinds})


def _names_code(part: object, seen: set[int]) -> bool:
    if not isinstance(part, dict) or id(part) in seen:  # YAML's aliases can repeat a block
        return False
    seen.add(id(part))
    return any(x and (key in _MAY_NAME_CODE or _names_code(x, seen)) for key, x in part.items())


def _worst(folder: Path, row: RunRow, point: int) -> WorstRun:
    file = point_file(folder, point)
    command = f"{replay_command(folder.resolve(), point)} --set seed={row['seed']}"
    try:
        if _names_code(read_yaml(file), set()):
            raise InputError("its scenario names code, and a report runs none from a folder")
        run = in_batch(load_scenario(file, {"seed": row["seed"]}), None, keep=False)
    except (InputError, RunError) as error:
        return WorstRun(row, command, None, f"It is not shown: {error}.")
    gap, remark = run.summary.get("min_gap"), None
    if gap is None or not math.isclose(gap, row["min_gap"] or 0.0, rel_tol=1e-6, abs_tol=1e-6):
        remark = "Made anew, it has another least gap: the release or its files have changed."
    return WorstRun(row, command, run, remark)


def load_sweep(folder: Path) -> StoredSweep:
    """Read a sweep's folder. This runs none of the code that its scenarios name."""
    manifest = SweepFolder(folder).stored()
    if not (folder / TABLE).is_file():
        raise InputError(f"{folder} has no {TABLE} yet; the command that began the sweep writes it")
    try:
        if manifest is None:
            raise LookupError
        name, tables = str(manifest["scenario"]), Tables()
        varied: dict[str, Sequence[object]] = {str(key): x for key, x in manifest["varied"]}
        grid = Grid(varied, {x: {} for x in manifest["cases"]}, manifest["seeds"])
        deque(tables.filled_from(_rows(folder / TABLE, grid.keys), grid.keys), maxlen=0)
        if not tables.medians:
            raise ValueError
        row = tables.least_gap
        point = int(re.findall(r"point-(\d+)\.yaml", row["replay"])[-1]) if row else 0
    except (ValueError, LookupError, TypeError, ZeroDivisionError, csv.Error):
        raise InputError(
            f"{folder}: {TABLE} or {MANIFEST} is not as `platoon sweep` wrote it"
        ) from None
    drawn = {path.stem for path in (folder / PLOTS).glob("*")}
    plotted = [field for field in (*KEPT, "collision_rate") if field in drawn & METRICS.keys()]
    worst = _worst(folder, row, point) if row else None
    return StoredSweep(name, grid.keys, grid.runs, tables, plotted, worst)
