"""Runs side by side: the figures and the ranking that a terminal and a report both give."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from platoon_nodes.results.run import Run, blocks, row_count, stamps
from platoon_nodes.results.summary import figure, followers
from platoon_nodes.results.words import joined

_COMPARED = (
    *("collision_count", "min_gap", "mean_gap", "min_time_to_collision"),
    *("peak_position_error", "peak_gap_error", "peak_speed_error"),
    *("worst_hop_speed_l2", "head_to_tail_speed_l2", "head_to_tail_gap_l2"),
    *("rms_acceleration", "peak_deceleration", "peak_jerk"),
)
_OF_MANOEUVRES = ("manoeuvre_time", "failed_manoeuvres")
_LIKE_GAPS = 1.25  # the ratio of mean gaps up to which runs have much the same task

Figures = Mapping[str, object]


@dataclass(frozen=True)
class Standing:
    """One column of the table. Recorded cars have figures and no run."""

    label: str
    figures: Figures
    run: Run | None

    @classmethod
    def of(cls, label: str, run: Run) -> "Standing":
        """The standing of a run that belongs to no comparison."""
        return cls(label, {**run.summary, "mean_gap": platoon_mean(mean_gaps(run))}, run)


def compared_metrics(rows: Sequence[Figures]) -> list[str]:
    """The metrics of the table. Beside recorded cars, comfort is measured over 1 s."""
    measured = [row for row in rows if not row.get("error")]
    changes = any(row.get("failed_manoeuvres") is not None for row in measured)
    saves = ("saving",) if any("saving" in row for row in measured) else ()
    return [
        f"{name}_1s" if measured and all(f"{name}_1s" in row for row in measured) else name
        for name in (*_COMPARED, *(_OF_MANOEUVRES if changes else ()), *saves)
    ]


def _number(row: Figures, name: str) -> float:
    """As it is printed. A ranking never parts two figures that read alike."""
    return float(f"{round(figure(row, name) or 0.0, 6):.3g}")


def _why_unranked(row: Figures) -> str | None:
    """A run that ended early may not have met its worst moment, and a crash spoils the figures."""
    if row["status"] == "recorded":
        return "real cars"
    if row["status"] != "completed":
        return "ended early"
    if row.get("collision_count") or row.get("collisions"):
        return "collided"
    if row.get("mean_gap") is None or row.get("peak_gap_error") is None:
        return "no mean gap is known"
    return None


def like_gaps(rows: Sequence[Figures]) -> list[list[int]]:
    """The places of the rows that can be ranked, in groups of like mean gap from the shortest on.

    A longer gap makes most figures easier, so only those of one group are rivals. Each group is in
    order of peak gap error.
    """
    gaps = {at: _number(r, "mean_gap") for at, r in enumerate(rows) if not _why_unranked(r)}
    groups: list[list[int]] = []
    for at in sorted(gaps, key=gaps.__getitem__):
        if groups and gaps[at] <= _LIKE_GAPS * gaps[groups[-1][0]]:
            groups[-1].append(at)
        else:
            groups.append([at])
    return [sorted(g, key=lambda at: (_number(rows[at], "peak_gap_error"), at)) for g in groups]


def _span(rows: Sequence[Figures]) -> str:
    """Their mean gaps, to two digits or in whole metres."""
    gaps = sorted(_number(row, "mean_gap") for row in rows)
    ends = (f"{gap:.0f}" if gap >= 10 else f"{gap:.2g}" for gap in (gaps[0], gaps[-1]))
    return f"{' to '.join(dict.fromkeys(ends))} m"


def _contest(rows: Sequence[Figures], labels: Sequence[str]) -> str:
    errors = [_number(row, "peak_gap_error") for row in rows]
    winners = errors.count(errors[0])
    text = (
        f"At a mean gap of {_span(rows)}, {joined(labels[:winners])} "
        f"{'wins' if winners == 1 else 'tie'} with a peak gap error of {errors[0]:g} m"
    )
    if beaten := [f"{e:g} m for {x}" for e, x in zip(errors, labels, strict=True)][winners:]:
        text += f", against {joined(beaten)}"
    if failed := [labels[at] for at in range(winners) if rows[at].get("verdict") == "failed"]:
        text += f"; but {joined(failed)} failed a check"
    return f"{text}."


def describe_ranking(rows: Sequence[Figures], labels: Sequence[str]) -> Iterator[str]:
    """A sentence on who wins at each gap, and on those that are left out."""
    groups = like_gaps(rows)
    for group in groups:
        if len(group) > 1:
            yield _contest([rows[at] for at in group], [labels[at] for at in group])
    alone = [f"{labels[g[0]]} ({_span([rows[g[0]]])})" for g in groups if len(g) == 1]
    if alone and len(rows) > 1:
        yield f"With no rival at a like gap: {joined(alone)}."
    reasons = zip(labels, map(_why_unranked, rows), strict=True)
    if left_out := [f"{label} ({why})" for label, why in reasons if why]:
        yield f"Not ranked: {joined(left_out)}."


def mean_gaps(run: Run) -> np.ndarray:
    """From the leader on, each vehicle's from `metrics.from` on. NaN for those of SUMO."""
    start = run.document["metrics"]["from"] - 1e-9
    total, steps = np.zeros((2, run.summary["count"] + 1))
    for first, block in blocks(run) if row_count(run) else ():
        gaps = block["gap"][stamps(run, first + np.arange(len(block["gap"]))) / 1e9 >= start]
        total += np.nansum(gaps, axis=0)
        steps += np.isfinite(gaps).sum(axis=0)
    steps[followers(run.summary) + 1 :] = 0
    return total / np.where(steps > 0, steps, np.nan)


def platoon_mean(values: np.ndarray) -> float | None:
    """The mean of the followers that have a value. `values` run from the leader on."""
    known = values[1:][np.isfinite(values[1:])]
    return float(known.mean()) if len(known) else None
