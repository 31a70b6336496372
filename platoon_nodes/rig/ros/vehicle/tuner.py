"""With `rig.tuning`, a vehicle node's gains and spacing are parameters that can be set."""

import math
from collections.abc import Mapping
from contextlib import suppress

from rcl_interfaces.msg import ParameterDescriptor, ParameterType, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from platoon_nodes.core.keys import Invalid, by_name
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import USERS_LAW
from platoon_nodes.onboard.manoeuvre.state import BY_SPACING, IN_LANE
from platoon_nodes.rig.ros.parameters import VehicleSettings
from platoon_nodes.rig.ros.vehicle.pilot import Pilot
from platoon_nodes.rig.ros.vehicle.run_link import RunLink
from platoon_nodes.scenario.gain_events import PLACES, live_events, tunable

_SETTABLE = "Can be set during the run."


def settable(settings: VehicleSettings) -> list[str]:
    """The parameters that can be set live. A new spacing needs a world, as others must follow."""
    law, names = settings["law"], tunable(settings["law"])
    if not settings["traffic.enabled"] or settings["traffic.is_stranger"]:
        return names
    if settings["traffic.keeps"] == BY_SPACING:
        return [*names, "spacing"]
    return names if law == USERS_LAW else [*names, "headway"]


def _as_meant(value: object) -> object:
    """`ros2 param` sends 1e-05 as text, since YAML's numbers need a dot."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


class LiveTuning:
    """The parameters that can be set. A change acts from the next step on."""

    def __init__(self, node: Node, pilot: Pilot, run_link: RunLink | None) -> None:
        self._node, self._pilot, self._run_link = node, pilot, run_link
        self._names = settable(pilot.settings)
        for name in self._names:
            # Any type is let through to the scenario's own check, so that 1 counts as a number.
            descriptor = ParameterDescriptor(dynamic_typing=True, description=_SETTABLE)
            if node.has_parameter(name):
                node.set_descriptor(name, descriptor)
                node.set_parameters([Parameter(name, value=by_name(pilot.settings, name))])
            else:
                node.declare_parameter(name, by_name(pilot.settings, name), descriptor)
        node.add_on_set_parameters_callback(self._on_set)

    def _differs(self, name: str, value: float) -> bool:
        return not math.isclose(value, self._value(name), rel_tol=1e-12)

    def _value(self, name: str) -> float:
        """What the vehicle drives by, once the changes that were made live have acted."""
        pilot = self._pilot
        for change in reversed(pilot.changes.due):
            if change.number and name in change.values:
                return change.values[name]
        if name == "spacing" and pilot.participant:
            return pilot.vehicle.spacing[1] + pilot.participant.members.widening[1]
        return float(getattr(pilot.vehicle.constants, name)[1])

    def _change(self, given: Mapping[str, object]) -> None:
        """A value that is set to what it is, as by `ros2 param load`, is no change."""
        pilot = self._pilot
        live_events(pilot.settings["law"], pilot.index, 0.0, given)
        numbers = {name: float(by_name(given, name)) for name in given}
        changed = {name: x for name, x in numbers.items() if self._differs(name, x)}
        if not changed:
            return
        time_ns = (max(pilot.now_ns, 0) // pilot.period_ns + 1) * pilot.period_ns
        if time_ns > to_ns(pilot.settings["duration"]):
            raise Invalid("the run has ended", [*changed])
        for name in changed.keys() & PLACES:
            if not pilot.participant or pilot.participant.members.lane[1] != IN_LANE:
                raise Invalid("the vehicle is not on the road", [name])
        if changed.get("spacing", math.inf) <= (length := pilot.vehicle.length_ahead[1]):
            message = f"it runs from front to front, so expected more than the {length:g} m ahead"
            raise Invalid(message, ["spacing"])
        pilot.changes.add(time_ns, changed)
        self._tell_world()

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        """rclpy keeps what this leaves in the list, and has given descriptors the types sent."""
        given = {p.name: _as_meant(p.value) for p in parameters if p.name in self._names}
        for name in self._names:
            self._node.describe_parameter(name).type = ParameterType.PARAMETER_DOUBLE
        try:
            self._change(given)
        except Invalid as error:
            return SetParametersResult(successful=False, reason=f"{error.path[0]}: {error.msg}")
        parameters[:] = [
            Parameter(p.name, value=float(by_name(given, p.name))) if p.name in given else p
            for p in parameters
        ]
        return SetParametersResult(successful=True)

    def tick(self) -> None:
        """Let the parameters follow the scenario's own changes, and the world know of live ones."""
        for name in self._names:
            if self._differs(name, self._node.get_parameter(name).value):
                self._node.set_parameters([Parameter(name, value=self._value(name))])
        self._tell_world()

    def _tell_world(self) -> None:
        """Tell it of each change until it says that it has it, and then that this was heard."""
        changes, index, run_link = self._pilot.changes, self._pilot.index, self._run_link
        if run_link is None:
            changes.recorded = changes.made
        elif changes.recorded < changes.made and run_link.run:
            known, changes.recorded = changes.recorded, run_link.run["tuned"].get(str(index), 0)
            for number in range(known + 1, changes.recorded + 1):
                run_link.report("tuned", index, number=number)
            for time_ns, number, values in changes.unrecorded[:1]:
                run_link.report("tuning", index, time_ns=time_ns, number=number, values=values)
