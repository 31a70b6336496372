"""Running a scenario in one process, a chunk of steps at a time."""

import math
import time
from contextlib import closing, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError, RunError, explained, require
from platoon_nodes.core.process import core_count, stop_requests
from platoon_nodes.core.progress import Progress
from platoon_nodes.engine.choice import stepper_for
from platoon_nodes.engine.gain_changes import GainChanges
from platoon_nodes.engine.loop import Chunk
from platoon_nodes.engine.road import OnRoad
from platoon_nodes.engine.steppers import CompiledStepper, PlainStepper
from platoon_nodes.results.recorder import Recorder
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.layout.leader import Track, leader_track
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.seeds import across_seeds
from platoon_nodes.world.step import divergence

_CHUNK_SECONDS = 0.02  # so that steps may grow many times dearer, and Ctrl-C is still heard in time
_FIRST_STEPS, _GROWTH = 16, 8


def check_batch(scenario: Scenario) -> None:
    if scenario.outsiders or scenario.realtime:
        what = "outside parties" if scenario.outsiders else "real time"
        raise InputError(f"{scenario.name}: batch has no {what}; use --engine ros")


@cache
def _has_compiler() -> bool:
    """Numba is slow to import, and is not needed where the loop has been compiled before."""
    return bool(find_spec("numba") and find_spec("llvmlite"))


def require_compiler(scenario: Scenario) -> None:
    if not scenario.uses_plugins and not _has_compiler():
        require("numba", purpose="the batch engine")


@across_seeds
def _integrals(scenario: Scenario, first: int, steps: int) -> np.ndarray:
    return scenario.disturbances.integrals(first, steps, scenario.period_ns)


class _Pace:
    """How many steps a chunk may have. Ctrl-C and checkpoints wait for the end of a chunk.

    A stepper sizes its chunks by the number of vehicles. But a step with a shield, a radio or a
    user's code can cost a thousand times more than another, so those chunks are sized by the clock.
    """

    def __init__(self, *, is_timed: bool) -> None:
        self.steps = _FIRST_STEPS if is_timed else math.inf
        self._since = time.perf_counter()

    def note(self, steps: int) -> None:
        """A chunk of so many steps has just ended."""
        if self.steps < math.inf:
            before, self._since = self._since, time.perf_counter()
            fitting = steps * _CHUNK_SECONDS / max(self._since - before, 1e-9)
            self.steps = max(int(min(fitting, _GROWTH * self.steps)), 1)


def _run_chunk(
    stepper: CompiledStepper | PlainStepper, recorder: Recorder, leader: Track, until: float
) -> None:
    scenario, shape, first = recorder.scenario, recorder.shape, recorder.windows.observed
    end = recorder.windows.next_pause(
        int(min(first + stepper.max_steps, scenario.steps + 1, until))
    )

    def rows_before(step: int) -> int:
        return len(range(first + -first % shape.stride, step, shape.stride)) if shape else 0

    chunk = Chunk(
        first_step=first,
        last_step=scenario.steps,
        stride=shape.stride if shape else 0,
        leader=leader(first, end - first),
        integrals=_integrals(scenario, first, end - first),
        rows=shape.empty(rows_before(end)) if shape else np.zeros((0, 0, 0)),
    )
    changes = stepper.advance(chunk, recorder.collisions.collect)
    diverged = [entry for entry in stepper.buffers.diverged.tolist() if entry[1]]
    end, vehicle = min(diverged, default=(end, 0))
    recorder.add_rows(chunk.rows[: rows_before(end)])
    recorder.add_mode_changes(changes)
    recorder.reach(end)
    if recorder.is_due:
        recorder.checkpoint()
    if vehicle:
        raise divergence(vehicle, scenario.time_of(end))


def simulate(
    scenario: Scenario,
    folder: Path | None = None,
    *,
    progress: Progress | None = None,
    compiled: bool = True,
    threads: int | None = None,
    paced: bool = True,
) -> Run:
    """Run into a folder that `held_folder` began, or into memory.

    A run that diverges comes back with the status `failed`. An interrupted one is saved in its
    folder and comes back as `interrupted`; with no folder, Ctrl-C raises as usual. Any other
    failure is raised once the folder holds what was simulated.

    Without `paced`, the chunks are the same in every run, and Ctrl-C may have to wait for long.
    """
    check_batch(scenario)
    if compiled:
        require_compiler(scenario)
    stepper, notes = stepper_for(scenario, compiled, threads or core_count(), keeps_copies=False)
    recorder = Recorder(scenario, "batch", stepper.store, folder, stepper.medium)
    recorder.fields["compiled"] = isinstance(stepper, CompiledStepper)
    recorder.notes += notes
    if isinstance(stepper, OnRoad):
        stepper.direct(recorder)
    leader, gains = leader_track(scenario), GainChanges(scenario, stepper.store)
    with closing(stepper), stop_requests(enabled=folder is not None) as stops:
        is_dear = scenario.uses_shield or scenario.uses_plugins or stepper.medium is not None
        started, pace = time.perf_counter(), _Pace(is_timed=paced and is_dear)
        try:
            while (first := recorder.windows.observed) <= scenario.steps and not stops:
                _run_chunk(stepper, recorder, leader, min(gains.reach(first), first + pace.steps))
                pace.note(recorder.windows.observed - first)
                recorder.loop_seconds = time.perf_counter() - started
                if progress:
                    progress(recorder.windows.observed - 1, scenario.steps)
        except RunError as error:
            return recorder.finish("failed", str(error))
        except Exception as error:
            if folder:
                with suppress(RunError):  # on a full disk, the first failure matters more
                    recorder.finish("failed", str(explained(error)))
            raise
        run = recorder.finish("interrupted" if stops else "completed")
    if stops and run.summary["status"] == "completed":  # it came while the folder was written
        raise KeyboardInterrupt
    return run
