"""Each follower's safe gap in a scenario, with or without a shield, and what it is made of."""

import math
from bisect import bisect_right
from functools import cache, cached_property

import numpy as np

from platoon_nodes.core.keys import by_name
from platoon_nodes.core.settings import One, of_vehicle, part, with_named
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.onboard.shield.settings import StoppingSettings
from platoon_nodes.scenario.brakes import StatedBrakes
from platoon_nodes.scenario.layout.controllers import command_limits
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.shield import radar_settings, shield_settings
from platoon_nodes.scenario.layout.world import start_state
from platoon_nodes.scenario.limits import obstacle_to_stopping, top_speed
from platoon_nodes.scenario.scenario import Scenario

_SAME_GAP = 1e-6  # m: what the rounding of positions can leave between equal gaps


def rounded_up(gap: float) -> float:
    """A gap in whole millimetres, with a little to spare for the rounding of positions."""
    return math.ceil(gap * 1000 + 1e-3) / 1000 if gap < math.inf else gap


def _brake_causes(own: StoppingSettings[One]) -> list[tuple[str, dict[str, object]]]:
    """How the brakes fall short of those ahead: in strength, in lag and in dead time."""
    is_apart = own["shield.brakes.enabled"]
    brakes = StatedBrakes(*(by_name(own, f"shield.brakes.{name}") for name in StatedBrakes._fields))
    grip, ahead_brake = brakes.weakest(-own["min_acceleration"]), own["shield.ahead.braking"]
    least, most, whose = ("at least ", "at most ", "the brakes'") if is_apart else ("", "", "a")
    ahead_lag = own["shield.ahead.lag"]
    return [
        (
            f"brakes of {least}{grip:.4g} m/s² behind {most}{ahead_brake:.4g} m/s²",
            {"shield.ahead.braking": grip},
        ),
        (
            f"{whose} lag of {brakes.lag:g} s behind "
            + (f"one of {ahead_lag:g} s" if ahead_lag else "a vehicle that may brake at once"),
            {"shield.ahead.lag": brakes.lag},
        ),
        ("a drive ahead that is quicker than its brakes", {"shield.ahead.drive": 0.0}),
        (
            f"{whose} dead time of {brakes.dead_time:g} s",
            {"shield.brakes.dead_time" if is_apart else "shield.dead_time": 0.0},
        ),
    ]


def _causes(own: StoppingSettings[One]) -> list[tuple[str, dict[str, object]]]:
    """Each thing that changes a gap, with the settings that take it away."""
    resistances = [f"shield.{who}{name}" for who in ("", "ahead.") for name in ("drag", "rolling")]
    return [
        *_brake_causes(own),
        (f"a jerk limit of {own['jerk_limit']:g} m/s³", {"jerk_limit": math.inf}),
        (f"commands up to {own['shield.reaction_time']:g} s late", {"shield.reaction_time": 0.0}),
        (f"a radar that reads at {own['radar.rate']:g} Hz", {"radar.rate": math.inf}),
        (f"the radar's latency of {own['radar.latency']:g} s", {"radar.latency": 0.0}),
        (f"disturbances of {own['shield.disturbance']:.3g} m/s²", {"shield.disturbance": 0.0}),
        ("sensor errors", {name: 0.0 for name in own if name.startswith("shield.error.")}),
        ("drag and rolling resistance", dict.fromkeys(resistances, 0.0)),
        (f"beacons at most {own['shield.beacon_age']:g} s old", {"shield.beacon_age": math.inf}),
        ("the road's slopes", {"shield.road.slopes": ()}),
    ]


