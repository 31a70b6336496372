"""Some runs at one point of a sweep, as a worker does them."""

import json
import math
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np

from platoon_nodes import __version__
from platoon_nodes.commands.experiments.plan import Point
from platoon_nodes.commands.experiments.sweep_rows import RunRow
from platoon_nodes.core.errors import RunError, explained
from platoon_nodes.core.rounding import finite
from platoon_nodes.core.text import abridged
from platoon_nodes.engine.batch import check_batch, run_to_end
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.seeds import with_seed
from platoon_nodes.scenario.vehicles import is_unaided_person

# A worker answers with the runs that it has after this much work, so a crash loses no more.
ANSWER_SECONDS = 1.0
_LONGEST_WAIT = 5.0  # s on the clock, where the work waits or the host is busy


@dataclass(frozen=True)
class Job:
    """Some seeds at one point of a sweep."""

    index: int
    seeds: list[int]
    name: str
    point: Point
    losses: int = 0  # of workers that held it

    def __str__(self) -> str:
        cells = [f"{key}={text}" for key, text in self.point.cells.items() if key != "seed"]
        return ", ".join([*cells, f"seed {abridged(self.seeds, 1)}"])


def failure(reason: str) -> RunRow:
    """The outcome of a run that broke."""
    return {"status": "failed", "error": reason}


def journal_line(index: int, seed: int, outcome: RunRow) -> bytes:
    """A run's line in the journal."""
    entry = {"point": index, "seed": seed, "outcome": outcome}
    return json.dumps(entry, separators=(",", ":")).encode() + b"\n"


def _scenario(job: Job, seed: int, folder: Path) -> Scenario:
    document = with_files(job.point.document, lambda name: str(folder / name))
    scenario = load_scenario({**document, "seed": seed, "record": False})
    scenario.name = job.name
    return scenario


def _safe_gap_column(scenario: Scenario) -> dict[str, float | None]:
    """The greatest of `certify`'s safe gaps, or None where a vehicle has none.

    There is no column without braking limits. People who drive unaided are left out.
    """
    if np.isinf(scenario.column(braking_limit)[1 : scenario.own_count + 1]).all():
        return {}
    from platoon_nodes.analysis.certificate.stopping import stopping

    gaps, is_person = (
        stopping(scenario).safe_gaps,
        scenario.column(is_unaided_person)[1 : scenario.own_count + 1],
    )
    most = math.inf if gaps is None or is_person.all() else float(gaps[~is_person].max())
    return {"safe_gap": finite(most)}


def _outcomes(job: Job, folder: Path, threads: int) -> Iterator[RunRow]:
    """One simulation serves every seed. Whatever goes wrong in a run is its outcome."""
    simulation = None
    safe_gaps = {}  # by the peak disturbance, which a seed may change
    for seed in job.seeds:
        try:
            if simulation:
                simulation.restart(with_seed(simulation.scenario, seed))
            else:
                check_batch(scenario := _scenario(job, seed, folder))
                simulation = Simulation(scenario, threads=threads)
            summary = run_to_end(simulation, paced=False).summary
            if (peak := simulation.scenario.peak_disturbance) not in safe_gaps:
                safe_gaps[peak] = _safe_gap_column(simulation.scenario)
            scalars = {key: x for key, x in summary.items() if not isinstance(x, (list, dict))}
            outcome = cast(RunRow, scalars | safe_gaps[peak])
        except (Exception, SystemExit) as error:
            outcome, simulation = failure(str(explained(error))), None
        yield outcome


def run_job(job: Job, folder: Path, threads: int = 1) -> list[bytes]:
    """The journal's lines for the job's first runs, at least one. Its files are under `folder`."""
    due, latest = time.thread_time() + ANSWER_SECONDS, time.monotonic() + _LONGEST_WAIT
    lines = []
    for seed, outcome in zip(job.seeds, _outcomes(job, folder, threads), strict=True):
        lines.append(journal_line(job.index, seed, outcome))
        if time.thread_time() > due or time.monotonic() > latest:
            break
    return lines


def run_job_abroad(release: str, job: Job, *contents: bytes) -> list[bytes]:
    """Run on a host that has none of the input files, given the content of each."""
    if release != __version__:
        raise RunError(f"a worker has platoon_nodes {__version__}, and this host has {release}")
    with tempfile.TemporaryDirectory(prefix="platoon-") as scratch:
        for name, content in zip(job.point.files, contents, strict=True):
            Path(scratch, name).parent.mkdir(parents=True, exist_ok=True)
            Path(scratch, name).write_bytes(content)
        return run_job(job, Path(scratch))
