"""One vehicle of a scenario as the controller that is exported."""

import copy
import math
from collections.abc import Callable, Iterator
from operator import attrgetter

from platoon_nodes.core.columns import Columns, Pool, blank, fields, filled, section
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.core.settings import One, part, with_named
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import LAWS, MEASURED_ACCELERATIONS
from platoon_nodes.onboard.settings import SafetyKeys, controller_columns
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.onboard.shield.settings import history_depth, keeps_history
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import LINKS, PREDECESSOR, named
from platoon_nodes.onboard.watchdog import RigSettings, Watchdog, watchdog_columns
from platoon_nodes.rig.c_export.c_tree import Untranslatable
from platoon_nodes.rig.c_export.ecu import (
    Beacon,
    Ecu,
    Inputs,
    InputsWithWish,
    MeasuredBeacon,
    Outputs,
    Step,
    control,
    measured_inputs,
    shield_wish,
)
from platoon_nodes.rig.c_export.on_board import on_board
from platoon_nodes.rig.c_export.storage import INPUTS, OUTPUTS, CField, Group
from platoon_nodes.rig.c_export.translator import Program
from platoon_nodes.rig.ros.plan.planner import has_radar
from platoon_nodes.scenario.layout.controllers import Settings, controller_settings, settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.safe_gaps import rounded_up
from platoon_nodes.scenario.layout.shield import READ_SENSORS
from platoon_nodes.scenario.limits import top_speed
from platoon_nodes.scenario.scenario import Scenario

# The shield's ring has rows of one slot, so its element 0 is the only one that is not used.
_WIDTH = 1
# What a Cortex-M4 has time for, and what the parts of a search cost, in periods of a plan.
_TIME, _DEAD_PERIOD, _STOP, _WITH_DRAG = 110, 3, 10, 1.2
_MOST_TRIES = 3


def _tries(vehicle: Columns) -> int:
    """A slow ramp makes each try dear, but also leaves few commands to choose from."""
    s = section("shield", vehicle)
    ramp = (s["brake"] + min(max(vehicle["max_acceleration"], 0.0), s["brake"])) / s["jerk_step"]
    periods = s["wait_steps"] - s["quick.dead_steps"] + ramp
    each = periods * (_WITH_DRAG if s["pulls_drag"] else 1) + _STOP
    plans = (_TIME - _DEAD_PERIOD * s["quick.dead_steps"]) // each
    return int(min(max(plans - 1, 1), _MOST_TRIES))  # the first plan is for the wish


class _Settings(Settings[One], RigSettings):
    """Those of an ECU, which has a watchdog."""


