"""A process's tie to its run: it hears `run` from the world, and can report back."""

import time
from collections.abc import Callable, Mapping

from rclpy.node import Node

from platoon_nodes.core.errors import EXIT_INTERRUPTED, InputError, PlatoonError, RunError
from platoon_nodes.core.topics import EXTERNAL_CLOCK, REPORTS, RUN
from platoon_nodes.rig.ros.messaging import KEPT, Json, listen_json, speak_json
from platoon_nodes.rig.ros.plan.process_plan import Plan
from platoon_nodes.rig.ros.runtime import make_clock

# How long a host that does not hold the world goes on without hearing it.
WORLD_GONE_SECONDS = 5.0


def exit_code(run: Mapping[str, object]) -> int:
    """For the last message of a run that is over. Raises RunError where that run has failed."""
    if run.get("ended") in ("completed", "interrupted"):
        return 0 if run["ended"] == "completed" else EXIT_INTERRUPTED
    raise RunError(f"the run failed: {run.get('error') or 'the world fell silent'}")


class RunLink:
    """A process's tie to its run. `run` is the newest message of its world, or empty."""

    def __init__(self, node: Node, plan: Plan) -> None:
        self._plan = plan
        self.run: Json = {}
        self.on_run: Callable[[Json], None] | None = None  # told of each as it comes
        self._id = plan.run_id
        self._refusal: PlatoonError | None = None
        self._heard_at = time.monotonic()
        self.clock = make_clock(node, is_outside=plan.clock == EXTERNAL_CLOCK)
        self._report = speak_json(node, plan.topic(REPORTS), KEPT)
        listen_json(node, plan.topic(RUN), self._on_run)

    @property
    def has_ended(self) -> bool:
        return bool(self.run.get("ended"))

    def _on_run(self, run: Json) -> None:
        plan = self._plan
        if self._id is None and "id" in run and not run.get("ended"):
            if run.get("started"):  # with no id, this error does not end the run
                self._refusal = RunError(
                    "the run is already under way, and a host or gateway can join one only before "
                    "its start. Start the run again, or choose another ROS_DOMAIN_ID or namespace"
                )
                return
            self._id = run["id"]
            if run.get("fingerprint") != plan.fingerprint:
                self._refusal = InputError(
                    f"the scenario on {plan.host} differs from the world's "
                    f"({plan.fingerprint} against {run.get('fingerprint')}); give every host the "
                    "same files, overrides and release"
                )
        if self._id is not None and run.get("id") == self._id:
            self._heard_at = time.monotonic()
            if self._refusal is None or run.get("ended"):
                self.run = run
            if run.get("started"):
                self.clock.begin()
            if self.on_run and not self._refusal:
                self.on_run(run)

    def report(self, kind: str, vehicle: int | None, **content: object) -> None:
        """Tell the world: `figures`, or `error`, `safe_stop`, `note` or `waiting` and a `cause`.

        `waiting` says what holds up the start, and stops nothing if it arrives after it. `unready`
        says why a stopped vehicle cannot be let back in, and has an empty cause once it can.
        """
        self._report({"id": self._id, "kind": kind, "vehicle": vehicle, **content})

    def check(self) -> None:
        """Raise if this process cannot go on in its run."""
        if self._refusal:
            raise self._refusal
        silence = time.monotonic() - self._heard_at
        if self._plan.run_id is None and self.run and silence > WORLD_GONE_SECONDS:
            raise RunError(f"the world has been silent for {WORLD_GONE_SECONDS:g} s")
        if self._plan.run_id is None and silence > self._plan.wait:
            raise RunError(
                f"no world was heard in {self._plan.wait:g} s (rig.wait); check that its host is "
                "running, on the same ROS_DOMAIN_ID, and that both have --open-network"
            )
