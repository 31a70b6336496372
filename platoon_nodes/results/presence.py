"""Figures of vehicles that are on the road for only a part of a run, or in no platoon."""

import numpy as np

from platoon_nodes.results.figures import vehicle_figures
from platoon_nodes.results.window_totals import Totals
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import traffic_plan


def applies(scenario: Scenario, totals: Totals, name: str) -> np.ndarray:
    """For whom a metric means something. A stranger has no place in a platoon to stray from."""
    is_there: np.ndarray = totals.columns["sum_absent"] < totals.steps
    if scenario.uses_traffic and name.endswith("_error"):
        is_there[list(traffic_plan(scenario).strangers)] = False
    return is_there


def measured(scenario: Scenario, totals: Totals) -> dict[str, np.ndarray]:
    """`vehicle_figures`, with NaN where a metric does not apply, and `stranger` if there is one."""
    found = vehicle_figures(totals, scenario.period)
    if not scenario.uses_traffic:
        return found
    found = {
        x: np.where(applies(scenario, totals, x), values, np.nan) for x, values in found.items()
    }
    if strangers := list(traffic_plan(scenario).strangers):
        found["stranger"] = np.isin(np.arange(scenario.count + 1), strangers)
    return found
