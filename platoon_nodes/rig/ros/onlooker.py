"""A run from outside: calling the world's services, and hearing its table of vehicles."""

import time
from collections.abc import Generator
from functools import partial
from typing import Any, Literal, TypedDict, cast

import rclpy
from std_srvs.srv import Trigger

from platoon_nodes.core.errors import RunError
from platoon_nodes.core.topics import RUN, TABLE
from platoon_nodes.rig.ros.messaging import NEWEST, Json, listen_json
from platoon_nodes.rig.ros.runtime import ros_runtime

_TRIES = 10
_LOOK_SECONDS = 0.1


class TableRow(TypedDict, total=False):
    """A vehicle in the lane. It also has the age of each link that it hears, as `leader_age`."""

    vehicle: int
    mode: str
    cause: str | None
    speed: float
    gap: float  # the first vehicle has none


class LiveTable(TypedDict):
    """The world's table of vehicles, with the state of its run."""

    scenario: str
    time: float
    duration: float
    is_paused: bool
    vehicles: list[TableRow]
    started: bool
    ended: str | Literal[False]


def call(service: str, namespace: str, *, open_network: bool) -> tuple[bool, str]:
    """Call one of the world's services, and give its success and its message."""
    with ros_runtime(open_network=open_network) as runtime:
        node = runtime.node("caller", namespace, services=False)
        client: Any = node.create_client(Trigger, service)
        # A first request can be lost while the two ends are still finding each other.
        for _ in range(_TRIES):
            if client.wait_for_service(1.0):
                answer = client.call_async(Trigger.Request())
                rclpy.spin_until_future_complete(node, answer, timeout_sec=1.0)
                if response := answer.result():
                    return response.success, response.message
            if runtime.must_stop:
                raise KeyboardInterrupt
    raise RunError(
        f"nobody answers {namespace}/{service}; set ROS_DOMAIN_ID to the one that the run printed"
    )


def tables(namespace: str, *, open_network: bool, wait: float) -> Generator[LiveTable, None, None]:
    """Each new table, with its run's `started` and `ended`, until the run ends or Ctrl-C."""
    newest: dict[str, Json] = {RUN: {}, TABLE: {}}
    heard_at, shown = time.monotonic(), None

    def hear(topic: str, message: Json) -> None:
        nonlocal heard_at
        newest[topic], heard_at = message, time.monotonic()

    with ros_runtime(open_network=open_network, by_udp=True) as runtime:
        node = runtime.node("watcher", namespace, services=False)
        for topic in newest:
            listen_json(node, topic, partial(hear, topic), NEWEST)
        runtime.begin()
        while not runtime.must_stop:
            runtime.spin_until(lambda: False, _LOOK_SECONDS)
            run, table = newest[RUN], newest[TABLE]
            state = {"started": bool(run.get("started")), "ended": run.get("ended", False)}
            if run and "vehicles" in table and table | state != shown:
                yield cast(LiveTable, shown := table | state)
            if state["ended"] and shown:
                return
            if time.monotonic() - heard_at > wait:
                raise RunError(
                    f"the run has been silent for {wait:g} s"
                    if shown
                    else f"no run was heard on {namespace}/{TABLE} in {wait:g} s; give the "
                    "ROS_DOMAIN_ID and --namespace that it has"
                )
    raise KeyboardInterrupt
