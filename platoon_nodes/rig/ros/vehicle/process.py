"""A process that holds some of a run's vehicle nodes."""

import time
from collections.abc import Callable, Sequence

from rclpy.node import Node

from platoon_nodes.core.errors import EXIT_INTERRUPTED, PlatoonError
from platoon_nodes.core.topics import CONTROLLER, WIRE
from platoon_nodes.rig.ros.messaging import KEPT, speak_json
from platoon_nodes.rig.ros.plan.process_plan import Plan, ProcessPlan
from platoon_nodes.rig.ros.runtime import Runtime, serve_plan
from platoon_nodes.rig.ros.vehicle.node import VehicleNode
from platoon_nodes.rig.ros.vehicle.run_link import RunLink, exit_code
from platoon_nodes.rig.ros.wire.logbook import Logbook

TICK_SECONDS = 0.02
STOPPING_SECONDS = 2.5
_FAREWELL_SECONDS = 1.5


def drive(
    runtime: Runtime, vehicles: Sequence[VehicleNode], is_over: Callable[[], bool], seconds: float
) -> None:
    """Serve the nodes until `is_over`, which is asked at each tick, or for so many seconds."""
    clock, spin_once = time.monotonic, runtime.spin_once
    deadline = clock() + seconds
    while not is_over() and (now := clock()) < deadline:
        while clock() < now + TICK_SECONDS:
            spin_once(TICK_SECONDS)
        for vehicle in vehicles:
            vehicle.tick()


def stop_vehicles(runtime: Runtime, vehicles: Sequence[VehicleNode]) -> None:
    """The last commands that anything real gets from this process bring it to a stop."""
    for vehicle in vehicles:
        vehicle.halt()
    drive(runtime, vehicles, lambda: all(v.may_leave for v in vehicles), STOPPING_SECONDS)


def _open_logbook(plan: Plan, run_link: RunLink, vehicles: list[VehicleNode]) -> Logbook | None:
    """For a run over a real network."""
    if not vehicles[0].pilot.settings["wire.logged"]:
        return None
    logbook = Logbook(plan, speak_json(vehicles[0].node, plan.topic(WIRE), KEPT))
    run_link.on_run = logbook.hear_world
    for vehicle in vehicles:
        vehicle.wire = logbook.end_of(vehicle.pilot)
    return logbook


def _take_part(
    runtime: Runtime, run_link: RunLink, vehicles: list[VehicleNode], logbook: Logbook | None
) -> None:
    def is_over() -> bool:
        run_link.check()
        if logbook:
            logbook.tick()
        for vehicle in vehicles:
            vehicle.follow_stops(run_link.run)
        return run_link.has_ended or runtime.must_stop

    try:
        drive(runtime, vehicles, is_over, float("inf"))
    except PlatoonError as error:
        run_link.report("error", None, cause=str(error), code=error.exit_code)
        raise
    finally:
        run_link.clock.run_on()
        stop_vehicles(runtime, vehicles)
        if not runtime.is_orphan:
            runtime.spin_until(lambda: run_link.has_ended, _FAREWELL_SECONDS)


def serve(
    runtime: Runtime,
    plan: Plan,
    process: ProcessPlan,
    make_vehicle: Callable[[Node, RunLink], VehicleNode] = VehicleNode,
) -> int:
    """Run a process's nodes until their run ends, and give its exit code."""
    run_link, vehicles = None, []
    for part in process.nodes:
        if runtime.must_stop:
            return EXIT_INTERRUPTED
        node = runtime.node(
            CONTROLLER,
            part.namespace,
            parameters=part.parameters,
            ros_arguments=[*plan.ros_arguments, *part.ros_arguments],
            services=plan.parameter_services,
        )
        run_link = run_link or RunLink(node, plan)
        vehicles.append(make_vehicle(node, run_link))
    assert run_link is not None
    logbook = _open_logbook(plan, run_link, vehicles)
    runtime.begin()
    has_world = plan.run_id is not None
    try:
        _take_part(runtime, run_link, vehicles, logbook)
    except PlatoonError:
        if not (has_world and run_link.has_ended):  # or else the world has passed it on
            raise
    if not run_link.has_ended:
        return EXIT_INTERRUPTED
    return 0 if has_world else exit_code(run_link.run)


def main() -> int:
    """Serve the nodes that a run's plan gives this process."""
    return serve_plan(lambda runtime, plan, process, _: serve(runtime, plan, process))
