"""What a sweep's run costs beside its own steps, and how a sweep's time and memory grow.

`python benchmarks/sweep.py RUNS [SCHEDULER]` measures a sweep of another size, or on Dask.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple
from unittest.mock import patch

from platoon_nodes.core.process import core_count
from platoon_nodes.engine.batch import simulate
from platoon_nodes.engine.compiled.kernel import Kernel
from platoon_nodes.scenario.load import load_scenario

POINTS = 10
LOSSES = "network.loss.p=" + ",".join(f"{n / 100:.2f}" for n in range(1, POINTS + 1))
RUNS = 20_000


class Cost(NamedTuple):
    wall: float  # s
    processor: float  # s, of the command and its local workers
    memory: float  # MB, of the largest of those processes


def _step_seconds() -> float:
    """The processor's time within the compiled loop, for one run of `lossy`."""
    call, spent, runs = Kernel.__call__, [], 300

    def timed(kernel: Kernel, halves: int) -> int:
        start = time.thread_time()
        ended = call(kernel, halves)
        spent.append(time.thread_time() - start)
        return ended

    with patch.object(Kernel, "__call__", timed):
        for seed in range(runs + 1):
            simulate(load_scenario("lossy", {"seed": seed, "record": False}))
            if not seed:  # which loaded the loop
                spent.clear()
    return sum(spent) / runs


def _sweep(runs: int, *more: str) -> Cost:
    """From the command's start to its tables and plots."""
    with tempfile.TemporaryDirectory() as folder:
        sweep = ["sweep", "lossy", "--vary", LOSSES, "--seeds", str(runs // POINTS), *more]
        command = [sys.executable, "-m", "platoon_nodes", *sweep, "--out", folder, "--json"]
        start = time.perf_counter()
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as process:
            assert process.stdout is not None
            outcome = json.load(process.stdout)
            used = os.wait4(process.pid, 0)[2]
        wall = time.perf_counter() - start
    if outcome["failed"] or outcome["runs"] != runs or not outcome["plots"]:
        raise RuntimeError(f"the sweep did not do its runs: {outcome}")
    return Cost(wall, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)


def _whole(runs: int, cost: Cost) -> dict[str, str]:
    label = f"Sweep of {runs:,} runs of `lossy`, start-up, tables and plots included"
    place = f"{cost.wall:.1f} s on {core_count()} cores"
    return {label: f"{place} ({cost.processor:.1f} s of CPU, {cost.memory:.0f} MB)"}


def measure(runs: int = RUNS) -> dict[str, str]:
    _sweep(POINTS)  # compiles the engine, if this is its first use
    few, many = _sweep(10 * POINTS), _sweep(runs)
    each, steps = (many.processor - few.processor) / (runs - 10 * POINTS), _step_seconds()
    cost = f"{each * 1e3:.2f} ms, {each / steps:.1f} times the {steps * 1e3:.2f} ms of its steps"
    return _whole(runs, many) | {"CPU for each further run, with its row of the table": cost}


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else RUNS
    figures = (
        _whole(size, _sweep(size, "--scheduler", sys.argv[2])) if sys.argv[2:] else measure(size)
    )
    for label, figure in figures.items():
        print(f"{label}: {figure}")
