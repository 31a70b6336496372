"""A summary's figures, from a window's totals. NaN stands for one that has no value."""

import math
from typing import Any, cast

import numpy as np

from platoon_nodes.results.summary import Summary
from platoon_nodes.results.window_totals import Totals
from platoon_nodes.scenario.metrics import HEADLINES, METRICS, Sums


def plain(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def of_vehicles(name: str, totals: Totals, period: float) -> np.ndarray:
    """One metric, as an array from the leader on."""
    measure = METRICS[name].measure
    assert measure is not None
    with np.errstate(all="ignore"):
        return measure(Sums(totals.columns, totals.steps, period))


def vehicle_figures(totals: Totals, period: float) -> dict[str, np.ndarray]:
    return {name: of_vehicles(name, totals, period) for name, row in METRICS.items() if row.measure}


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

    return cast(Summary, {name: over_followers(name) for name in HEADLINES})


def records(columns: dict[str, np.ndarray]) -> list[Any]:
    """Columns as a list of JSON objects, with null for what is not finite."""
    lists = [
        (column if np.isfinite(column).all() else np.where(np.isfinite(column), column, None))  # type: ignore[call-overload]
        for column in columns.values()
    ]
    rows = zip(*(column.tolist() for column in lists), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
