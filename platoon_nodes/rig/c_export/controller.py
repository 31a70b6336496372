"""One vehicle of a scenario as the controller that is exported."""

import copy
import math
from collections.abc import Iterator
from typing import Any, TypeVar

from platoon_nodes.core.columns import Columns, Pool, blank, fields, fill, lookup
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import LAWS
from platoon_nodes.onboard.settings import controller_columns
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.onboard.shield.settings import history_depth
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import FOLLOWER, LINKS, PREDECESSOR
from platoon_nodes.onboard.watchdog import Watchdog, watchdog_columns
from platoon_nodes.rig.c_export.c_tree import Untranslatable
from platoon_nodes.rig.c_export.ecu import Ecu, Inputs, Outputs, control
from platoon_nodes.rig.c_export.on_board import on_board
from platoon_nodes.rig.c_export.storage import INPUTS, OUTPUTS, CField, Group
from platoon_nodes.rig.c_export.translator import Program
from platoon_nodes.rig.ros.plan.planner import has_radar
from platoon_nodes.scenario.layout.controllers import controller_settings, settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.safe_gaps import rounded_up
from platoon_nodes.scenario.layout.shield import READ_SENSORS
from platoon_nodes.scenario.scenario import Scenario

# The shield's ring has rows of one slot, so its element 0 is the only one that is not used.
_WIDTH = 1
Filled = TypeVar("Filled")


def _filled(group: type[Filled], columns: Columns) -> Filled:
    instance = blank(group, 1)
    fill(instance, columns)
    return instance


class ExportedController:
    """The groups that `control` works on, as they are before the first step."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        scenario = on_board(scenario, index)
        self.scenario, self.index = scenario, index
        rig, pool = scenario.document["rig"], Pool()
        settings: dict[str, Any] = {
            **settings_of(controller_settings(scenario, geometry(scenario)), index),
            # Where the scenario's vehicles start is nothing that a real one knows.
            **dict.fromkeys(["start_speed", *(f"{link}.start_position" for link in LINKS)], 0.0),
            "has_radar": has_radar(scenario, index),
            "rig.is_real": False,
            "rig.timeout": rig["timeout"],
            "rig.stop_deceleration": rig["stop_deceleration"],
        }
        self.settings, self.law = settings, LAWS[settings["law"]]
        self.has_fallback = bool(settings["safety.enabled"])
        self.has_shield = bool(settings["shield.enabled"])
        vehicle = {"count": 1, **controller_columns(settings, _WIDTH, pool)}
        is_needed = {link: link in self.law.reads for link in LINKS}
        is_needed[FOLLOWER] &= settings["has_follower"]
        is_needed[PREDECESSOR] |= self.has_fallback and bool(vehicle["safety.needs_predecessor"])
        self.links = [link for link in LINKS if is_needed[link]]
        self.beacon_timeout: float = settings[
            "safety.timeout" if self.has_fallback else "rig.timeout"
        ]
        self.top_speed = scenario.leader.speed_range(scenario.duration)[1]
        ecu = {
            "period_ns": scenario.period_ns,
            "beacon_timeout_ns": to_ns(rig["timeout"]),
            "has_new_target": True,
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
        self._pool = tuple(map(float, pool.values))
        # A ring that is never read still gets a row, or an optimiser would warn of its index.
        rows = max(history_depth(settings), 1)
        self._history = (0.0,) * (rows * _WIDTH + 1) if self.has_shield else None

    @property
    def title(self) -> str:
        return f"Vehicle {self.index} of the scenario {self.scenario.name}"

    @property
    def safe_gap(self) -> float:
        """In m, the least at which its shield is idle in cruise at `top_speed`."""
        return rounded_up(SafeGap(self.settings).at(self.top_speed))

    @property
    def entry_gap(self) -> float:
        """In m, the least that is safe to a new target at that speed, after any commands."""
        most = self.settings["max_acceleration"]
        blind = SafeGap(self.settings | {"shield.ahead.lag": 0.0})
        return rounded_up(blind.at(self.top_speed, command=most)) if most < math.inf else math.inf

    def translate(self) -> Program:
        arguments = [
            *self._groups,
            Group("", blank(Inputs, 1), INPUTS),
            Group("", blank(Outputs, 1), OUTPUTS),
            CField("pool", float, self._pool),
            self._history and CField("history", float, self._history),
        ]
        try:
            return Program(control, arguments)
        except Untranslatable as error:
            raise InputError(
                f"{self.scenario.name}: cannot export vehicle {self.index}: there is no C for "
                f"{error}" + (f" ({error.place})" if error.place else "")
            ) from None

    def replay(self, steps: list[Columns], new_target: int = 0) -> list[Columns]:
        """The outputs for these inputs, by the Python that the C is translated from.

        From the step numbered `new_target` on, another vehicle is ahead.
        """
        ecu, vehicle, watchdog = (copy.deepcopy(group.instance) for group in self._groups)
        pool, history = list(self._pool), list(self._history) if self._history else None
        out, found = blank(Outputs, 1), []
        for step, given in enumerate(steps):
            ecu.has_new_target |= step == new_target
            control(ecu, vehicle, watchdog, _filled(Inputs, given), out, pool, history)
            found.append({name: lookup(out, name) for name in fields(Outputs)})
        return found

    def _shield_notes(self) -> Iterator[str]:
        settings, entry_gap = self.settings, self.entry_gap
        late, lag = settings["shield.reaction_time"], settings["shield.ahead.lag"]
        yield (
            f"Its shield needs a gap of {self.safe_gap:.3f} m at {self.top_speed:.4g} m/s to keep "
            f"its margin of {settings['shield.margin']:g} m."
        )
        if entry_gap < math.inf:
            yield f"A new target at the same speed needs up to {entry_gap:.3f} m."
        yield (
            f"It allows {late:g} s from a reading to its command (shield.reaction_time)."
            if late
            else "It takes each command to act at once, as shield.reaction_time is 0. That holds "
            "in a simulation, and on no ECU."
        )
        how = f"through a lag of {lag:g} s" if lag else "even at once"
        yield (
            "It takes the vehicle ahead to brake by at most "
            f"{at_least(settings['shield.ahead.braking'])} m/s², {how}, and is not safe behind "
            f"one that brakes harder{' or sooner' if lag else ''}."
        )
        speed, gap, relative = (at_most(settings[f"shield.error.{x}"]) for x in READ_SENSORS)
        yield (
            f"It allows for a push of {at_most(settings['shield.disturbance'])} m/s² "
            f"(shield.disturbance), and for errors of {speed} m/s in the speed, {gap} m in the "
            f"gap and {relative} m/s in the relative speed (noise_bound)."
        )
        yield (
            "Start it only while the vehicle is not speeding up and no earlier command to speed "
            "up is still to act: the shield knows only the commands that it has given itself."
        )

    def notes(self) -> Iterator[str]:
        """What someone who puts this on a vehicle must know. The C's header has them too."""
        settings = self.settings
        if self.has_shield:
            yield from self._shield_notes()
        else:
            yield "It has no shield, as the scenario gives it none."
        if self.links and not self.has_fallback:
            yield (
                "It has no fallback, as the scenario has no `safety`. It goes on by old beacons, "
                f"and stops once one is over {self.beacon_timeout:g} s old (rig.timeout)."
            )
        if max(-settings["min_acceleration"], settings["max_acceleration"]) == math.inf:
            yield "Its command is not limited both ways; give the vehicle acceleration_limits."
