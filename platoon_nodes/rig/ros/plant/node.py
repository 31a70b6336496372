"""The node of `serve_plant`. It follows a run, and asks the user's process to move the plant."""

import math
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NoReturn

from geometry_msgs.msg import AccelStamped
from nav_msgs.msg import Odometry

from platoon_nodes.core import codec
from platoon_nodes.core.errors import InputError, PlatoonError, RunError
from platoon_nodes.core.time import to_ns
from platoon_nodes.core.topics import EXTERNAL_CLOCK, REPORTS, RUN, vehicle_namespace
from platoon_nodes.rig.ros.clock import Clock
from platoon_nodes.rig.ros.messaging import (
    KEPT,
    NEWEST,
    Json,
    listen,
    listen_json,
    speak,
    speak_json,
)
from platoon_nodes.rig.ros.rosout import say, warn
from platoon_nodes.rig.ros.runtime import Runtime, make_clock, ros_runtime
from platoon_nodes.rig.ros.vehicle.run_link import WORLD_GONE_SECONDS, exit_code

_LOOK_SECONDS = 0.05
_TELL_SECONDS = 5.0
_FAREWELL_SECONDS = 10.0  # for the world to hear of a failure
_CREEP = 1e-4  # s for each message of `run`, by which another host's clock may fall behind


class _Ended(Exception):
    """The run has ended."""


