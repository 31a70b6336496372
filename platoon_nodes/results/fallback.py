"""For how long each vehicle has fallen back on its radar."""

import numpy as np

from platoon_nodes.onboard.state import FALLBACK
from platoon_nodes.results.summary import Summary, followers
from platoon_nodes.results.words import counted, vehicles


class FallbackSteps:
    """The steps that each vehicle has spent in fallback."""

    def __init__(self, count: int) -> None:
        self._ended = np.zeros(count + 1, np.int64)
        self._since: dict[int, int] = {}

    def change(self, steps: list[int], movers: list[int], modes: list[int]) -> None:
        """Note changes of mode in their order: when each came, whose it was, and its new mode."""
        since, ended = self._since, self._ended.data
        for step, vehicle, mode in zip(steps, movers, modes, strict=True):
            if mode == FALLBACK:
                since.setdefault(vehicle, step)
            elif vehicle in since:
                ended[vehicle] += step - since.pop(vehicle)

    def until(self, step: int) -> np.ndarray:
        """The periods before a step that each vehicle spent in fallback, from the leader on."""
        steps = self._ended.copy()
        for vehicle, since in self._since.items():
            steps[vehicle] += max(step - since, 0)
        return steps


def _seconds(summary: Summary) -> dict[int, float]:
    """By vehicle, of those that fell back."""
    times = ((entry["vehicle"], entry.get("fallback_seconds")) for entry in summary["per_vehicle"])
    return {vehicle: time for vehicle, time in times if time}


def mostly_in_fallback(summary: Summary) -> list[int]:
    """The followers that drove by radar alone for over half of the run."""
    half = summary["steps"] * summary["period"] / 2
    return [vehicle for vehicle, time in _seconds(summary).items() if time > half]


def foremost_in_fallback(summary: Summary) -> int | None:
    """Where the platoon comes apart: the first that was mostly in fallback, or else at all."""
    return next(iter(mostly_in_fallback(summary) or _seconds(summary)), None)


def describe_fallback(summary: Summary) -> str | None:
    """Who fell back on radar, and for how long. None if nobody did."""
    if not (times := _seconds(summary)):
        return None
    length = summary["steps"] * summary["period"]
    text = (
        f"{len(times):,} of {counted(followers(summary), 'follower')} fell back on radar, "
        f"for up to {max(times.values()):.4g} s of {length:g} s: {vehicles(list(times))}"
    )
    if mostly := mostly_in_fallback(summary):
        who = "all of them" if len(mostly) == len(times) > 1 else vehicles(mostly)
        text += f"; {who} for most of the run"
    return text
