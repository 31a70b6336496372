"""The types of the rows of a sweep's two tables. At run time each is a plain dict."""

from collections.abc import Mapping
from typing import TypedDict

from platoon_nodes.results.summary import Summary, figure

ENDS = ("", "_low", "_high")  # of the names of a figure's three columns


class RunRow(Summary, total=False):
    """A row of sweep.csv: a summary's scalar fields, these, and a cell for each varied key."""

    safe_gap: float | None
    seed: int
    replay: str


class PointRow(TypedDict):
    """A row of medians.csv. It also has a `cell` for each key, and a `spread` for each figure."""

    runs: int
    failed: int
    collided: int
    collision_rate_at_most: float


def cell(row: Mapping[str, object], key: str | None) -> str:
    """The value of a varied key, as it was typed. With no key, all rows have the same."""
    return str(row[key]) if key else ""


def spread(point: PointRow, name: str) -> list[float | None]:
    """A figure's median or a rate, and the two ends of its interval."""
    return [figure(point, name + end) for end in ENDS]
