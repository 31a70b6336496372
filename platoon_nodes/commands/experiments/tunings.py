"""Tuning several laws. This process starts from the first, and a second one from the last.

A tuning is the same wherever it is made, so nothing waits for the second process or depends on it.
"""

import subprocess
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace

from platoon_nodes.analysis.tuning.options import TuningOptions
from platoon_nodes.analysis.tuning.tuner import TuneResult, tune, untuned, with_values
from platoon_nodes.commands.experiments.local import pipe_to_parent, start_worker
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.process import core_count
from platoon_nodes.core.progress import Progress
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario


class _Overtaken(Exception):
    """The second process has finished the law that this one is at."""


def serve(descriptor: int) -> None:
    """Be the second process: answer with each law's tuning as it is found."""
    pipe = pipe_to_parent(descriptor)
    documents, options = pipe.recv()
    for name, document in documents:
        with suppress(InputError):  # the first process finds that too, and tells of it
            found = replace(tune(load_scenario(document), options), tuned_scenario=None)
            pipe.send((name, found))


@contextmanager
def _from_the_last(
    scenarios: Mapping[str, Scenario], options: TuningOptions
) -> Iterator[Mapping[str, TuneResult]]:
    """Yield the second process's tunings, which fill up. A user's code stays in this process."""
    found: dict[str, TuneResult] = {}
    later = [(name, x.document) for name, x in [*scenarios.items()][:0:-1] if not x.uses_plugins]
    if not later or core_count() < 2:
        yield found
        return
    second, pipe = start_worker(__name__, stderr=subprocess.DEVNULL)

    def talk() -> None:
        with suppress(EOFError, OSError), pipe:
            pipe.send((later, options))
            while True:
                found.update([pipe.recv()])

    threading.Thread(target=talk, daemon=True).start()
    try:
        yield found
    finally:
        second.kill()
        second.communicate()


def _for(scenario: Scenario, found: TuneResult) -> TuneResult:
    """With what did not pass between the processes."""
    tuned = with_values(scenario, found.values) if found.feasible else None
    return replace(found, scenario=scenario.name, tuned_scenario=tuned)


def tune_each(
    scenarios: Mapping[str, Scenario], options: TuningOptions, progress: Progress
) -> dict[str, TuneResult]:
    """A law that cannot be tuned has a `reason`. If none can even be tried, that is bad input."""
    tunings: dict[str, TuneResult] = {}
    refusals = []

    def advance(done: int, total: int) -> None:
        if name in found:
            raise _Overtaken
        progress(len({*tunings, *list(found)}) * total + done, len(scenarios) * total)

    with _from_the_last(scenarios, options) as found:
        for name, scenario in scenarios.items():
            try:
                advance(0, options.trials)
                tunings[name] = tune(scenario, options, advance)
            except _Overtaken:
                tunings[name] = _for(scenario, found[name])
            except InputError as error:
                tunings[name] = untuned(scenario, str(error), {}, 0)
                refusals.append(f"--tune, {name}: {error}")
    if len(refusals) == len(scenarios):
        raise InputError(refusals[0])
    return tunings
