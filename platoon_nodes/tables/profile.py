"""Speed against time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.clocks import find_timeline, time_columns
from platoon_nodes.tables.packet_columns import tallies
from platoon_nodes.tables.platoon import holds_platoon, is_openacc, numbered_columns
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.senders import check_one_source
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.timeline import describe_steps, find_holes, ordered_rows
from platoon_nodes.tables.units import METRE_PER_SECOND, Quantity

_STANDSTILL_NOISE = 0.1  # m/s
_FASTEST_PLAUSIBLE = 100.0  # m/s
_LEAST_LEAP = 2.0  # m/s
_GRIP = 10.0  # m/s²


@dataclass(frozen=True)
class SpeedProfile:
    """Speeds in m/s at times that rise strictly from 0; linear in between."""

    times: np.ndarray
    speeds: np.ndarray
    notes: list[str]

    @property
    def distance(self) -> float:
        """From the first row to the last, in m."""
        return float(step_distances(self.times, self.speeds).sum())


def step_distances(times: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """How far a speed that is linear between these times leads in each step."""
    return np.diff(times) * (speeds[:-1] + speeds[1:]) / 2


def read_profile(
    path: Path,
    *,
    unit: str | None = None,
    column: Name | None = None,
    time: Name | None = None,
    where: Where = None,
) -> SpeedProfile:
    """Read speed against time. A recorded platoon gives its leader's, unless `column` is set."""
    table = read_table(path, column, time=time, where=where, seeks=Quantity.SPEED)
    return profile_from(table, unit=unit)


def profile_from(table: Table, *, unit: str | None = None) -> SpeedProfile:
    """The speed profile in a table that has been read."""
    column = _speed_column(table)
    if column is table.clock:
        raise table.error(f"{column} is the speed, and `time` should name the clock")
    if not column.examples:
        raise table.error(f"{column} is empty; it should hold the speeds")
    check_one_source(table, column)
    timeline = find_timeline(table, beside=column)
    default = METRE_PER_SECOND if is_openacc(table) else None
    speeds, description = table.measure(column, Quantity.SPEED, unit, default)
    check_one_source(table, column, leaps=_leaps(timeline.seconds, speeds))
    speed_notes = _check_speeds(table, column, speeds)
    rows, row_notes = ordered_rows(table, timeline, speeds[:, None])
    if len(rows) < 2:
        raise table.error(f"a speed profile needs two times or more, and {column} has one")
    start = timeline.seconds[rows[0]]
    times = timeline.elapsed(rows)
    speeds = np.maximum(speeds[rows], 0.0)
    shift = f"; {start:g} s becomes t = 0" if start and not timeline.is_clock else ""
    notes = [
        *table.notes,
        f"time: {timeline.description}{shift}; {describe_steps(times)}",
        f"speed: {description}; linear between rows",
        *_describe_holes(times, speeds),
        *row_notes,
        *speed_notes,
        *table.unused(column, *timeline.columns),
    ]
    return SpeedProfile(times, speeds, notes)


def _leaps(times: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """The steps in which the speed changes by more than its noise, and faster than tyres allow."""
    return np.abs(np.diff(speeds)) > np.maximum(_LEAST_LEAP, _GRIP * np.abs(np.diff(times)))


def _describe_holes(times: np.ndarray, speeds: np.ndarray) -> list[str]:
    holes = find_holes(times)
    bridged = 0.0 if holes is None else step_distances(times, speeds)[holes].sum()
    return [f"{bridged:.1f} m of the distance is driven inside holes"] if bridged else []


def _speed_candidates(table: Table) -> list[Column]:
    """The columns that are named as speeds, or else those that are not named as anything."""
    if named := [column for column in table.columns if column.quantity is Quantity.SPEED]:
        return [column for column in named if column.examples] or named
    if table.holding(Quantity.DELAY) or tallies(table):  # a link's log
        return []
    times = time_columns(table)
    unknown = [column for column in table.holding(None) if column not in times]
    return [column for column in unknown if column.label.text] or unknown


def _speed_column(table: Table) -> Column:
    if table.chosen:
        if table.chosen in time_columns(table):
            raise table.error(
                f"{table.chosen} is the time, and `column` should name the speed"
                + (f": {listing(others)}" if (others := _speed_candidates(table)) else "")
            )
        if is_openacc(table) and table.chosen.quantity is not Quantity.SPEED:
            speeds = listing(table.holding(Quantity.SPEED))
            raise table.error(f"{table.chosen} is not a speed; set `column` to one of {speeds}")
        return table.chosen
    if holds_platoon(table):
        return next(iter(numbered_columns(table, "speed").values()))
    candidates = _speed_candidates(table)
    if not candidates:
        raise table.error(
            f"has no speed among its columns {listing(c for c in table.columns if c.examples)}; "
            "a speed profile needs a time and a speed, such as 'time (s)' and 'speed (km/h)'. "
            "If one of these is the speed, set `column` to it"
        )
    if not time_columns(table):
        find_timeline(table)  # Says why, before the user is asked to choose in vain.
    return table.only(candidates, "the speed")


def _check_speeds(table: Table, column: Column, speeds: np.ndarray) -> list[str]:
    problem = "is negative, and a leader does not reverse; leave the cell empty if it is unknown"
    table.refuse(column, speeds < -_STANDSTILL_NOISE, problem)
    too_fast = f"speeds above {_FASTEST_PLAUSIBLE:g} m/s (check the unit)"
    return [
        *table.counted("speeds just below zero, read as 0", speeds < 0),
        *table.counted(too_fast, speeds > _FASTEST_PLAUSIBLE),
    ]
