"""The shipped studies. Each gives a table, and most are sweeps with a figure."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from platoon_nodes import __version__
from platoon_nodes.commands.experiments import output
from platoon_nodes.commands.experiments.grid import Grid
from platoon_nodes.commands.experiments.join_study import join
from platoon_nodes.commands.experiments.output import Row
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.commands.experiments.radio_study import radio
from platoon_nodes.commands.experiments.sweep import run_sweep
from platoon_nodes.commands.reporting.study_plots import plot_paper
from platoon_nodes.commands.reporting.sweep_plots import heat_map, lines, save_for_print
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.files import CONFIG, locked, make_folder
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.written_files import WrittenFiles
from platoon_nodes.engine.batch import simulate
from platoon_nodes.results.result import Result
from platoon_nodes.scenario.load import SHIPPED, Source, load_scenario

VERSION = 1
MANIFEST = "study.json"
SEEDS = 20

LINKS, PAPER = CONFIG / "studies" / "links.yaml", SHIPPED / "paper.yaml"
DELAYS = [0, 0.1, 0.2, 0.4, 0.6, 0.8, 1, 1.5]
LOSSES = [0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9]
LENGTHS = [2, 5, 10, 20, 50, 100, 200, 500, 1000]
# Peak position and speed errors by ε, from the paper's Numerical Validation.
PUBLISHED = {0: (2.2, 1.9), 1: (1.9, 1.7)}
AMPLITUDES = {5: "as printed, for unit mass", 1.25: "", 1.13: "fitted", 1: ""}  # m/s²

_EPSILON, _COUNT = "platoon.controller.epsilon", "platoon.count"
_DELAY, _LOSS, _AMPLITUDE = "network.delay", "network.loss", "disturbances.0.acceleration"
_ERRORS = ("peak_position_error", "peak_speed_error")


@dataclass(frozen=True)
class Study:
    """Where a study keeps its sweeps and figures."""

    folder: Path
    progress: Progress = no_progress
    seeds: int = SEEDS

    def sweep(self, name: str, source: Source, overrides: dict[str, Any], **grid: Any) -> list[Row]:
        plan = make_plan(source, Grid(seeds=self.seeds, **grid), overrides)
        sweep = run_sweep(plan, self.folder / name, progress=self.progress)
        if sweep.status == "interrupted":
            raise KeyboardInterrupt
        if failure := sweep.tables.first_failure:
            raise RunError(f"a run in {sweep.folder} failed: {failure['error']}")
        return sweep.tables.medians

    def file(self, name: str) -> Path:
        """Where a table or a figure goes, unless a file of the user's is there."""
        path, files = self.folder / name, WrittenFiles(self.folder, "study")
        files.check([path])
        files.add([path])
        return path

    def save(self, name: str, figure: Figure) -> None:
        for form in ("pdf", "png"):
            save_for_print(figure, self.file(f"{name}.{form}"))


def _at(points: list[Row], cells: dict[str, Any]) -> list[Row]:
    return [point for point in points if all(point[k] == str(v) for k, v in cells.items())]


def longest_safe_delay(points: list[Row]) -> float | None:
    """The longest delay up to which no run collides, among points in order of delay."""
    safe = list(takewhile(lambda point: not point["collided"], points))
    return float(safe[-1][_DELAY]) if safe else None


def links(study: Study) -> list[Row]:
    cases: dict[str, dict[str, Any]] = {f"ε = {value}": {_EPSILON: value} for value in (0, 0.5, 1)}
    cases["ε = 0.5 with safety"] = {_EPSILON: 0.5, "safety": {}}
    braking = study.sweep("braking", LINKS, {}, varied={_DELAY: DELAYS, _LOSS: LOSSES}, cases=cases)
    study.save("links", heat_map(braking, "collision_rate", _DELAY, _LOSS, ["case"]))
    steady = {
        "leader": {"speed": 24},
        "disturbances": [{"type": "damped_sine", "acceleration": 1, "vehicles": [4]}],
    }
    varied = {_DELAY: DELAYS, _EPSILON: [0, 0.5, 1]}
    radios = {f"{loss:.0%} loss": {_LOSS: loss} for loss in (0, 0.8)}
    shaken = study.sweep("shaken", LINKS, steady, varied=varied, cases=radios)
    study.save("epsilon", lines(shaken, "peak_gap_error", _DELAY, _EPSILON, ["case"]))
    return [
        {"loss": loss}
        | {name: longest_safe_delay(_at(braking, {"case": name, _LOSS: loss})) for name in cases}
        for loss in LOSSES
    ]


