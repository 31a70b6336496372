"""Reading a track's centre line."""

from pathlib import Path

import numpy as np

from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.units import METRE, Quantity

_SAME_POINT = 1e-6  # m
_FARTHEST = 1e8  # m
_FILLERS = {"pose", "position", "pos", "point", "ref", "center", "centre", "coordinate"}


def _columns(table: Table) -> list[Column]:
    filled = [column for column in table.columns if column.has_values]
    if not table.has_header and len(filled) == 2:
        return filled
    named = [[c for c in filled if set(c.label.words) - _FILLERS == {axis}] for axis in "xy"]
    if [len(found) for found in named] != [1, 1]:
        raise table.error(
            f"expected one column named x and one named y, in metres; found {listing(filled)}"
        )
    return [found[0] for found in named]


def _metres(table: Table, column: Column) -> np.ndarray:
    values = table.measure(column, Quantity.DISTANCE, None, METRE)[0]
    for row in np.flatnonzero(~(np.abs(values) < _FARTHEST))[:1]:
        raise table.cell_error(column, int(row), "is not a coordinate; correct or delete the row")
    return values


def read_points(path: Path) -> np.ndarray:
    """Rows of x and y in the order of travel, without repeats."""
    bag, colon, topic = str(path).partition(":/")  # as in drive.mcap:/odom
    table = read_table(bag, topic) if colon and not path.exists() else read_table(path)
    points = np.column_stack([_metres(table, column) for column in _columns(table)])
    points = points[np.r_[True, np.hypot(*np.diff(points, axis=0).T) > _SAME_POINT]]
    if len(points) < 2:
        raise table.error("expected at least two different points")
    return points