class ExportedController:
    """The groups that `control` works on, as they are before the first step.

    With `shield_only`, a wish among the inputs takes the place of the law and the safety logic.
    """

    def __init__(self, scenario: Scenario, index: int, *, shield_only: bool = False) -> None:
        scenario = on_board(scenario, index, shield_only=shield_only)
        self.scenario, self.index, self.shield_only = scenario, index, shield_only
        hears = () if shield_only else scenario.hears_of(index)
        # The sender of each beacon among the inputs, whether or not it is needed.
        self.senders = {link: int(scenario.links[link].sender[index]) for link in named(hears)}
        self._step: Callable[..., None] = shield_wish if shield_only else control
        rig, pool = scenario.document["rig"], Pool()
        own = settings_of(controller_settings(scenario, geometry(scenario)), index)
        settings: _Settings = {
            # Where the scenario's vehicles start is nothing that a real one knows.
            **with_named(own, {f"{link}.start_position": 0.0 for link in self.senders}),
            "start_speed": 0.0,
            "hears": hears,
            "shield.ahead.starts_steady": not scenario.realtime,
            "has_radar": has_radar(scenario, index),
            "rig.is_real": False,
            "rig.timeout": rig["timeout"],
            "rig.stop_deceleration": rig["stop_deceleration"],
        }
        settings["safety.enabled"] &= not shield_only
        self.settings, self.law = settings, LAWS[settings["law"]]
        is_measured = MEASURED_ACCELERATIONS in self.law.reads and not shield_only
        self.beacon: type = MeasuredBeacon if is_measured else Beacon
        self.inputs: type = InputsWithWish if shield_only else Inputs
        if is_measured:
            self.inputs = measured_inputs(len(self.senders) - len(LINKS))
        self.has_fallback = bool(settings["safety.enabled"])
        self.has_shield = bool(settings["shield.enabled"])
        self.hears = self.has_shield and bool(settings["shield.beacon_age"] < math.inf)
        vehicle = {"count": 1, **controller_columns(settings, _WIDTH, pool)}
        if self.has_shield:
            vehicle["shield.tries"] = _tries(vehicle) if scenario.realtime else 0
        read = {} if shield_only else scenario.senders_read(index)
        is_needed = {link: link in read for link in self.senders}
        is_needed[PREDECESSOR] |= self.has_fallback and bool(vehicle["safety.needs_predecessor"])
        self.links = [link for link in self.senders if is_needed[link]]
        safety = part(SafetyKeys, settings, "safety")
        self.beacon_timeout = safety["timeout"] if self.has_fallback else rig["timeout"]
        self.top_speed = top_speed(scenario)
        ecu = {
            "period_ns": scenario.period_ns,
            "beacon_timeout_ns": to_ns(rig["timeout"]),
            "needs_radar": settings["has_radar"],
            "needs_measured": is_measured,
            "radar_range": settings["radar.range"],
            "speed_error": settings["shield.error.speed"],
            "has_new_target": True,
            "has_paired": True,
            **{f"needs_{link}": is_needed[link] for link in LINKS},
        }
        self._groups = [
            Group(path, filled(group, 1, columns), settings=columns)
            for path, group, columns in (
                ("ecu", Ecu, ecu),
                ("", Controllers, vehicle),
                ("watchdog", Watchdog, watchdog_columns(settings)),
            )
        ]
        # The columns in which a run's shield differs from this one.
        self.own_columns = {
            name: vehicle[name]
            for name in ("shield.starts_steady", "shield.tries")
            if self.has_shield
        }
        self._pool = tuple(map(float, pool.values))
        # A ring that is never read still gets a row, or an optimiser would warn of its index.
        rows = max(history_depth(settings), 1)
        self._history = (0.0,) * (rows * _WIDTH + 1) if keeps_history(settings) else None

    @property
    def title(self) -> str:
        return f"Vehicle {self.index} of the scenario {self.scenario.name}"

    @property
    def safe_gap(self) -> float:
        """In m, the least at which its shield is idle in cruise at `top_speed`."""
        return rounded_up(SafeGap(self.settings).at(self.top_speed))

    @property
    def radar_gap(self) -> float:
        """The same with no beacons."""
        return rounded_up(SafeGap(self.settings).at(self.top_speed, beacon_age=math.inf))

    @property
    def sight_speed(self) -> float:
        """In m/s, the greatest at which its shield is idle with nothing in the radar's range."""
        return SafeGap(self.settings).fastest_with_nothing_in_sight()

    @property
    def entry_gap(self) -> float:
        """In m, the least that is safe to a new target at that speed, after any commands."""
        most = self.settings["max_acceleration"]
        unknown = self.settings | {"shield.ahead.lag": 0.0, "shield.beacon_age": math.inf}
        if not self.scenario.road.is_flat:
            unknown["shield.road.slopes"] = self.scenario.road.slope_range
        blind = SafeGap(unknown)
        return rounded_up(blind.at(self.top_speed, command=most)) if most < math.inf else math.inf

    def translate(self) -> Program:
        """Its step as C. Raises InputError for Python that has none."""
        arguments = [
            *self._groups,
            Group("", blank(self.inputs, 1), INPUTS),
            Group("", blank(Outputs, 1), OUTPUTS),
            CField("pool", float, self._pool),
            self._history and CField("history", float, self._history),
        ]
        try:
            return Program(self._step, arguments)
        except Untranslatable as error:
            raise InputError(
                f"{self.scenario.name}: cannot export vehicle {self.index}: there is no C for "
                f"{error}" + (f" ({error.place})" if error.place else "")
            ) from None

    def replay(self, steps: list[Step], new_target: int | None = None) -> list[Step]:
        """The outputs for these inputs, by the Python that the C is translated from.

        From the step numbered `new_target` on, another vehicle is ahead. The next step pairs it.
        """
        ecu, vehicle, watchdog = (copy.deepcopy(group.instance) for group in self._groups)
        pool, history = list(self._pool), list(self._history) if self._history else None
        out, found = blank(Outputs, 1), []
        for step, given in enumerate(steps):
            taken = {name: given[name] for name in fields(self.inputs)}
            ecu.has_new_target |= step == new_target
            ecu.has_paired |= step - 1 == new_target
            self._step(ecu, vehicle, watchdog, filled(self.inputs, 1, taken), out, pool, history)
            found.append({name: attrgetter(name)(out) for name in fields(Outputs)})
        return found

    def _gap_notes(self) -> Iterator[str]:
        settings, speed = self.settings, f"{self.top_speed:.4g} m/s"

        def needed(gap: float) -> str:
            return f"a gap of {gap:.3f} m" if gap < math.inf else "a gap beyond its radar's range"

        yield (
            f"Its shield needs {needed(self.safe_gap)} at {speed} to keep its margin of "
            f"{settings['shield.margin']:g} m."
        )
        if self.hears:
            yield (
                f"That is while its predecessor's beacons are at most "
                f"{settings['shield.beacon_age']:g} s old; without them it needs "
                f"{needed(self.radar_gap)}. It trusts that they are true and from the vehicle that "
                f"its radar sees, and that the clocks agree to "
                f"{settings['shield.clock_error']:g} s."
            )
        if (entry_gap := self.entry_gap) < math.inf:
            yield f"A new target at the same speed needs up to {entry_gap:.3f} m."
        yield (
            f"It takes a gap of {reach:g} m or more for nothing in sight, and then allows "
            f"{at_least(self.sight_speed)} m/s, to stop for what may stand there (radar.range)."
            if (reach := settings["radar.range"]) < math.inf
            else "It takes its radar to see to any distance. State how far it does in radar.range."
        )

    def _shield_notes(self) -> Iterator[str]:
        settings = self.settings
        late, lag = settings["shield.reaction_time"], settings["shield.ahead.lag"]
        yield from self._gap_notes()
        yield (
            f"It allows {late:g} s from when a step is due to its command (shield.reaction_time)."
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
        if settings["shield.ahead.drive"]:
            yield "It also takes that vehicle's drive to keep to its upper acceleration limit."
        if not self.scenario.road.is_flat:
            yield (
                "That is what its brakes give on the flat. On a slope, it is taken to compensate "
                f"{settings['shield.ahead.slope_share']:.0%} of gravity, within a lag of "
                f"{settings['shield.ahead.longest_lag']:g} s, and to be "
                f"{settings['shield.ahead.length']:g} m long. The shield is not safe behind one "
                "that compensates another share, be it a new target."
            )
        speed, gap, relative = (
            at_most(by_name(settings, f"shield.error.{x}")) for x in READ_SENSORS
        )
        yield (
            f"It allows for a push of {at_most(settings['shield.disturbance'])} m/s² "
            f"(shield.disturbance), and for errors of {speed} m/s in the speed, {gap} m in the "
            f"gap and {relative} m/s in the relative speed (noise_bound)."
        )
        yield (
            "It has a map of the scenario's road, and is safe on no other. Its position along "
            f"it must be right to {at_most(settings['shield.error.position'])} m (noise_bound)."
            if not self.scenario.road.is_flat
            else "It takes the road to be level, so that push must cover any slope."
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
        if (limit := settings["speed_limit.speed"]) < math.inf:
            yield f"It keeps to {limit:.4g} m/s (road.speed_limit), on slopes like the scenario's."
        if settings["shield.tells"]:
            yield (
                "Its flag vouches for its brakes to the shield behind it. Nothing else may brake "
                "the vehicle, nor have done so just before the start, unless it stands."
            )
        for link in self.links:
            if link not in LINKS:
                yield f"The input {link} is the beacon of vehicle {self.senders[link]}."
        if self.beacon is MeasuredBeacon:
            yield (
                "Its law reads measured accelerations. Put in each beacon that you send the change "
                "of the speed over the last period, in m/s²."
            )
        if self.links and not self.has_fallback:
            yield (
                "It has no fallback, as the scenario has no `safety`. It goes on by old beacons, "
                f"and stops once one is over {self.beacon_timeout:g} s old (rig.timeout)."
            )
        if max(-settings["min_acceleration"], settings["max_acceleration"]) == math.inf:
            yield "Its command is not limited both ways; give the vehicle acceleration_limits."
