"""A comparison's folder: its tables and plots, and a run folder for each controller."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from platoon_nodes.commands.experiments import output
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import file_name, locked, make_folder
from platoon_nodes.core.written_files import WrittenFiles
from platoon_nodes.results import folder as run_folder
from platoon_nodes.scenario.scenario import Scenario

VERSION = 1
MANIFEST = "compare.json"
TABLE = "compare.csv"
VEHICLES = "vehicles.csv"
PLOTS = "plots"
RUNS = "runs"
GAINS = "tuned"
_CONTENTS = (TABLE, VEHICLES, PLOTS, RUNS, GAINS)


class CompareFolder:
    """Where each file goes. A controller's `place` counts from 1."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.written = WrittenFiles(path, "compare")

    def run(self, place: int, name: str) -> Path:
        return self.path / RUNS / f"{place}-{file_name(name)}"

    def gains(self, place: int, name: str) -> Path:
        return self.path / GAINS / f"{place}-{file_name(name)}.yaml"

    def plots(self, form: str | None) -> list[Path]:
        """The figures along the string, and the speeds."""
        return [self.path / PLOTS / f"{name}.{form}" for name in ("string", "speeds") if form]

    def _earlier(self) -> tuple[WrittenFiles, list[Path]]:
        """An earlier comparison's files and runs. Release 0.1.0 did not list its tables."""
        files = WrittenFiles(self.path, "compare", (TABLE, VEHICLES))
        return files, [path.parent for path in files.paths() if path.name == run_folder.MANIFEST]

    def check(
        self, scenarios: Mapping[str, Scenario], form: str | None, *, tune: bool, overwrite: bool
    ) -> None:
        """Refuse, before any work, a comparison that would replace a file of the user's."""
        if output.read_manifest(self.path / MANIFEST, VERSION, controllers=list) is None:
            output.refuse_to_overwrite(self.path, _CONTENTS)
            return
        if not overwrite:
            raise InputError(
                f"{self.path} holds an earlier comparison; choose another, or add --overwrite"
            )
        files, runs = self._earlier()
        files.check([self.path / TABLE, self.path / VEHICLES, *self.plots(form)])
        for place, (name, scenario) in enumerate(scenarios.items(), 1):
            own = self.run(place, name)
            files.check([own / run_folder.MANIFEST, *([self.gains(place, name)] if tune else [])])
            run_folder.check_folder(scenario, "batch", own, overwrite=True)
            for path in scenario.files:
                if any(path.resolve().is_relative_to(run) for run in runs):
                    raise InputError(
                        f"{path} is an input, and would be removed; choose another folder"
                    )

    def clear(self) -> None:
        """Remove the earlier comparison, but for its manifest."""
        files, runs = self._earlier()
        for run in runs:
            run_folder.discard_run(run)
        files.discard()


@contextmanager
def held(out: Path | None, name: str) -> Iterator[CompareFolder]:
    """The folder `out`, or a new one, which no other command can take meanwhile."""
    path = make_folder(out, f"compare-{name}")
    with locked(path, "comparison"):
        yield CompareFolder(path)
