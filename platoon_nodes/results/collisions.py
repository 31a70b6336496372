"""Collisions, with what the vehicle knew just before and the likely cause."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from platoon_nodes.control.laws import LAWS
from platoon_nodes.control.settings import SAFETY_DEFAULTS
from platoon_nodes.control.state import MODES
from platoon_nodes.core.columns import members
from platoon_nodes.core.rounding import at_most
from platoon_nodes.layout.safe_gaps import SafeGaps
from platoon_nodes.network.topology import LEADER, PREDECESSOR, senders
from platoon_nodes.results.summary import Collision
from platoon_nodes.scenario.air import attacks_of
from platoon_nodes.scenario.scenario import FAULT_SALT, Scenario
from platoon_nodes.step.store import Store
from platoon_nodes.step.world import Collisions

_RECENT = 10.0  # s, for which a cut-in is named as a cause


def _faults(scenario: Scenario, index: int, time: float, *, ever: bool = False) -> Iterator[str]:
    for number, fault in enumerate(scenario.document["faults"]):
        is_on = fault["start"] <= time and (ever or fault["end"] is None or time <= fault["end"])
        if is_on and index in scenario.chosen(fault, FAULT_SALT + number):
            yield f"it had a {fault['type'].replace('_', ' ')}"


def _liars(scenario: Scenario, entry: Collision, law: str) -> Iterator[str]:
    """Those whom its law listens to, and who have lied by now. A lie's harm can outlast it."""
    heard, time = {**senders(entry["vehicle"], scenario.count), LEADER: 0}, entry["time"]
    if scenario.uses_traffic:
        heard = {PREDECESSOR: entry["ahead"]}  # who led it has changed over time
    believed = {sender for link, sender in heard.items() if link in LAWS[law].reads}
    for lie in attacks_of(scenario, "false_beacon"):
        if lie["vehicle"] in believed and lie["start"] <= time and lie["bias"]:
            yield f"vehicle {lie['vehicle']} had lied about its {lie['field']}"


def _clipping(entry: Collision, remark: str = "") -> Iterator[str]:
    if entry["clipped"] and entry["command"] < 0:
        yield f"its braking was clipped at {entry['command']:g} m/s²{remark}"


def _braking(
    scenario: Scenario, entry: Collision, gaps: SafeGaps, *, is_stopping: bool
) -> Iterator[str]:
    """A sound vehicle that starts beyond its safe gap can always stay clear, as a shield does."""
    index = entry["vehicle"]
    is_sound = not (is_stopping or any(_faults(scenario, index, entry["time"], ever=True)))
    gap, needed = gaps.at_start(index)
    needed -= gaps.settings(index)["shield.margin"]
    pair = scenario.vehicles[index - 1 : index + 1]
    is_modelled = not any(v["dynamics"] or v["external"] == "plant" for v in pair)
    if is_sound and is_modelled and gap >= needed and not pair[1]["shield"]:
        yield (
            f"a late reaction: it started with a gap of {gap:.3g} m, and braking in time, as a "
            f"shield would, needs {at_most(needed, 3)} m"
        )
    else:
        inside = f", and its gap of {gap:.3g} m at the start was under the safe {needed:.3g} m"
        yield from _clipping(entry, inside * (gap < needed < math.inf))


def _in_traffic(scenario: Scenario, entry: Collision) -> Iterator[str]:
    for event in scenario.document["events"]:
        is_recent = 0 <= (ago := entry["time"] - event["time"]) <= _RECENT
        is_party = event.get("vehicle") in (entry["vehicle"], entry["ahead"])
        if event["type"] == "cut_in" and is_recent and is_party:
            yield f"vehicle {event['vehicle']} had cut in {ago:.3g} s before"
    yield from _clipping(entry)


