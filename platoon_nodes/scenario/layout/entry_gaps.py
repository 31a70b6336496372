"""The gaps that are safe when a vehicle enters the lane.

A shield's first step behind another vehicle is blind: it has not yet seen that one's speed change,
and so takes it to be braking fully already.
"""

import math

from platoon_nodes.core.columns import nest, section
from platoon_nodes.core.settings import One, with_named
from platoon_nodes.onboard.shield.entry_gap import EntryGap
from platoon_nodes.onboard.shield.settings import StoppingSettings
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps, rounded_up
from platoon_nodes.scenario.limits import braking_limit, leader_braking
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import is_unaided_person

# m/s². A place is planned for the upper limit of a command: this without one, and at most that.
_USUAL_LIMIT, _HIGHEST_LIMIT = 3.0, 10.0
_SPARE_SPEED, _SPARE_GAP = 0.25, 0.5  # m/s and m, that a planned place has in hand


class EntryGaps:
    """The safe gap of any vehicle behind any other, at the step at which it first sees it."""

    def __init__(self, scenario: Scenario, gaps: SafeGaps | None = None) -> None:
        self._scenario, self.gaps = scenario, gaps or SafeGaps(scenario)
        self._known: dict[tuple[int, int, bool], EntryGap] = {}
        self._alike: dict[tuple[object, ...], EntryGap] = {}
        self._aheads: dict[int, dict[str, object]] = {}

    def _as_ahead(self, ahead: int) -> dict[str, object]:
        if ahead not in self._aheads:
            behind_it = self.gaps.settings((ahead + 1) % (self._scenario.count + 1))
            self._aheads[ahead] = nest("shield.ahead", section("shield.ahead", behind_it))
        return self._aheads[ahead]

    def kind_ahead(self, ahead: int) -> tuple[object, ...]:
        """Equal for vehicles behind which the same gaps are safe."""
        return (
            ahead == 0,
            braking_limit(self._scenario.vehicles[ahead]),
            *self._as_ahead(ahead).values(),
        )

    def settings(self, ahead: int, index: int) -> StoppingSettings[One]:
        """Those of a vehicle's shield behind any other."""
        return with_named(self.gaps.settings(index), self._as_ahead(ahead))

    def of(self, ahead: int, index: int, *, is_blind: bool = True) -> EntryGap:
        """The gaps of a vehicle behind another. A blind one knows nothing of that one's drive."""
        first_of_sumos = self._scenario.own_count + 1  # they are all alike
        ahead, index = min(ahead, first_of_sumos), min(index, first_of_sumos)
        if (key := (ahead, index, is_blind)) not in self._known:
            own = self.settings(ahead, index)
            if is_blind:
                own |= {"shield.ahead.lag": 0.0, "shield.ahead.tells": False}
            if (kind := tuple(own.values())) not in self._alike:
                self._alike[kind] = EntryGap(own, self.gaps.within)
            self._known[key] = self._alike[kind]
        return self._known[key]

    def in_cruise(
        self, ahead: int, index: int, speed: float, ahead_speed: float, command: float | None
    ) -> float:
        """In m, for a vehicle that has long held this command, or with None its upper limit.

        It is for planning. `EntryGap.at_entry` judges the entry itself.
        """
        if command is None:
            limit = (self._scenario.vehicles[index]["acceleration_limits"] or [None, None])[1]
            command = _USUAL_LIMIT if limit is None else min(limit, _HIGHEST_LIMIT)
        gap = self.of(ahead, index).before_entry(speed, ahead_speed, command)
        return gap if gap == gap else math.inf

    def planned(self, ahead: int, index: int, command: float | None) -> float:
        """For a shield: what is safe at the leader's top speed, and a little more."""
        if not self._scenario.vehicles[index]["shield"]:
            return 0.0
        speeds = self.gaps.top_speed + _SPARE_SPEED, max(self.gaps.top_speed - _SPARE_SPEED, 0.0)
        return self.in_cruise(ahead, index, *speeds, command) + _SPARE_GAP

    def verdict(
        self, places: dict[int, tuple[float, float]]
    ) -> tuple[bool | None, list[float | None]]:
        """On an entry, from each vehicle's gap and the one that it needs: whether it is safe, and
        the safe gaps as they are shown. Nothing is said of a person with no shield.
        """
        vehicles = self._scenario.vehicles
        judged = {i: x for i, x in places.items() if not is_unaided_person(vehicles[i])}
        shown = {i: rounded_up(needed) for i, (_, needed) in judged.items() if needed < math.inf}
        is_safe = all(gap >= needed for gap, needed in judged.values()) if judged else None
        return is_safe, [shown.get(index) for index in places]

    def can_stop(self, ahead: int, index: int) -> bool:
        """Whether both have braking limits, without which no gap is safe."""
        scenario = self._scenario
        limits = [
            braking_limit(scenario.vehicles[i]) if i else leader_braking(scenario)
            for i in (ahead, index)
        ]
        return max(limits) < math.inf
