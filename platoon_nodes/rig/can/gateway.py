"""The gateway node, and the process that a run starts for it."""

import time
from contextlib import closing
from functools import partial
from pathlib import Path

from rclpy.node import Node

from platoon_nodes.core.errors import InputError
from platoon_nodes.results.folder import SCENARIO, RunFolder
from platoon_nodes.rig.can.adapter import close_bus, open_bus
from platoon_nodes.rig.can.bridge import Bridge
from platoon_nodes.rig.can.log import BusLog
from platoon_nodes.rig.can.mapping import CanMapping, at_key, build_mapping
from platoon_nodes.rig.can.pilot import EcuPilot, starting_values
from platoon_nodes.rig.can.reaction import reaction_timer
from platoon_nodes.rig.ros.parameters import settings_from
from platoon_nodes.rig.ros.plan.process_plan import Plan, ProcessPlan
from platoon_nodes.rig.ros.runtime import Runtime, serve_plan
from platoon_nodes.rig.ros.vehicle.node import VehicleNode
from platoon_nodes.rig.ros.vehicle.process import serve
from platoon_nodes.rig.ros.vehicle.run_link import RunLink
from platoon_nodes.scenario.can_schema import Can
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

_FIGURES_SECONDS = 0.5
_LAST_FIGURES_SECONDS = 0.1


class Gateway(VehicleNode):
    """A vehicle node whose commands come from the bus.

    It answers each odom at once with the ECU's newest command, and again whenever that changes.
    The run waits for a first sound command. After that, the first fault stops the vehicle.
    """

    pilot: EcuPilot
    run_link: RunLink

    def __init__(
        self, node: Node, run_link: RunLink, *, bridge: Bridge, mapping: CanMapping, block: Can
    ) -> None:
        make_pilot = partial(EcuPilot, quantities=mapping.quantities, has_safety=block["safety"])
        super().__init__(node, run_link, make_pilot)
        self._is_remote = block["remote"]
        self._bridge = bridge
        self._step_ns = -1
        self._has_sight = False
        self._wish: float | None = None
        self._said: set[str] = set()
        self._waiting_for: str | None = None
        self._figures_at = 0.0
        self._figures_seconds = _FIGURES_SECONDS
        self._is_woken = False
        bridge.on_command = self._wake

    def decide(self) -> float | None:
        pilot = self.pilot
        if self._step_ns <= 0 < pilot.now_ns:
            self._bridge.remark(f"the run has started; its time is {pilot.now_ns / 1e9:g} s")
        self._step_ns, self._has_sight = pilot.now_ns, pilot.begin_step()
        self._bridge.show(pilot.values())
        wish, fault = self._bridge.read()
        if fault and pilot.now_ns and not pilot.is_halting:
            self._stop(fault)
        if pilot.is_halting or not self._has_sight:
            return pilot.brake()
        return self._obey(None if fault else wish)

    def _answer_if_ready(self) -> None:
        """The step's beacons come just after its odom, and mostly in time for the next frames."""
        if self._step_ns == self.pilot.now_ns > 0:
            self.pilot.catch_up()
            self._bridge.show(self.pilot.values())
        super()._answer_if_ready()

    def _obey(self, wish: float | None) -> float | None:
        self._wish = wish
        if wish is None:
            return None
        command = self.pilot.obey(wish)
        if (ruler := self.pilot.overruled_by) and ruler not in self._said:
            self._said.add(ruler)
            self._report("note", f"{ruler} overruled the ECU, first at {self._step_ns / 1e9:g} s")
        return command

    def _stop(self, fault: str) -> None:
        self.pilot.is_halting = True
        self._report("safe_stop", fault)

    def _wake(self) -> None:
        """Called by the bus's thread, so it only asks the node's own to look."""
        if self.node.executor and not self._is_woken:
            self._is_woken = True
            self.node.executor.create_task(self._on_command)

    def _on_command(self) -> None:
        self._is_woken = False
        pilot = self.pilot
        if self._step_ns == pilot.now_ns and self._has_sight and not pilot.is_halting:
            wish, fault = self._bridge.read()
            if not fault and wish != self._wish:
                self.answer(self._obey(wish))

    def tick(self) -> None:
        if not self.run_link.run:
            return
        for note in self._bridge.take_notes():
            self._report("note", note)
        if self.pilot.now_ns <= 0 and (fault := self._bridge.read().fault) != self._waiting_for:
            self._waiting_for = fault
            if fault:
                self.run_link.report("waiting", self.pilot.index, cause=fault)
        elif self.pilot.is_halting and (fault := self._bridge.read().fault) != self._waiting_for:
            self._waiting_for = fault
            self.run_link.report("unready", self.pilot.index, cause=fault or "")
        if time.monotonic() - self._figures_at >= self._figures_seconds:
            self._send_figures()

    def halt(self) -> None:
        run = self.run_link.run
        is_going_on = run.get("started") and not (run.get("stop") or run.get("ended"))
        if self._is_remote and is_going_on and not self.pilot.is_halting:
            self._stop("its CAN gateway left the run")
        super().halt()
        if self._figures_seconds != _LAST_FIGURES_SECONDS:
            self._figures_seconds = _LAST_FIGURES_SECONDS
            self._send_figures()

    def _send_figures(self) -> None:
        self._figures_at = time.monotonic()
        self.run_link.report("figures", self.pilot.index, figures=self._bridge.figures())

    def _report(self, kind: str, cause: str) -> None:
        self.run_link.report(kind, self.pilot.index, cause=cause)
        self._bridge.remark(f"{kind.replace('_', ' ')}: {cause}")


def serve_gateway(
    runtime: Runtime,
    scenario: Scenario,
    plan: Plan,
    process: ProcessPlan,
    log: Path | None,
    channel: str | None = None,
) -> int:
    """Keep the frames going from now until the run ends, and give the exit code."""
    settings = settings_from(process.nodes[0].parameters)
    vehicle, key = scenario.vehicles[settings["index"]], f"vehicles.{settings['index']}.can"
    block = scenario.can_of(settings["index"]).copy()
    block["channel"] = channel or block["channel"]
    values, timer = starting_values(scenario, settings), reaction_timer(scenario, block["stimulus"])
    with at_key(scenario.name):
        mapping = build_mapping(vehicle, key)
        with at_key(key):
            bus = open_bus(block, fd=mapping.needs_fd)
    try:
        bus_log = BusLog(log) if log else None
    except InputError:
        close_bus(bus)
        raise
    timeout = block["timeout"] or settings["rig.timeout"]
    with closing(Bridge(bus, mapping, values, timeout=timeout, timer=timer, log=bus_log)) as bridge:
        make = partial(Gateway, bridge=bridge, mapping=mapping, block=block)
        return serve(runtime, plan, process, make)


def _serve_planned(runtime: Runtime, plan: Plan, process: ProcessPlan, folder: Path) -> int:
    scenario, index = load_scenario(folder / SCENARIO), process.nodes[0].index
    scenario.name, suffix = plan.name, scenario.can_of(index)["log"]
    log = folder / f"can_{index}.{suffix}" if suffix else None
    if log and not log.exists():
        RunFolder(folder).add(log)
    return serve_gateway(runtime, scenario, plan, process, log)


def main() -> int:
    """Serve the gateway that a run's plan gives this process."""
    return serve_plan(_serve_planned)
