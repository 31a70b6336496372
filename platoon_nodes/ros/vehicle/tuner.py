"""With `rig.tuning`, a vehicle node's gains and spacing are parameters that can be set."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from voluptuous import Invalid

from platoon_nodes.control.laws import USERS_LAW
from platoon_nodes.core.time import to_ns
from platoon_nodes.manoeuvre.state import BY_SPACING, IN_LANE
from platoon_nodes.ros.vehicle.pilot import Pilot
from platoon_nodes.ros.vehicle.run_link import RunLink
from platoon_nodes.scenario.gain_events import PLACES, live_events, tunable

# Any type is let through to the scenario's own check, so that 1 counts as a number.
_SETTABLE = ParameterDescriptor(dynamic_typing=True, description="Can be set during the run.")


def settable(settings: Mapping[str, Any]) -> list[str]:
    """Only a run's world lets a vehicle move to a new spacing, which those behind must follow."""
    law, names = settings["law"], tunable(settings["law"])
    if not settings["traffic.enabled"] or settings["traffic.is_stranger"]:
        return names
    if settings["traffic.keeps"] == BY_SPACING:
        return [*names, "spacing"]
    return names if law == USERS_LAW else [*names, "headway"]


class Tuner:
    """A change acts from the next step on. A node by itself has no world to wait for."""

    def __init__(self, node: Node, pilot: Pilot, run_link: RunLink | None) -> None:
        self._pilot, self._run_link = pilot, run_link
        self._names = settable(pilot.settings)
        for name in self._names:
            if node.has_parameter(name):
                node.set_descriptor(name, _SETTABLE)
            else:
                node.declare_parameter(name, pilot.settings[name], _SETTABLE)
        node.add_on_set_parameters_callback(self._on_set)

    def _check(self, given: Mapping[str, Any], time_ns: int) -> None:
        pilot, name = self._pilot, next(iter(given))
        live_events(pilot.settings["law"], pilot.index, 0.0, given)
        if time_ns > to_ns(pilot.settings["duration"]):
            raise Invalid("the run has ended", [name])
        for name in given.keys() & PLACES:
            if not pilot.participant or pilot.participant.members.lane[1] != IN_LANE:
                raise Invalid("the vehicle is not on the road", [name])
        if given.get("spacing", math.inf) <= (length := pilot.vehicle.length_ahead[1]):
            message = f"it runs from front to front, so expected more than the {length:g} m ahead"
            raise Invalid(message, ["spacing"])

    def _on_set(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        pilot = self._pilot
        if given := {p.name: p.value for p in parameters if p.name in self._names}:
            time_ns = (max(pilot.now_ns, 0) // pilot.period_ns + 1) * pilot.period_ns
            try:
                self._check(given, time_ns)
            except Invalid as error:
                return SetParametersResult(successful=False, reason=f"{error.path[0]}: {error.msg}")
            pilot.changes.add(time_ns, {name: float(value) for name, value in given.items()})
            self.tick()
        return SetParametersResult(successful=True)

    def tick(self) -> None:
        """Tell the world of each change until it says that it has it."""
        changes, index, run_link = self._pilot.changes, self._pilot.index, self._run_link
        if run_link is None:
            changes.recorded = changes.made
        elif changes.recorded < changes.made and run_link.run:
            changes.recorded = run_link.run["tuned"].get(str(index), 0)
            for time_ns, number, values in changes.unrecorded[:1]:
                run_link.report("tuning", index, time_ns=time_ns, number=number, values=values)
