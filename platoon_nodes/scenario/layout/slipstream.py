"""Who shelters whom, as the columns of `Slipstream`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import Columns, Pool
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.slipstream import share_table
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.world.motion import slipstream as at

_LIKE_HEIGHT = 0.75  # of a vehicle's own; a lower neighbour gives it no shelter


class Places(NamedTuple):
    """Columns of `Slipstream` that follow from the order in the lane."""

    place: np.ndarray
    gap_shift: np.ndarray


def places(scenario: Scenario, order: Sequence[int] | None = None) -> Places:
    """With these vehicles in the lane, from the front on; by default those that start in it.

    The curves are for like vehicles. So nobody is sheltered by a stranger, of whose shape nothing
    is known, nor by a much lower vehicle, nor a truck by a car.
    """
    starters = scenario.document["platoon"]["count"] + 1
    lane = np.arange(starters) if order is None else np.array(order)
    has_curves, is_truck, is_car = scenario.column(
        lambda v: [
            v["slipstream"] is not None,
            v["slipstream"] == "truck",
            v["slipstream"] == "car",
        ]
    ).T
    height, is_known = scenario.values("height"), scenario.is_member

    def shelters(giver: np.ndarray, taker: np.ndarray) -> np.ndarray:
        is_like = height[giver] >= _LIKE_HEIGHT * height[taker]
        return is_known[giver] & is_like & ~(is_car[giver] & is_truck[taker])

    has_ahead = np.append(False, shelters(lane[:-1], lane[1:]))
    has_behind = np.append(shelters(lane[1:], lane[:-1]), False)
    is_first, is_last = has_behind & ~has_ahead, has_ahead & ~has_behind
    cases = {
        at.FIRST_OF_TWO: is_first & ~np.roll(has_behind, -1),
        at.SECOND_OF_TWO: is_last & ~np.roll(has_ahead, 1),
        at.FIRST: is_first,
        at.LAST: is_last,
        at.MIDDLE: has_ahead,
    }
    place, gap_shift = np.zeros((2, scenario.count + 1), np.int64)
    place[lane] = np.select(list(cases.values()), list(cases), at.ALONE)
    gap_shift[lane] = np.where(is_first, np.roll(lane, -1) - lane, 0)
    return Places(np.where(has_curves, place, at.ALONE), gap_shift)


def _tables(scenario: Scenario) -> tuple[list[np.ndarray], np.ndarray]:
    """Each table once, and which of them each vehicle has; -1 for none."""
    known: dict[str, tuple[int, np.ndarray]] = {}

    def number(vehicle: Vehicle) -> int:
        if (curves := vehicle["slipstream"]) is None:
            return -1
        return known.setdefault(repr(curves), (len(known), share_table(curves)))[0]

    numbers = scenario.column(number)
    return [table for _, table in known.values()], numbers


def starting_shares(scenario: Scenario, gaps: np.ndarray) -> np.ndarray:
    """Each vehicle's share of its drag, where the starters have these gaps.

    The leader's is 1: its motion is worked out before its followers', so it takes no slipstream.
    """
    shares = np.ones(scenario.count + 1)
    if scenario.uses_slipstream:
        (place, shift), (tables, numbers) = places(scenario), _tables(scenario)
        gaps = gaps[np.arange(len(gaps)) + shift]
        for number, table in enumerate(tables):
            for column in range(at.ALONE + 1, at.ROW):
                chosen = (numbers == number) & (place == column)
                shares[chosen] = np.interp(gaps[chosen], table[:, 0], table[:, column])
        shares[0] = 1.0
    return shares


def drag_alone(scenario: Scenario) -> np.ndarray:
    """Each vehicle's in 1/m, which is 0 where a user's dynamics replace the built-in model."""
    return scenario.steps_model * scenario.values("drag") / scenario.values("mass")


def slipstream_columns(scenario: Scenario, pool: Pool) -> Columns:
    """The columns of `Slipstream`."""
    if not scenario.uses_slipstream:
        return {}
    tables, numbers = _tables(scenario)
    spans = [[*pool.add("table", tuple(table.ravel().tolist())).values()] for table in tables]
    start, end = np.array(spans)[numbers].T
    return {
        "is_used": True,
        "drag_alone": drag_alone(scenario),
        **places(scenario)._asdict(),
        "table_start": start,
        "table_end": end,
        "row": start,
    }
