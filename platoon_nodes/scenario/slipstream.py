"""The key `slipstream`: the published curves, and a user's table."""

from functools import cache
from typing import Annotated, TypedDict

import numpy as np

from platoon_nodes.core.keys import Block, Invalid, Number, choice, pair, rising

Rows = list[list[float]]  # of [gap in m, drag as a share of the drag alone]

# Hussein and Rakha, IEEE Trans. Veh. Technol. 71(2), 2022, as github.com/ems0029/dissertation gives
# them: the share is a·gap^b + c up to a gap of g, and 1 from there on. In the order of the places.
_TRUCK = (
    (0.7231, 0.0919, 0.0, 34.0181),
    (0.2241, 0.1369, 0.5016, 320.0),
    (0.0035, 0.5997, 0.9662, 480.0),
    (0.1522, 0.2111, 0.5260, 217.27),
    (0.0726, 0.2842, 0.5794, 480.0),
)
_TRUCK_GAPS = 2.0, 480.0, 96  # from, to, and how many: the table is within 1e-4 of the formula
_ROW = pair(Number(0, 1e4, "m"), Number(0, 1), "[gap, share of the drag alone], such as [10, 0.8]")


def _rows(value: object) -> Rows:
    rows = rising(_ROW, 1e-6, "a gap of more than {:g} m")(value)
    if len(rows) < 2 or rows[-1][1] != 1:
        raise Invalid(
            "expected rows of [gap, share] that end where the slipstream does, with a share of 1, "
            "as in [[10, 0.8], [150, 1]]"
        )
    return rows


class ByPlace(TypedDict):
    """A table for each place. The first has no slipstream by default, and the last the middle's."""

    first: Annotated[Rows | None, _rows]
    middle: Annotated[Rows, _rows]
    last: Annotated[Rows | None, _rows]


Curves = str | Rows | ByPlace

# The shares at 5 m are from Bruneau, Khadra and Mortazavi, Int. J. Heat Fluid Flow 66, 2017, as
# PlaFoSim gives them. Where each line reaches 1 is our reading of two abstracts; see energy.md.
_CAR: ByPlace = {
    "first": [[5.0, 0.88], [10.0, 1.0]],
    "middle": [[5.0, 0.73], [28.0, 1.0]],
    "last": [[5.0, 0.77], [28.0, 1.0]],
}
_BY_PLACE = Block(ByPlace)


def check_curves(value: object) -> Curves:
    """Take the name of a curve, one table, or a table for each place."""
    if isinstance(value, dict):
        return _BY_PLACE(value)
    return _rows(value) if isinstance(value, list | tuple) else choice("truck", "car")(value)


@cache
def _truck_table() -> np.ndarray:
    gaps = np.geomspace(*_TRUCK_GAPS)
    shares = [np.where(gaps < g, np.minimum(a * gaps**b + c, 1.0), 1.0) for a, b, c, g in _TRUCK]
    return np.column_stack([gaps, *shares])


def share_table(curves: Curves) -> np.ndarray:
    """Rows of a gap and then the share for each place, as `world/motion/slipstream.py` has them."""
    if curves == "truck":
        return _truck_table()
    if isinstance(curves, list):
        curves = {"first": None, "middle": curves, "last": None}
    elif isinstance(curves, str):
        curves = _CAR
    middle = curves["middle"]
    first, last = curves["first"] or middle[-1:], curves["last"] or middle
    gaps = np.unique([gap for gap, _ in first + middle + last])
    shares = [np.interp(gaps, *np.array(rows).T) for rows in (first, last, first, middle, last)]
    return np.column_stack([gaps, *shares])
