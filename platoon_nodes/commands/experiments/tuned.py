"""Every contender of a comparison, tuned by the one tuner."""

from collections.abc import Iterator, Mapping

from platoon_nodes.analysis.tuning.gains_file import write_tuning
from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.analysis.tuning.tuner import TuneResult, tune, untuned
from platoon_nodes.commands.experiments.compare_folder import CompareFolder
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import make_folder
from platoon_nodes.core.progress import Progress
from platoon_nodes.scenario.scenario import Scenario


def tune_each(scenarios: Mapping[str, Scenario], progress: Progress) -> dict[str, TuneResult]:
    """A law that cannot be tuned has a `reason`. If none can even be tried, that is bad input."""
    tunings, refusals = {}, []
    for place, (name, scenario) in enumerate(scenarios.items()):

        def advance(done: int, total: int, place: int = place) -> None:
            progress(place * total + done, len(scenarios) * total)

        try:
            tunings[name] = tune(scenario, TuningOptions(), advance)
        except InputError as error:
            tunings[name] = untuned(scenario, str(error), {}, 0)
            refusals.append(f"--tune, {name}: {error}")
    if len(refusals) == len(scenarios):
        raise InputError(refusals[0])
    return tunings


def write_gains_files(tunings: Mapping[str, TuneResult], folder: CompareFolder) -> None:
    for place, (name, tuning) in enumerate(tunings.items(), 1):
        if tuning.feasible:
            path = folder.gains(place, name)
            make_folder(path.parent, path.parent.name)
            folder.written.add([path])
            write_tuning(tuning, path)


def tuning_notes(tunings: Mapping[str, TuneResult]) -> Iterator[str]:
    for name, tuning in tunings.items():
        if tuning.reason:
            yield f"{name} is not tuned, and ran on its own constants: {tuning.reason}."
        yield from (f"{name}: {note}" for note in tuning.notes)
