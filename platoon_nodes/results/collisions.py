"""Collisions, with what the vehicle knew just before and the likely cause."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS, members
from platoon_nodes.core.rounding import at_most
from platoon_nodes.onboard.settings import SAFETY_DEFAULTS
from platoon_nodes.onboard.state import MODES
from platoon_nodes.onboard.topology import LEADER, PREDECESSOR, senders
from platoon_nodes.results.manoeuvres import RECENT
from platoon_nodes.results.plants import FASTER, SLOWER, PlantLog
from platoon_nodes.results.summary import Collision
from platoon_nodes.results.trace import TraceShape
from platoon_nodes.scenario.air import attacks_of
from platoon_nodes.scenario.brakes import actual_brakes
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import has_node
from platoon_nodes.world.step import Collisions
from platoon_nodes.world.store import Store

_LONGEST_APPROACH = 60.0  # s

Known = dict[str, float]  # what the world noted of a vehicle as it collided, by column


class Start(NamedTuple):
    """The gap that a vehicle started with, and the least from which it could stop clear, in m."""

    gap: float
    needed: float


class Motions(NamedTuple):
    """Whether both vehicles had moved as their keys state, and what closed the gap if not."""

    are_as_stated: bool
    faults: list[str]


class Stale(NamedTuple):
    """A beacon that a law reads, and that was older than the timeout."""

    link: str
    age: float  # s
    ago: float | None  # s before the collision; None where only a trace could tell


def _faults(scenario: Scenario, index: int, time: float, *, ever: bool = False) -> Iterator[str]:
    """Those that are on, or have only just ended."""
    for fault, chosen in scenario.faults:
        is_recent = ever or fault["end"] is None or time <= fault["end"] + RECENT
        is_on = fault["start"] <= time and is_recent
        if is_on and index in chosen:
            yield f"it had a {fault['type'].replace('_', ' ')}"


def _liars(scenario: Scenario, entry: Collision) -> Iterator[str]:
    """Those whom its law listens to, and who have lied by now. A lie's harm can outlast it."""
    heard, time = scenario.senders_read(entry["vehicle"]), entry["time"]
    believed = list(heard.values())
    if scenario.uses_traffic:  # who led it has changed over time
        believed = [entry["ahead"]] if PREDECESSOR in heard else []
    for lie in attacks_of(scenario, "false_beacon"):
        if lie["vehicle"] in believed and lie["start"] <= time and lie["bias"]:
            yield f"vehicle {lie['vehicle']} had lied about its {lie['field']}"


def _timeout(scenario: Scenario, index: int) -> float:
    return (scenario.vehicles[index]["safety"] or SAFETY_DEFAULTS)["timeout"]


def _links_read(scenario: Scenario, index: int) -> list[str]:
    """Those from ahead. Where the platoon changes, a far link has had many senders."""
    read, far = scenario.senders_read(index), () if scenario.uses_traffic else FAR_LINKS
    return [link for link in (LEADER, PREDECESSOR, *far) if read.get(link, index) < index]


def _stale_so_far(scenario: Scenario, entry: Collision, known: Known) -> Stale | None:
    """By the ages at the collision, or else by the greatest that each link has had."""
    if not (ages := entry["beacon_ages"]):
        return None
    links, timeout = _links_read(scenario, entry["vehicle"]), _timeout(scenario, entry["vehicle"])
    found = [Stale(link, ages[link], 0.0) for link in links if link in ages]
    for link in links:
        # Batch has counted the step of the collision too, and nodes have not.
        oldest = known.get(f"{link}_max_age_ns", 0.0) / 1e9
        if oldest > ages.get(link, 0.0) + 1.5 * scenario.period:
            found.append(Stale(link, oldest, None))
    return next((stale for stale in found if stale.age > timeout), None)


def _stale_on_approach(
    scenario: Scenario, entry: Collision, shape: TraceShape, rows: np.ndarray
) -> Stale | None:
    """The oldest beacon since shortly before the gap began to close."""
    index, interval = entry["vehicle"], shape.stride * scenario.period
    end = math.ceil(entry["time"] / interval - 1e-6)
    first = max(end - round(_LONGEST_APPROACH / interval), 0)
    opening = np.flatnonzero(~(np.diff(rows[first:end, shape.fields.index("gap"), index]) < 0))
    first = max(first + int(opening.max(initial=0)) - round(RECENT / interval), 0)
    for link in _links_read(scenario, index):
        ages = np.nan_to_num(rows[first:end, shape.fields.index(f"{link}_age"), index])
        if ages.max(initial=0.0) > _timeout(scenario, index):
            ago = entry["time"] - (first + int(ages.argmax())) * interval
            return Stale(link, float(ages.max()), ago)
    return None


