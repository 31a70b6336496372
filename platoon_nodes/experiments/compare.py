"""Several controllers on one scenario and seed, beside recorded cars where there are some."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from platoon_nodes.batch.engine import simulate
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import file_name, make_folder
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.text import command_line
from platoon_nodes.core.written_files import WrittenFiles
from platoon_nodes.experiments import output
from platoon_nodes.experiments.contenders import RECORDED
from platoon_nodes.experiments.medians import METRICS
from platoon_nodes.experiments.output import Row
from platoon_nodes.experiments.recorded import (
    Motion,
    recorded_figures,
    recorded_platoon,
    smooth_comfort,
)
from platoon_nodes.experiments.tuned import tune_each, tuning_notes, write_gains_files
from platoon_nodes.results.figures import plain, records, worst
from platoon_nodes.results.folder import MANIFEST as RUN_MANIFEST
from platoon_nodes.results.folder import create_folder, discard_run
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.scenario import Scenario

VERSION = 1
MANIFEST = "compare.json"
TABLE = "compare.csv"
VEHICLES = "vehicles.csv"
PLOTS = "plots"
RUNS = "runs"
GAINS = "tuned"
_CONTENTS = (TABLE, VEHICLES, PLOTS, RUNS, GAINS)


@dataclass(frozen=True)
class Entry:
    """A controller's row, its followers' rows, and its motion unless `record` is false."""

    row: Row
    vehicles: list[Row]
    motion: Motion | None


@dataclass(frozen=True)
class Comparison:
    folder: Path
    entries: list[Entry]
    document: dict[str, Any]  # what compare.json holds


def _worst(figures: Mapping[str, np.ndarray]) -> Row:
    """Each figure of the follower that does worst by it; of the mean gap, the mean."""
    row = {}
    for name, values in figures.items():
        known = values[1:][np.isfinite(values[1:])]
        if name == "mean_gap":
            row[name] = float(known.mean()) if len(known) else None
        else:
            row[name] = plain(known[worst(name, known)]) if len(known) else None
    return row


def _window(scenario: Scenario, motion: Motion) -> Motion:
    return motion.between(scenario.document["metrics"]["from"], scenario.duration)


def _simulated(name: str, scenario: Scenario, run: Run, beside_recording: bool) -> Entry:
    """A run that broke has no figures: those up to its end would flatter it."""
    summary = run.summary
    row: Row = {"controller": name, "status": summary["status"], "error": summary["error"]}
    row["count"] = scenario.count
    replay = {"replay": command_line(["platoon", "run", str(run.folder)])}
    if summary["status"] != "completed":
        return Entry(row | replay, [], None)
    motion, figures = None, {}
    if run.recorded:
        motion = Motion(run.time, np.arange(scenario.count + 1), run.speed, run.column("gap"))
        if len((window := _window(scenario, motion)).times):
            with np.errstate(invalid="ignore"):  # a vehicle may never have had one ahead
                steps = np.isfinite(window.gaps).sum(axis=0)
                figures = {"mean_gap": np.nansum(window.gaps, axis=0) / steps}
            figures |= smooth_comfort(window) if beside_recording else {}
    row |= {metric: summary.get(metric) for metric in METRICS} | _worst(figures)
    extras = records(figures)[1:] or [{}] * scenario.count
    vehicles = [
        {"controller": name} | own | extra
        for own, extra in zip(summary["per_vehicle"], extras, strict=True)
    ]
    return Entry(row | replay, vehicles, motion)


def _recorded(scenario: Scenario, motion: Motion, names: list[str]) -> Entry:
    window = _window(scenario, motion)
    figures = recorded_figures(window) | smooth_comfort(window)
    row = {"controller": RECORDED, "status": RECORDED, "count": int(motion.places[-1])}
    row |= _worst(figures)
    head, tail = figures["speed_std"][[0, -1]]
    row["worst_hop_speed_l2"] = row.pop("ratio_speed_l2")
    row["head_to_tail_speed_l2"] = plain(tail / head) if head > 0 else None
    del row["speed_std"]
    cars = zip(names, records({"vehicle": motion.places, **figures}), strict=True)
    vehicles = [{"controller": RECORDED, **own, "name": name} for name, own in cars]
    return Entry(row, vehicles[1:], motion)


def _recording_notes(scenario: Scenario, motion: Motion) -> list[str]:
    # The other cars' columns are of no use to the leader's profile, but they are used here.
    notes = [note for note in scenario.notes if "columns not used" not in note]
    count = int(motion.places[-1])
    if count != scenario.count:
        notes.append(
            f"The last recorded car is follower {count}, and the scenario has {scenario.count}; "
            f"--set platoon.count={count} compares like with like."
        )
    if missing := sorted(set(range(count)) - set(motion.places.tolist())):
        notes.append(f"The recording lacks followers {', '.join(map(str, missing))}.")
    return notes


def _claim(out: Path | None, name: str, overwrite: bool) -> Path:
    folder = make_folder(out, f"compare-{name}")
    if output.read_manifest(folder / MANIFEST, VERSION, controllers=list) is None:
        output.refuse_to_overwrite(folder, _CONTENTS)
    elif not overwrite:
        raise InputError(
            f"{folder} holds an earlier comparison; choose another, or add --overwrite"
        )
    return folder


def compare(
    scenarios: Mapping[str, Scenario],
    out: Path | None = None,
    *,
    overwrite: bool = False,
    tune: bool = False,
    progress: Progress = no_progress,
) -> Comparison:
    """Run each scenario into a run folder of its own, and write the tables."""
    first = next(iter(scenarios.values()))
    recording = recorded_platoon(first)
    if recording and not len(_window(first, recording[0]).times):
        recording = None
    folder = _claim(out, first.name, overwrite)
    written = WrittenFiles(folder, "compare")
    earlier = [path.parent for path in written.paths() if path.name == RUN_MANIFEST]
    for path in {path for scenario in scenarios.values() for path in scenario.files}:
        if any(path.resolve().is_relative_to(own) for own in earlier):
            raise InputError(f"{path} is an input, and would be removed; choose another folder")
    tunings = {}
    if tune:
        tunings = tune_each(scenarios, progress)
        scenarios = {name: tunings[name].scenario or own for name, own in scenarios.items()}
    notes = _recording_notes(first, recording[0]) if recording else list(first.notes)
    document = {"version": VERSION, "scenario": first.name, "seed": first.seed, "controllers": []}
    for own in earlier:
        discard_run(own)
    written.discard()
    output.remove(folder, (TABLE, VEHICLES))
    output.write_json(folder / MANIFEST, document)
    entries = []
    for place, (name, scenario) in enumerate(scenarios.items()):
        if not tune:
            progress(place, len(scenarios))
        own = folder / RUNS / f"{place + 1}-{file_name(name)}"
        own = create_folder(scenario, "batch", own)
        written.add([own / RUN_MANIFEST])
        run = simulate(scenario, own)
        if run.summary["status"] == "interrupted":
            raise KeyboardInterrupt
        entries.append(_simulated(name, scenario, run, recording is not None))
        notes += [f"{name}: {note}" for note in run.summary["notes"] if note not in first.notes]
    if tune:
        written.add(write_gains_files(tunings, folder / GAINS))
        notes += tuning_notes(tunings)
        document["tuning"] = {name: tuning.to_json() for name, tuning in tunings.items()}
        for entry, tuning in zip(entries, tunings.values(), strict=True):
            entry.row["tuned"] = tuning.reason is None
    if recording:
        entries.append(_recorded(first, *recording))
    rows = [entry.row for entry in entries]
    vehicles = [row for entry in entries for row in entry.vehicles]
    output.write_csv(folder / TABLE, rows)
    if vehicles:
        output.write_csv(folder / VEHICLES, vehicles)
    document |= {"controllers": rows, "notes": notes}
    output.write_json(folder / MANIFEST, document)
    return Comparison(folder, entries, document)


def plot_comparison(comparison: Comparison, form: str) -> None:
    from platoon_nodes.reporting.compare_plots import plot_speeds, plot_string
    from platoon_nodes.reporting.sweep_plots import save_for_print

    entries = {entry.row["controller"]: entry for entry in comparison.entries if entry.vehicles}
    motions = {name: entry.motion for name, entry in entries.items() if entry.motion}
    folder = make_folder(comparison.folder / PLOTS, PLOTS)
    WrittenFiles(comparison.folder, "compare").add(
        folder / f"{n}.{form}" for n in ("string", "speeds")
    )
    if entries:
        vehicles = {name: entry.vehicles for name, entry in entries.items()}
        figure = plot_string(vehicles, RECORDED if RECORDED in entries else None)
        save_for_print(figure, folder / f"string.{form}")
    if motions:
        figure = plot_speeds({name: (m.times, m.places, m.speeds) for name, m in motions.items()})
        save_for_print(figure, folder / f"speeds.{form}")
