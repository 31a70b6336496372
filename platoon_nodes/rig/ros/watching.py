"""Hearing a run's table of vehicles, from outside the run."""

import time
from collections.abc import Generator
from typing import Any

from std_msgs.msg import String

from platoon_nodes.core.errors import RunError
from platoon_nodes.core.topics import RUN, TABLE
from platoon_nodes.rig.ros.runtime import NEWEST, ros_runtime
from platoon_nodes.rig.ros.vehicle.run_link import read_object

_LOOK_SECONDS = 0.1


def tables(
    namespace: str, *, open_network: bool, wait: float
) -> Generator[dict[str, Any], None, None]:
    """Each new table, with its run's `started` and `ended`, until the run ends or Ctrl-C."""
    newest: dict[str, dict[str, Any]] = {RUN: {}, TABLE: {}}
    heard_at, shown = time.monotonic(), None

    def hear(topic: str, message: String) -> None:
        nonlocal heard_at
        newest[topic], heard_at = read_object(message), time.monotonic()

    with ros_runtime(open_network=open_network, by_udp=True) as runtime:
        node = runtime.node("watcher", namespace, services=False)
        for topic in newest:
            node.create_subscription(String, topic, lambda text, t=topic: hear(t, text), NEWEST)
        runtime.begin()
        while not runtime.must_stop:
            runtime.spin_until(lambda: False, _LOOK_SECONDS)
            run, table = newest[RUN], newest[TABLE]
            state = {"started": bool(run.get("started")), "ended": run.get("ended", False)}
            if run and "vehicles" in table and table | state != shown:
                yield (shown := table | state)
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
