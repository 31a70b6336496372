"""A road: its grade by distance, and any speeds and stops along it."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.clocks import find_timeline, time_columns
from platoon_nodes.tables.heights import slopes_of
from platoon_nodes.tables.profile import step_distances
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.road_columns import RoadColumns, RoadUnits, road_columns, with_road_units
from platoon_nodes.tables.senders import check_one_source
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.timeline import is_newest_first, ordered_rows
from platoon_nodes.tables.units import SECOND, Quantity

STEEPEST = 0.4  # rise over run; no public road is steeper
LONGEST = 1e7  # m
_AT_REST, _FASTEST = 0.1, 1000.0  # m/s
_STEP = 1e-3  # m, over which the grade changes where two rows have one distance
_STRAIGHT, _TOLERANCE = 1e-9, 1e-6  # of a grade


@dataclass(frozen=True)
class RoadSpeeds:
    """Speeds in m/s, whose squares are linear between positions that never fall, and the stops."""

    positions: np.ndarray
    speeds: np.ndarray
    stops: np.ndarray  # m
    waits: np.ndarray  # s at each stop


@dataclass(frozen=True)
class RoadTable:
    """Grades as rise over run, at positions in m that rise strictly from 0; linear in between."""

    positions: np.ndarray
    grades: np.ndarray
    length: float
    speeds: RoadSpeeds | str  # or why there are none
    notes: list[str]

    @property
    def climb(self) -> float:
        """The sum of all rises, in m."""
        before, after = self.grades[:-1], self.grades[1:]
        rising, sizes = np.maximum(before, 0) + np.maximum(after, 0), np.abs(before) + np.abs(after)
        return float((np.diff(self.positions) * rising**2 / np.maximum(2 * sizes, 1e-300)).sum())


def read_road(
    path: Path,
    *,
    unit: str | None = None,
    column: Name | None = None,
    time: Name | None = None,
    where: Where = None,
    smoothing: float | None = None,
) -> RoadTable:
    """Read a table by distance or a drive cycle. `smoothing` is for heights; see `slopes_of`."""
    return road_from(read_table(path, column, time=time, where=where), unit, smoothing)


def road_from(table: Table, unit: str | None, smoothing: float | None = None) -> RoadTable:
    """The road in a table that has been read."""
    table = with_road_units(table)
    found, units = road_columns(table, unit), RoadUnits(table, unit)
    if shape := found.grade or found.height:
        check_one_source(table, shape)
    clocks = replace(table, columns=[c for c in table.columns if c is not found.wait])
    used, notes = [found.place, shape], [*table.notes]
    if found.place:
        rows, places = _by_distance(table, found.place, units, notes)
    elif not (found.speeds and time_columns(clocks)):
        raise table.error(
            f"has no distance among its columns {listing(table.columns)}; a road needs one, such "
            "as 'distance (m)', or else a time and a speed"
        )
    speeds: RoadSpeeds | str
    try:
        values = _speeds(table, found.speeds, units, notes)
        times = None
        if time_columns(clocks):
            timeline = find_timeline(clocks, beside=found.speeds[0])
            times, used = timeline.seconds, [*used, *timeline.columns]
            notes.append(f"time: {timeline.description}")
        if not found.place:
            rows, left_out = ordered_rows(table, timeline, values[:, None])
            places = np.append(0.0, np.cumsum(step_distances(timeline.seconds[rows], values[rows])))
            notes += ["distance: from the time and the speed", *left_out]
        waits = _waits(table, found.wait, notes) if times is None else None
        speeds = _road_speeds(table, places, *(_of(x, rows) for x in (values, times, waits)))
        used += [found.speeds[0], None if waits is None else found.wait]
    except InputError as error:
        if not found.place:
            raise
        speeds = str(error)  # which matters only to a leader that is to drive them
        notes += [f"the speeds are not used: {speeds.partition(': ')[2]}"] if found.speeds else []
    if not 0 < (length := float(places[-1])) <= LONGEST:
        raise table.error(f"its road is {length:g} m long; expected up to {LONGEST / 1000:,.0f} km")
    positions, grades = _grades(table, found, units, rows, places, smoothing, notes)
    units.check_all_met()
    notes += table.unused(*filter(None, used))
    return RoadTable(*_corners(positions, grades), length, speeds, notes)


def _of(values: np.ndarray | None, rows: np.ndarray) -> np.ndarray:
    return np.full(len(rows), np.nan) if values is None else values[rows]


def _by_distance(
    table: Table, column: Column, units: RoadUnits, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a distance, in its order, and their distances from the first."""
    places, description = units.measure(column, Quantity.DISTANCE)
    rows = np.flatnonzero(~np.isnan(places))
    if is_newest_first(places[rows]):
        rows = rows[::-1]
        notes.append("the distance falls throughout, so the rows are read from the bottom")
    for step in np.flatnonzero(np.diff(places[rows]) < 0)[:1]:
        raise table.cell_error(
            column,
            rows[step + 1],
            f"is less than the distance of {table.place(rows[step])}; the file should hold one "
            "road, in order, with the distance from its start",
        )
    first = places[rows[0]]
    notes.append(f"distance: {description}" + (f"; {first:g} m becomes 0" if first else ""))
    notes += table.counted("rows left out for lack of a distance", np.isnan(places))
    return rows, places[rows] - first


