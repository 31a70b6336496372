"""`platoon_nodes.compare`."""

from collections.abc import Mapping, Sequence

from platoon_nodes.commands.api import arguments
from platoon_nodes.commands.api.arguments import FORMATS, File, warn
from platoon_nodes.commands.experiments import compare as comparing
from platoon_nodes.commands.experiments.compare import CompareResult
from platoon_nodes.commands.experiments.contenders import contenders
from platoon_nodes.core.progress import Progress, Say, no_progress
from platoon_nodes.scenario.load import Source
from platoon_nodes.scenario.overrides import Overrides

Laws = str | Mapping[str, object] | Sequence[str | Mapping[str, object]] | None


def compare(
    scenario: Source = None,
    *,
    controller: Laws = None,
    tune: bool = False,
    out: File | None = None,
    overwrite: bool = False,
    format: str = "pdf",
    overrides: Overrides = (),
    progress: Progress = no_progress,
    say: Say = warn,
) -> CompareResult:
    """Compare controllers on one scenario and seed, and with recorded cars.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        controller: a list of laws. Each is text as --controller takes it, such as "acc" or
            "NAME=module:name", or a block such as {"type": "acc", "headway": 0.8}. By default,
            every shipped law.
        tune: first tune each law on this scenario, as `tune` does.
        out: the folder for the tables, plots and runs. By default, a new one under runs/.
        overwrite: replace an earlier comparison in `out`.
        format: of the plots: "pdf", "svg" or "png".
        overrides: a dict such as {"platoon.count": 20}.
        progress: is called with the runs done and their total.
        say: is told of each shipped law that is left out. By default that is logged as a warning.

    A run that breaks raises nothing. Bad input raises InputError.
    """
    form = arguments.choice("format", format, FORMATS)
    scenarios, left_out = contenders(scenario, arguments.several(controller), overrides)
    folder = arguments.optional_path(out)
    comparison = comparing.compare(
        scenarios, folder, overwrite=overwrite, tune=bool(tune), form=form, progress=progress
    )
    for note in left_out:
        say(note)
    return comparison
