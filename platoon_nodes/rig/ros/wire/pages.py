"""The JSON on the topic `wire`, in which a process tells the world of its beacons.

Times are ns of that host's steady clock. A list of beacons holds a stamp and a time for each.
"""

from typing import TypedDict

WORLDS_CLOCK = "world"


class Heard(TypedDict):
    """What came from one sender, to whom the vehicle has listened from `since` on."""

    sender: int
    since: int
    beacons: list[int]


class Entry(TypedDict):
    """One vehicle's beacons since the page before, and its counts of `DROPS` so far."""

    vehicle: int
    sent: list[int]
    heard: list[Heard]
    dropped: dict[str, int]


class Page(TypedDict):
    """One message. `lag` is the least with which the world's time has reached this host."""

    id: str
    clock: str
    at: int
    lag: float
    entries: list[Entry]