def _speeds(table: Table, columns: list[Column], units: RoadUnits, notes: list[str]) -> np.ndarray:
    if not columns:
        raise table.error("gives no speeds; add a column such as 'speed (km/h)'")
    if len(columns) > 1:
        raise table.error(f"several columns could hold the speed; keep one of {listing(columns)}")
    speeds, description = units.measure(columns[0], Quantity.SPEED)
    is_wrong = (speeds < -_AT_REST) | (speeds > _FASTEST)
    table.refuse(columns[0], is_wrong, f"is no speed from 0 to {_FASTEST:g} m/s")
    notes.append(f"speed: {description}")
    return np.maximum(speeds, 0.0)


def _waits(table: Table, column: Column | None, notes: list[str]) -> np.ndarray | None:
    if column is None:
        return None
    waits, description = table.measure(column, Quantity.TIME, None, SECOND)
    table.refuse(column, waits < 0, "is a negative time")
    notes.append(f"time at each stop: {description}")
    return waits


def _road_speeds(
    table: Table, places: np.ndarray, speeds: np.ndarray, times: np.ndarray, waits: np.ndarray
) -> RoadSpeeds:
    """A recording's speed changes steadily between rows. Any other holds until the next row."""
    is_stop = (speeds < _AT_REST) | (waits > 0)
    if not (is_moving := speeds >= _AT_REST).any():
        raise table.error("its speeds are all 0")
    if np.isnan(times).all():
        stops, stop_of = np.unique(places[is_stop], return_inverse=True)
        waited = np.bincount(stop_of, np.nan_to_num(waits[is_stop]), len(stops))
        rows = np.flatnonzero(is_moving)
        # After a stop, the next speed holds from the stop on.
        starts = np.where(is_stop[rows - 1], places[rows - 1], places[rows])[1:]
        changes = np.flatnonzero(np.diff(speeds[rows]))
        edges = np.concatenate([[0.0], np.repeat(starts[changes], 2), places[-1:]])
        return RoadSpeeds(edges, np.repeat(speeds[rows[[0, *changes + 1]]], 2), stops, waited)
    known = ~np.isnan(speeds + times)
    places, speeds, times, is_stop = (x[known] for x in (places, speeds, times, is_stop))
    turns = np.diff(is_stop.astype(int), prepend=0, append=0)
    first, last = np.flatnonzero(turns > 0), np.flatnonzero(turns < 0) - 1
    stops, stop_of = np.unique(
        np.where(last == len(places) - 1, places[-1], places[first]), return_inverse=True
    )
    waited = np.bincount(stop_of, np.maximum(times[last] - times[first], 0.0), len(stops))
    return RoadSpeeds(places, np.maximum(speeds, _AT_REST), stops, waited)


def _grades(
    table: Table,
    found: RoadColumns,
    units: RoadUnits,
    rows: np.ndarray,
    places: np.ndarray,
    smoothing: float | None,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    if found.grade:
        column, (values, description) = found.grade, units.grades(found.grade, STEEPEST)
    elif found.height:
        column, (values, description) = found.height, units.measure(found.height, Quantity.DISTANCE)
    else:
        notes.append("there is no grade or height, so the road is flat")
        return places[[0, -1]], np.zeros(2)
    if smoothing is not None and found.grade:
        notes.append("`smoothing` is unused: it is for heights")
    is_missing = np.isnan(values)
    notes += table.counted(f"rows with no value in {column}", is_missing)
    places, values = places[~is_missing[rows]], values[rows][~is_missing[rows]]
    positions, first, counts = np.unique(places, return_index=True, return_counts=True)
    if len(positions) < 2 and not (found.grade and len(positions)):
        raise table.error(f"a road needs values of {column} at two distances or more")
    if found.height:
        slopes = slopes_of(positions, np.add.reduceat(values, first) / counts, smoothing)
        if (peak := np.abs(slopes.grades).max()) > STEEPEST:
            place = slopes.positions[np.abs(slopes.grades).argmax()]
            raise table.error(
                f"{column} gives a grade of {peak:.0%} at {place:.0f} m, and the limit is "
                f"{STEEPEST:.0%}; check the units, and that place for a false height"
            )
        notes.append(
            f"height: {description}, with about {slopes.noise:.2f} m of noise; the grade is its "
            f"slope, with a `smoothing` of {slopes.width:.3g} m"
        )
        return slopes.positions, slopes.grades
    notes.append(f"grade: {description}; linear between rows")
    # Where rows share a distance, the grade steps from the first one's to the last one's.
    arriving, leaving = values[first], values[first + counts - 1]
    steps = np.flatnonzero((arriving != leaving) & (np.diff(positions, prepend=0) > 2 * _STEP))
    return (
        np.insert(positions, steps, positions[steps] - _STEP),
        np.insert(leaving, steps, arriving[steps]),
    )


def _corners(positions: np.ndarray, grades: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Without the points that lie on a line through their neighbours, as most of VECTO's do."""
    is_kept = np.ones(len(positions), bool)
    share = np.diff(positions)[:-1] / (positions[2:] - positions[:-2])
    line = grades[:-2] + share * (grades[2:] - grades[:-2])
    is_kept[1:-1] = np.abs(grades[1:-1] - line) > _STRAIGHT
    is_kept |= (
        np.abs(np.interp(positions, positions[is_kept], grades[is_kept]) - grades) > _TOLERANCE
    )
    return positions[is_kept], grades[is_kept]
