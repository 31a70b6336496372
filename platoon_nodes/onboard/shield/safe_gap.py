"""The safe gap: the least at which a shield is idle, in steady cruise behind a steady vehicle."""

import math
from collections.abc import Callable

from platoon_nodes.core.columns import LONE_WIDTH, Floats, Pool, blank, fill
from platoon_nodes.core.settings import One
from platoon_nodes.onboard.shield.ahead import (
    Sight,
    aged,
    as_told,
    better_of,
    credited,
    first_braking,
    first_excess,
    steady_slowing,
    unlucky,
    worst_sight,
)
from platoon_nodes.onboard.shield.hill import start_on_hill, stopping_room
from platoon_nodes.onboard.shield.own import (
    drive_demand,
    earlier_speed,
    net_demand,
    resistance_at,
    weakest_demand,
)
from platoon_nodes.onboard.shield.plan import crude_gap, rough_gap, worst_gap
from platoon_nodes.onboard.shield.settings import StoppingSettings, shield_columns
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.shield.step import PARKED, STILL
from platoon_nodes.onboard.shield.stretches import Ends, Place, Slopes, stand_on, worst_place

_FACTS_ROUNDING = 1e-3  # m/s and m/s²
_FASTEST = 1e3  # m/s


class SafeGap:
    """The gaps that one vehicle's settings need. Each reading is wrong by its whole bound.

    With a map, each gap is that of the worst place between the two positions of `within`.
    """

    def __init__(
        self, settings: StoppingSettings[One], within: Ends = (-math.inf, math.inf)
    ) -> None:
        self._settings, self._pool = settings | {"shield.enabled": True}, Pool()
        if not settings["shield.ahead.tells"]:
            self._settings["shield.beacon_age"] = math.inf
        self._columns = shield_columns(self._settings, LONE_WIDTH, self._pool)
        self._shield, self._within = blank(Shield, 1), within
        fill(self._shield, self._columns)
        self._shield.step = 0
        if self._shield.uses_hills:
            start_on_hill(self._shield, 1)

    def _worst(self, speed: float, within: Ends | None, gap_here: Callable[[], float]) -> Place:
        """The greatest of a gap between two positions, by default those of the whole run."""
        if not self._shield.uses_hills:
            return Place(0.0, gap_here())
        slopes = self._settings["shield.road.slopes"]
        return worst_place(self._shield, slopes, speed, within or self._within, gap_here)

    def _sight(self, speed: float, ahead_speed: float, command: float, change: float) -> Sight:
        """Of a reading as it is taken, after the command has long been held."""
        s = self._shield
        earlier = earlier_speed(s, 1, speed + s.speed_error[1], s.period[1])
        s.acceleration[1], demand = 0.0, weakest_demand(s, 1, command)
        for _ in range(4):
            s.acceleration[1] = net_demand(s, 1, demand, earlier, s.acceleration[1])
        s.drive.level[1] = drive_demand(s, 1, command, earlier)
        return unlucky(s, 1, worst_sight(s, 1, 0.0, speed, ahead_speed, math.inf), change)

    def _oldest(self, seen: Sight, speed: float, ahead_speed: float) -> Sight:
        """That sight once the radar's reading has its greatest age."""
        s = self._shield
        age, gap = s.oldest_reading[1], seen.gap - (ahead_speed - speed) * s.oldest_reading[1]
        travel = (seen.speed + 0.5 * s.hardest[1] * s.period[1]) * age
        return aged(seen._replace(gap=gap), age, travel)

    def _told(self, seen: Sight, ahead_speed: float, age: float) -> Sight:
        """That sight with a beacon of this age, from a vehicle that only holds its speed."""
        s = self._shield
        if not (s.hears[1] and age < math.inf):
            return seen
        holding = self._settings["shield.ahead.gain_ratio"] * max(-s.hill.ahead_low[1], 0.0)
        braking = max(holding, first_braking(s, 1))
        speed = ahead_speed - 2.0 * self._settings["shield.ahead.speed_error"] - _FACTS_ROUNDING
        speed -= steady_slowing(s, 1, braking) * (
            s.ahead_dead_time[1] + (2 + s.late_steps[1]) * s.period[1]
        )
        return better_of(seen, as_told(s, 1, seen, speed, braking + _FACTS_ROUNDING, age))

    def _holding_command(self, speed: float) -> float:
        """What keeps the speed against the resistance that is not compensated."""
        s = self._shield
        held = resistance_at(s, 1, speed)
        return (1 - s.compensation[1]) * held + min(held, 0.0) * (1 / s.greatest_gain[1] - 1)

    def at(
        self,
        speed: float,
        ahead_speed: float | None = None,
        command: float | None = None,
        *,
        beacon_age: float | None = None,
    ) -> float:
        """In m, margin included. It is infinite where the radar does not reach that far.

        `command` has long been held; by default it holds the speed. `beacon_age` takes the place
        of the shield's own, and an infinite one gives the gap by radar alone.
        """
        ahead_speed = speed if ahead_speed is None else ahead_speed
        age = self._shield.beacon_age[1] if beacon_age is None else beacon_age
        return self._worst(speed, None, lambda: self._here(speed, ahead_speed, command, age)).gap

    def worst_place(self, speed: float, within: Ends | None = None) -> Place:
        """Where `at` is the greatest in cruise, between two positions."""
        age = self._shield.beacon_age[1]
        return self._worst(speed, within, lambda: self._here(speed, speed, None, age))

    def room(self, speed: float) -> float:
        """In m, how far ahead of the vehicle its shield reads the map."""
        return stopping_room(self._shield, 1, speed) + self._shield.hill.ahead_length[1]

    def _here(self, speed: float, ahead_speed: float, command: float | None, age: float) -> float:
        command = self._holding_command(speed) if command is None else command
        seen = self._oldest(self._sight(speed, ahead_speed, command, 0.0), speed, ahead_speed)
        seen = self._told(seen, ahead_speed, age)
        needed = self._needed(self._shield, seen, ahead_speed, command)
        is_safe = not self.is_out_of_range(needed) and self._stops_on_map(seen, speed, command)
        return needed if is_safe else math.inf

    def _stops_on_map(self, seen: Sight, speed: float, command: float) -> bool:
        """Whether its stop lies within what it reads of any map."""
        s = self._shield
        if not s.uses_hills:
            return True
        s.hill.horizon[1], seen = stopping_room(s, 1, speed), seen._replace(gap=math.inf)
        ring = [command] * (s.depth * LONE_WIDTH)
        stops = any(gap(s, 1, seen, command, ring) >= s.margin[1] for gap in (crude_gap, worst_gap))
        s.hill.horizon[1] = math.inf
        return stops

    def is_out_of_range(self, gap: float) -> bool:
        """Whether the radar may fail to see a vehicle at this gap."""
        return gap + self._shield.gap_error[1] >= self._shield.radar_range[1]

    def _beyond_sight(self, speed: float, command: float | None) -> float:
        """In m, by how much its radar's range is too short to stop for what stands beyond it."""
        s = self._shield
        command = self._holding_command(speed) if command is None else command
        seen = self._oldest(self._sight(speed, 0.0, command, 0.0), 0.0, 0.0)
        seen = seen._replace(ahead=seen.ahead._replace(excess=0.0))
        return self._needed(s, seen, 0.0, command) - s.radar_range[1]

    def fastest_with_nothing_in_sight(self) -> float:
        """In m/s, the greatest speed that the shield leaves alone on an empty road, downhill."""
        if self._shield.radar_range[1] == math.inf:
            return math.inf
        low, high, k = 0.0, _FASTEST, self._shield.hill
        if self._shield.uses_hills:
            stand_on(self._shield, Slopes(*(k.lowest, k.lowest + k.sharpest) * 2))
        while high - low > 1e-3:
            middle = 0.5 * (low + high)
            is_idle = self._beyond_sight(middle, None) <= 0.0
            low, high = (middle, high) if is_idle else (low, middle)
        return low

    def at_start(
        self, gap: float, speed: float, ahead_speed: float, within: Ends | None = None
    ) -> float:
        """What a vehicle that starts at this gap needs, when neither has yet been commanded."""
        if self.is_out_of_range(gap):
            short = self._worst(speed, within, lambda: self._beyond_sight(speed, 0.0)).gap
            if not short <= 0.0:
                return math.inf
        return self._worst(speed, within, lambda: self._starting_here(speed, ahead_speed)).gap

    def _starting_here(self, speed: float, ahead_speed: float) -> float:
        s = self._shield
        seen = self._sight(speed, ahead_speed, 0.0, 0.0)
        excess = min(seen.ahead.excess, credited(s, 1, first_excess(s, 1)))
        seen = seen._replace(ahead=seen.ahead._replace(excess=excess))
        oldest = self._oldest(seen, speed, ahead_speed)
        ages = (0.0, s.beacon_age[1]) if s.starts_steady[1] else (math.inf, math.inf)
        # The proof needs the first. The second keeps the shield idle as the readings age.
        sights = self._told(seen, ahead_speed, ages[0]), self._told(oldest, ahead_speed, ages[1])
        needed = max(self._needed(s, x, ahead_speed, 0.0) for x in sights)
        # A narrower range of slopes is better, but for what it adds to a dip between two steps.
        needed += 0.25 * (s.hill.highest - s.hill.lowest) * s.period[1] ** 2
        return needed if self._stops_on_map(seen, speed, 0.0) else math.inf

    def _needed(
        self, s: Shield, seen: Sight, ahead_speed: float, command: float, ring: Floats | None = None
    ) -> float:
        """The gap at which the command passes. With no `ring`, it has long been held."""
        worst = worst_gap(s, 1, seen, command, ring or [command] * (s.depth * LONE_WIDTH))
        # A higher reading of the speed ahead is better, but for what its drag adds to a dip.
        told = 2.0 * self._settings["shield.ahead.speed_error"] + _FACTS_ROUNDING
        doubt = max(s.ahead_error[1], told * s.hears[1])
        dip = 0.25 * s.ahead_drag[1] * ahead_speed * doubt * s.period[1] * s.period[1]
        return float(s.margin[1] - worst + dip)

    def clear_from(self, speed: float, ahead_speed: float, command: float, slowing: float) -> float:
        """A gap from which on the shield is idle on a level road, within bounds on the state.

        The own speed and all commands so far are at most those given. The vehicle ahead is at
        least that fast, and slows by at most `slowing`.
        """
        seen = self._sight(speed, ahead_speed, command, -slowing)
        s = self._shield
        parked = PARKED + 4.0 * s.gap_error[1] if seen.ahead.speed < STILL else 0.0
        return s.margin[1] + max(-rough_gap(s, 1, seen, command), parked)
