"""What the plot, the report and the exports cost, for 8 followers and for 1000."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from platoon_nodes.commands.reporting.page import write_report
from platoon_nodes.commands.reporting.run_plot import plot_run
from platoon_nodes.commands.runner.api import run
from platoon_nodes.results.export import WRITERS, export
from platoon_nodes.results.run import Run

OUTPUTS: dict[str, Callable[[Run, Path], object]] = {
    "plot.png": plot_run,
    "report.html": lambda result, path: write_report([result], path),
    **{f"export{suffix}": export for suffix in WRITERS},
}


def measure() -> dict[str, str]:
    figures = {}
    for count in (8, 1000):
        with tempfile.TemporaryDirectory() as folder:
            result = run(engine="batch", out=folder, overrides={"platoon.count": count})
            for name, write in OUTPUTS.items():
                path, started = Path(folder, name), time.perf_counter()
                write(result, path)
                seconds, size = time.perf_counter() - started, path.stat().st_size / 1e6
                figures[f"{name}, {count} followers for 60 s"] = f"{seconds:.2f} s, {size:.1f} MB"
    return figures


if __name__ == "__main__":
    for label, figure in measure().items():
        print(f"{label}: {figure}")
