"""The life of `platoon robot`: it waits for its robot, serves one run, and ends in a stop."""

import time
from collections.abc import Callable
from dataclasses import replace

from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_full_topic_name import validate_full_topic_name

from platoon_nodes.core.errors import EXIT_INTERRUPTED, InputError, RunError
from platoon_nodes.core.topics import vehicle_namespace, vehicle_topic
from platoon_nodes.hil.robot.adapter import Adapter
from platoon_nodes.hil.robot.messages import POSE_TYPES, make_drive
from platoon_nodes.hil.robot.node import RobotNode
from platoon_nodes.hil.robot.settings import Settings
from platoon_nodes.hil.robot.track import make_track
from platoon_nodes.ros.runtime import Runtime, ros_runtime, say

TICK_SECONDS = 0.02
_TELL_SECONDS = 3.0
_ZERO_SECONDS = 0.5  # a base that hears at best effort must not miss the last word


def _with_full_names(settings: Settings, namespace: str) -> Settings:
    """The robot's topics are the lab's own, outside the run's namespace."""
    taken = {
        f"{namespace}/{vehicle_topic(settings.vehicle, name)}": "the vehicle node"
        for name in ("odom", "cmd", "target", "state")
    }
    names = {}
    for option in ("drive", "steering", "pose", "range"):
        if (given := getattr(settings, option)) is None:
            continue
        name = names[option] = "/" + given.removeprefix("/")
        try:
            validate_full_topic_name(name)
        except (InvalidTopicNameException, ValueError, TypeError):
            raise InputError(f"--{option}: {given!r} is not a ROS topic name") from None
        if name in taken:
            raise InputError(f"--{option}: {name} is taken by {taken[name]}; remap one of the two")
        taken[name] = f"--{option}"
    return replace(settings, **names)


def _find_pose_type(runtime: Runtime, node: Node, topic: str) -> type:
    tell_at = time.monotonic() + _TELL_SECONDS
    while not (found := node.get_publishers_info_by_topic(topic)):
        if runtime.must_stop:
            raise KeyboardInterrupt
        if time.monotonic() > tell_at:
            say(f"Waiting: nobody publishes {topic} (--pose) on this ROS_DOMAIN_ID")
            tell_at = float("inf")
        time.sleep(TICK_SECONDS)
    if found[0].topic_type not in POSE_TYPES:
        raise InputError(
            f"--pose: {topic} is a {found[0].topic_type}; expected one of {', '.join(POSE_TYPES)}"
        )
    return POSE_TYPES[found[0].topic_type]


def _serve(runtime: Runtime, robot: RobotNode, is_over: Callable[[], object]) -> None:
    while not is_over():
        runtime.spin_until(lambda: False, TICK_SECONDS)
        robot.tick()


def _await_start(runtime: Runtime, robot: RobotNode, track: str) -> None:
    adapter, tell_at = robot.adapter, time.monotonic() + _TELL_SECONDS

    def is_over() -> bool:
        nonlocal tell_at
        if time.monotonic() > tell_at and (missing := adapter.missing(time.monotonic_ns())):
            say(f"Waiting: {missing}")
            tell_at = time.monotonic() + 10 * _TELL_SECONDS
        return adapter.has_started or adapter.is_stopping or runtime.must_stop

    _serve(runtime, robot, lambda: is_over() or adapter.position is not None)
    if adapter.position is not None:
        say(f"Ready, with the front bumper at {adapter.position:.2f} m on {track}")
    _serve(runtime, robot, is_over)


def _take_part(runtime: Runtime, robot: RobotNode) -> None:
    adapter = robot.adapter
    _serve(runtime, robot, lambda: adapter.is_stopping or runtime.must_stop)
    is_told = not adapter.is_stopping
    adapter.stop("its adapter was told to end")
    if adapter.fault:
        robot.report(adapter.fault)
    say(f"Stopping the robot: {'told to end' if is_told else adapter.fault or 'the run is ending'}")
    _serve(runtime, robot, lambda: not adapter.ramp.speed)
    leave_at = time.monotonic() + _ZERO_SECONDS
    _serve(runtime, robot, lambda: time.monotonic() > leave_at)
    # Those behind must go on seeing where the robot stands.
    if adapter.has_started and adapter.run and adapter.position is not None:
        _serve(
            runtime, robot, lambda: runtime.must_stop or adapter.is_world_over(time.monotonic_ns())
        )


def _brake_blind(robot: RobotNode) -> None:
    """The way out after an error, when callbacks can no longer be trusted to run."""
    robot.adapter.stop("its adapter broke")
    try:
        while robot.adapter.ramp.speed:
            robot.tick()
            time.sleep(TICK_SECONDS)
    finally:
        robot.send_zero()


def run_robot(settings: Settings, namespace: str, *, open_network: bool) -> int:
    settings = _with_full_names(settings, namespace)
    track, drive = make_track(settings), make_drive(settings.drive_type)
    adapter = Adapter(settings, track)
    with ros_runtime(open_network=open_network, by_udp=True) as runtime:
        own = f"{namespace}/{vehicle_namespace(settings.vehicle)}"
        node = runtime.node("robot", own, services=False)
        pose_type = _find_pose_type(runtime, node, settings.pose)
        robot = RobotNode(node, namespace, settings, adapter, drive, pose_type)
        runtime.begin()
        try:
            _await_start(runtime, robot, track.description)
            _take_part(runtime, robot)
        finally:
            _brake_blind(robot)
        if runtime.must_stop:
            return EXIT_INTERRUPTED
    if adapter.fault:
        raise RunError(f"the robot was stopped: {adapter.fault}")
    if adapter.run.get("ended") in ("completed", "interrupted"):
        return 0 if adapter.run["ended"] == "completed" else EXIT_INTERRUPTED
    raise RunError(f"the run failed: {adapter.run.get('error') or 'the world fell silent'}")
