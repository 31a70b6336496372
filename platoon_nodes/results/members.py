"""What a stored run's scenario says of its vehicles, read without running any code it names."""

from collections.abc import Mapping
from typing import Any

from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import Manoeuvre


def block_of(run: Run, index: int) -> Mapping[str, Any]:
    own = run.document["vehicles"].get(index)
    return {**run.document["platoon"], **(own if isinstance(own, dict) else {})}


def length_of(run: Run, index: int) -> float:
    length = block_of(run, index)["length"]
    return length if isinstance(length, int | float) else run.document["platoon"]["length"]


def strangers(run: Run) -> list[int]:
    entries = run.summary.get("manoeuvres") or []
    found = {entry["vehicle"] for entry in entries if entry["type"] == "cut_in"}
    return sorted(index for index in found if index and 0 < index <= run.summary["count"])


def cut_off(run: Run, cut_in: Manoeuvre) -> int:
    """The vehicle that a stranger came in ahead of."""
    events = [e for e in run.document["events"] if e["type"] == "cut_in"]
    own = [event for event in events if event["vehicle"] == cut_in["vehicle"]]
    return min(own, key=lambda event: abs(event["time"] - cut_in["start"]))["ahead_of"]