def _causes(
    scenario: Scenario, entry: Collision, known: dict[str, Any], gaps: SafeGaps | None
) -> Iterator[str]:
    index = entry["vehicle"]
    vehicle = scenario.vehicles[index]
    law, safety = vehicle["controller"]["type"], vehicle["safety"]
    yield from _faults(scenario, index, entry["time"])
    yield from dict.fromkeys(_liars(scenario, entry, law))
    if known["stopping"]:
        yield "it was making a safe stop"
    ages = entry["beacon_ages"] or {}
    for link in (name for name in (LEADER, PREDECESSOR) if name in LAWS[law].reads):
        if ages.get(link, 0.0) > (safety or SAFETY_DEFAULTS)["timeout"]:
            unguarded = "" if safety else ", with no safety logic to fall back on"
            yield f"its {link}'s beacon was stale ({ages[link]:.3g} s old){unguarded}"
            break
    gap_at_rest = vehicle["spacing"] - scenario.vehicles[entry["ahead"]]["length"]
    if law == "asymmetric" and not safety and -known["ahead_error"] > max(gap_at_rest / 2, 0):
        yield (
            f"the vehicle ahead had dropped {-known['ahead_error']:.3g} m behind its place, and "
            "with no safety guard this one kept to its own place behind the leader"
        )
    if gaps is None:
        yield from _in_traffic(scenario, entry)
    else:
        yield from _braking(scenario, entry, gaps, is_stopping=known["stopping"])


def _describe(
    scenario: Scenario, index: int, known: dict[str, Any], gaps: SafeGaps | None
) -> Collision:
    vehicle = scenario.vehicles[index]
    is_heard = vehicle["external"] != "controller" or vehicle["can"] is not None
    links = [*senders(index, scenario.count), "leader"]
    entry: Collision = {
        "time": scenario.time_of(known["step"]),
        "between_steps": bool(known["between_steps"]),
        "vehicle": index,
        "ahead": index - 1 + known["ahead_shift"],
        "speed": known["speed"],
        "closing_speed": known["closing_speed"],
        "command": known["command"],
        "clipped": known["command"] in (vehicle["acceleration_limits"] or ()),
        "mode": "safe_stop" if known["stopping"] else MODES[known["mode"]],
        "guarded": bool(known["guarded"]),
        "beacon_ages": {name: known[f"{name}_age_ns"] / 1e9 for name in links}
        if is_heard
        else None,
        "cause": "",
    }
    if known["step"] == 0:
        otherwise = "it started with no gap"
    elif is_heard:
        otherwise = "its law did not brake enough, or soon enough, for this gap"
    else:
        otherwise = "its outside controller did not brake enough, or soon enough"
    return {**entry, "cause": "; ".join(_causes(scenario, entry, known, gaps)) or otherwise}


class CollisionLog:
    """The collisions so far. The world holds only each vehicle's latest, until it is collected."""

    def __init__(self, scenario: Scenario, store: Store) -> None:
        self._scenario, self._store = scenario, store
        self._entries: list[Collision] = []

    @cached_property
    def _safe_gaps(self) -> SafeGaps | None:
        """None where the platoon changes, since the gaps at the start then explain nothing."""
        return None if self._scenario.uses_traffic else SafeGaps(self._scenario)

    def collect(self, cause: str | None = None) -> None:
        """List the new ones. `cause` is for one that a plant's own sensor saw."""
        names = [field.name for field in members(Collisions) if field.is_column]
        columns = {name: self._store.read(f"world.collisions.{name}") for name in names}
        for index in np.flatnonzero(columns["unread"]).tolist():
            known = {name: column[index].item() for name, column in columns.items()}
            entry = _describe(self._scenario, index, known, self._safe_gaps)
            self._entries.append({**entry, "cause": cause or entry["cause"]})
        self._store.write({"world.collisions.unread": 0, "world.collisions.waiting": 0})

    @property
    def entries(self) -> list[Collision]:
        return sorted(self._entries, key=lambda entry: (entry["time"], entry["vehicle"]))

    @property
    def count(self) -> int:
        """Those too that a vehicle had after its last listed one."""
        return int(self._store.read("world.collisions.happened").sum())
