"""The leader's body in the world node."""

import math

from platoon_nodes.core.columns import blank, fill
from platoon_nodes.layout.controllers import limit
from platoon_nodes.model.dynamics import Bodies, integrate, lag_columns, limit_jerk
from platoon_nodes.model.leader import leader_rows
from platoon_nodes.scenario.scenario import Scenario

_CHUNK = 256


class LeaderBody:
    """It follows its profile exactly, unless an outside party drives it or it is being stopped."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._is_driven = 0 in scenario.outsiders
        self._limits = [float(limit(scenario, "acceleration_limits", end)[0]) for end in (0, 1)]
        self._most_change = (scenario.vehicles[0]["jerk_limit"] or math.inf) * scenario.period
        self._held = 0.0
        self._body = blank(Bodies, 1)
        fill(
            self._body,
            {
                "period": scenario.period,
                **lag_columns(scenario.vehicles[0]["lag"] * self._is_driven, scenario.period),
                "max_speed": limit(scenario, "speed_limits", 1)[0] if self._is_driven else 1e9,
            },
        )
        self.is_stopping = False
        self._rows: list[list[float]] = []
        self._follow_profile(0)

    @property
    def state(self) -> tuple[float, float]:
        return self._body.position[1], self._body.speed[1]

    def place(self, position: float, speed: float) -> None:
        self._body.position[1], self._body.speed[1] = position, speed

    def _follow_profile(self, step: int) -> None:
        if step % _CHUNK == 0:
            scenario = self._scenario
            self._rows = leader_rows(scenario.leader, step, _CHUNK, scenario.period_ns).tolist()
        position, speed, self._body.demand[1] = self._rows[step % _CHUNK]
        self.place(position, speed)

    def take(self, command: float) -> float:
        """Hold the command for the period that begins, given the one that came over ROS."""
        body = self._body
        if self.is_stopping:
            body.demand[1] = -self._scenario.document["rig"]["stop_deceleration"]
        elif self._is_driven:
            command = limit_jerk(command, self._held, self._most_change)
            body.demand[1] = self._held = min(max(command, self._limits[0]), self._limits[1])
        return body.demand[1]

    def move_to(self, step: int) -> None:
        if self._is_driven or self.is_stopping:
            integrate(self._body)
        else:
            self._follow_profile(step)
