"""One vehicle of a scenario as the controller that is exported, and what cannot be exported."""

import copy
from collections.abc import Iterator
from typing import Any

from platoon_nodes.c_export.c_tree import Untranslatable
from platoon_nodes.c_export.ecu import Ecu, Inputs, Outputs, control
from platoon_nodes.c_export.storage import INPUTS, OUTPUTS, Field, Group
from platoon_nodes.c_export.translator import Program
from platoon_nodes.control.laws import LAWS, USERS_LAW
from platoon_nodes.control.settings import controller_columns
from platoon_nodes.control.shield_settings import history_depth
from platoon_nodes.control.state import Controllers
from platoon_nodes.core.columns import Columns, Pool, blank, fields, fill, lookup
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.rounding import at_least
from platoon_nodes.core.time import to_ns
from platoon_nodes.layout.controllers import controller_settings, settings_of
from platoon_nodes.layout.geometry import geometry
from platoon_nodes.network.topology import FOLLOWER, LINKS, PREDECESSOR
from platoon_nodes.ros.plan.planner import has_radar
from platoon_nodes.scenario.limits import brake_events
from platoon_nodes.scenario.scenario import FAULT_SALT, Scenario
from platoon_nodes.step.watchdog import Watchdog, watchdog_columns

# The shield's ring has rows of one slot, so its element 0 is the only one that is not used.
_WIDTH = 1


def _obstacles(scenario: Scenario, index: int) -> Iterator[str]:
    document, law = scenario.document, scenario.vehicles[index]["controller"]
    if law["type"] == USERS_LAW:
        own: Any = law
        name = own.get("class") or own.get("function")
        yield f"its law is your own Python ({name}), and only built-in laws are translated"
    for number, fault in enumerate(document["faults"]):
        is_own = index in scenario.chosen(fault, FAULT_SALT + number)
        if fault["type"] == "dead_controller" and is_own:
            yield f"faults.{number} (dead_controller) has the world stop it; take that fault out"
    if document["rig"]["tuning"]:
        yield "rig.tuning lets its spacing change, and the C keeps one; add --set rig.tuning=false"
    for number, event in enumerate(document["events"]):
        if event["type"] == "gains":
            yield f"events.{number} changes gains, and the C keeps one set; take the event out"
        elif event["type"] != "brake":
            yield (
                f"events.{number} ({event['type']}) changes the platoon, and the C keeps one "
                "place in a fixed one; take the event out"
            )


def check_exportable(scenario: Scenario, index: int) -> None:
    if not 1 <= index <= scenario.count:
        why = "the leader follows a profile and has no controller; " * (index == 0)
        raise InputError(f"--vehicle {index}: {why}expected a follower from 1 to {scenario.count}")
    if found := list(_obstacles(scenario, index)):
        raise InputError(f"{scenario.name}: cannot export vehicle {index}: {'; and '.join(found)}")


def _filled(group: type, columns: Columns) -> Any:
    instance: Any = blank(group, 1)
    fill(instance, columns)
    return instance


class Controller:
    """The groups that `control` works on, as they are before the first step."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        self.scenario, self.index = scenario, index
        rig, pool = scenario.document["rig"], Pool()
        self.settings = settings = {
            **settings_of(controller_settings(scenario, geometry(scenario)), index),
            "has_radar": has_radar(scenario, index),
            "rig.is_real": False,
            "rig.timeout": rig["timeout"],
            "rig.stop_deceleration": rig["stop_deceleration"],
        }
        self.law = LAWS[settings["law"]]
        self.has_fallback = bool(settings["safety.enabled"])
        self.has_shield = bool(settings["shield.enabled"])
        vehicle = {"count": 1, **controller_columns(settings, _WIDTH, pool)}
        is_needed = {link: link in self.law.reads for link in LINKS}
        is_needed[FOLLOWER] &= settings["has_follower"]
        is_needed[PREDECESSOR] |= self.has_fallback and bool(vehicle["safety.needs_predecessor"])
        self.links = [link for link in LINKS if is_needed[link]]
        ecu = {
            "period_ns": scenario.period_ns,
            "beacon_timeout_ns": to_ns(rig["timeout"]),
            **{f"needs_{link}": is_needed[link] for link in LINKS},
        }
        self._groups = [
            Group(path, _filled(group, columns), settings=columns)
            for path, group, columns in (
                ("ecu", Ecu, ecu),
                ("", Controllers, vehicle),
                ("watchdog", Watchdog, watchdog_columns(settings)),
            )
        ]
        self.ecu: Ecu = self._groups[0].instance
        self._pool = tuple(map(float, pool.values))
        # A ring that is never read still gets a row, or an optimiser would warn of its index.
        rows = max(history_depth(settings), 1)
        self._history = (0.0,) * (rows * _WIDTH + 1) if self.has_shield else None

    @property
    def title(self) -> str:
        return f"Vehicle {self.index} of the scenario {self.scenario.name}"

    def translate(self) -> Program:
        arguments = [
            *self._groups,
            Group("", blank(Inputs, 1), INPUTS),
            Group("", blank(Outputs, 1), OUTPUTS),
            Field("pool", float, self._pool),
            self._history and Field("history", float, self._history),
        ]
        try:
            return Program(control, arguments)
        except Untranslatable as error:
            raise InputError(
                f"{self.scenario.name}: cannot export vehicle {self.index}: there is no C for "
                f"{error}" + (f" ({error.place})" if error.place else "")
            ) from None

    def replay(self, steps: list[Columns]) -> list[Columns]:
        """The outputs for these inputs, by the Python that the C is translated from."""
        ecu, vehicle, watchdog = (copy.deepcopy(group.instance) for group in self._groups)
        history, out, found = self._history and list(self._history), blank(Outputs, 1), []
        for given in steps:
            control(ecu, vehicle, watchdog, _filled(Inputs, given), out, self._pool, history)
            found.append({name: lookup(out, name) for name in fields(Outputs)})
        return found

    def notes(self) -> Iterator[str]:
        """What someone who puts this on a vehicle might not expect."""
        scenario, settings = self.scenario, self.settings
        if self.has_shield:
            yield (
                "Its shield takes the vehicle ahead to brake by at most "
                f"{at_least(settings['shield.ahead.braking'])} m/s², through a lag of "
                f"{settings['shield.ahead.lag']:g} s. It is not safe behind one that brakes harder "
                "or sooner, such as a car that cuts in."
            )
        else:
            yield "It has no shield, as the scenario gives it none."
        if self.has_shield and not settings["shield.reaction_time"]:
            yield (
                "Its shield takes each command to act at once. Set shield.reaction_time to the "
                "longest time from a reading to its command on your ECU."
            )
        if self.links and not self.has_fallback:
            yield (
                "It has no fallback, as the scenario has no `safety`. It goes on by old beacons, "
                f"and stops once one is {self.ecu.beacon_timeout_ns / 1e9:g} s old."
            )
        if max(-settings["min_acceleration"], settings["max_acceleration"]) == float("inf"):
            yield "Its command is not limited both ways; give the vehicle acceleration_limits."
        for event in brake_events(scenario, self.index):
            yield (
                f"The scenario's brake event is part of it: it brakes {event['time']:g} s after "
                "its first step."
            )
        if scenario.vehicles[self.index]["can"]:
            yield "It holds the vehicle's `controller`, and nothing of its `can` block."
        network: Any = scenario.document["network"]
        if network.get("rate") or network.get("relay") or network.get("radio"):
            yield "When to send a beacon, and whether to relay one, is left to your radio's code."
