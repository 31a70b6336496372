"""What happened when: changes of mode, faults, safe stops, and whatever a node reports."""

import json
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from platoon_nodes.core.files import writing
from platoon_nodes.onboard.state import CAUSES, MODES
from platoon_nodes.results.summary import RunEvent
from platoon_nodes.scenario.gain_events import gain_events, in_words, tuned_vehicles
from platoon_nodes.scenario.layout.controllers import expiry_step
from platoon_nodes.scenario.limits import brake_events, ordered_deceleration
from platoon_nodes.scenario.scenario import Scenario

KEPT_IN_SUMMARY = 200  # changes of mode, and as many other events
# How the cause of a `fault` event begins.
FAULT, ATTACK = "injected fault: ", "injected attack: "
DEAD_CONTROLLER = f"{FAULT}dead controller"


def event(time: float, vehicle: int | None, kind: str, cause: str) -> RunEvent:
    """An event of any kind."""
    return {"time": time, "vehicle": vehicle, "kind": kind, "cause": cause}


def mode_event(time: float, vehicle: int, mode: int, cause: int) -> RunEvent:
    """A vehicle's change of mode."""
    return {
        "time": time,
        "vehicle": vehicle,
        "kind": "mode",
        "mode": MODES[mode],
        "cause": CAUSES[cause],
    }


def tuning_event(
    scenario: Scenario, step: int, vehicle: int | None, gains: Mapping[str, float]
) -> RunEvent:
    """A change of gains or spacing that acts from this step on."""
    return event(scenario.time_of(step), vehicle, "tuning", in_words(gains)) | {"step": step}


def _tunings(scenario: Scenario) -> Iterator[RunEvent]:
    for change in gain_events(scenario):
        step, is_all = scenario.step_at(change["time"]), change["vehicles"] == "all"
        for index in [None] if is_all else tuned_vehicles(scenario, change):
            yield tuning_event(scenario, step, index, change["controller"])


def _scheduled(scenario: Scenario) -> Iterator[RunEvent]:
    for fault, chosen in scenario.faults:
        start = scenario.time_of(scenario.step_at(fault["start"]))
        what = fault["type"].replace("_", " ") + (
            f" ({fault['sensor']})" if "sensor" in fault else ""
        )
        expiry = expiry_step(scenario, fault) if fault["type"] == "dead_controller" else None
        for index in chosen.tolist():
            yield event(start, index, "fault", FAULT + what)
            if expiry is not None:
                cause = "its commands expired, after the injected dead controller"
                yield event(scenario.time_of(expiry), index, "safe_stop", cause)


def _attacks(scenario: Scenario) -> Iterator[RunEvent]:
    for attack in scenario.document["network"].get("attacks", []):
        if attack["type"] == "jammer":
            what = f"a jammer of {attack['power']:g} dBm at {attack['position']:g} m"
        else:
            what = f"false beacons ({attack['field']} {attack['bias']:+g})"
        start = scenario.time_of(scenario.step_at(attack["start"]))
        yield event(start, attack.get("vehicle"), "fault", ATTACK + what)


def _brakes(scenario: Scenario) -> Iterator[RunEvent]:
    for order in brake_events(scenario):
        start = scenario.time_of(scenario.step_at(order["time"]))
        cause = f"told to brake at {ordered_deceleration(scenario, order):g} m/s²"
        yield event(start, order["vehicle"], "brake", cause)


class EventLog:
    """A run's events.

    Every event goes to the file. Memory holds the first few, and each safe stop.

    Changes of mode are counted apart, so that a flood of them crowds out no fault.
    """

    def __init__(self, scenario: Scenario, path: Path | None) -> None:
        self._path, self._time_of = path, scenario.time_of
        due = [*_scheduled(scenario), *_attacks(scenario), *_brakes(scenario), *_tunings(scenario)]
        self._due = deque(sorted(due, key=lambda entry: entry["time"]))
        self._unwritten: list[RunEvent] = []
        self.first: list[RunEvent] = []
        self.safe_stops: list[RunEvent] = []
        self.stopped: dict[int | None, RunEvent] = {}  # by vehicle, the stop that still holds
        self.counts: Counter[str] = Counter()

    def reach(self, time: float) -> None:
        """Keep the events that the scenario has scheduled up to this time."""
        while self._due and self._due[0]["time"] <= time:
            self._keep(self._due.popleft())

    def add(self, entry: RunEvent) -> None:
        """Keep an event, after any scheduled ones before it."""
        self.reach(entry["time"])
        self._keep(entry)

    def add_modes(self, changes: np.ndarray) -> None:
        """Keep rows of step, vehicle, mode and cause. Those that nothing would hold are counted."""
        held = changes if self._path else changes[: max(KEPT_IN_SUMMARY - self.counts["mode"], 0)]
        for step, vehicle, mode, cause in held.tolist():
            self.add(mode_event(self._time_of(step), vehicle, mode, cause))
        if len(changes) > len(held):
            self.reach(self._time_of(int(changes[-1, 0])))
            self.counts["mode"] += len(changes) - len(held)

    def _keep(self, entry: RunEvent) -> None:
        if entry["kind"] == "safe_stop":
            if entry["vehicle"] in self.stopped:
                return
            self.stopped[entry["vehicle"]] = stop = entry.copy()
            self.safe_stops.append(stop)
        elif entry["kind"] == "rejoin":
            self.stopped.pop(entry["vehicle"])["until"] = entry["time"]
        self.counts[entry["kind"]] += 1
        modes = self.counts["mode"]
        if (modes if entry["kind"] == "mode" else self.counts.total() - modes) <= KEPT_IN_SUMMARY:
            self.first.append(entry)
        if self._path:
            self._unwritten.append(entry)

    def flush(self) -> None:
        """Append the new events to the file."""
        entries, self._unwritten = self._unwritten, []
        if self._path and entries:
            with writing(self._path), self._path.open("a", encoding="utf-8") as file:
                file.writelines(json.dumps(entry) + "\n" for entry in entries)
