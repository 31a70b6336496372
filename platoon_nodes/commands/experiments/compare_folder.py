"""A comparison's folder: its tables and plots, and a run folder for each controller."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

from platoon_nodes.commands.experiments.contenders import RECORDED
from platoon_nodes.core.errors import InputError
from platoon_nodes.results.file_shapes import Form, checked
from platoon_nodes.results.folder import RunFolder
from platoon_nodes.results.output_folder import OutputFolder, file_name
from platoon_nodes.results.run import load_run
from platoon_nodes.results.standings import Standing
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.scenario import Scenario

MANIFEST = "compare.json"
TABLE = "compare.csv"
VEHICLES = "vehicles.csv"
PLOTS = "plots"
RUNS = "runs"
GAINS = "tuned"
_ROW = {"controller": str, "status": str, **{f"{name}?": float for name in METRICS}}


class CompareFolder(OutputFolder):
    """The folder of a comparison. A controller's `place` counts from 1."""

    command, noun = "compare", "comparison"
    manifest, reserved = MANIFEST, (TABLE, VEHICLES, PLOTS, RUNS, GAINS)
    form: ClassVar[Form] = {"controllers": list}

    def run(self, place: int, name: str) -> Path:
        """The folder of a controller's run."""
        return self.path / RUNS / f"{place}-{file_name(name)}"

    def gains(self, place: int, name: str) -> Path:
        """The gains file of a controller that was tuned."""
        return self.path / GAINS / f"{place}-{file_name(name)}.yaml"

    def plots(self, form: str | None) -> list[Path]:
        """The files of the two plots: the figures along the string, and the speeds."""
        return [self.path / PLOTS / f"{name}.{form}" for name in ("string", "speeds") if form]

    def unlisted(self) -> list[str]:
        """The tables, which release 0.1.0 did not list."""
        return [TABLE, VEHICLES]

    def _earlier_runs(self) -> list[Path]:
        own = self.own_files() if self.holds_earlier() else ()
        return [path.parent for path in own if path.name == RunFolder.manifest]

    def check_comparison(
        self, scenarios: Mapping[str, Scenario], form: str | None, *, tune: bool, overwrite: bool
    ) -> None:
        """Refuse, before any work, a comparison that would replace a file of the user's."""
        paths = [self.path / TABLE, self.path / VEHICLES, *self.plots(form)]
        for place, name in enumerate(scenarios, 1):
            paths.append(self.run(place, name) / RunFolder.manifest)
            if tune:
                paths.append(self.gains(place, name))
        self.check(paths, overwrite=overwrite)
        runs = self._earlier_runs()
        for place, (name, scenario) in enumerate(scenarios.items(), 1):
            RunFolder(self.run(place, name)).check_run(scenario, "batch", overwrite=True)
            for path in scenario.files:
                if any(path.resolve().is_relative_to(run) for run in runs):
                    raise InputError(
                        f"{path} is an input, and would be removed; choose another folder"
                    )

    def clear(self) -> None:
        """Remove any earlier comparison with its runs, but for its manifest."""
        for run in self._earlier_runs():
            RunFolder(run).clear()
        super().clear()

    def standings(self) -> list[Standing] | None:
        """Each stored controller with its row and its run, or None if there is no comparison."""
        if (manifest := self.read_manifest()) is None:
            return None
        rows = checked(manifest, {"controllers": [_ROW]}, self.path / MANIFEST)["controllers"]
        if all(row["status"] == RECORDED for row in rows):
            raise InputError(
                f"the comparison in {self.path} did not finish; its runs are in {RUNS}/"
            )
        standings = []
        for place, row in enumerate(rows, 1):
            name = row["controller"]
            run = None if row["status"] == RECORDED else load_run(self.run(place, name))
            standings.append(Standing(name, row, run))
        return standings
