"""`platoon_nodes.tune`."""

from collections.abc import Mapping, Sequence

from platoon_nodes.analysis.tuning import tuner
from platoon_nodes.analysis.tuning.options import FEWEST_TRIALS, MOST_TRIALS, TuningOptions
from platoon_nodes.analysis.tuning.tuner import TuneResult, write_tuning
from platoon_nodes.commands.api import arguments
from platoon_nodes.commands.api.arguments import File
from platoon_nodes.commands.api.checked import is_number
from platoon_nodes.commands.api.output_file import out_file
from platoon_nodes.core.errors import LARGEST, InputError, check_range
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides

Ranges = Mapping[str, Sequence[float]] | Sequence[tuple[str, float, float]]


def _ranges(within: Ranges) -> dict[str, list[float]]:
    if isinstance(within, Mapping):
        rows = [[name, *arguments.several(ends)] for name, ends in within.items()]
    else:
        rows = [arguments.several(row) for row in arguments.several(within)]
    if not all(len(row) == 3 and all(map(is_number, row[1:])) for row in rows):
        raise InputError("within: expected a least and a greatest value for each name")
    return {str(name): [*map(float, ends)] for name, *ends in rows}


def tune(
    scenario: Source = None,
    *,
    max_sensitivity: float = TuningOptions.max_sensitivity,
    max_drift: float | None = None,
    certified: bool = False,
    within: Ranges = (),
    keep: str | Sequence[str] = (),
    speed: float | None = None,
    trials: int = TuningOptions.trials,
    out: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
    progress: Progress = no_progress,
) -> TuneResult:
    """Tune the platoon's law for the least peak gap error, at the gaps that it keeps now.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        max_sensitivity: the most that any vehicle's sensitivity may be, at any frequency.
        max_drift: the most that a slope of 1% may move a gap, in m. By default 2, or a third of
            the shortest gap if that is less.
        certified: for the protocol, take only gains that `certify` proves.
        within: ranges to search in place of the usual ones, such as {"kp0": (0.01, 1)}.
        keep: constants that stay as they are.
        speed: of the cruise in which the margins hold, in m/s. By default as for `stability`.
        trials: about how many sets of constants to try.
        out: write the tuned law to this gains file.
        overwrite: replace `out` even if it is not as this function wrote it.
        overrides: a dict such as {"platoon.count": 20}.
        progress: is called with the trials done and their total.

    Where no constants will do, `feasible` is False and nothing is written. Bad input raises
    InputError.
    """
    check_range("max_sensitivity", max_sensitivity, 1, 100)
    check_range("max_drift", max_drift, 1e-3, LARGEST)
    check_range("speed", speed, 1e-3, 1000)
    options = TuningOptions(
        max_sensitivity=max_sensitivity,
        max_drift=max_drift,
        certified=bool(certified),
        trials=arguments.whole("trials", trials, FEWEST_TRIALS, MOST_TRIALS),
        speed=speed,
        within=_ranges(within),
        keep=arguments.several(keep),
    )
    target = out_file(out, "tune", overwrite)
    tuning = tuner.tune(load_scenario(scenario, overrides), options, progress)
    if target and tuning.feasible:
        with target.writing() as path:
            write_tuning(tuning, path)
    return tuning
