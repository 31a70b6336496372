"""The process that holds the world node, and writes the run folder."""

import time
from functools import partial
from pathlib import Path

from platoon_nodes.core.errors import InputError, PlatoonError, explained
from platoon_nodes.core.time import SECOND
from platoon_nodes.core.topics import EXTERNAL_CLOCK, WORLD
from platoon_nodes.results.folder import SCENARIO, note_ending
from platoon_nodes.results.link_traces import write_link_traces
from platoon_nodes.results.wire import add_wire_figures
from platoon_nodes.rig.ros.plan.process_plan import Plan, ProcessPlan
from platoon_nodes.rig.ros.rosout import ERROR, INFO, log
from platoon_nodes.rig.ros.runtime import Runtime, make_clock, serve_plan
from platoon_nodes.rig.ros.wire.ledger import Ledger
from platoon_nodes.rig.ros.world.lockstep import run_in_lockstep, start
from platoon_nodes.rig.ros.world.node import Interruption, WorldNode
from platoon_nodes.rig.ros.world.realtime import RealTime
from platoon_nodes.rig.ros.world.simulation import LiveWorld
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.transport import transport_of

_LAST_REPORTS_SECONDS = 0.3
_LINGER_NS = 3 * SECOND // 10  # for the last beacons, which are still on their way
_PATIENCE_SECONDS = 1.5


def close_ledger(runtime: Runtime, ledger: Ledger, simulation: LiveWorld, folder: Path) -> None:
    """End a run over a real network, before its last summary: its figures and its link traces."""
    until_ns = time.monotonic_ns() + _LINGER_NS
    runtime.spin_until(lambda: ledger.is_told_until(until_ns), _PATIENCE_SECONDS)
    logs, recorder = [*ledger.logs(simulation.origin_ns, simulation.stamp_ns)], simulation.recorder
    # Another host cannot know how far someone else's clock has gone since it last heard it.
    uncertainties = {
        index: None if doubt and simulation.clock.is_outside else doubt
        for index, doubt in ledger.uncertainties.items()
    }
    recorder.add_wire_figures = partial(
        add_wire_figures, scenario=simulation.scenario, logs=logs, uncertainties=uncertainties
    )
    if transport_of(simulation.scenario):
        recorder.fields["dropped_datagrams"] = ledger.dropped
    write_link_traces(folder, logs)


def _play(world: WorldNode) -> tuple[str, str | None]:
    """The run's status, and what went wrong."""
    try:
        start(world)
        if world.stop:
            return world.stop
        log(INFO, f"The run of {world.simulation.scenario.name} has started")
        if world.simulation.scenario.realtime:
            RealTime(world).run()
        else:
            run_in_lockstep(world)
    except Interruption:
        if world.runtime.is_orphan:
            return "failed", "the process that started the run was killed"
        return world.stop or ("interrupted", None)
    except Exception as error:
        world.failure = explained(error)
        return "failed", str(world.failure)
    return world.stop or ("completed", None)


def _conduct(runtime: Runtime, plan: Plan, _: ProcessPlan, folder: Path) -> int:
    scenario = load_scenario(folder / SCENARIO)
    scenario.name = plan.name
    try:
        simulation = LiveWorld(scenario, folder)
    except InputError as refusal:  # of a file that only another simulator can judge
        note_ending(folder, "failed", str(refusal))
        return refusal.exit_code
    node = runtime.node(
        WORLD, plan.namespace, ros_arguments=plan.ros_arguments, services=plan.parameter_services
    )
    simulation.clock = make_clock(node, is_outside=plan.clock == EXTERNAL_CLOCK)
    world = WorldNode(runtime, node, plan, simulation)
    runtime.begin()
    status, error = "failed", None
    try:
        status, error = _play(world)
        world.answers.is_over = world.ledger is not None
        world.live.log_collisions()
        ending = f"The run has ended at {simulation.time:g} s: {status}"
        log(ERROR if status == "failed" else INFO, f"{ending}: {error}" if error else ending)
        if scenario.outsiders:
            # Hardware stops now, and gateways send their last figures, before anything is written.
            world.stop = world.stop or (status, "the run has ended")
            world.announce(at_once=True)
            runtime.spin_until(lambda: False, _LAST_REPORTS_SECONDS)
        simulation.close()
        recorder = simulation.recorder
        recorder.fields |= {
            "realtime": scenario.realtime,
            "dropped_messages": sum(world.answers.dropped) + world.unreadable,
        }
        try:
            simulation.flush()
            if world.ledger and world.has_started:
                close_ledger(runtime, world.ledger, simulation, folder)
        except PlatoonError as failure:
            status, error = "failed", error or str(failure)
        recorder.finish(status, error)
    finally:
        # `run` is best effort, so the last word is said more than once.
        is_shared = plan.host is not None or bool(scenario.outsiders)
        for _turn in range(10 if is_shared else 2):
            world.announce(at_once=True, ended=status, error=error)
            runtime.spin_until(lambda: False, 0.02)
    return world.failure.exit_code if world.failure else 0


def main() -> int:
    """Conduct the run of the plan that this process was started with."""
    return serve_plan(_conduct)
