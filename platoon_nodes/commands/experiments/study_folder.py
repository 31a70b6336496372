"""The folder in which a study keeps its sweeps, its figures and its table."""

from dataclasses import replace
from pathlib import Path
from typing import ClassVar

from matplotlib.figure import Figure

from platoon_nodes import __version__
from platoon_nodes.commands.experiments.grid import Changes, Grid
from platoon_nodes.commands.experiments.plan import make_plan
from platoon_nodes.commands.experiments.sweep import run_sweep
from platoon_nodes.commands.experiments.sweep_rows import PointRow
from platoon_nodes.commands.reporting.style import save_for_print
from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.results.file_shapes import Form
from platoon_nodes.results.output_folder import OutputFolder
from platoon_nodes.scenario.load import Source

SEEDS = 20


class Study(OutputFolder):
    """The folder of a study, in which the same study resumes."""

    command = noun = "study"
    manifest = "study.json"
    form: ClassVar[Form] = {"study": str}

    def __init__(self, path: Path, progress: Progress = no_progress, seeds: int = SEEDS) -> None:
        super().__init__(path)
        self._progress, self._seeds = progress, seeds

    def claim(self, name: str) -> None:
        """Take a folder that is empty, or that holds the same study by this release."""
        earlier = self.read_manifest()
        if earlier["study"] != name if earlier else any(self.path.iterdir()):
            raise InputError(
                f"{self.path} holds other files than this study's; choose an empty folder"
            )
        if earlier and earlier.get("release") != __version__:
            raise InputError(
                f"{self.path} holds a study by another release, whose runs this one might not "
                "repeat; choose an empty folder"
            )
        self.write_manifest({"release": __version__, "study": name})

    def sweep(
        self, name: str, source: Source, grid: Grid, overrides: Changes | None = None
    ) -> list[PointRow]:
        """Run a sweep over the study's seeds in the subfolder `name`, and give its medians."""
        plan = make_plan(source, replace(grid, seeds=self._seeds), overrides or {})
        sweep = run_sweep(plan, self.path / name, progress=self._progress)
        if sweep.status == "interrupted":
            raise KeyboardInterrupt
        if failure := sweep.tables.first_failure:
            raise RunError(f"a run in {sweep.folder} failed: {failure['error']}")
        return sweep.medians

    def file(self, name: str) -> Path:
        """Where a table or a figure goes, unless a file of the user's is there."""
        path = self.path / name
        self.check([path], overwrite=True)
        self.add(path)
        return path

    def save(self, name: str, figure: Figure) -> None:
        """Save a figure as PDF and as PNG."""
        for form in ("pdf", "png"):
            save_for_print(figure, self.file(f"{name}.{form}"))
