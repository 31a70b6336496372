"""Finding a table's time column, and reading it as seconds."""

from dataclasses import dataclass

import numpy as np

from platoon_nodes.tables.cells import is_missing
from platoon_nodes.tables.dates import DAY, has_clock, has_date, parse_moments
from platoon_nodes.tables.packet_sequence import HOLE
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.units import SECOND, UNITS, USUAL_UNITS, Quantity, Unit, find_unit

_UNIX_TIMES = (9e8, 4.2e9)  # s: 1998 to 2103
_SPREADSHEET_DATES = (3e4, 8e4)  # days: 1982 to 2119
_DATE_WORDS = frozenset({"date", "datetime", "datum"})
_CLOCK_NAMES = frozenset({"utc", "gmt", "gps", "local", "elapsed", "relative", "sim"})
_LEAST_UNLABELLED_STEP = 1e-4  # A spreadsheet, which counts days, writes a second as 1.2e-5.
_AGREEMENT = 1.0  # s: a logger's date column often drops the fraction.


@dataclass(frozen=True)
class Timeline:
    """Each row's time, or NaN. `is_clock` says that its zero is midnight or an epoch."""

    columns: tuple[Column, ...]
    seconds: np.ndarray
    is_clock: bool
    description: str

    def since(self, origin: float | np.ndarray) -> np.ndarray:
        """Seconds after `origin`, rid of the noise that subtracting large times leaves."""
        large = np.nanmax(np.abs(self.seconds)) > 1e6
        return np.round(self.seconds - origin, 6 if large else 9)


def time_columns(table: Table) -> list[Column]:
    """The columns that could be the time. A date alone is not one."""
    named = [c for c in table.holding(Quantity.TIME) if not _is_date_alone(c)]
    if named:
        return named
    filled = [column for column in table.columns if column.has_values]
    # "s" is the time beside "km/h", but the path length beside "v".
    only_units = all(find_unit(column.label.text) for column in filled)
    if not table.has_header or (only_units and filled[0].label.words == ("s",)):
        return filled[:1]
    steps = [c for c in table.holding(Quantity.DURATION) if c.label.unit]
    return [column for column in steps if np.all(np.diff(table.numbers(column)[0]) > 0)]


def _is_date_alone(column: Column) -> bool:
    if not column.has_moments:
        return False
    # A workbook gives a date as its midnight.
    return all(not has_clock(cell) or cell.endswith(" 00:00:00") for cell in column.examples)


def find_timeline(table: Table, beside: Column | None = None) -> Timeline:
    """The time of the values in `beside`, where cycles side by side each have their own."""
    candidates = [column for column in time_columns(table) if column is not beside]
    if not candidates:
        raise table.error(_why_no_time(table, beside))
    if beside:
        candidates = _own_times(table, candidates, beside)
    best = min(map(_rank, candidates))
    timelines = [read_timeline(table, column) for column in candidates if _rank(column) == best]
    parts = {part for timeline in timelines for part in timeline.columns[1:]}
    timelines = [timeline for timeline in timelines if timeline.columns[0] not in parts]
    # The time within a phase starts again and again, so it is no rival.
    first, *others = [timeline for timeline in timelines if _is_ordered(timeline)] or timelines[:1]
    for other in others:
        if not _agree(first, other):
            raise table.error(
                f"both {first.columns[0]} and {other.columns[0]} could be the time, and they "
                "disagree; remove or rename one"
            )
    return first


def _is_ordered(timeline: Timeline) -> bool:
    steps = np.diff(timeline.seconds[~np.isnan(timeline.seconds)])
    return bool((steps > 0).any() != (steps < 0).any())


def _why_no_time(table: Table, beside: Column | None) -> str:
    paths = [column for column in table.holding(None) if column.label.words == ("s",)]
    if along := [c for c in table.holding(Quantity.DISTANCE) + paths if c is not beside]:
        return (
            f"its values are given against distance ({along[0]}), not against time; "
            "add a column such as 'time (s)'"
        )
    return (
        f"has no time column among {listing(c for c in table.columns if c.examples)}; "
        "name one 'time (s)', or give dates with clock times"
    )


def _own_times(table: Table, candidates: list[Column], beside: Column) -> list[Column]:
    """Where time columns alternate with columns like `beside`, those in its own group."""
    times = set(candidates)
    peers = [column for column in table.holding(beside.quantity) if column not in times]
    if not any(candidates[0].number < peer.number < candidates[-1].number for peer in peers):
        return candidates
    before = [column for column in candidates if column.number < beside.number]
    after = [column for column in candidates if column.number > beside.number]
    if len(peers) < 2:
        return candidates
    time_leads = candidates[0].number < peers[0].number
    return before[-1:] if (time_leads and before) or not after else after[:1]


def _rank(column: Column) -> int:
    """Stated units are surest, then clock times; bare numbers come last."""
    return 1 if column.has_moments else 0 if column.label.unit else 2


def _agree(one: Timeline, other: Timeline) -> bool:
    offsets = one.seconds - other.seconds
    offsets = offsets[~np.isnan(offsets)]
    return len(offsets) > 0 and bool(np.ptp(offsets) <= _AGREEMENT)


