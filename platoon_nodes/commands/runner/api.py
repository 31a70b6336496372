"""Running a scenario on either engine."""

import os
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from platoon_nodes.commands.runner.finish import finish
from platoon_nodes.core.errors import InputError, RunError, explained, suggest
from platoon_nodes.core.progress import Progress, Say, no_say
from platoon_nodes.engine.batch import check_batch, simulate
from platoon_nodes.engine.choice import should_compile
from platoon_nodes.engine.memory import check_waiting
from platoon_nodes.engine.simulation import require_compiler
from platoon_nodes.results.folder import held_folder, note_ending
from platoon_nodes.results.run import Run
from platoon_nodes.scenario.load import Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.scenario.scenario import Scenario

if TYPE_CHECKING:
    from platoon_nodes.commands.runner.nodes import NodeOptions

ENGINES = ("ros", "batch")


def in_batch(
    scenario: Scenario,
    out: Path | None,
    *,
    keep: bool = True,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario in this process. Without `keep`, it gets no folder."""
    check_batch(scenario)
    check_waiting(scenario)
    if compiled := should_compile(scenario):
        require_compiler(scenario)
    holding = held_folder(scenario, "batch", out, overwrite=overwrite) if keep else nullcontext()
    with holding as folder:
        try:
            result = simulate(scenario, folder, progress=progress, compiled=compiled)
            finish(scenario, result)
        except KeyboardInterrupt:  # while compiling: once it steps, the engine saves by itself
            if folder:
                note_ending(folder, "interrupted", None)
            raise
        except Exception as error:
            failure = explained(error)
            if folder:
                with suppress(RunError):  # on a full disk, the first failure matters more
                    note_ending(folder, "failed", str(failure))
            if failure is error:
                raise
            raise failure from error
    return result


def on_nodes(
    scenario: Scenario,
    out: Path | None,
    options: "NodeOptions",
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    announce: Say = no_say,
    beside: Callable[[str], AbstractContextManager[None]] | None = None,
) -> Run | None:
    """Run a scenario on ROS nodes. Gives None on a host without the world, which has no results.

    `beside` is entered for as long as the nodes run, and is given their domain.
    """
    from platoon_nodes.commands.runner.nodes import conclude, conclude_share, prepare
    from platoon_nodes.rig.ros.plan.supervisor import supervise

    with prepare(scenario, options, out, overwrite=overwrite) as prepared:
        processes = prepared.plan.processes
        announce(
            f"Starting {sum(len(process.nodes) or 1 for process in processes)} nodes in "
            f"{len(processes)} processes on ROS_DOMAIN_ID={prepared.environment['ROS_DOMAIN_ID']}"
        )
        due = 0.0

        def poll() -> None:
            nonlocal due
            if progress and prepared.folder and time.monotonic() > due:
                due = time.monotonic() + 0.4
                progress(prepared.steps_done(), scenario.steps)

        with beside(prepared.environment["ROS_DOMAIN_ID"]) if beside else nullcontext():
            outcome = supervise(prepared.plan, prepared.path, prepared.environment, poll)
        if prepared.folder:
            return conclude(prepared, outcome)
        if not conclude_share(prepared, outcome):
            raise KeyboardInterrupt
        return None


def run(
    scenario: Source = None,
    *,
    engine: str = "ros",
    out: str | os.PathLike[str] | None = None,
    overrides: Overrides = (),
    processes: int | None = None,
    overwrite: bool = False,
) -> Run:
    """Run a scenario and give its results.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        engine: "ros" or "batch".
        out: the run folder. Without it, nodes write a new one under runs/, and batch keeps its
            results in memory.
        overrides: a dict such as {"platoon.count": 20}.
        processes: how many hold the vehicle nodes.
        overwrite: replace an earlier run in `out`.

    Raises InputError for bad input, and RunError where the run broke; its folder is then kept.
    """
    if engine not in ENGINES:
        raise InputError(f"there is no engine {engine!r}; {suggest(engine, ENGINES)}")
    if processes is not None and processes < 1:
        raise InputError(f"processes: expected 1 or more, not {processes}")
    loaded, folder = load_scenario(scenario, overrides), None if out is None else Path(out)
    if engine == "batch":
        result = in_batch(loaded, folder, keep=folder is not None, overwrite=overwrite)
    else:
        from platoon_nodes.commands.runner.nodes import NodeOptions

        found = on_nodes(loaded, folder, NodeOptions(processes), overwrite=overwrite)
        assert found is not None
        result = found
    if result.summary["status"] == "failed":
        raise RunError(result.summary["error"])
    if result.summary["status"] == "interrupted" and not result.summary["error"]:
        raise KeyboardInterrupt
    return result
