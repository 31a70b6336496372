"""`platoon_nodes.study`."""

from platoon_nodes.commands.api.arguments import File, choice, optional_path
from platoon_nodes.commands.experiments.studies import STUDIES, StudyResult, run_study
from platoon_nodes.core.progress import Progress, no_progress


def study(name: str, *, out: File | None = None, progress: Progress = no_progress) -> StudyResult:
    """Run a shipped study, and write its table and figures.

    Args:
        name: one of those that `platoon study --help` lists.
        out: its folder, in which it resumes. By default, a new one under runs/.
        progress: is called with the runs done in each of its sweeps, and their total.
    """
    return run_study(choice("study", name, STUDIES), optional_path(out), progress)