def read_timeline(table: Table, column: Column, unit: str | None = None) -> Timeline:
    """`unit` is for numbers whose unit the file does not give."""
    if column.has_moments:
        return _read_moments(table, column)
    values, stated = table.numbers(column)
    if np.isnan(values).all():
        raise table.error(f"{column} holds no times")
    if stated or unit:
        seconds, description = table.measure(column, Quantity.TIME, unit)
    else:
        assumed, reason = _unlabelled_unit(table, column, values)
        seconds, description = assumed.to_si(values), f"{column}, {reason}"
        if assumed.size == DAY:
            seconds = np.round(seconds, 3)  # All that a spreadsheet keeps.
    columns: tuple[Column, ...] = (column,)
    if stated == SECOND and (rest := _nanoseconds_of(table, column)):
        seconds = seconds + table.measure(rest, Quantity.TIME, None)[0]
        columns, description = (column, rest), f"{description}, plus {rest}"
    return Timeline(columns, seconds, bool(np.nanmin(seconds) > _UNIX_TIMES[0]), description)


def _nanoseconds_of(table: Table, column: Column) -> Column | None:
    """The other half of a ROS stamp, which is split into sec and nanosec."""
    for other in table.holding(Quantity.TIME):
        if other.label.unit == UNITS["ns"] and other.label.words == column.label.words:
            return other if np.nanmax(table.numbers(other)[0]) < 1e9 else None
    return None


def _unlabelled_unit(table: Table, column: Column, values: np.ndarray) -> tuple[Unit, str]:
    """Seconds, unless the numbers can only be dates."""
    known = values[~np.isnan(values)]
    for unit in (UNITS[name] for name in ("s", "ms", "us", "ns")):
        if _within(unit.to_si(known), _UNIX_TIMES):
            return unit, f"as Unix time in {unit.name}"
    if not _CLOCK_NAMES.issuperset(column.label.bracketed):
        raise table.error(
            f"the unit of {column} is not known; convert it to {USUAL_UNITS[Quantity.TIME]}, "
            "and write that in the header"
        )
    if column.label.has(_DATE_WORDS) and _within(known, _SPREADSHEET_DATES):
        return UNITS["days"], "as a spreadsheet's dates"
    steps = np.abs(np.diff(known))
    if steps.any() and np.median(steps[steps > 0]) < _LEAST_UNLABELLED_STEP:
        raise table.error(
            f"{column} has no unit, and its steps are too small for seconds; "
            "write the unit in the header, such as 'time (days)' or 'time (s)'"
        )
    return SECOND, "in s, since it gives no unit"


def _within(values: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < values.min() and values.max() < limits[1])


def _read_moments(table: Table, column: Column) -> Timeline:
    cells = ["" if is_missing(cell) else cell for cell in column.cells]
    columns: tuple[Column, ...] = (column,)
    dates = [other for other in table.columns if _is_date_alone(other)]
    if len(dates) == 1 and not any(map(has_date, column.examples)):
        columns = (column, dates[0])
        cells = [
            f"{date.removesuffix(' 00:00:00')} {clock}".strip() if clock else ""
            for date, clock in zip(dates[0].cells, cells, strict=True)
        ]
    with table.reading(column):
        seconds = parse_moments(cells, " ".join(part.label.text for part in columns))
    return Timeline(columns, seconds, True, f"{' with '.join(map(str, columns))}, as clock times")


def ordered_rows(
    table: Table, timeline: Timeline, values: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The rows that have a time and some of `values[row, column]`, by strictly rising time."""
    filled, timed = ~np.isnan(values).all(axis=1), ~np.isnan(timeline.seconds)
    rows, notes = np.flatnonzero(filled & timed), []
    if not len(rows):
        raise table.error("no row has both a time and a value")
    inner = np.arange(len(filled)) < rows[-1]
    for lacking, what in ((filled & ~timed, "a time"), (~filled & timed & inner, "a value")):
        if lacking.any():
            notes.append(f"rows left out for lack of {what}: {count_lines(table, lacking)}")
    if is_newest_first(timeline.seconds[rows]):
        rows = rows[::-1]
        notes.append("the newest row comes first, so the rows are read from the bottom")
    steps = np.diff(timeline.since(timeline.seconds[rows[0]])[rows])
    earlier, later = values[rows[:-1]], values[rows[1:]]
    same = ((earlier == later) | (np.isnan(earlier) & np.isnan(later))).all(axis=1)
    for step in np.flatnonzero((steps < 0) | ((steps == 0) & ~same))[:1]:
        problem = (
            "is before the time" if steps[step] < 0 else "repeats, with other values, the time"
        )
        raise table.cell_error(
            timeline.columns[0],
            rows[step + 1],
            f"{problem} of line {table.lines[rows[step]]}; "
            "the file should hold one recording, in order, with one row for each time",
        )
    if repeats := int(np.sum(steps == 0)):
        notes.append(f"rows left out because they repeat the one before: {repeats}")
    return rows[np.append(True, steps > 0)], notes


def is_newest_first(seconds: np.ndarray) -> bool:
    return bool(seconds[-1] < seconds[0] and np.all(np.diff(seconds) <= 0))


def count_lines(table: Table, marked: np.ndarray) -> str:
    return f"{marked.sum()}, the first on line {table.lines[int(marked.argmax())]}"


def find_holes(times: np.ndarray) -> np.ndarray | None:
    """Which steps of a rising time lack rows; None where the steps are uneven throughout."""
    steps = np.diff(times)
    usual = np.median(steps)
    return steps >= HOLE * usual if np.mean(np.abs(steps - usual) <= usual / 4) >= 0.75 else None


def describe_steps(times: np.ndarray) -> str:
    steps, holes = np.diff(times), find_holes(times)
    if holes is None:
        return f"uneven steps of {steps.min():g} to {steps.max():g} s"
    rate = f"a row every {np.median(steps):g} s"
    if not holes.any():
        return rate
    return (
        f"{rate}; holes: {holes.sum()}, "
        f"the longest of {steps.max():g} s from t = {times[steps.argmax()]:g} s"
    )
