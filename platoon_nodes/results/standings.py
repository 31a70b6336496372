"""Runs side by side: the figures that every such table gives, in a terminal or in a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from platoon_nodes.results.blocks import blocks, row_count, stamps
from platoon_nodes.results.run import Run

_COMPARED = (
    *("collision_count", "min_gap", "mean_gap", "min_time_to_collision"),
    *("peak_position_error", "peak_gap_error", "peak_speed_error"),
    *("worst_hop_speed_l2", "head_to_tail_speed_l2", "head_to_tail_gap_l2"),
    *("rms_acceleration", "peak_deceleration", "peak_jerk"),
)
_OF_MANOEUVRES = ("manoeuvre_time", "failed_manoeuvres")


@dataclass(frozen=True)
class Standing:
    """One column of the table. Recorded cars have figures and no run."""

    label: str
    figures: Mapping[str, object]
    run: Run | None

    @classmethod
    def of(cls, label: str, run: Run) -> "Standing":
        return cls(label, {**run.summary, "mean_gap": _mean_gap(run)}, run)


def compared_metrics(rows: Sequence[Mapping[str, object]]) -> list[str]:
    """Beside recorded cars, comfort is measured over 1 s, as it must be for them."""
    measured = [row for row in rows if not row.get("error")]
    changes = any(row.get("failed_manoeuvres") is not None for row in measured)
    return [
        f"{name}_1s" if measured and all(f"{name}_1s" in row for row in measured) else name
        for name in (*_COMPARED, *_OF_MANOEUVRES * changes)
    ]


def _mean_gap(run: Run) -> float | None:
    """Over all followers, from `metrics.from` on."""
    start, total, count = run.document["metrics"]["from"] - 1e-9, 0.0, 0
    for first, block in blocks(run) if row_count(run) else ():
        times = stamps(run, np.arange(first, first + len(block["gap"]))) / 1e9
        gaps = block["gap"][times >= start, 1:]
        gaps = gaps[np.isfinite(gaps)]
        total, count = total + float(gaps.sum()), count + gaps.size
    return total / count if count else None
