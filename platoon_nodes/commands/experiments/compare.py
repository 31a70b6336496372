"""Several controllers on one scenario and seed, beside recorded cars where there are some."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypedDict, cast

import numpy as np

from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.analysis.tuning.tuner import TuneResult, TuningFigures, write_tuning
from platoon_nodes.commands.experiments.compare_folder import TABLE, VEHICLES, CompareFolder
from platoon_nodes.commands.experiments.contenders import RECORDED
from platoon_nodes.commands.experiments.csv_tables import Row, write_csv
from platoon_nodes.commands.experiments.recorded import (
    Motion,
    recorded_figures,
    recorded_platoon,
    smooth_comfort,
)
from platoon_nodes.commands.experiments.tunings import tune_each
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.rounding import finite
from platoon_nodes.core.text import command_line
from platoon_nodes.engine.batch import simulate
from platoon_nodes.results.figures import records, worst
from platoon_nodes.results.folder import MANIFEST as RUN_MANIFEST
from platoon_nodes.results.folder import held_folder
from platoon_nodes.results.output_folder import new_folder
from platoon_nodes.results.result import Result
from platoon_nodes.results.run import Run
from platoon_nodes.results.standings import like_gaps, mean_gaps, platoon_mean
from platoon_nodes.scenario.metrics import SWEPT
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Controller


@dataclass(frozen=True)
class Entry:
    """A controller's row, its followers' rows, and its motion unless `record` is false."""

    row: Row
    vehicles: list[Row]
    motion: Motion | None


class Tuning(TypedDict):
    """The JSON of a `TuneResult`, without its scenario."""

    feasible: bool
    reason: str | None
    controller: Controller | None
    tuned: list[str]
    before: TuningFigures
    after: TuningFigures | None
    trials: int
    notes: list[str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CompareResult(Result):
    """A row of figures for each law, in `controllers`. That of a run that broke has an `error`."""

    version: int
    scenario: str
    seed: int
    controllers: list[Row]
    ranking: list[list[str]]  # the names in groups of like mean gap, each with its winner first
    tuning: dict[str, Tuning] | None = None  # with `tune`: what `tune` gives for each law
    notes: list[str]
    folder: Path
    entries: list[Entry] = field(repr=False)


def _worst(figures: Mapping[str, np.ndarray]) -> Row:
    """Each figure of the follower that does worst by it; of the mean gap, the mean."""
    row: Row = {}
    for name, values in figures.items():
        known = values[1:][np.isfinite(values[1:])]
        if name == "mean_gap":
            row[name] = platoon_mean(values)
        else:
            row[name] = finite(known[worst(name, known)]) if len(known) else None
    return row


def _window(scenario: Scenario, motion: Motion) -> Motion:
    return motion.between(scenario.document["metrics"]["from"], scenario.duration)


def _simulated(name: str, scenario: Scenario, run: Run, beside_recording: bool) -> Entry:
    """A run that broke has no figures: those up to its end would flatter it."""
    summary = run.summary
    row: Row = {"controller": name, "status": summary["status"], "error": summary["error"]}
    row["count"] = scenario.own_count
    replay = {"replay": command_line(["platoon", "run", str(run.folder)])}
    if summary["status"] != "completed":
        return Entry(row | replay, [], None)
    motion, figures = None, {}
    if run.recorded:
        motion = Motion(run.time, np.arange(scenario.count + 1), run.speed, run.column("gap"))
        if len((window := _window(scenario, motion)).times):
            figures = {"mean_gap": mean_gaps(run)}
            figures |= smooth_comfort(window) if beside_recording else {}
    row |= {metric: summary.get(metric) for metric in SWEPT} | _worst(figures)
    extras = records(Row, figures)[1:] if figures else [{}] * scenario.count
    if energy := summary.get("energy"):
        row["saving"] = summary["saving"]
        extras = [x | own for x, own in zip(extras, energy["vehicles"][1:], strict=True)]
    vehicles = [
        {"controller": name} | own | extra
        for own, extra in zip(summary["per_vehicle"], extras, strict=True)
    ]
    return Entry(row | replay, vehicles, motion)


def _recorded(scenario: Scenario, motion: Motion, names: list[str]) -> Entry:
    window = _window(scenario, motion)
    figures = recorded_figures(window) | smooth_comfort(window)
    row: Row = {"controller": RECORDED, "status": RECORDED, "count": int(motion.places[-1])}
    row |= _worst(figures)
    head, tail = figures["speed_std"][[0, -1]]
    row["worst_hop_speed_l2"] = row.pop("ratio_speed_l2")
    row["head_to_tail_speed_l2"] = finite(tail / head) if head > 0 else None
    del row["speed_std"]
    cars = zip(names, records(Row, {"vehicle": motion.places, **figures}), strict=True)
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


def compare(
    scenarios: Mapping[str, Scenario],
    out: Path | None = None,
    *,
    overwrite: bool = False,
    tune: bool = False,
    form: str | None = None,
    progress: Progress = no_progress,
) -> CompareResult:
    """Run each scenario into a run folder of its own, and write the tables, and plots in `form`."""
    first = next(iter(scenarios.values()))
    recording = recorded_platoon(first)
    if recording and not len(_window(first, recording[0]).times):
        recording = None
    folder = CompareFolder(out or new_folder(f"compare-{first.name}"))
    with folder.held():
        folder.check_comparison(scenarios, form, tune=tune, overwrite=overwrite)
        tunings = tune_each(scenarios, TuningOptions(), progress) if tune else {}
        folder.clear()
        comparison = _compare(
            scenarios, tunings, recording, folder, no_progress if tune else progress
        )
        if form:
            _plot(comparison, folder, form)
    return comparison


def _compare(
    scenarios: Mapping[str, Scenario],
    tunings: Mapping[str, TuneResult],
    recording: tuple[Motion, list[str]] | None,
    folder: CompareFolder,
    progress: Progress,
) -> CompareResult:
    first = next(iter(scenarios.values()))
    if tunings:
        scenarios = {name: tunings[name].tuned_scenario or own for name, own in scenarios.items()}
    notes = _recording_notes(first, recording[0]) if recording else list(first.notes)
    folder.write_manifest({"scenario": first.name, "seed": first.seed, "controllers": []})
    entries = []
    for place, (name, scenario) in enumerate(scenarios.items(), 1):
        progress(place - 1, len(scenarios))
        with held_folder(scenario, "batch", folder.run(place, name)) as own:
            folder.add(own / RUN_MANIFEST)
            run = simulate(scenario, own)
        if run.summary["status"] == "interrupted":
            raise KeyboardInterrupt
        entries.append(_simulated(name, scenario, run, recording is not None))
        notes += [f"{name}: {note}" for note in run.summary["notes"] if note not in first.notes]
    if tunings:
        notes += _tuning_notes(tunings)
        for place, (name, tuning) in enumerate(tunings.items(), 1):
            entries[place - 1].row["tuned"] = tuning.feasible
            if tuning.feasible:
                folder.add(folder.gains(place, name))
                write_tuning(tuning, folder.gains(place, name))
    if recording:
        entries.append(_recorded(first, *recording))
    rows = [entry.row for entry in entries]
    vehicles = [row for entry in entries for row in entry.vehicles]
    folder.add(folder.path / TABLE, folder.path / VEHICLES)
    write_csv(folder.path / TABLE, rows)
    if vehicles:
        write_csv(folder.path / VEHICLES, vehicles)
    result = CompareResult(
        version=folder.version,
        scenario=first.name,
        seed=first.seed,
        controllers=rows,
        ranking=[[str(rows[at]["controller"]) for at in group] for group in like_gaps(rows)],
        tuning={name: cast(Tuning, x.as_mapping("scenario")) for name, x in tunings.items()}
        or None,
        notes=notes,
        folder=folder.path,
        entries=entries,
    )
    folder.write_manifest(result.as_mapping("folder"))
    return result


def _plot(comparison: CompareResult, folder: CompareFolder, form: str) -> None:
    from platoon_nodes.commands.reporting.compare_plots import plot_speeds, plot_string
    from platoon_nodes.commands.reporting.style import save_for_print

    entries = {str(x.row["controller"]): x for x in comparison.entries if x.vehicles}
    motions = {name: entry.motion for name, entry in entries.items() if entry.motion}
    string, speeds = folder.plots(form)
    folder.add(string, speeds)
    if entries:
        vehicles = {name: entry.vehicles for name, entry in entries.items()}
        figure = plot_string(vehicles, RECORDED if RECORDED in entries else None)
        save_for_print(figure, string)
    if motions:
        figure = plot_speeds({name: (m.times, m.places, m.speeds) for name, m in motions.items()})
        save_for_print(figure, speeds)


def _tuning_notes(tunings: Mapping[str, TuneResult]) -> Iterator[str]:
    for name, tuning in tunings.items():
        if tuning.reason:
            yield f"{name} is not tuned, and ran on its own constants: {tuning.reason}."
        yield from (f"{name}: {note}" for note in tuning.notes)
