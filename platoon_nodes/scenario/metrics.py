"""Every metric, once: its label, its unit, which way is worse, and how it is worked out.

A new metric of a vehicle is a running total in `world/metrics.py` and a row here. The summary, the
sweep's table, `expect` and the plots' titles all follow from the row.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np


@dataclass(frozen=True)
class Sums:
    """The running totals of `world/metrics.py` over some steps, as arrays from the leader on."""

    columns: dict[str, np.ndarray]
    steps: int
    period: float

    def __getitem__(self, name: str) -> np.ndarray:
        return self.columns[name]

    def mean(self, name: str) -> np.ndarray:
        """A total over the number of steps in which each vehicle was there."""
        return self.columns[name] / (self.steps - self.columns.get("sum_absent", 0))


@dataclass(frozen=True)
class Metric:
    """A row of the table of metrics."""

    label: str
    unit: str = ""
    # Each vehicle's value over a window of the run. None for a metric that is not made of totals.
    measure: Callable[[Sums], np.ndarray] | None = None
    lower_is_worse: bool = False
    headline: bool = False  # the summary gives the worst follower's
    checked: bool = False  # `expect` takes it
    swept: bool = False  # a sweep gives its median, as it does every headline's
    bound: str | None = None  # the certificate's field that bounds it
    # For a time spent in some state: the column that counts its steps over the whole run, and the
    # property of a scenario that says whether the state can occur.
    counter: tuple[str, str] | None = None

    @property
    def words(self) -> str:
        """The label within a sentence."""
        return self.label if self.label[:2].isupper() else self.label[0].lower() + self.label[1:]

    @property
    def title(self) -> str:
        """For a chart: Least gap (m)."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def heading(self) -> str:
        """For a printed table: least gap, m."""
        return f"{self.words}, {self.unit}" if self.unit else self.words


def _least_gap(t: Sums) -> np.ndarray:
    return np.minimum(t["min_gap"], t["min_gap_between"])


def _time_to_collision(t: Sums) -> np.ndarray:
    closing = np.where(t["peak_closing_rate"] > 1e-9, t["peak_closing_rate"], 0.0)
    return np.where(_least_gap(t) > 0, 1 / closing, 0.0)


def _speed_deviation(t: Sums) -> np.ndarray:
    return np.sqrt(np.maximum(t.mean("sum_speed_squared") - t.mean("sum_speed") ** 2, 0.0))


_peak = partial(Metric, headline=True, checked=True)
_least = partial(_peak, lower_is_worse=True)

# What is compared from one vehicle to the next, and by which norm.
RATIOS = {
    "gap_l2": "Gap error, {} (L2)",
    "gap_linf": "Gap error, {} (peak)",
    "speed_l2": "Speed swing, {} (L2)",
    "speed_linf": "Speed swing, {} (peak)",
}


def _ratios() -> dict[str, Metric]:
    rows = {}
    for name, label in RATIOS.items():
        ends = "tail ÷ head" if name.startswith("gap") else "tail ÷ leader"
        rows[f"worst_hop_{name}"] = Metric(label.format("worst hop"), swept=True)
        rows[f"head_to_tail_{name}"] = Metric(label.format(ends), swept=True)
    return rows


# The order is that of the summary's fields and of a sweep's columns, so add rows at the end.
METRICS = {
    "peak_position_error": _peak(
        "Peak position error", "m", lambda t: t["peak_position_error"], bound="position_bound"
    ),
    "peak_speed_error": _peak(
        "Peak speed error", "m/s", lambda t: t["peak_speed_error"], bound="speed_bound"
    ),
    "min_gap": _least("Least gap", "m", _least_gap, bound="min_gap_bound"),
    "peak_gap_error": _peak("Peak gap error", "m", lambda t: t["peak_gap_error"]),
    "min_time_to_collision": _least("Least time to collision", "s", _time_to_collision),
    "peak_acceleration": _peak(
        "Peak acceleration", "m/s²", lambda t: np.maximum(t["max_acceleration"], 0.0)
    ),
    "peak_deceleration": _peak(
        "Hardest braking", "m/s²", lambda t: np.maximum(-t["min_acceleration"], 0.0)
    ),
    "rms_acceleration": Metric(
        "RMS acceleration",
        "m/s²",
        lambda t: np.sqrt(t.mean("sum_acceleration_squared")),
        headline=True,
    ),
    "peak_jerk": _peak("Peak jerk", "m/s³", lambda t: t["peak_acceleration_change"] / t.period),
    "rms_gap_error": Metric(
        "RMS gap error", "m", lambda t: np.sqrt(t.mean("sum_gap_error_squared"))
    ),
    "speed_swing": Metric("Speed swing", "m/s", lambda t: (t["max_speed"] - t["min_speed"]) / 2),
    "speed_std": Metric("Standard deviation of speed", "m/s", _speed_deviation),
    **_ratios(),
    "collision_count": Metric("Collisions", swept=True),
    "mode_changes": Metric("Changes of mode", swept=True),
    "delivery_ratio": Metric("Share of beacons delivered", lower_is_worse=True, swept=True),
    "max_age": Metric("Oldest beacon", "s", swept=True),
    "collisions": Metric("Collisions", checked=True),
    "safe_stops": Metric("Safe stops", checked=True),
    "reaction_time": Metric("Reaction time", "s", checked=True),
    "collision_rate": Metric("Share of runs with a collision"),
    "mean_gap": Metric("Mean gap", "m"),
    "rms_acceleration_1s": Metric("RMS acceleration over 1 s", "m/s²"),
    "peak_deceleration_1s": Metric("Hardest braking over 1 s", "m/s²"),
    "peak_jerk_1s": Metric("Peak jerk over 1 s", "m/s³"),
    "guard_seconds": Metric(
        "Time under the guard", "s", counter=("vehicles.safety.guarded_steps", "uses_safety")
    ),
    "shield_seconds": Metric(
        "Time under the shield", "s", counter=("vehicles.shield.acting_steps", "uses_shield")
    ),
    "fallback_seconds": Metric("Time in fallback", "s", swept=True),
    "mean_age": Metric("Mean age of beacons", "s", swept=True),
    "longest_loss_run": Metric("Longest run of losses", swept=True),
    "channel_busy_ratio": Metric("Channel busy ratio", swept=True),
    "manoeuvre_time": Metric("Longest manoeuvre", "s", checked=True, swept=True),
    "failed_manoeuvres": Metric("Manoeuvres that failed", swept=True),
    "safe_gap": Metric("Greatest safe gap", "m"),
    "saving": Metric("Share of energy saved", lower_is_worse=True, checked=True),
}

HEADLINES = tuple(name for name, metric in METRICS.items() if metric.headline)
SWEPT = tuple(name for name, metric in METRICS.items() if metric.headline or metric.swept)
# Floors come first. A check's random choice of vehicles depends on its place in this order.
CHECKED = tuple(
    sorted(
        (name for name, metric in METRICS.items() if metric.checked),
        key=lambda name: not METRICS[name].lower_is_worse,
    )
)
