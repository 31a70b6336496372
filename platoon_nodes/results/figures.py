"""A summary's figures, from a window's totals. NaN stands for one that has no value."""

import math
from typing import Any, cast

import numpy as np

from platoon_nodes.results.summary import Summary
from platoon_nodes.results.window_totals import Totals
from platoon_nodes.scenario.metrics import HEADLINES, METRICS, RATIOS, Sums

# A swing below this, in m or m/s, is rounding, and a ratio to it means nothing.
_QUIET = 1e-6


def plain(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _ratio(top: Any, bottom: Any, is_loud: Any) -> Any:
    return np.where(is_loud, top, np.nan) / np.where(is_loud & (bottom > 0), bottom, np.nan)


def vehicle_figures(totals: Totals, period: float) -> dict[str, np.ndarray]:
    """Arrays from the leader on."""
    sums = Sums(totals.columns, totals.steps, period)
    with np.errstate(all="ignore"):
        figures = {name: row.measure(sums) for name, row in METRICS.items() if row.measure}
        for name, (size, peak) in _ratio_sources(figures).items():
            figures[f"ratio_{name}"] = _ratio(size, np.roll(size, 1), np.roll(peak, 1) > _QUIET)
    return figures


def _ratio_sources(figures: dict[str, np.ndarray]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    gap, speed = figures["peak_gap_error"], figures["speed_swing"]
    sizes = figures["rms_gap_error"], gap, figures["speed_std"], speed
    return dict(zip(RATIOS, zip(sizes, (gap, gap, speed, speed), strict=True), strict=True))


def worst(name: str, values: np.ndarray) -> int | None:
    """The place of the worst value, or None where there is no value."""
    if np.isnan(values).all():
        return None
    is_floor = name in METRICS and METRICS[name].lower_is_worse
    return int(np.nanargmin(values) if is_floor else np.nanargmax(values))


def platoon_figures(figures: dict[str, np.ndarray]) -> Summary:
    def over_followers(name: str) -> float | None:
        at = worst(name, figures[name][1:])
        return None if at is None else plain(figures[name][1 + at])

    result = {name: over_followers(name) for name in HEADLINES}
    for name, (size, peak) in _ratio_sources(figures).items():
        head = int(name.startswith("gap"))  # the leader has a speed, but no gap
        result[f"worst_hop_{name}"] = over_followers(f"ratio_{name}")
        with np.errstate(all="ignore"):
            ratio = _ratio(size[-1], size[head], peak[head] > _QUIET)
        result[f"head_to_tail_{name}"] = plain(ratio)
    return cast(Summary, result)


def records(columns: dict[str, np.ndarray]) -> list[Any]:
    """Columns as a list of JSON objects, with null for what is not finite."""
    lists = [
        (column if np.isfinite(column).all() else np.where(np.isfinite(column), column, None))  # type: ignore[call-overload]
        for column in columns.values()
    ]
    rows = zip(*(column.tolist() for column in lists), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
