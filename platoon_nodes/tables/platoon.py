"""Recorded platoons in the form of the OpenACC database."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.tables.choices import Name, Where
from platoon_nodes.tables.clocks import find_timeline
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.senders import check_one_source
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.timeline import describe_steps, ordered_rows
from platoon_nodes.tables.units import METRE, METRE_PER_SECOND, Quantity, split_words


@dataclass(frozen=True)
class RecordedPlatoon:
    """The cars that have speeds, front first, with their numbers in the recording.

    `speeds[row, car]` is in m/s, and `gaps[row, car]` is in m to the car just ahead on the road,
    which may itself be missing from `cars`. Both are NaN where nothing was recorded.
    """

    times: np.ndarray
    cars: list[int]
    names: list[str]
    speeds: np.ndarray
    gaps: np.ndarray
    notes: list[str]


def read_platoon(path: Path, *, time: Name | None = None, where: Where = None) -> RecordedPlatoon:
    return platoon_from(read_table(path, time=time, where=where))


def holds_platoon(table: Table) -> bool:
    """Speed1 and Speed2 alone could be two drive cycles, in any unit."""
    signed = _vehicle_order(table) or any(c.label.words[:1] == ("ivs",) for c in table.columns)
    return bool(signed and numbered_columns(table, "speed"))


def numbered_columns(table: Table, word: str) -> dict[int, Column]:
    """The columns such as Speed3 that have values, by rising number."""
    found: dict[int, Column] = {}
    for column in table.columns:
        words = column.label.words
        if len(words) == 2 and words[0] == word and words[1].isdecimal() and column.examples:
            if (twin := found.setdefault(int(words[1]), column)) is not column:
                raise table.error(f"{twin} and {column} are of the same car; remove one")
    return dict(sorted(found.items()))


def _vehicle_order(table: Table) -> list[str]:
    for row in table.preamble:
        if split_words(row[0]) == ["vehicle", "order"]:
            return row[1:]
    return []


def platoon_from(table: Table, *, unit: str | None = None) -> RecordedPlatoon:
    columns = numbered_columns(table, "speed")
    if not columns:
        raise table.error("is not a recorded platoon, which has columns Time, Speed1, Speed2, ...")
    default = METRE_PER_SECOND if holds_platoon(table) else None
    measured = [table.measure(column, Quantity.SPEED, unit, default) for column in columns.values()]
    speeds = np.column_stack([values for values, _ in measured])
    check_one_source(table)
    timeline = find_timeline(table)
    rows, row_notes = ordered_rows(table, timeline, speeds)
    if len(rows) < 2:
        raise table.error("a recorded platoon needs speeds at two times or more")
    times = timeline.since(timeline.seconds[rows[0]])[rows]
    cars = list(columns)
    named = {car: name for car, name in enumerate(_vehicle_order(table), start=1) if name}
    gaps = _gaps(table, cars)[rows]
    notes = [
        *table.notes,
        f"time: {timeline.description}; {describe_steps(times)}",
        f"speeds: {listing(columns.values())}; the leader's is {measured[0][1]}",
        *row_notes,
        *_describe_missing(cars, list(named), speeds[rows], gaps),
    ]
    names = [named.get(car, f"car {car}") for car in cars]
    return RecordedPlatoon(times, cars, names, speeds[rows], gaps, notes)


def _gaps(table: Table, cars: list[int]) -> np.ndarray:
    """IVS3 is the gap between cars 3 and 4."""
    columns = numbered_columns(table, "ivs")
    gaps = np.full((len(table.lines), len(cars)), np.nan)
    for place, car in enumerate(cars):
        if car - 1 in columns:
            gaps[:, place] = table.measure(columns[car - 1], Quantity.DISTANCE, None, METRE)[0]
    return gaps


def _describe_missing(
    cars: list[int], named: list[int], speeds: np.ndarray, gaps: np.ndarray
) -> list[str]:
    notes = []
    if absent := sorted(set(named) - set(cars)):
        notes.append(f"cars that are named but have no speeds: {', '.join(map(str, absent))}")
    for what, values, skip in (("speeds", speeds, 0), ("gaps", gaps, 1)):
        counts = list(zip(cars, np.isnan(values).sum(axis=0), strict=True))[skip:]
        if empty := [f"{'all' if n == len(values) else n} of car {car}" for car, n in counts if n]:
            notes.append(f"missing {what}: {', '.join(empty)}")
    return notes
