"""Whether each vehicle that something else moves has moved as its keys state.

The same demands go to the built-in model with that vehicle's keys. From each speed that was
measured, that gives the least and the greatest speed that the keys allow later on. A vehicle that
passes either has strayed. This is Page's cumulative sum, once for each side.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from platoon_nodes.onboard.shield.settings import REAL_REACTION_TIME
from platoon_nodes.results.manoeuvres import RECENT
from platoon_nodes.results.summary import PlantFigures
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.stated_body import StatedBody
from platoon_nodes.scenario.layout.world import start_state
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import ends_of

FASTER, SLOWER = 1, -1
_DRIFT = 0.1  # m/s² by which it may always differ, beside what its shield allows for
_SPEED_ERROR = 0.1  # m/s by which it may then be off, beside its noise and the timing
_NOISE_SPAN = 4.0  # of the noise from peak to peak, in mean sizes of its second difference
_SPAN = 0.25  # s over which an acceleration is measured
_SETTLED = 1.0  # s after which a departure that has not grown is over
_NOTABLE = 0.5  # m/s²; anything gentler is not called braking or speeding up


class _Reading(NamedTuple):
    time: float
    speed: float
    gained: dict[int, float]  # m/s since the start by the keys, at the most and at the least


@dataclass
class Departure:
    """A spell in which a vehicle was `side` than its keys allow. Accelerations are in m/s²."""

    side: int
    start: float
    until: float  # when it was furthest off
    excess: float = 0.0  # m/s, then
    measured: tuple[float, float] = (math.inf, -math.inf)  # the least and the greatest
    stated: tuple[float, float] = (math.inf, -math.inf)

    def add(self, time: float, excess: float, measured: float, stated: float) -> None:
        """Note one more step of the spell."""
        if excess > self.excess:
            self.until, self.excess = time, excess
        self.measured = min(self.measured[0], measured), max(self.measured[1], measured)
        self.stated = min(self.stated[0], stated), max(self.stated[1], stated)

    def __str__(self) -> str:
        """Such as: braked at 5.9 m/s²; its keys say 9 (from 5.1 s on)."""
        since = f"(from {self.start:.4g} s on)"
        for end, sign, verb in ((0, -1, "braked"), (1, 1, "sped up")):
            did, said = (max(0.0, sign * pair[end]) for pair in (self.measured, self.stated))
            if self.side * sign * (did - said) > _DRIFT and max(did, said) > _NOTABLE:
                return (
                    f"{verb} at {round(did, 2):.2g} m/s²; its keys say {round(said, 2):.2g} {since}"
                )
        word = "faster" if self.side == FASTER else "slower"
        return f"came to be {self.excess:.2g} m/s {word} than its keys allow {since}"


class _Watch:
    """One vehicle. `bounds` has the speed that its keys allow now, on each side."""

    def __init__(self, scenario: Scenario, index: int, speed: float, grade: float) -> None:
        vehicle, self._period = scenario.vehicles[index], scenario.period
        self._body = StatedBody(vehicle, scenario.period, speed, grade)
        self._floor, self._top = ends_of(vehicle["speed_limits"])
        shield = vehicle["shield"] if index else None
        self._drift = _DRIFT + ((shield["disturbance"] or 0.0) if shield else 0.0)
        is_timed = scenario.realtime and vehicle["external"] == "plant"
        # s by which it may seem early or late: in real time no command acts just at a step.
        self._timing = self._period + REAL_REACTION_TIME if is_timed else self._period / 2
        self._bounds: dict[int, float] = {}
        self._gained = {FASTER: 0.0, SLOWER: 0.0}
        self._rates = {FASTER: 0.0, SLOWER: 0.0}  # m/s² by the keys, in the last period
        self._readings: deque[_Reading] = deque()
        self._open: dict[int, Departure] = {}
        self._closed: list[Departure] = []
        self._miss, self._roughness, self.judged = 0.0, 0.0, 0
        self.hardest_braking = 0.0

    def see(self, now: float, speed: float, age: float, *, obeys: bool) -> None:
        """Take its speed, which was measured `age` s before this step."""
        readings = self._readings
        if not abs(age) <= self._timing:
            return self.forget()
        if readings and now - age < readings[-1].time + self._period / 2:
            return
        gained = {side: total - self._rates[side] * age for side, total in self._gained.items()}
        readings.append(new := _Reading(now - age, speed, gained))
        while len(readings) > 2 and new.time - readings[1].time >= _SPAN - 1e-9:
            readings.popleft()
        old, span = readings[0], max(new.time - readings[0].time, _SPAN)
        measured = (speed - old.speed) / span
        self.hardest_braking = max(self.hardest_braking, -measured)
        if not obeys:
            return self._start_afresh()
        if self._bounds:
            last, self.judged = readings[-2], self.judged + 1
            miss = speed - last.speed - (gained[FASTER] - last.gained[FASTER])
            self._roughness, self._miss = self._roughness + abs(miss - self._miss), miss
        for side in (FASTER, SLOWER):
            stated = (gained[side] - old.gained[side]) / span
            self._judge(side, now, speed + self._rates[side] * age, measured, stated)

    def _judge(self, side: int, now: float, speed: float, measured: float, stated: float) -> None:
        excess = side * (speed - self._bounds.get(side, speed))
        if excess > 0:
            spell = self._open.setdefault(side, Departure(side, now, now))
            spell.add(now, excess, measured, stated)
            if now - spell.until <= _SETTLED:
                return
        self._bounds[side] = speed
        self._close(side)

    def _close(self, side: int) -> None:
        if (spell := self._open.pop(side, None)) and self._is_clear(spell):
            self._closed.append(spell)

    def forget(self) -> None:
        """Its next speed is not to be compared with those before."""
        self._readings.clear()
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._bounds.clear()
        for side in (FASTER, SLOWER):
            self._close(side)

    def _is_clear(self, spell: Departure) -> bool:
        """Whether it is more than noise, or a slight delay, would explain."""
        noise = _NOISE_SPAN * self._roughness / max(self.judged, 1)
        swing = spell.stated[1] - spell.stated[0]
        return spell.excess > _SPEED_ERROR + noise + self._timing * swing

    def expect(self, demand: float, speed: float, slope: float, pushed: float) -> None:
        """Take the coming period's demand and slope, and the m/s that disturbances add in it."""
        least, most = self._body.gains(demand, speed, slope)
        for side, gain in ((SLOWER, least + pushed), (FASTER, most + pushed)):
            within = self._limited(speed + gain) - self._limited(speed)
            self._gained[side] += within
            self._rates[side] = within / self._period
            if self._bounds:
                drift = side * self._drift * self._period
                self._bounds[side] = self._limited(self._bounds[side] + gain + drift)

    def _limited(self, speed: float) -> float:
        return min(max(speed, self._floor), self._top)

    def departures(self) -> Iterator[Departure]:
        yield from filter(self._is_clear, [*self._closed, *self._open.values()])