def length(study: Study) -> list[Row]:
    cases: dict[str, dict[str, Any]] = {
        "with the leader link": {},
        "without the leader link": {"platoon.controller.kp0": 0, "platoon.controller.kv0": 0},
    }
    everyone = {"duration": 200, "period": 0.05, "disturbances.0.vehicles": "all"}
    varied = {_COUNT: LENGTHS, _EPSILON: [0, 1]}
    points = study.sweep("sweep", PAPER, everyone, varied=varied, cases=cases)
    study.save("length", lines(points, _ERRORS[0], _COUNT, _EPSILON, ["case"]))
    return [
        {"followers": count}
        | {
            f"{point['case']}, ε = {point[_EPSILON]}": point[_ERRORS[0]]
            for point in _at(points, {_COUNT: count})
        }
        for count in LENGTHS
    ]


def paper(study: Study) -> list[Row]:
    varied = {_AMPLITUDE: list(AMPLITUDES), _EPSILON: list(PUBLISHED)}
    points = study.sweep("sweep", PAPER, {}, varied=varied)
    runs = {epsilon: simulate(load_scenario(PAPER, {_EPSILON: epsilon})) for epsilon in PUBLISHED}
    caption = "1000 followers, seed 0, at the fitted amplitude of 1.13 m/s²"
    study.save("paper", plot_paper(runs, PUBLISHED, caption))

    def row(source: str, peaks: dict[int, Any], collided: str) -> Row:
        figures = {
            f"{title}, ε = {epsilon}": peaks[epsilon][place]
            for place, title in enumerate(("position", "speed"))
            for epsilon in PUBLISHED
        }
        return {"amplitude, m/s²": source, **figures, "runs that collide": collided}

    rows = [row("published", PUBLISHED, "")]
    for amplitude, remark in AMPLITUDES.items():
        own = _at(points, {_AMPLITUDE: amplitude})
        peaks = {int(point[_EPSILON]): [point[name] for name in _ERRORS] for point in own}
        collided, total = (sum(point[key] for point in own) for key in ("collided", "runs"))
        label = f"{amplitude} ({remark})" if remark else str(amplitude)
        rows.append(row(label, peaks, f"{collided} of {total}"))
    return rows


def bounds(study: Study) -> list[Row]:
    from platoon_nodes.commands.experiments.bounds_table import bounds_study

    for name in ("bounds.csv", "bounds.md"):
        study.file(name)
    return bounds_study(study.folder)


STUDIES: dict[str, tuple[Callable[[Study], list[Row]], str]] = {
    "links": (
        links,
        f"The longest delay (s), of 0 to {DELAYS[-1]}, up to which none of {SEEDS} seeds collides",
    ),
    "length": (length, f"Peak position error (m), the median of {SEEDS} seeds"),
    "paper": (paper, f"Peak errors (m, m/s) of 1000 followers, the median of {SEEDS} seeds"),
    "bounds": (bounds, "Position error (m) for each m/s² of disturbance"),
    "join": (
        join,
        f"Of {SEEDS} seeds: the median of those completed, and the 5th to 95th percentile",
    ),
    "radio": (
        radio,
        f"The median of {SEEDS} seeds, with the 5th and 95th percentiles. "
        "ITS-G5 was checked up to 120 senders a km, and C-V2X's bursts not at all",
    ),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult(Result):
    """A study's table, and the folder that holds it with its figures and sweeps."""

    study: str
    title: str
    rows: list[Row]
    folder: Path


def run_study(name: str, out: Path | None, progress: Progress) -> StudyResult:
    """Run into a folder that is empty, or that holds the same study, which then resumes."""
    function, title = STUDIES[name]
    folder = make_folder(out, f"study-{name}")
    with locked(folder, "study"):
        earlier = output.read_manifest(folder / MANIFEST, VERSION, study=str)
        if earlier["study"] != name if earlier else any(folder.iterdir()):
            raise InputError(
                f"{folder} holds other files than this study's; choose an empty folder"
            )
        if earlier and earlier.get("release") != __version__:
            raise InputError(
                f"{folder} holds a study by another release, whose runs this one might not repeat; "
                "choose an empty folder"
            )
        output.write_json(
            folder / MANIFEST, {"version": VERSION, "release": __version__, "study": name}
        )
        study = Study(folder, progress)
        with WrittenFiles(folder, "study").settling():
            rows = function(study)
            output.write_csv(study.file(f"{name}.csv"), rows)
    return StudyResult(study=name, title=title, rows=rows, folder=folder)
