"""Running a scenario in one process, a chunk of steps at a time."""

import time
from contextlib import closing, suppress
from pathlib import Path

from platoon_nodes.core.errors import InputError, RunError, explained
from platoon_nodes.core.process import core_count, stop_requests
from platoon_nodes.core.progress import Progress
from platoon_nodes.engine.simulation import Simulation
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.scenario import Scenario

_CHUNK_SECONDS = 0.02  # so that steps may grow many times dearer, and Ctrl-C is still heard in time
_FIRST_STEPS, _GROWTH = 16, 8


def check_batch(scenario: Scenario) -> None:
    """Refuse a scenario that only nodes can run."""
    if scenario.is_live:
        what = "outside parties" if scenario.outsiders else "real time"
        raise InputError(f"{scenario.name}: batch has no {what}; use --engine ros")


class _Pace:
    """How many steps to make between two looks at Ctrl-C and at the checkpoints.

    A step with a shield, a radio or a user's code can cost a thousand times more than another, so
    the clock decides.
    """

    def __init__(self) -> None:
        self.steps, self._since = _FIRST_STEPS, time.perf_counter()

    def note(self, steps: int) -> None:
        """So many steps have just been made."""
        before, self._since = self._since, time.perf_counter()
        fitting = steps * _CHUNK_SECONDS / max(self._since - before, 1e-9)
        self.steps = max(int(min(fitting, _GROWTH * self.steps)), 1)


def simulate(
    scenario: Scenario,
    folder: Path | None = None,
    *,
    progress: Progress | None = None,
    compiled: bool = True,
    threads: int | None = None,
) -> Run:
    """Run into a folder that `held_folder` began, or into memory. See `run_to_end`."""
    check_batch(scenario)
    threads = threads or core_count()
    with closing(Simulation(scenario, folder, compiled=compiled, threads=threads)) as simulation:
        return run_to_end(simulation, progress)


def run_to_end(
    simulation: Simulation, progress: Progress | None = None, *, paced: bool = True
) -> Run:
    """Make all of a simulation's steps, and give its run.

    One that diverges comes back with the status `failed`. An interrupted one is saved in its
    folder and comes back as `interrupted`; with no folder, Ctrl-C raises as usual. Any other
    failure is raised once the folder holds what was simulated. Without `paced`, Ctrl-C may have to
    wait for long.
    """
    scenario, recorder = simulation.scenario, simulation.recorder
    is_dear = scenario.uses_shield or scenario.uses_plugins or simulation.memory.air is not None
    with stop_requests(enabled=recorder.folder is not None) as stops:
        started, pace = time.perf_counter(), _Pace() if paced and is_dear else None
        try:
            while (first := simulation.step) <= scenario.steps and not stops:
                steps = pace.steps if pace else simulation.memory.chunk_steps
                simulation.advance(min(first + steps, scenario.steps + 1))
                if pace:
                    pace.note(simulation.step - first)
                recorder.loop_seconds = time.perf_counter() - started
                simulation.save_if_due()
                if progress:
                    progress(simulation.step - 1, scenario.steps)
        except RunError as error:
            return simulation.finish("failed", str(error))
        except Exception as error:
            if recorder.folder:
                with suppress(RunError):  # on a full disk, the first failure matters more
                    simulation.finish("failed", str(explained(error)))
            raise
        run = simulation.finish("interrupted" if stops else "completed")
    if stops and run.summary["status"] == "completed":  # it came while the folder was written
        raise KeyboardInterrupt
    return run
