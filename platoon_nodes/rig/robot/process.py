"""The life of `platoon robot`: it waits for its robot, serves runs, and ends each in a stop."""

import copy
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TypeVar

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_full_topic_name import validate_full_topic_name

from platoon_nodes.core.errors import EXIT_INTERRUPTED, InputError, RunError
from platoon_nodes.core.keywords import pass_on
from platoon_nodes.core.time import to_ns
from platoon_nodes.core.topics import CLOCK, vehicle_namespace, vehicle_topic
from platoon_nodes.rig.robot.adapter import Adapter
from platoon_nodes.rig.robot.messages import POSE_TYPES, make_drive
from platoon_nodes.rig.robot.node import RobotNode
from platoon_nodes.rig.robot.settings import RobotSettings
from platoon_nodes.rig.robot.track import make_track
from platoon_nodes.rig.ros.plan.ros_arguments import RosArguments
from platoon_nodes.rig.ros.rosout import say, warn
from platoon_nodes.rig.ros.runtime import Runtime, make_clock, make_read_only, ros_runtime
from platoon_nodes.rig.ros.vehicle.run_link import exit_code

Found = TypeVar("Found")
TICK_SECONDS = 0.02
_TELL_SECONDS = 3.0
_ZERO_SECONDS = 0.5  # a base that hears at best effort must not miss the last word


def _with_full_names(settings: RobotSettings, namespace: str, ros: RosArguments) -> RobotSettings:
    """The robot's topics are the lab's own, outside the run's namespace unless one was pushed.

    A remapping of one of them is taken here, with or without its leading slash.
    """
    taken = {
        f"{namespace}/{vehicle_topic(settings.vehicle, name)}": "the vehicle node"
        for name in ("odom", "cmd", "target", "state")
    }
    names: dict[str, str] = {}
    for option in ("drive", "steering", "pose", "range"):
        given = getattr(settings, option)
        if given is None or (option == "drive" and settings.is_driven_by_hand):
            continue
        for rule in ros.remappings:
            if rule[0].removeprefix("/") == given.removeprefix("/"):
                ros.remappings.remove(rule)
                given = rule[1]
                break
        pushed = (ros.namespace or "").rstrip("/")
        name = names[option] = given if given.startswith("/") else f"{pushed}/{given}"
        try:
            validate_full_topic_name(name)
        except (InvalidTopicNameException, ValueError, TypeError):
            raise InputError(f"--{option}: {given!r} is not a ROS topic name") from None
        if name in taken:
            raise InputError(f"--{option}: {name} is taken by {taken[name]}; remap one of the two")
        taken[name] = f"--{option}"
    return pass_on(replace, settings, **names)


def _check_roles(settings: RobotSettings) -> None:
    if settings.is_driven_by_hand and (settings.vehicle or settings.steering or settings.alone):
        raise InputError("--drive none is for the leader of a run: --vehicle 0, with no --steering")
    if settings.repeat and settings.alone:
        raise InputError("--repeat serves the runs of a world, and --alone has none")


def _await(runtime: Runtime, look: Callable[[], Found], lack: str) -> Found:
    tell_at = time.monotonic() + _TELL_SECONDS
    while not (found := look()):
        if runtime.must_stop:
            raise KeyboardInterrupt
        if time.monotonic() > tell_at:
            say(f"Waiting: nobody publishes {lack} on this ROS_DOMAIN_ID")
            tell_at = float("inf")
        runtime.spin_once(TICK_SECONDS)
    return found


def _find_pose_type(runtime: Runtime, node: Node, topic: str) -> type:
    found = _await(runtime, lambda: node.get_publishers_info_by_topic(topic), f"{topic} (--pose)")
    if (name := found[0].topic_type) not in POSE_TYPES:
        raise InputError(f"--pose: {topic} is a {name}; expected one of {', '.join(POSE_TYPES)}")
    return POSE_TYPES[name]


def _serve(runtime: Runtime, robot: RobotNode, is_over: Callable[[], object]) -> None:
    """A tick comes as often by the robot's clock, if that is faster, as by the steady one."""
    clock = robot.clock
    while not is_over():
        due = clock.now() + TICK_SECONDS
        runtime.spin_until(lambda: clock.now() >= due, TICK_SECONDS)  # noqa: B023
        robot.tick()


def _await_start(runtime: Runtime, robot: RobotNode, track: str) -> None:
    adapter, tell_at = robot.adapter, time.monotonic() + _TELL_SECONDS

    def is_over() -> bool:
        nonlocal tell_at
        if time.monotonic() > tell_at and (missing := adapter.missing(robot.clock.now_ns())):
            say(f"Waiting: {missing}")
            tell_at = time.monotonic() + 10 * _TELL_SECONDS
        return adapter.has_started or adapter.is_stopping or runtime.must_stop

    _serve(runtime, robot, lambda: is_over() or adapter.position is not None)
    if adapter.position is not None:
        say(f"Ready, with the front bumper at {adapter.position:.2f} m on {track}")
    _serve(runtime, robot, is_over)


