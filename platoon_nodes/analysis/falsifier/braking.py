"""The search for the worst emergency stop. Every candidate is judged by a real run.

An emergency is added to all that the scenario already holds. The search tries full braking on a
grid of vehicles, moments and failing radios, varies the worst few one value at a time, and ends
with random changes. The vehicle that stops has the strongest brakes that its keys allow, and all
others the weakest.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, TypedDict

import numpy as np

from platoon_nodes.analysis.certificate.leader_bounds import rows_of
from platoon_nodes.analysis.falsifier.aims import DEFAULT_EDITS
from platoon_nodes.analysis.falsifier.brake_ends import ends_notes, worst_ends
from platoon_nodes.analysis.falsifier.trial import check_searchable
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.engine.batch import simulate
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.brakes import brake_columns
from platoon_nodes.scenario.document import Event, Outage
from platoon_nodes.scenario.limits import braking_limit, leader_braking, top_speed
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

MOST_BRAKING = 12  # vehicles on the grid; the random changes reach the others
VARIED = 3  # vehicles whose worst emergency on the grid is varied
SHARES = (1.0, 0.8, 0.6, 0.4, 0.2)  # of a vehicle's hardest braking
LEAST_SHARE = 0.05
FAILS_AFTER = (-3.0, -1.0, -0.4, -0.2, 0.0, 0.2, 0.5, 1.0, 2.0)  # s, from the start of the braking
FAILS_FOR = (math.inf, 0.3, 1.0, 3.0)  # s
SPREAD_MOMENTS = 8
SETTLING = 5.0  # s, for lags and dead times, beyond the time that the brakes need
LONGEST_STOP = 120.0  # s
# Whose radio fails: nobody's, everybody's, or that of the leader, of the vehicle that brakes, or of
# the one behind it.
RADIOS = ("none", "all", "leader", "own", "behind")


@dataclass(frozen=True)
class Emergency:
    """One vehicle brakes to a stop. Times are in steps, so that equal runs are equal values."""

    vehicle: int
    step: int
    share: float = 1.0  # of its hardest braking
    radio: str = "none"
    fails_after: int = 0
    fails_for: float = math.inf


class _Change(TypedDict, total=False):
    """Some fields of an `Emergency`."""

    vehicle: int
    step: int
    share: float
    radio: str
    fails_after: int
    fails_for: float


class EmergencyKeys(TypedDict):
    """An emergency as a scenario has it: an entry of `events`, and one of `network.outages`."""

    brake: Event
    outage: Outage | None


@dataclass(frozen=True)
class Stop:
    """The worst that was found."""

    emergency: EmergencyKeys
    scenario: Scenario  # with both, and long enough for the stop
    summary: Summary  # of its run
    notes: list[str]


def hardest_braking(scenario: Scenario) -> tuple[np.ndarray, list[str]]:
    """In m/s², for each vehicle ahead of another, and a note on those that are left at 0."""
    limits = scenario.column(braking_limit)[:-1]
    limits[0] = leader_braking(scenario) or limits[0]
    unlimited = np.flatnonzero(np.isinf(limits))
    limits[unlimited] = 0.0
    remedy = "acceleration_limits, such as [-9, 2.5]"
    if not limits.any():
        raise InputError(
            f"{scenario.name}: nothing says how hard a vehicle ahead of another can brake; "
            f"give {remedy}"
        )
    if not len(unlimited):
        return limits, []
    more = f" and {len(unlimited) - 1:,} more" if len(unlimited) > 1 else ""
    note = f"Vehicle {unlimited[0]}{more} never braked in this search, for want of a braking limit."
    return limits, [f"{note} Give {remedy}."]


def _time_to_stop(scenario: Scenario, hardest: np.ndarray) -> float:
    """In s, with room to spare, for the weakest brakes under the steepest descent and any push."""
    limits = np.append(hardest, braking_limit(scenario.vehicles[-1]))
    stated = brake_columns(scenario)
    brakes = np.minimum(limits * stated["least_gain"], stated["least_capacity"])
    pull = max(-scenario.road.slope_range[0], 0.0) + scenario.peak_disturbance
    left = float(brakes[brakes > 0].min()) - pull
    return 1.5 * top_speed(scenario) / left + SETTLING if left > 0 else math.inf


def falsify_braking(
    scenario: Scenario, *, edits: int = DEFAULT_EDITS, progress: Progress = no_progress
) -> Stop:
    """The emergency stop that was found to leave the least gap."""
    check_searchable(scenario)
    search = _Search(scenario)
    grid = list(search.grid())
    total = len(grid) + VARIED + edits
    by_vehicle: dict[int, Emergency] = {}
    for done, emergency in enumerate(grid):
        progress(done, total)
        held = by_vehicle.get(emergency.vehicle, emergency)
        by_vehicle[emergency.vehicle] = min(held, emergency, key=search.gap)
    for done, start in enumerate(sorted(by_vehicle.values(), key=search.gap)[:VARIED], len(grid)):
        progress(done, total)
        search.vary(start)
    random = np.random.default_rng(scenario.seed)
    for done in range(total - edits, total):
        progress(done, total)
        search.gap(search.edited(search.worst, random))
    return search.stop(search.worst)


class _Search:
    def __init__(self, scenario: Scenario) -> None:
        self.given = scenario
        self.hardest, self.notes = hardest_braking(scenario)
        self.able = np.flatnonzero(self.hardest)
        self.notes += ends_notes(scenario)
        if (stop := _time_to_stop(scenario, self.hardest)) > LONGEST_STOP:
            stop = LONGEST_STOP
            self.notes.append(f"A stop may need more than the {stop:g} s that were added for it.")
        duration = scenario.time_of(scenario.steps + scenario.step_at(math.ceil(stop)))
        self.scenario = load_scenario(scenario, {"duration": duration, "metrics.from": 0})
        calm_keys = {**worst_ends(self.scenario, None), "record": True, "expect": {}}
        calm = simulate(load_scenario(self.scenario, calm_keys))
        self.calm_gaps = _gaps(calm.summary)
        closest = np.nan_to_num(calm.column("gap")[:, 1:], nan=math.inf).min(axis=1).argmin()
        self.moments = self._moments(int(closest) * calm.stride)
        self._gaps: dict[Emergency, float] = {}

    @property
    def worst(self) -> Emergency:
        """Of equals, the first that was tried, which is the simplest."""
        return min(self._gaps, key=self._gaps.__getitem__)

    def _moments(self, closest: int) -> list[int]:
        """Steps: soon after the start, at the end, and where the scenario's own run is exposed."""
        last = self.given.steps
        _, speed, command = rows_of(self.given).T
        pulling = last - int(command[::-1].argmax()) if command.max() > 0 else 0
        steps = [self.given.step_at(1.0), 0, closest, int(speed.argmax()), pulling, last]
        return list(dict.fromkeys(min(step, last) for step in steps))

    def _vehicles(self) -> list[int]:
        """The leader, then those ahead of the least gaps and of each change of kind."""
        by_gap = (np.argsort(self.calm_gaps, kind="stable")[:2]).tolist()
        by_kind = [index - 1 for index in self.given.distinct_followers()]
        wanted = [0, 1, self.given.count - 1, *by_gap, *by_kind, *self.able[:MOST_BRAKING].tolist()]
        able = set(self.able.tolist())
        return sorted([index for index in dict.fromkeys(wanted) if index in able][:MOST_BRAKING])

    def grid(self) -> Iterator[Emergency]:
        for radio, vehicle, step in product(RADIOS[:2], self._vehicles(), self.moments):
            yield Emergency(vehicle, step, radio=radio)

    def vary(self, worst: Emergency) -> None:
        period, last = self.given.period, self.given.steps
        spread = np.linspace(0, last, SPREAD_MOMENTS + 2)[1:-1].astype(int).tolist()
        choices: list[list[_Change]] = [
            [{"share": share} for share in SHARES],
            [
                {"radio": radio, "fails_after": round(after / period)}
                for radio, after in product(RADIOS[1:], FAILS_AFTER)
            ],
            [{"fails_for": float(np.ceil(length / period))} for length in FAILS_FOR],
            [{"step": step} for step in [*self.moments, *spread]],
        ]
        for changes in choices:
            worst = min([worst, *(replace(worst, **one) for one in changes)], key=self.gap)

    def edited(self, old: Emergency, random: np.random.Generator) -> Emergency:
        """With one or two values changed, most often by a little."""

        def steps() -> int:
            size = math.ceil(random.exponential(random.choice([0.1, 1.0])) / self.given.period)
            return int(random.choice([-size, size]))

        last = self.given.steps
        choices: list[_Change] = [
            {"vehicle": int(random.choice(self.able))},
            {"step": int(random.integers(last + 1))},
            {"step": min(max(old.step + steps(), 0), last)},
            {"share": round(min(max(old.share + random.normal(0, 0.15), LEAST_SHARE), 1.0), 3)},
            {"radio": str(random.choice(RADIOS))},
            {"fails_after": old.fails_after + steps()},
            {"fails_for": max((old.fails_for if old.fails_for < math.inf else 0) + steps(), 1)},
        ]
        first, second = random.integers(len(choices), size=2)
        return replace(old, **choices[first] | choices[second])

    def gap(self, emergency: Emergency) -> float:
        """The least gap of its run: −∞ where that diverges, and ∞ where it does not count."""
        if emergency.radio == "none":
            emergency = Emergency(emergency.vehicle, emergency.step, emergency.share)
        if emergency not in self._gaps:
            changes = self._changes(emergency) | {"record": False, "expect": {}}
            summary = simulate(load_scenario(self.scenario, changes)).summary
            self._gaps[emergency] = self._score(emergency.vehicle, summary)
        return self._gaps[emergency]

    def _score(self, vehicle: int, summary: Summary) -> float:
        if summary["status"] != "completed":
            return -math.inf
        gaps = _gaps(summary)
        # The order takes the place of the vehicle's law, which might have braked harder. So what it
        # then does to its own gap is no fault of the platoon's.
        own = gaps[vehicle - 1]
        if vehicle and own < self.calm_gaps[vehicle - 1] - 1e-6 and own <= max(gaps.min(), 0.0):
            return math.inf
        return float(gaps.min())

    def _event(self, emergency: Emergency) -> Event:
        hardest = float(self.hardest[emergency.vehicle])
        rate = min(max(round(emergency.share * hardest, 3), 1e-3), hardest)
        return {
            "type": "brake",
            "time": self.given.time_of(emergency.step),
            "vehicle": emergency.vehicle,
            "deceleration": hardest if emergency.share == 1 else rate,
        }

    def _outage(self, emergency: Emergency) -> Outage | None:
        if emergency.radio == "none":
            return None
        own, start = emergency.vehicle, max(emergency.step + emergency.fails_after, 0)
        end = start + emergency.fails_for
        whose: dict[str, Literal["all"] | list[int]] = {
            "all": "all",
            "leader": [0],
            "own": [own],
            "behind": [own + 1],
        }
        return {
            "vehicles": whose[emergency.radio],
            "start": self.given.time_of(start),
            "end": self.given.time_of(int(end)) if end < math.inf else None,
        }

    def _changes(self, emergency: Emergency) -> dict[str, object]:
        document = self.scenario.document
        changes = worst_ends(self.scenario, emergency.vehicle)
        changes["events"] = [*document["events"], self._event(emergency)]
        if outage := self._outage(emergency):
            changes["network.outages"] = [*document["network"].get("outages", []), outage]
        return changes

    def stop(self, emergency: Emergency) -> Stop:
        replay = load_scenario(self.scenario, self._changes(emergency))
        summary = simulate(load_scenario(replay, {"record": False})).summary
        brake, outage = self._event(emergency), self._outage(emergency)
        return Stop({"brake": brake, "outage": outage}, replay, summary, self.notes)


def _gaps(summary: Summary) -> np.ndarray:
    """Each follower's least gap, which is ∞ where it had none."""
    gaps = np.array([vehicle["min_gap"] for vehicle in summary["per_vehicle"]], float)
    return np.where(np.isnan(gaps), math.inf, gaps)
