"""One process's use of rclpy: its context, its executor, and how it ends."""

import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock as ClockMessage

from platoon_nodes.core.codec import decode_clock
from platoon_nodes.core.errors import InputError, PlatoonError, RunError
from platoon_nodes.core.exit_timer import on_leaving
from platoon_nodes.core.process import stop_requests
from platoon_nodes.core.topics import CLOCK
from platoon_nodes.rig.ros.clock import Clock, OutsideClock
from platoon_nodes.rig.ros.executor import Executor
from platoon_nodes.rig.ros.messaging import NEWEST, listen
from platoon_nodes.rig.ros.plan.middleware import (
    CLOSED,
    held_to_loopback,
    middleware_settings,
    network_warning,
)
from platoon_nodes.rig.ros.plan.process_plan import Plan, ProcessPlan, read_own_plan
from platoon_nodes.rig.ros.rosout import ERROR, log, log_through, warn

_GRACE_SECONDS = 6.0
_CLOSING_SECONDS = 3
_CLOSED_A_SECOND = 20  # nodes, at the least


def _take_turns() -> None:
    """Have this thread, and those that it starts, wait for a core when a message wakes them.

    By default each message interrupts its sender, and is then served by itself. Where only the
    last of hundreds matters, they are better served together. A policy of the user's is kept.
    """
    with suppress(AttributeError, OSError):  # only Linux has it
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))


def make_clock(node: Node, *, is_outside: bool) -> Clock:
    """The steady clock, or with `is_outside` one that follows /clock."""
    if not is_outside:
        return Clock()
    clock = OutsideClock()
    listen(node, ClockMessage, CLOCK, decode_clock, clock.hear, qos=NEWEST)
    return clock


def make_read_only(node: Node, names: Iterable[str], descriptions: Mapping[str, str]) -> None:
    """Refuse changes to these parameters, and describe those that have a description."""
    for name in names:
        kind, words = node.get_parameter(name).type_.value, descriptions.get(name, "")
        node.set_descriptor(name, ParameterDescriptor(type=kind, read_only=True, description=words))


class Runtime:
    """A process's nodes. `stops` holds the signals that asked it to end; `is_orphan` asks too."""

    def __init__(self, stops: list[int]) -> None:
        self.stops = stops
        self.is_orphan = False
        self.nodes: list[Node] = []
        self._executor = Executor()
        self._is_closed = bool(os.environ.get(CLOSED))
        self.spin_once: Callable[[float], None] = self._executor.spin_once

    @property
    def must_stop(self) -> bool:
        return bool(self.stops) or self.is_orphan

    def node(
        self,
        name: str,
        namespace: str = "",
        *,
        parameters: dict[str, object] | None = None,
        ros_arguments: Sequence[str] = (),
        services: bool = True,
    ) -> Node:
        """A node with its own arguments. Without `services` it is several times cheaper."""
        values = {**(parameters or {})}
        if not services:
            values["start_type_description_service"] = False
        # The middleware opens its sockets with the first node.
        holding = held_to_loopback if self._is_closed and not self.nodes else nullcontext
        try:
            with holding() as still_open:
                node = Node(
                    name,
                    namespace=namespace,
                    cli_args=["--ros-args", *ros_arguments],
                    use_global_arguments=False,
                    enable_rosout=False,
                    start_parameter_services=services,
                    parameter_overrides=[Parameter(k, value=v) for k, v in values.items()],
                    automatically_declare_parameters_from_overrides=True,
                )
        except (RuntimeError, ValueError, TypeError) as error:
            raise InputError(f"cannot start the node {name}: {error}") from None
        if not self.nodes:
            log_through(node)
        if still_open:
            warn(f"Warning: {name} listens beyond this host, and the system would not prevent it.")
        self.nodes.append(node)
        return node

    def begin(self) -> None:
        """Start to serve the nodes, once they have all their topics."""
        for node in self.nodes:
            self._executor.add_node(node)
        # What exists by now stays, so the collector need not pause a step to look through it.
        gc.freeze()

    def spin_until(self, condition: Callable[[], object], seconds: float) -> bool:
        """Serve the nodes for at most so long. Gives whether the condition has come true."""
        deadline = time.monotonic() + seconds
        while not condition() and (left := deadline - time.monotonic()) > 0:
            self.spin_once(min(left, 0.02))
        return bool(condition())

    def watch_parent(self, parent: int) -> None:
        """End when the process that started this one is gone, even if the main thread is stuck."""

        def watch() -> None:
            while os.getppid() == parent:
                time.sleep(0.1)
            self.is_orphan = True
            time.sleep(_GRACE_SECONDS)
            os._exit(RunError.exit_code)

        threading.Thread(target=watch, daemon=True).start()

    def close(self) -> None:
        """Shut DDS down, which can hang."""
        self._executor.shutdown()
        for node in self.nodes:
            node.destroy_node()
        rclpy.shutdown()


@contextmanager
def ros_runtime(
    *, open_network: bool | None = False, peers: Sequence[str] = (), by_udp: bool = False
) -> Iterator[Runtime]:
    """Start rclpy for the rest of this process. With None, its parent has set the middleware up."""
    if open_network is not None:
        if warning := network_warning(open_network=open_network):
            warn(warning)
        os.environ |= middleware_settings(open_network=open_network, peers=peers, by_udp=by_udp)
    # Loading a message type imports rosidl's code generator, which takes a seventh of a process's
    # start. Its package does without the generator where that import fails.
    sys.modules.setdefault("rosidl_generator_py.generate_py_impl", None)  # type: ignore[arg-type]
    with stop_requests() as stops:
        rclpy.init(
            args=["--ros-args", "--disable-external-lib-logs"],
            signal_handler_options=SignalHandlerOptions.NO,
        )
        runtime = Runtime(stops)
        try:
            yield runtime
        except PlatoonError as error:
            log(ERROR, str(error))
            raise
        finally:
            on_leaving(runtime.close, _CLOSING_SECONDS + len(runtime.nodes) // _CLOSED_A_SECOND)


def serve_plan(serve: Callable[[Runtime, Plan, ProcessPlan, Path], int]) -> int:
    """The `main` of a process that a run started. `serve` gets its part and the run's folder."""
    plan, process, folder = read_own_plan()
    if plan.takes_turns:
        _take_turns()
    with ros_runtime(open_network=None) as runtime:
        runtime.watch_parent(plan.parent)
        return serve(runtime, plan, process, folder)
