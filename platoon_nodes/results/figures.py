"""A summary's figures, from a window's totals. NaN stands for one that has no value."""

import math
from collections.abc import Callable, Iterable
from itertools import repeat
from typing import TypeVar, cast

import numpy as np

from platoon_nodes.core.rounding import finite
from platoon_nodes.results.summary import Summary
from platoon_nodes.results.window_totals import Totals
from platoon_nodes.scenario.metrics import HEADLINES, METRICS, Sums
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import traffic_plan

_Entry = TypeVar("_Entry")
_RECORDS_AT_ONCE = 10_000


def of_vehicles(name: str, totals: Totals, period: float) -> np.ndarray:
    """One metric, as an array from the leader on."""
    return vehicle_figures(totals, period, [name])[name]


def vehicle_figures(
    totals: Totals, period: float, names: Iterable[str] = METRICS
) -> dict[str, np.ndarray]:
    """Each of these metrics that follows from the totals, as an array from the leader on."""
    sums = Sums(totals.columns, totals.steps, period)
    with np.errstate(all="ignore"):
        return {name: measure(sums) for name in names if (measure := METRICS[name].measure)}


def worst(name: str, values: np.ndarray) -> int | None:
    """The place of the worst value, or None where there is no value."""
    is_floor = name in METRICS and METRICS[name].lower_is_worse
    if len(values):  # argmin and argmax give a NaN if there is one, which there seldom is
        at = int(values.argmin() if is_floor else values.argmax())
        if not math.isnan(values[at]):
            return at
    known = (values == values).nonzero()[0]
    if not len(known):
        return None
    return int(known[values[known].argmin() if is_floor else values[known].argmax()])


def platoon_figures(figures: dict[str, np.ndarray]) -> Summary:
    """Each headline of the follower that does worst by it, and whose the least gap is."""

    def worst_of(name: str, values: np.ndarray) -> float | None:
        first = int(name != "min_gap")  # the leader's gap is infinite, but in SUMO's traffic
        at = worst(name, values[first:])
        return None if at is None else finite(values[first + at])

    found = cast(Summary, {name: worst_of(name, figures[name]) for name in HEADLINES})
    gaps = figures["min_gap"]
    found["min_gap_vehicle"] = None if found["min_gap"] is None else worst("min_gap", gaps)
    if "stranger" in figures:
        found["min_member_gap"] = worst_of("min_gap", np.where(figures["stranger"], np.nan, gaps))
    return found


def is_strangers_gap(figures: Summary) -> bool:
    """Whether the least gap, of a summary or a sweep's row, is one that a stranger kept."""
    least = figures.get("min_gap")
    return figures.get("min_member_gap", least) != least


def whose(summary: Summary, name: str) -> str | None:
    """The follower that a headline figure belongs to, in words."""
    value = summary.get(name)
    for entry in summary["per_vehicle"] if value is not None else ():
        if entry.get(name) == value:
            return f"vehicle {entry['vehicle']}{', a stranger' if entry.get('stranger') else ''}"
    if name != "min_gap" or (index := summary.get("min_gap_vehicle")) is None:
        return None
    return f"vehicle {index}" if index else "the leader"


def records(kind: Callable[..., _Entry], columns: dict[str, np.ndarray]) -> list[_Entry]:
    """Columns as a list of JSON objects of one kind, with null for what is not finite."""
    if (count := len(next(iter(columns.values())))) > _RECORDS_AT_ONCE:
        starts = range(0, count, _RECORDS_AT_ONCE)
        parts = ({n: c[at : at + _RECORDS_AT_ONCE] for n, c in columns.items()} for at in starts)
        return [entry for part in parts for entry in records(kind, part)]
    lists = [column.tolist() for column in columns.values()]
    lists = [
        cells if math.isfinite(sum(cells)) else [x if math.isfinite(x) else None for x in cells]
        for cells in lists
    ]
    return list(map(kind, map(zip, repeat(list(columns)), zip(*lists, strict=True))))


def applies(scenario: Scenario, totals: Totals, name: str) -> np.ndarray:
    """For whom a metric means something. A stranger has no place in a platoon to stray from."""
    is_there: np.ndarray = totals.columns["sum_absent"] < totals.steps
    if scenario.uses_traffic and name.endswith("_error"):
        is_there[list(traffic_plan(scenario).strangers)] = False
    if scenario.sumo:  # how its vehicles drive is none of the platoon's doing, unless they hit it
        first = scenario.sumo_slots.start
        is_there[first:] = (totals.columns["sum_collisions"][first:] > 0) & (name == "min_gap")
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
