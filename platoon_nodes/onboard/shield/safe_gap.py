"""The safe gap: the least at which a shield is idle, in steady cruise behind a steady vehicle."""

from collections.abc import Mapping, Sequence
from typing import Any

from platoon_nodes.core.columns import blank, fill
from platoon_nodes.onboard.shield.plan import (
    Sight,
    earlier_speed,
    first_excess,
    least_excess,
    net_demand,
    rough_gap,
    unlucky,
    worst_gap,
    worst_sight,
)
from platoon_nodes.onboard.shield.settings import shield_columns
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.shield.step import PARKED, STILL, keep_up
from platoon_nodes.onboard.state import Controllers

_WIDTH = 3
_OWN_MOTION = ("acceleration", "own_speed", "given")  # with the ring, all that a shield knows of it


class SafeGap:
    """For one vehicle's settings. Each reading is taken to be wrong by its whole bound."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._settings = settings
        self._columns = shield_columns({**settings, "shield.enabled": True}, _WIDTH)
        self._shield = blank(Shield, 1)
        fill(self._shield, self._columns)
        self._shield.step = 0

    def _sight(self, speed: float, ahead_speed: float, command: float, change: float) -> Sight:
        s = self._shield
        s.ahead_change[1], s.ahead_excess[1] = change, least_excess(s, 1, change)
        earlier = earlier_speed(s, 1, speed + s.speed_error[1], s.period[1])
        s.acceleration[1] = 0.0
        for _ in range(4):
            s.acceleration[1] = net_demand(s, 1, command, earlier, s.acceleration[1])
        return unlucky(s, 1, worst_sight(s, 1, 0.0, speed, ahead_speed - speed, 0.0))

    def holding_command(self, speed: float) -> float:
        """What keeps the speed against the resistance that is not compensated."""
        drag, rolling = self._settings["shield.drag"], self._settings["shield.rolling"]
        return float((1 - self._settings["shield.compensation"]) * (drag * speed * speed + rolling))

    def at(
        self, speed: float, ahead_speed: float | None = None, command: float | None = None
    ) -> float:
        """In m, margin included. `command` has long been held; by default it holds the speed."""
        command = self.holding_command(speed) if command is None else command
        seen = self._sight(speed, speed if ahead_speed is None else ahead_speed, command, 0.0)
        return self._needed(seen, command)

    def at_start(self, speed: float, ahead_speed: float) -> float:
        """The same at the start of a run, when neither vehicle has yet been commanded."""
        seen = self._sight(speed, ahead_speed, 0.0, 0.0)
        excess = min(seen.ahead.excess, first_excess(self._shield, 1))
        return self._needed(seen._replace(ahead=seen.ahead._replace(excess=excess)), 0.0)

    def at_entry(
        self, own: Shield, i: int, history: Sequence[float], speed: float, ahead_speed: float
    ) -> float:
        """What the running shield in slot i needs, if it first sees this vehicle at its next step.

        Nothing is assumed of its state. A copy of it takes that step, on the worst readings.
        """
        v = blank(Controllers, 1)
        s = v.shield
        fill(s, self._columns | {name: getattr(own, name)[i] for name in _OWN_MOTION})
        s.step, ring = own.step, [0.0] * (s.depth * _WIDTH)
        for step in range(s.step + 1 - s.depth, s.step + 1):
            ring[step % s.depth * _WIDTH + 1] = float(history[step % own.depth * own.width + i])
        v.speed[1] = speed + s.speed_error[1]
        keep_up(v, (s.step + 1) * s.period_ns, ring)
        seen = unlucky(s, 1, worst_sight(s, 1, 0.0, speed, ahead_speed - speed, 0.0))
        return s.margin[1] - worst_gap(s, 1, seen, s.before[1], ring)

    def _needed(self, seen: Sight, command: float) -> float:
        s = self._shield
        return s.margin[1] - worst_gap(s, 1, seen, command, [command] * (s.depth * _WIDTH))

    def clear_from(self, speed: float, ahead_speed: float, command: float, slowing: float) -> float:
        """A gap from which on the shield is idle, within bounds on the state.

        The own speed and all commands so far are at most those given. The vehicle ahead is at
        least that fast, and slows by at most `slowing`.
        """
        seen = self._sight(speed, ahead_speed, command, -slowing)
        s = self._shield
        parked = PARKED + 4.0 * s.gap_error[1] if seen.ahead.speed < STILL else 0.0
        return s.margin[1] + max(-rough_gap(s, 1, seen, command), parked)