class SafeGaps:
    """The followers' safe gaps. One is infinite where none is safe, as with no braking limit.

    `disturbance` and `leader_braking`, in m/s², are allowed for by the vehicles with no shield of
    their own, where they are more than the scenario's.
    """

    def __init__(
        self, scenario: Scenario, disturbance: float = 0.0, leader_braking: float = 0.0
    ) -> None:
        self._scenario = scenario
        self.top_speed = top_speed(scenario)
        self.followers = scenario.distinct_followers()
        self.starters = [i for i in self.followers if i <= scenario.document["platoon"]["count"]]
        self.obstacles = {
            index: found
            for index in self.followers
            if (found := obstacle_to_stopping(scenario, index))
        }
        shield = shield_settings(scenario)
        is_free = np.logical_not(shield["shield.enabled"])
        shield["shield.disturbance"] = np.maximum(
            shield["shield.disturbance"], disturbance * is_free
        )
        if is_free[1] and not scenario.leader_is_vehicle:
            braking = shield["shield.ahead.braking"] = np.array(shield["shield.ahead.braking"])
            braking[1] = max(braking[1], leader_braking)
        self._settings: StoppingSettings[np.ndarray] = {
            **radar_settings(scenario),
            **command_limits(scenario),
            **shield,
        }
        self._alike: dict[tuple[object, ...], SafeGap] = {}
        self._known: dict[int, SafeGap] = {}

    def settings(self, index: int) -> StoppingSettings[One]:
        """Those of one vehicle's shield."""
        return part(StoppingSettings[One], of_vehicle(self._settings, index))

    def of(self, index: int) -> SafeGap:
        if index not in self._known:
            own = self.settings(index)
            if (key := tuple(own.values())) not in self._alike:
                self._alike[key] = SafeGap(own, self.within)
            self._known[index] = self._alike[key]
        return self._known[index]

    @cached_property
    def within(self) -> tuple[float, float]:
        """The first and the last position that a vehicle can have in a run with a map."""
        scenario = self._scenario
        if scenario.road.is_flat:
            return 0.0, 0.0
        furthest = min(self.top_speed * scenario.duration, scenario.road.end)
        return float(self._start[2][: scenario.document["platoon"]["count"] + 1].min()), furthest

    @cached_property
    def _start(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        places = geometry(self._scenario)
        position, speed = start_state(self._scenario, places)
        return np.roll(position, 1) - position - places.length_ahead, speed, position

    def distinct_starts(self) -> list[int]:
        """`starters`, and any follower that starts with another gap or slope than the one ahead."""
        count = self._scenario.document["platoon"]["count"]
        if not self._scenario.road.is_steady:
            return list(range(1, count + 1))
        gaps = self._start[0][1 : count + 1]
        others = np.flatnonzero(np.abs(np.diff(gaps)) > _SAME_GAP) + 2
        return sorted({*self.starters, *others.tolist()})

    def at_start(self, index: int) -> tuple[float, float]:
        """The gap that a follower starts with, and the one that is safe at its starting speed."""
        (gaps, speeds, positions), pair = self._start, [index, index - 1]
        kind, gap = self.followers[bisect_right(self.followers, index) - 1], float(gaps[index])
        if kind in self.obstacles:
            return gap, math.inf
        own, ahead = speeds[pair].tolist()
        return gap, self.of(kind).at_start(gap, own, ahead, (float(positions[index]),) * 2)

    def spread(self, values: list[float]) -> np.ndarray:
        """From a value for each of `followers`, to one for each follower from 1 on."""
        return self._scenario.spread(values, self.followers)

    def at(self, speed: float) -> np.ndarray:
        """For each follower from 1 on, in m, behind the vehicle with the number before its own."""
        gap_of = cache(lambda pair: rounded_up(pair.at(speed)))
        return self.spread(
            [math.inf if i in self.obstacles else gap_of(self.of(i)) for i in self.followers]
        )

    def fastest_with_nothing_in_sight(self) -> float:
        """In m/s, the greatest speed that every shield leaves alone on an empty road."""
        kinds = {self.of(index) for index in self.followers if index not in self.obstacles}
        if self._scenario.sumo and self._scenario.vehicles[0]["shield"]:
            kinds.add(self.of(0))
        return min((gap.fastest_with_nothing_in_sight() for gap in kinds), default=math.inf)

    def parts(self, index: int, speed: float) -> list[tuple[str, float]]:
        """What makes up a gap, in m: each cause adds its part to those before it in the list."""
        # A range adds nothing to a gap, but the sum so far may pass it until beacons count.
        own = self.settings(index) | {"radar.range": math.inf}
        causes = _causes(own)
        plain = with_named(own, {name: x for _, without in causes for name, x in without.items()})
        before = SafeGap(plain).at(speed)
        margin = own["shield.margin"]
        parts = [("the margin", margin), (f"a period of {own['period']:g} s", before - margin)]
        for label, without in causes:
            if any(by_name(own, name) != value for name, value in without.items()):
                plain = with_named(plain, {name: by_name(own, name) for name in without})
                gap = SafeGap(plain, self.within).at(speed)
                parts.append((label, gap - before))
                before = gap
        return parts