def _staleness(scenario: Scenario, entry: Collision, stale: Stale) -> str:
    time, age = entry["time"] - (stale.ago or 0.0), f"{stale.age:.3g} s old"
    if stale.ago is not None and any(
        jammer["start"] <= time and (jammer["end"] is None or time - stale.age < jammer["end"])
        for jammer in attacks_of(scenario, "jammer")
    ):
        age += ", with a jammer on"
    text = f"its {stale.link}'s beacon "
    if stale.link in FAR_LINKS:
        text = f"the beacon of vehicle {scenario.senders(entry['vehicle'])[stale.link]} "
    if stale.ago is None:
        text += f"had been stale earlier in the run (up to {age})"
    elif stale.ago:
        text += f"had been stale ({age}) until {stale.ago:.3g} s before"
    else:
        text += f"was stale ({age})"
    has_safety = scenario.vehicles[entry["vehicle"]]["safety"]
    return text if has_safety else f"{text}, with no safety logic to fall back on"


def _braking(
    scenario: Scenario, entry: Collision, known: Known, start: Start, motions: Motions, opening: str
) -> Iterator[str]:
    """A sound vehicle that starts beyond its safe gap can always stay clear, as a shield does."""
    index, (gap, needed) = entry["vehicle"], start
    is_sound = not (known["stopping"] or any(_faults(scenario, index, entry["time"], ever=True)))
    if motions.faults and gap >= needed:
        return
    has_shield = scenario.vehicles[index]["shield"]
    if is_sound and motions.are_as_stated and gap >= needed and not has_shield:
        yield (
            f"{opening}it started with a gap of {gap:.3g} m, "
            f"and braking in time, as a shield would, needs {at_most(needed, 3)} m"
        )
    elif entry["clipped"] and entry["command"] < 0:
        text = f"its braking was clipped at {entry['command']:g} m/s²"
        if (capacity := actual_brakes(scenario)["capacity"][index]) < -entry["command"]:
            text += f", of which its brakes could give {capacity:.3g}"
        if gap < needed < math.inf:
            text += f", and its gap of {gap:.3g} m at the start was under the safe {needed:.3g} m"
        yield text


def _motions(plants: PlantLog, entry: Collision) -> Motions:
    """A gap closes where a plant is faster than its keys allow, or the one ahead is slower."""
    sides = {entry["vehicle"]: FASTER, entry["ahead"]: SLOWER}
    faults = [
        f"a plant did not move as stated: vehicle {index} {departure}"
        for index, side in sides.items()
        if (departure := plants.lately(index, side, entry["time"]))
    ]
    return Motions(all(map(plants.is_as_stated, sides)), faults)


def _cut_ins(scenario: Scenario, entry: Collision) -> Iterator[str]:
    for event in scenario.document["events"]:
        is_recent = 0 <= (ago := entry["time"] - event["time"]) <= RECENT
        is_party = event.get("vehicle") in (entry["vehicle"], entry["ahead"])
        if event["type"] == "cut_in" and is_recent and is_party:
            yield f"vehicle {event['vehicle']} had cut in {ago:.3g} s before"


def _mishaps(
    scenario: Scenario, entry: Collision, known: Known, stale: Stale | None
) -> Iterator[str]:
    """What befell the vehicle, and would explain why it did not brake in time."""
    index = entry["vehicle"]
    vehicle = scenario.vehicles[index]
    law, safety = vehicle["controller"]["type"], vehicle["safety"]
    yield from _faults(scenario, index, entry["time"])
    yield from dict.fromkeys(_liars(scenario, entry))
    if known["stopping"]:
        yield "it was making a safe stop"
    if stale:
        yield _staleness(scenario, entry, stale)
    gap_at_rest = vehicle["spacing"] - scenario.vehicles[entry["ahead"]]["length"]
    is_unguarded = law == "asymmetric" and not (safety or vehicle["shield"])
    if is_unguarded and -known["ahead_error"] > max(gap_at_rest / 2, 0):
        yield (
            f"the vehicle ahead had dropped {-known['ahead_error']:.3g} m behind its place, and "
            "with no safety guard this one kept to its own place behind the leader"
        )


