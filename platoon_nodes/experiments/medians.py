"""A sweep's figures at each point, over its seeds."""

import math
from collections.abc import Sequence

import numpy as np

from platoon_nodes.experiments.output import Row
from platoon_nodes.scenario.metrics import SWEPT

METRICS = SWEPT
PERCENTILES = (50, 5, 95)
_Z = 1.959963984540054  # 95% of a normal distribution lies within this many deviations
_NEVER = 1e300  # a time to collision that sorts last, and that can be interpolated


def wilson_interval(hits: int, trials: int) -> tuple[float, float]:
    """The 95% score interval of a proportion."""
    centre = hits + _Z**2 / 2
    spread = _Z * math.sqrt(hits * (trials - hits) / trials + _Z**2 / 4)
    low, high = ((centre + side * spread) / (trials + _Z**2) for side in (-1, 1))
    return low if hits else 0.0, high if hits < trials else 1.0


def _with_interval(name: str, values: Sequence[float | None]) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


def _spread(name: str, completed: Sequence[Row]) -> Sequence[float | None]:
    absent = _NEVER if name == "min_time_to_collision" else None
    given = [absent if row.get(name) is None else row[name] for row in completed]
    values = [value for value in given if value is not None]
    if not values:
        return [None] * 3
    found = np.percentile(values, PERCENTILES).tolist()
    return [value if value < math.sqrt(_NEVER) else None for value in found]


def _point(rows: Sequence[Row]) -> Row:
    completed = [row for row in rows if row["status"] == "completed"]
    # A run that failed counts where it had collided by then; otherwise nobody knows.
    collided = sum(bool(row.get("collision_count")) for row in rows)
    known = collided + sum(not row["collision_count"] for row in completed)
    rate = [collided / known, *wilson_interval(collided, known)] if known else [None] * 3
    point = {"runs": len(rows), "failed": len(rows) - len(completed), "collided": collided}
    point |= _with_interval("collision_rate", rate)
    for name in METRICS:
        point |= _with_interval(name, _spread(name, completed))
    return point


def medians(rows: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """A row for each combination of `keys`. Each figure is a median, with `_low` and `_high`."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return [dict(zip(keys, cells, strict=True)) | _point(group) for cells, group in groups.items()]