def _worst(spells: Iterable[Departure]) -> Departure | None:
    return max(spells, key=lambda spell: spell.excess, default=None)


class PlantLog:
    """The vehicles that a plant, an FMU or a user's class moves, against their keys.

    It is told each one's speed at each step, and the demand that it gets for the coming period.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._period = scenario.period
        self._outside = set(scenario.plants)
        followers = enumerate(scenario.vehicles[1:] if scenario.uses_plugins else (), 1)
        moved = self._outside | {index for index, vehicle in followers if vehicle["dynamics"]}
        self._watches: dict[int, _Watch] = {}
        if moved:
            positions, speeds = start_state(scenario, geometry(scenario))
            grades = scenario.road.grade(positions)
            for i in sorted(moved):
                self._watches[i] = _Watch(scenario, i, float(speeds[i]), float(grades[i]))

    def note_plant(
        self,
        index: int,
        step: int,
        demand: float,
        speed: float,
        slope: float,
        age: float,
        *,
        obeys: bool,
    ) -> None:
        """Its speed is `age` s old. Unless it `obeys`, it may not be going by those demands."""
        watch = self._watches[index]
        watch.see(step * self._period, speed, age, obeys=obeys)
        watch.expect(demand, speed, slope, 0.0)

    def note_model(
        self,
        index: int,
        step: int,
        demand: float,
        speed: float,
        slope: float,
        pushed: float,
        follows: bool,
    ) -> None:
        """For an FMU or a class, as `PythonDynamics` calls it."""
        if index not in self._outside:
            watch = self._watches[index]
            if not follows:
                watch.forget()
            watch.see(step * self._period, speed, 0.0, obeys=True)
            watch.expect(demand, speed, slope, pushed)

    def is_as_stated(self, index: int) -> bool | None:
        """Whether it has moved as its keys state so far, or None where that is not known."""
        if (watch := self._watches.get(index)) is None:
            return True
        return not any(watch.departures()) if watch.judged else None

    def lately(self, index: int, side: int, time: float) -> Departure | None:
        """Its worst departure to one side, shortly before a time."""
        spells = self._watches[index].departures() if index in self._watches else ()
        return _worst(x for x in spells if x.side == side and x.start <= time <= x.until + RECENT)

    def figures(self) -> list[PlantFigures]:
        """The summary's `plants`."""
        return [
            {
                "vehicle": index,
                "hardest_braking": watch.hardest_braking,
                "as_stated": self.is_as_stated(index),
                "finding": f"vehicle {index} {x}" if (x := _worst(watch.departures())) else None,
            }
            for index, watch in self._watches.items()
        ]
