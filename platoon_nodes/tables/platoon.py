"""Recorded platoons: a numbered column for each car's speed, as in the OpenACC database."""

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

_SPACINGS = frozenset({"ivs", "gap", "spacing"})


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
    """Read a file that has a numbered column of speeds for each car."""
    return platoon_from(read_table(path, time=time, where=where))


def holds_platoon(table: Table) -> bool:
    """Whether the speeds come with an order or gaps. Without, they could be two drive cycles."""
    return bool((_vehicle_order(table) or _spacings(table)) and numbered_columns(table, "speed"))


def is_openacc(table: Table) -> bool:
    """Whether it has the form of that database, whose speeds are in m/s."""
    signed = _vehicle_order(table) or any(c.label.words[:1] == ("ivs",) for c in table.columns)
    return bool(signed and numbered_columns(table, "speed"))


def _spacings(table: Table) -> list[Column]:
    return [c for c in table.columns if c.label.has(_SPACINGS) and c.label.series[1] is not None]


def numbered_columns(table: Table, word: str) -> dict[int, Column]:
    """The columns such as Speed3 that have values, by rising number.

    Speeds may go by another name: that of the chosen column, or of the only numbered speeds.
    """
    stem = _speeds_stem(table) if word == "speed" else (word,)
    found: dict[int, Column] = {}
    for column in table.columns:
        words, number = column.label.series
        if words == stem and number is not None and column.examples:
            if (twin := found.setdefault(number, column)) is not column:
                raise table.error(f"{twin} and {column} are of the same car; remove one")
        elif column.examples and _is_named_after(column, stem):  # An odd unit would hide the car.
            unit = column.label.unit or (METRE_PER_SECOND if word == "speed" else METRE)
            table.check_unit(column, unit.quantity, unit, said=bool(column.label.unit))
    return dict(sorted(found.items()))


def _is_named_after(column: Column, stem: tuple[str, ...]) -> bool:
    """Whether the name starts with these words and a number."""
    words = column.label.words
    return words[: len(stem)] == stem and "".join(words[len(stem) :][:1]).isdecimal()


def _speeds_stem(table: Table) -> tuple[str, ...]:
    stems = {column.label.series[0] for column in table.holding(Quantity.SPEED)} - {()}
    chosen = table.chosen
    if chosen and (chosen.label.series[0] in stems or (chosen.quantity is None and not stems)):
        return chosen.label.series[0] or ("speed",)
    return stems.pop() if len(stems) == 1 else ("speed",)


def _vehicle_order(table: Table) -> list[str]:
    for row in table.preamble:
        if split_words(row[0]) == ["vehicle", "order"]:
            return row[1:]
    return []


def platoon_from(table: Table, *, unit: str | None = None) -> RecordedPlatoon:
    """The recorded platoon in a table that has been read."""
    columns = numbered_columns(table, "speed")
    if not columns:
        raise table.error(
            "is not a recorded platoon, which has columns Time, Speed1, Speed2, ...; if its speeds "
            "have another name before their numbers, set `column` to that name"
        )
    is_vouched_for = table.chosen in columns.values() and holds_platoon(table)
    default = METRE_PER_SECOND if is_openacc(table) or is_vouched_for else None
    measured = [table.measure(column, Quantity.SPEED, unit, default) for column in columns.values()]
    speeds = np.column_stack([values for values, _ in measured])
    check_one_source(table)
    timeline = find_timeline(table)
    rows, row_notes = ordered_rows(table, timeline, speeds)
    if len(rows) < 2:
        raise table.error("a recorded platoon needs speeds at two times or more")
    times = timeline.elapsed(rows)
    cars = list(columns)
    named = {car: name for car, name in enumerate(_vehicle_order(table), start=1) if name}
    gap_columns = _gap_columns(table, cars)
    gaps = np.full((len(rows), len(cars)), np.nan)
    for car, column in gap_columns.items():
        gaps[:, cars.index(car)] = table.measure(column, Quantity.DISTANCE, None, METRE)[0][rows]
    notes = [
        *table.notes,
        f"time: {timeline.description}; {describe_steps(times)}",
        f"speeds: {listing(columns.values())}; the leader's is {measured[0][1]}",
        *row_notes,
        *_describe_missing(cars, list(named), speeds[rows], gaps),
    ]
    if not (unit or is_openacc(table) or table.numbers(columns[cars[0]])[1]):
        notes.append("the file gives the speeds no unit; if they are not in m/s, set `unit`")
    if unread := [c for c in _spacings(table) if c.label.words[0] != "ivs" and not gap_columns]:
        notes.append(
            f"not read as gaps: {listing(unread)}; name the gap between the bumpers of cars 1 "
            "and 2 IVS1, and so on"
        )
    names = [named.get(car, f"car {car}") for car in cars]
    return RecordedPlatoon(times, cars, names, speeds[rows], gaps, notes)


def _gap_columns(table: Table, cars: list[int]) -> dict[int, Column]:
    """By the car behind. IVS3 is the gap between cars 3 and 4."""
    return {
        ahead + 1: c for ahead, c in numbered_columns(table, "ivs").items() if ahead + 1 in cars
    }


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
