"""The gaps that are safe when a vehicle enters the lane.

A shield's first step behind another vehicle is blind: it has not yet seen that one's speed change,
and so takes it to be braking fully already.
"""

import math
from typing import Any

from platoon_nodes.control.safe_gap import SafeGap
from platoon_nodes.core.columns import nest, section
from platoon_nodes.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario

ASSUMED_ACCELERATION = 3.0  # m/s², that a vehicle with no such limit is taken to command at most
_SPARE_SPEED, _SPARE_GAP = 0.25, 0.5  # m/s and m, that a planned place has in hand


class EntryGaps:
    def __init__(self, scenario: Scenario, gaps: SafeGaps | None = None) -> None:
        self._scenario, self.gaps = scenario, gaps or SafeGaps(scenario)
        self._known: dict[tuple[int, int, bool], SafeGap] = {}
        self._aheads: dict[int, dict[str, Any]] = {}

    def _as_ahead(self, ahead: int) -> dict[str, Any]:
        if ahead not in self._aheads:
            behind_it = self.gaps.settings((ahead + 1) % (self._scenario.count + 1))
            self._aheads[ahead] = nest("shield.ahead", section("shield.ahead", behind_it))
        return self._aheads[ahead]

    def kind_ahead(self, ahead: int) -> tuple[Any, ...]:
        """Equal for vehicles behind which the same gaps are safe."""
        return (
            ahead == 0,
            braking_limit(self._scenario.vehicles[ahead]),
            *self._as_ahead(ahead).values(),
        )

    def settings(self, ahead: int, index: int) -> dict[str, Any]:
        """Those of a vehicle's shield behind any other."""
        return self.gaps.settings(index) | self._as_ahead(ahead)

    def of(self, ahead: int, index: int, *, is_blind: bool = True) -> SafeGap:
        if (key := (ahead, index, is_blind)) not in self._known:
            blind = {"shield.ahead.lag": 0.0} if is_blind else {}
            self._known[key] = SafeGap(self.settings(ahead, index) | blind)
        return self._known[key]

    def greatest_command(self, index: int) -> float:
        most = (self._scenario.vehicles[index]["acceleration_limits"] or [None, None])[1]
        return ASSUMED_ACCELERATION if most is None else most

    def shows_commands(self, index: int) -> bool:
        """Whether its drive and its last command bound all that its shield allows for."""
        vehicle, own = self._scenario.vehicles[index], self.gaps.settings(index)
        waits = own["shield.dead_time"] or own["shield.reaction_time"]
        return not (waits or vehicle["power"] or own["shield.drag"] * own["shield.compensation"])

    def needed(
        self, ahead: int, index: int, speed: float, ahead_speed: float, command: float | None
    ) -> float:
        """In m, for a vehicle whose commands so far were at most this; None for any commands."""
        command = self.greatest_command(index) if command is None else command
        gap = self.of(ahead, index).at(speed, ahead_speed, command)
        return gap if gap == gap else math.inf

    def planned(self, ahead: int, index: int, command: float | None) -> float:
        """For a shield: what is safe at the leader's top speed, and a little more."""
        if not self._scenario.vehicles[index]["shield"]:
            return 0.0
        speeds = self.gaps.top_speed + _SPARE_SPEED, max(self.gaps.top_speed - _SPARE_SPEED, 0.0)
        return self.needed(ahead, index, *speeds, command) + _SPARE_GAP

    def can_stop(self, ahead: int, index: int) -> bool:
        """Whether both have braking limits, without which no gap is safe."""
        limits = [braking_limit(self._scenario.vehicles[i]) for i in (ahead, index) if i]
        return max(limits) < math.inf
