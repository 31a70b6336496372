"""What a stored run's scenario says of its vehicles, read without running any code it names."""

from collections.abc import Mapping
from typing import Any

from platoon_nodes.results.run import Run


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