class PlantNode:
    """In: `run` and `cmd`. Out: `odom`, and to the world why the plant has failed."""

    def __init__(self, runtime: Runtime, user: Connection, vehicle: int, namespace: str) -> None:
        self._runtime, self._user, self._vehicle = runtime, user, vehicle
        own = f"{namespace}/{vehicle_namespace(vehicle)}"
        self._node = node = runtime.node("plant", own, services=False)
        self.run: Json = {}  # the newest message of the run that it serves
        self._heard_at = time.monotonic()
        self._clock = Clock()
        self._origin = math.inf  # when t = 0 was, by that clock
        self._time_ns, self._state = 0, (0.0, 0.0)
        self._command: tuple[int, float] | None = None  # the newest, with its stamp
        self._commanded_at = 0.0
        self._tell = speak_json(node, f"{namespace}/{REPORTS}", KEPT)
        listen_json(node, f"{namespace}/{RUN}", self._on_run, NEWEST)
        listen(node, AccelStamped, "cmd", codec.decode_command, self._on_command)
        runtime.begin()

    def _on_run(self, run: Json) -> None:
        is_new = not self.run and "id" in run and not run.get("ended")
        if is_new or (self.run and run.get("id") == self.run["id"]):
            self.run, self._heard_at = run, time.monotonic()
            if self._clock.is_outside and run["origin"] is not None:
                self._origin = run["origin"] / 1e9
            elif run["origin"] is not None:  # the message that was least late says it best
                self._origin = min(self._origin + _CREEP, self._heard_at - run["time"])

    def _on_command(self, stamp_ns: int, command: float) -> None:
        if math.isfinite(command) and stamp_ns >= (self._command or (0,))[0]:
            self._command, self._commanded_at = (stamp_ns, command), self._clock.now()

    def _report(self, kind: str, cause: str) -> None:
        self._tell({"id": self.run["id"], "kind": kind, "vehicle": self._vehicle, "cause": cause})

    def _fail(self, cause: str) -> NoReturn:
        """End the run in this vehicle's name."""
        error = f"vehicle {self._vehicle} at {self._time_ns / 1e9:g} s: {cause}"
        if self.run:
            self._report("error", error)
            self._runtime.spin_until(lambda: self.run["ended"], _FAREWELL_SECONDS)
        raise RunError(error)

    def _ask(self, method: str, *arguments: float) -> None:
        try:
            self._user.send((method, *arguments))
            answer = self._user.recv()
        except (EOFError, OSError):
            answer = "its plant's program has ended"
        if isinstance(answer, str):
            self._fail(answer)
        self._state = answer

    def _look(self, seconds: float) -> None:
        """Take what has come in, waiting at most so long for it. Raises when it must leave."""
        self._runtime.spin_once(seconds)
        if self.run.get("ended"):
            raise _Ended
        if self._runtime.must_stop or self._user.poll():  # it never speaks unasked
            self._fail("its plant's program has ended")
        patience = max(self.run["rig"]["patience"], WORLD_GONE_SECONDS) if self.run else math.inf
        if time.monotonic() - self._heard_at > patience:
            raise RunError(f"the world has been silent for {patience:g} s")

    def _join(self) -> None:
        tell_at = time.monotonic() + _TELL_SECONDS
        while not self.run:
            self._look(_LOOK_SECONDS)
            if time.monotonic() > tell_at:
                domain, tell_at = os.environ.get("ROS_DOMAIN_ID") or 0, math.inf
                say(f"Waiting for a run. Give it ROS_DOMAIN_ID={domain}, and the same namespace.")
        if (start := self.run["starts"].get(str(self._vehicle))) is None:
            raise InputError(
                f"vehicle {self._vehicle} is no plant in this run; give the run "
                f"--set vehicles.{self._vehicle}.external=plant"
            )
        if self.run["started"]:
            raise RunError("the run is already under way, and a plant must be there from its start")
        self._clock = make_clock(self._node, is_outside=self.run["clock"] == EXTERNAL_CLOCK)
        self._ask("reset", *start)
        self._send = speak(self._node, Odometry, "odom")

    def _publish(self) -> None:
        stamp_ns = (self.run["origin"] or 0) + self._time_ns if self._time_ns else 0
        self._send(codec.encode_odometry(stamp_ns, *self._state, self._vehicle))

    def _greet(self, has_begun: Callable[[], object]) -> None:
        """Repeat the starting state."""
        topic, due = self._node.resolve_topic_name("odom"), 0.0
        while not has_begun():
            if time.monotonic() > due:
                if self._node.count_publishers(topic) > 1:
                    self._fail(f"two programs publish {topic}; a vehicle has one plant")
                self._publish()
                due = time.monotonic() + _LOOK_SECONDS
            self._look(_LOOK_SECONDS)

    def _step(self, command: float) -> None:
        self._ask("step", command, self.run["period"])
        self._time_ns += to_ns(self.run["period"])

    def _in_lockstep(self) -> NoReturn:
        self._greet(lambda: self._command)
        while True:
            if self._command:
                (stamp_ns, command), self._command = self._command, None
                if stamp_ns == self._time_ns:
                    self._step(command)
                self._publish()  # again, where the world has repeated a command
            self._look(_LOOK_SECONDS)

    def _in_real_time(self) -> NoReturn:
        """When a period ends, it is made under the newest command, as the world makes its own."""
        self._greet(lambda: self._origin < math.inf)
        clock, period, rig = self._clock, self.run["period"], self.run["rig"]
        self._commanded_at, is_told = self._origin, False
        while True:
            late = clock.now() - self._origin - self._time_ns / 1e9 - period
            self._look(min(max(-late, 0.0), _LOOK_SECONDS))
            if late < -1e-6:
                continue
            if late > rig["timeout"] / 2 and not is_told:
                cause, is_told = f"its plant fell {late:.2g} s behind; lockstep would wait", True
                warn(f"Warning: {cause}")
                self._report("note", cause)
            command = self._command[1] if self._command else 0.0
            if clock.now() - self._commanded_at > rig["timeout"]:
                command = -min(rig["stop_deceleration"], max(self._state[1], 0.0) / period)
            self._step(command)
            self._publish()

    def serve(self) -> str:
        """Serve one run, and give the status that it ended with."""
        with suppress(_Ended):
            self._join()
            (self._in_real_time if self.run["realtime"] else self._in_lockstep)()
        return "interrupted" if exit_code(self.run) else "completed"


def main() -> int:
    """Its arguments are those that `serve_plant` gives it."""
    handle, vehicle, namespace, is_open = sys.argv[1:]
    ending: str | PlatoonError
    with Connection(int(handle)) as user:
        try:
            with ros_runtime(open_network=is_open == "1", by_udp=True) as runtime:
                ending = PlantNode(runtime, user, int(vehicle), namespace).serve()
        except PlatoonError as error:
            ending = error
        with suppress(OSError):  # the user's side has left first
            user.send(ending)
    return 0
