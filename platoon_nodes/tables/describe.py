"""What kind of table a file holds, and its key figures."""

from collections.abc import Callable
from pathlib import Path
from typing import SupportsFloat

import numpy as np

from platoon_nodes.tables.cells import known
from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.delivery import delivery_from, holds_delivery
from platoon_nodes.tables.disturbance import disturbance_from
from platoon_nodes.tables.packet_columns import counters
from platoon_nodes.tables.platoon import holds_platoon, platoon_from
from platoon_nodes.tables.profile import profile_from
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.road import road_from
from platoon_nodes.tables.road_columns import holds_road
from platoon_nodes.tables.table import Table
from platoon_nodes.tables.trace import holds_trace, trace_from
from platoon_nodes.tables.units import PUSHES, Quantity, find_unit

Figures = dict[str, object]


def describe(
    path: Path,
    *,
    unit: str | None = None,
    column: Name | None = None,
    kind: str | None = None,
    time: Name | None = None,
    where: Where = None,
) -> Figures:
    """`kind`, the figures of that kind in SI, and `notes` on how the file was read."""
    seeks = Quantity.SPEED if kind in (None, "profile") else None
    table = read_table(path, column, time=time, where=where, seeks=seeks, series=kind == "platoon")
    kind = kind or _kind(table, unit)
    return {"kind": kind, **KINDS[kind](table, unit)}


def _kind(table: Table, unit: str | None) -> str:
    if holds_platoon(table):
        return "profile" if table.chosen else "platoon"
    if holds_road(table):
        return "road"
    if holds_delivery(table):
        return "delivery"
    given = find_unit(unit or "")
    asked = {given and given.quantity, table.chosen and table.chosen.quantity}
    if Quantity.SPEED in asked:
        return "profile"
    has_speed = bool(table.holding(Quantity.SPEED))
    if Quantity.DELAY in asked or (Quantity.TIME in asked and not has_speed):
        return "trace"
    if asked & {*PUSHES}:
        return "disturbance"
    is_topic = table.is_bag or any("header" in column.label.words for column in counters(table))
    if holds_trace(table) and not is_topic:  # Every topic has times of reception.
        return "trace"
    if table.holding(*PUSHES) and not has_speed and not table.chosen:
        return "disturbance"
    if len(table.columns) == 1 and not has_speed:
        raise table.error(
            "has one column, and a speed profile needs a time and a speed; "
            "if it holds a link's delays or times of reception, add `--kind trace`"
        )
    return "profile"


def _profile(table: Table, unit: str | None) -> Figures:
    profile = profile_from(table, unit=unit)
    return {
        "rows": len(profile.times),
        "duration": float(profile.times[-1]),
        "top_speed": float(profile.speeds.max()),
        "distance": profile.distance,
        "notes": profile.notes,
    }


def _platoon(table: Table, unit: str | None) -> Figures:
    platoon = platoon_from(table, unit=unit)
    return {
        "rows": len(platoon.times),
        "duration": float(platoon.times[-1]),
        "cars": platoon.cars,
        "names": platoon.names,
        "speed_std": [_of_known(np.std, speeds) for speeds in platoon.speeds.T],
        "min_gap": [_of_known(np.min, gaps) for gaps in platoon.gaps.T],
        "notes": platoon.notes,
    }


def _of_known(statistic: Callable[[np.ndarray], SupportsFloat], values: np.ndarray) -> float | None:
    return float(statistic(found)) if len(found := known(values)) else None


def _trace(table: Table, unit: str | None) -> Figures:
    trace = trace_from(table, unit=unit)
    lost = np.isnan(trace.delays)
    delays = trace.delays if trace.has_delays else np.empty(0)
    times = np.empty(0) if trace.times is None else trace.times
    return {
        "packets": int(np.sum(~lost)),
        "sent": len(lost),
        "loss": float(np.mean(lost)),
        "duration": _of_known(np.max, times),
        "interval": trace.interval,
        "longest_interval": _of_known(np.max, np.round(np.diff(times), 9)),
        "median_delay": _of_known(np.median, delays),
        "p99_delay": _of_known(lambda found: np.percentile(found, 99), delays),
        "max_delay": _of_known(np.max, delays),
        "notes": trace.notes,
    }


def _disturbance(table: Table, unit: str | None) -> Figures:
    if unit:
        raise table.error("a disturbance takes no `unit`: its header gives it")
    disturbance = disturbance_from(table)
    return {
        "rows": len(disturbance.times),
        "columns": disturbance.values.shape[1],
        "start": float(disturbance.times[0]),
        "end": float(disturbance.times[-1]),
        "quantity": disturbance.quantity,
        "peak": float(np.abs(disturbance.values).max()),
        "notes": disturbance.notes,
    }


def _road(table: Table, unit: str | None) -> Figures:
    road = road_from(table, unit)
    speeds = None if isinstance(road.speeds, str) else road.speeds
    return {
        "rows": len(table.lines),
        "length": road.length,
        "min_grade": float(road.grades.min()),
        "max_grade": float(road.grades.max()),
        "climb": road.climb,
        "top_speed": float(speeds.speeds.max()) if speeds else None,
        "stops": len(speeds.stops) if speeds else None,
        "notes": road.notes,
    }


def _delivery(table: Table, unit: str | None) -> Figures:
    delivery = delivery_from(table, unit=unit)
    return {
        "rows": len(delivery.distances),
        "distance": float(delivery.distances[-1]),
        "min_delivery": float(delivery.shares.min()),
        "max_delivery": float(delivery.shares.max()),
        "notes": delivery.notes,
    }


KINDS = {
    "profile": _profile,
    "platoon": _platoon,
    "trace": _trace,
    "disturbance": _disturbance,
    "road": _road,
    "delivery": _delivery,
}
