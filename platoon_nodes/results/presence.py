"""Figures of vehicles that are on the road for only a part of a run, or in no platoon."""

from collections.abc import Iterable

import numpy as np

from platoon_nodes.results.figures import vehicle_figures
from platoon_nodes.results.window_totals import Totals
from platoon_nodes.scenario.metrics import METRICS
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import traffic_plan


def applies(scenario: Scenario, totals: Totals, name: str) -> np.ndarray:
    """For whom a metric means something. A stranger has no place in a platoon to stray from."""
    is_there: np.ndarray = totals.columns["sum_absent"] < totals.steps
    if scenario.uses_traffic and name.endswith("_error"):
        is_there[list(traffic_plan(scenario).strangers)] = False
    return is_there


def measured(
    scenario: Scenario, totals: Totals, names: Iterable[str] = METRICS
) -> dict[str, np.ndarray]:
    """`vehicle_figures`, with NaN where a metric does not apply."""
    found = vehicle_figures(totals, scenario.period, names)
    if not scenario.uses_traffic:
        return found
    return {
        x: np.where(applies(scenario, totals, x), values, np.nan) for x, values in found.items()
    }
