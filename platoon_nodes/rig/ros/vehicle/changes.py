"""The changes that a vehicle has still to make to its law: its scenario's, and those made live."""

import json
from bisect import insort
from collections.abc import Mapping
from typing import NamedTuple

from platoon_nodes.onboard.manoeuvre.state import HEADWAY, SPACING
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.rig.ros.parameters import VehicleSettings
from platoon_nodes.rig.ros.vehicle.participant import Participant

_INSTRUCTIONS = {"spacing": SPACING, "headway": HEADWAY}


class Change(NamedTuple):
    """New values for some constants, and when they take effect."""

    time_ns: int
    number: int  # counts the live ones from 1, and is 0 for the scenario's
    values: Mapping[str, float]


class Changes:
    """A live change acts only once the world has recorded it, so no run is tuned in secret."""

    def __init__(self, settings: VehicleSettings) -> None:
        listed = json.loads(settings["gain_events"])
        self.due = [Change(time_ns, 0, values) for time_ns, values in listed]
        self.made = self.recorded = 0

    def add(self, time_ns: int, values: Mapping[str, float]) -> None:
        self.made += 1
        insort(self.due, Change(time_ns, self.made, values), key=lambda change: change[:2])

    @property
    def unrecorded(self) -> list[Change]:
        return [change for change in self.due if change.number > self.recorded]

    def is_held_up(self, now_ns: int) -> bool:
        return any(change.time_ns <= now_ns for change in self.unrecorded)

    def apply(self, vehicle: Controllers, participant: Participant | None, now_ns: int) -> None:
        while self.due and self.due[0].time_ns <= now_ns and self.due[0].number <= self.recorded:
            for name, value in self.due.pop(0).values.items():
                if participant and name in _INSTRUCTIONS:
                    participant.instruct(now_ns, _INSTRUCTIONS[name], value)
                else:
                    getattr(vehicle.constants, name)[1] = value
