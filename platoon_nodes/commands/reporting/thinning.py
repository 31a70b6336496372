"""Reducing a trace to what a picture can show, with every peak kept at its own time."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from platoon_nodes.onboard.state import FALLBACK, RETURNING
from platoon_nodes.onboard.topology import LEADER, PREDECESSOR
from platoon_nodes.results.run import Run, blocks, row_count
from platoon_nodes.results.trace import Block, changes_order, of_others, with_meaning
from platoon_nodes.scenario.metrics import METRICS

MOST_LINES, _BANDS = 12, 5

Curve = tuple[np.ndarray, np.ndarray]  # times and values


@dataclass(frozen=True)
class Extremes:
    """The least and greatest value, and when each fell, indexed [span of time, group]."""

    low_time: np.ndarray
    low: np.ndarray
    high_time: np.ndarray
    high: np.ndarray

    def line(self, group: int) -> Curve:
        """One curve through both extremes of each span, for a group of one vehicle."""
        times = np.concatenate([self.low_time[:, group], self.high_time[:, group]])
        times, kept = np.unique(times, return_index=True)
        return times, np.concatenate([self.low[:, group], self.high[:, group]])[kept]

    def edges(self, group: int) -> tuple[Curve, Curve]:
        """The lower and the upper edge of a group's band."""
        lower = self.low_time[:, group], self.low[:, group]
        return lower, (self.high_time[:, group], self.high[:, group])

    def farthest(self) -> Curve:
        """Whichever extreme is farther from zero."""
        is_low = -self.low > self.high
        times = np.where(is_low, self.low_time, self.high_time)
        return times, np.where(is_low, self.low, self.high)


def groups(count: int, most: int) -> list[range]:
    """The followers, in at most `most` groups of neighbours."""
    size = -(-count // most)
    return [range(first, min(first + size, count + 1)) for first in range(1, count + 1, size)]


def drawn_groups(count: int, most_lines: int = MOST_LINES) -> list[range]:
    """A line for each follower of a short platoon, or a few bands for a long one."""
    return groups(count, count if count <= most_lines else _BANDS)


def group_label(group: range) -> str:
    """A group of followers as its number, or its first and last."""
    return str(group[0]) if len(group) == 1 else f"{group[0]}–{group[-1]}"


def quantity(block: Block, name: str) -> np.ndarray:
    """A field of the trace, or one that follows from them."""
    if name == "speed_error":
        speed = block["speed"]
        return speed - (of_others(speed, block["leader"]) if changes_order(block) else speed[:, :1])
    if name == "age_from_ahead":
        ages: np.ndarray = np.fmax(
            *(with_meaning(block, f"{x}_age") for x in (PREDECESSOR, LEADER))
        )
        return ages
    if name == "age_from_behind":
        return with_meaning(block, "follower_age")
    if name == "mode_rank":
        ranks = (block["mode"] == RETURNING) + 2.0 * (block["mode"] == FALLBACK)
        return np.where(np.isnan(block["mode"]), np.nan, ranks)
    return block[name]


def least_of_each(values: np.ndarray, width: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and value of each column's least, in each `width` rows. NaN is passed over."""
    spans = -(-len(values) // width)
    padded = np.full((spans * width, values.shape[1]), np.inf)
    np.fmin(values, np.inf, out=padded[: len(values)])
    rows = padded.reshape(spans, width, -1).argmin(axis=1) + width * np.arange(spans)[:, None]
    return rows, np.take_along_axis(values, rows, axis=0)


def row_seconds(run: Run) -> float:
    """The time between two rows of the trace, in s."""
    return float(run.stride * run.summary["period"])


def span_rows(run: Run, spans: int) -> int:
    """The rows in each span, where the trace is cut into at most `spans`."""
    return -(-row_count(run) // spans)


def end_time(run: Run) -> float:
    """How far an axis of time reaches. A killed run's trace may be ahead of its summary."""
    traced = (row_count(run) - 1) * run.stride if run.recorded else 0
    return float(max(traced, run.summary["steps"], 1) * run.summary["period"])


def thin(run: Run, names: Iterable[str], members: list[range], spans: int) -> dict[str, Extremes]:
    """Reduce a trace of at least one row to at most `spans` spans, for adjacent groups."""
    width, interval = span_rows(run, spans), row_seconds(run)
    starts, end = [group[0] for group in members], members[-1].stop
    parts: dict[str, list[tuple[np.ndarray, ...]]] = {name: [] for name in names}
    for first, block in blocks(run, width):
        for name, found in parts.items():
            values = quantity(block, name)[:, :end]
            low_row, low = least_of_each(np.fmin.reduceat(values, starts, axis=1), width)
            high_row, high = least_of_each(-np.fmax.reduceat(values, starts, axis=1), width)
            found.append(((first + low_row) * interval, low, (first + high_row) * interval, -high))
    return {
        name: Extremes(*map(np.concatenate, zip(*found, strict=True)))
        for name, found in parts.items()
    }


def along_string(run: Run, name: str, most: int) -> Curve:
    """Vehicles and a figure of the summary, for the worst in each of `most` stretches."""
    listed = run.summary["per_vehicle"]
    if not listed:
        return np.zeros(0, int), np.zeros(0)
    values = np.array([entry.get(name) for entry in listed], dtype=float)[:, None]
    sign = 1 if METRICS[name].lower_is_worse else -1
    kept = least_of_each(sign * values, -(-len(values) // most))[0][:, 0]
    kept = kept[np.isfinite(values[kept, 0])]
    return np.array([listed[at]["vehicle"] for at in kept]), values[kept, 0]
