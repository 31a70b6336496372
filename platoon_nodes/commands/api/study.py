"""`platoon_nodes.study`."""

from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.commands.api.arguments import File, choice
from platoon_nodes.commands.experiments.csv_tables import Row, write_csv
from platoon_nodes.commands.experiments.studies import STUDIES
from platoon_nodes.commands.experiments.study_folder import Study
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.results.output_folder import new_folder
from platoon_nodes.results.result import Result


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StudyResult(Result):
    """A study's table, and the folder that holds it with its figures and sweeps."""

    study: str
    title: str
    rows: list[Row]
    folder: Path


def study(name: str, *, out: File | None = None, progress: Progress = no_progress) -> StudyResult:
    """Run a shipped study, and write its table and figures.

    Args:
        name: one of those that `platoon study --help` lists.
        out: its folder, in which it resumes. By default, a new one under runs/.
        progress: is called with the runs done in each of its sweeps, and their total.
    """
    function, title = STUDIES[choice("study", name, STUDIES)]
    folder = Study(new_folder(f"study-{name}") if out is None else Path(out), progress)
    with folder.held():
        folder.claim(name)
        rows = function(folder)
        write_csv(folder.file(f"{name}.csv"), rows)
    return StudyResult(study=name, title=title, rows=rows, folder=folder.path)
