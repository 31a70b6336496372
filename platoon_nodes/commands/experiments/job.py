"""Some runs at one point of a sweep, as a worker does them."""

import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from platoon_nodes import __version__
from platoon_nodes.commands.experiments.plan import Point
from platoon_nodes.core.errors import RunError, explained
from platoon_nodes.engine.batch import simulate
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.load import load_scenario, under_seeds
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.scenario import Scenario

Outcome = dict[str, Any]  # the scalar fields of a summary

# A worker answers with the runs that it has after this much work, so a crash loses no more.
ANSWER_SECONDS = 1.0
_LONGEST_WAIT = 5.0  # s on the clock, where the work waits or the host is busy
_LEAST_SHARED = 4  # runs, for which sharing costs less than it saves
_MOST_SHARED_STEPS = 2_000_000  # of vehicles, in one run
_MOST_SHARED_SLOTS = 100_000  # vehicles times seeds


@dataclass(frozen=True)
class Job:
    index: int
    seeds: list[int]
    name: str
    point: Point
    losses: int = 0  # of workers that held it

    def __str__(self) -> str:
        more = f" and {len(self.seeds) - 1} more" * (len(self.seeds) > 1)
        cells = [f"{key}={text}" for key, text in self.point.cells.items() if key != "seed"]
        return ", ".join([*cells, f"seed {self.seeds[0]}{more}"])


def failure(reason: str) -> Outcome:
    return {"status": "failed", "error": reason}


def journal_line(index: int, seed: int, outcome: Outcome) -> bytes:
    entry = {"point": index, "seed": seed, "outcome": outcome}
    return json.dumps(entry, separators=(",", ":")).encode() + b"\n"


def outcome_of(summary: Summary) -> Outcome:
    return {key: value for key, value in summary.items() if not isinstance(value, (list, dict))}


def _scenario(job: Job, seed: int, folder: Path) -> Scenario:
    document = with_files(job.point.document, lambda name: str(folder / name))
    scenario = load_scenario({**document, "seed": seed, "record": False})
    scenario.name = job.name
    return scenario


def _run(scenario: Scenario, threads: int) -> Outcome:
    return outcome_of(simulate(scenario, threads=threads, paced=False).summary)


def _run_alone(job: Job, seed: int, folder: Path, threads: int) -> tuple[Outcome, Scenario | None]:
    """Whatever goes wrong in the run is its outcome."""
    try:
        scenario = _scenario(job, seed, folder)
        return _run(scenario, threads), scenario
    except (Exception, SystemExit) as error:
        return failure(str(explained(error))), None


def _gains_by_sharing(scenario: Scenario, alone: Outcome) -> bool:
    """Whether its preparation counts beside its steps. This also bounds what is kept."""
    size = (scenario.count + 8 + scenario.disturbances.width) * scenario.steps
    return bool(alone.get("compiled")) and size <= _MOST_SHARED_STEPS


def _run_together(
    scenario: Scenario, alone: Outcome, seeds: list[int], threads: int
) -> Iterator[Outcome]:
    """Those of the first `seeds` that can share their preparation, which may be none.

    `scenario` gave the outcome `alone`. It is run again after another seed's run, and must give the
    same, so nothing is shared where one run leaves a mark on the next.
    """
    seeds = seeds[: _MOST_SHARED_SLOTS // (scenario.count + 2)]
    if len(seeds) < _LEAST_SHARED or not _gains_by_sharing(scenario, alone):
        return
    with suppress(Exception):  # the run is done again alone, and reports what is still wrong
        scenarios = under_seeds(scenario, [seeds[0], scenario.seed, *seeds[1:]])
        outcomes = (_run(each, threads) for each in scenarios)
        first, again = next(outcomes), next(outcomes)
        if again | {"loop_seconds": 0} == alone | {"loop_seconds": 0}:
            yield first
            yield from outcomes


def _outcomes(job: Job, folder: Path, threads: int) -> Iterator[Outcome]:
    done, shares = 0, True
    while done < len(job.seeds):
        outcome, scenario = _run_alone(job, job.seeds[done], folder, threads)
        yield outcome
        done = start = done + 1
        if scenario and shares:
            for shared in _run_together(scenario, outcome, job.seeds[start:], threads):
                yield shared
                done += 1
            shares = done > start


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