def _stop(runtime: Runtime, robot: RobotNode) -> bool:
    """Brake, and stand until the run is over, or lets the robot back in. Whether it did that."""
    adapter, clock = robot.adapter, robot.clock
    is_told, admissions = not adapter.is_stopping, adapter.admissions
    adapter.stop("its adapter was told to end", is_final=is_told)
    # To report a stop that the world knows of could stop the robot again once it is let back in.
    if adapter.fault and not adapter.is_stopped_by_world:
        robot.report("safe_stop", adapter.fault)
    cause = "told to end" if is_told else adapter.fault or "the run is ending"
    (warn if adapter.fault else say)(f"Stopping the robot: {cause}")

    def is_let_in() -> bool:
        """It may have stopped again in the same tick, and the world must hear of that stop too."""
        return adapter.admissions > admissions

    def stand(is_over: Callable[[], object]) -> None:
        _serve(runtime, robot, lambda: is_let_in() or is_over())

    def is_frozen() -> bool:
        """A paused simulator gives no time to brake by, and the adapter must still leave."""
        return clock.still_seconds > _ZERO_SECONDS and (runtime.must_stop or adapter.is_final)

    stand(lambda: not adapter.ramp.speed or is_frozen())
    if not is_let_in():
        adapter.ramp.speed = 0.0
    leave_at = time.monotonic() + _ZERO_SECONDS
    stand(lambda: time.monotonic() > leave_at)
    # Those behind must go on seeing where the robot stands.
    if adapter.has_started and adapter.run and adapter.position is not None:
        stand(lambda: runtime.must_stop or clock.fault or adapter.is_world_over(clock.now_ns()))
    return is_let_in()


def _take_part(runtime: Runtime, robot: RobotNode) -> None:
    adapter = robot.adapter
    while True:
        _serve(runtime, robot, lambda: adapter.is_stopping or runtime.must_stop)
        if not _stop(runtime, robot):
            return
        robot.is_spent = False
        say("The robot has been let back in")


def _brake_blind(robot: RobotNode) -> None:
    """The way out after an error, when callbacks can no longer be trusted to run."""
    adapter, now_ns = robot.adapter, robot.clock.now_ns()
    adapter.stop("its adapter broke", is_final=True)
    try:
        while adapter.ramp.speed:
            time.sleep(TICK_SECONDS)
            now_ns += to_ns(TICK_SECONDS)
            robot.send(adapter.tick(now_ns))
    finally:
        robot.send(0.0)


def _make_node(
    runtime: Runtime, settings: RobotSettings, namespace: str, ros: RosArguments
) -> Node:
    """Its options are there for `ros2 param` to read."""
    options = {name: value for name, value in asdict(settings).items() if value is not None}
    node = runtime.node(
        ros.name or "robot",
        ros.namespace or f"{namespace}/{vehicle_namespace(settings.vehicle)}",
        parameters=options,
        ros_arguments=ros.words,
    )
    make_read_only(node, options, {})
    return node


def run_robot(
    settings: RobotSettings, namespace: str, ros: RosArguments, *, open_network: bool
) -> int:
    """Serve one run, or with `repeat` one after another, and give the exit code."""
    _check_roles(settings)
    settings = _with_full_names(settings, namespace, ros)
    track, drive = make_track(settings), make_drive(settings.drive_type)
    with ros_runtime(open_network=open_network, by_udp=True) as runtime:
        node = _make_node(runtime, settings, namespace, ros)
        clock = make_clock(node, is_outside=settings.use_sim_time)
        runtime.begin()
        _await(runtime, lambda: clock.is_heard, f"{CLOCK} (use_sim_time)")
        pose_type = _find_pose_type(runtime, node, settings.pose)
        adapter = Adapter(settings, copy.deepcopy(track))
        robot = RobotNode(node, namespace, settings, adapter, drive, pose_type, clock)
        while True:
            try:
                _await_start(runtime, robot, track.description)
                _take_part(runtime, robot)
            finally:
                _brake_blind(robot)
            if runtime.must_stop:
                return EXIT_INTERRUPTED
            if robot.is_spent or not settings.repeat:
                if fault := robot.adapter.fault:
                    raise RunError(f"the robot was stopped: {fault}")
                return exit_code(robot.adapter.run)
            say("Waiting for the next run. The robot may be carried to its place.")
            robot.end()
            robot.begin(Adapter(settings, copy.deepcopy(track)))