def _entry(scenario: Scenario, index: int, known: Known) -> Collision:
    """With no cause yet."""
    vehicle = scenario.vehicles[index]
    is_heard = has_node(vehicle)
    links = [*senders(index, scenario.count), LEADER]
    if scenario.hears_of(index):
        links = [link for link in links if link in scenario.senders_read(index)]
    return {
        "time": scenario.time_of(int(known["step"])),
        "between_steps": bool(known["between_steps"]),
        "vehicle": index,
        "ahead": index - 1 + int(known["ahead_shift"]),
        "speed": known["speed"],
        "closing_speed": known["closing_speed"],
        "command": known["command"],
        "clipped": known["command"] in (vehicle["acceleration_limits"] or ()),
        "mode": "safe_stop" if known["stopping"] else MODES[int(known["mode"])],
        "guarded": bool(known["guarded"]),
        "beacon_ages": {name: known[f"{name}_age_ns"] / 1e9 for name in links}
        if is_heard
        else None,
        "cause": "",
    }


class CollisionLog:
    """The collisions so far. The world holds only each vehicle's latest, until it is collected."""

    def __init__(self, scenario: Scenario, store: Store, plants: PlantLog) -> None:
        self._scenario, self._store, self._plants = scenario, store, plants
        self.in_turn: list[Collision] = []  # as they were collected
        self._in_doubt: list[tuple[Collision, Known]] = []  # see `look_back`

    @cached_property
    def _safe_gaps(self) -> SafeGaps:
        return SafeGaps(self._scenario)

    def _start(self, index: int) -> Start:
        """The start explains nothing where the platoon changes, or brakes have no limit."""
        if self._scenario.uses_traffic or braking_limit(self._scenario.vehicles[index]) == math.inf:
            return Start(0.0, math.inf)
        gap, safe = self._safe_gaps.at_start(index)
        return Start(gap, safe - self._safe_gaps.settings(index)["shield.margin"])

    def _cause(self, entry: Collision, known: Known, stale: Stale | None) -> str:
        scenario, motions = self._scenario, _motions(self._plants, entry)
        causes = [*motions.faults, *_mishaps(scenario, entry, known, stale)]
        causes += _cut_ins(scenario, entry)
        opening = "" if causes else "a late reaction: "
        causes += _braking(scenario, entry, known, self._start(entry["vehicle"]), motions, opening)
        if causes:
            return "; ".join(causes)
        if known["step"] == 0:
            return "it started with no gap"
        if entry["beacon_ages"] is None:
            return "its outside controller did not brake enough, or soon enough"
        return "its law did not brake enough, or soon enough, for this gap"

    def collect(self, cause: str | None = None) -> None:
        """List the new collisions. `cause` is for one that a plant's own sensor saw."""
        names = [field.name for field in members(Collisions) if field.is_column]
        columns = {name: self._store.read(f"world.collisions.{name}") for name in names}
        for link in self._scenario.links if self._scenario.uses_links else ():
            columns[f"{link}_max_age_ns"] = self._store.read(f"channels.{link}.max_age_ns")
        for index in np.flatnonzero(columns["unread"]).tolist():
            known = {name: column[index].item() for name, column in columns.items()}
            entry = _entry(self._scenario, index, known)
            stale = _stale_so_far(self._scenario, entry, known)
            entry["cause"] = cause or self._cause(entry, known, stale)
            self.in_turn.append(entry)
            if stale and stale.ago is None and not cause:
                self._in_doubt.append((entry, known))
        self._store.write({"world.collisions.unread": 0, "world.collisions.waiting": 0})

    def look_back(self, shape: TraceShape, rows: np.ndarray) -> None:
        """Settle by the trace whether a beacon that was once stale was so during the approach."""
        for entry, known in self._in_doubt:
            stale = _stale_on_approach(self._scenario, entry, shape, rows)
            entry["cause"] = self._cause(entry, known, stale)

    @property
    def entries(self) -> list[Collision]:
        """The collisions in order of time."""
        return sorted(self.in_turn, key=lambda entry: (entry["time"], entry["vehicle"]))

    @property
    def count(self) -> int:
        """How many there were, with those after a vehicle's last listed one."""
        return int(self._store.read("world.collisions.happened").sum())
