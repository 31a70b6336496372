"""The keys of the events that change a platoon, and of the `traffic` block."""

from collections.abc import Mapping
from typing import Any

from platoon_nodes.onboard.manoeuvre.settings import LIMITS
from platoon_nodes.scenario.fields import REQUIRED, Block, Validator, number, optional, positive

ENTRIES = ("cut_in", "join")
TRAFFIC_EVENTS = ("spacing", *ENTRIES, "leave", "split", "merge")
MAX_IN_TRAFFIC = 1024  # followers and newcomers, which batch steps as one tile
# What a stranger is, unless its entry in `vehicles` says otherwise.
STRANGER = {"beacons": False, "controller": {"type": "acc"}}

_UNITS = {
    "speed_difference": "m/s",
    "acceleration": "m/s²",
    "jerk": "m/s³",
    "standstill_gap": "m",
}
TRAFFIC = Block(
    **{name: (number(1e-3, 1e6, unit=_UNITS.get(name, "s")), x) for name, x in LIMITS.items()},
    tolerance=(number(1e-3, 1e6, unit="m"), 0.5),
    hold=(number(0, 1e6, unit="s"), 5.0),
)


def event_forms(
    time: Validator, index: Validator, vehicles: Validator, speed: Validator
) -> dict[str, dict[str, tuple[Validator, Any]]]:
    of_one = {"time": (time, REQUIRED), "vehicle": (index, REQUIRED)}
    entry = {"gap": (optional(positive("m", 1e5)), None), "speed": (optional(speed), None)}
    return {
        "spacing": {
            "time": (time, REQUIRED),
            "vehicles": (vehicles, "all"),
            "spacing": (optional(positive("m", 1e5)), None),
            "headway": (optional(number(0.05, 1e3, unit="s")), None),
        },
        "cut_in": {**of_one, "ahead_of": (index, REQUIRED), **entry},
        "join": {**of_one, "behind": (optional(index), None), **entry},
        "leave": of_one,
        "split": of_one,
        "merge": of_one,
    }


def newcomers(document: Mapping[str, Any]) -> dict[int, str]:
    """The vehicles that are not there at the start, each with the type of its first entry."""
    found: dict[int, str] = {}
    for event in sorted(document["events"], key=lambda event: event["time"]):
        if event["type"] in ENTRIES and event["vehicle"] > document["platoon"]["count"]:
            found.setdefault(event["vehicle"], event["type"])
    return found
