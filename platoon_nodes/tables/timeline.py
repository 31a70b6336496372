"""Reading a column as seconds, and putting the rows in its order."""

from dataclasses import dataclass

import numpy as np

from platoon_nodes.tables.cells import is_missing, known
from platoon_nodes.tables.dates import DAY, has_clock, has_date, parse_moments, past_midnight
from platoon_nodes.tables.packet_sequence import HOLE
from platoon_nodes.tables.table import Column, Table
from platoon_nodes.tables.units import SECOND, UNITS, USUAL_UNITS, Quantity, Unit

_UNIX_TIMES = (9e8, 4.2e9)  # s: 1998 to 2103
_SPREADSHEET_DATES = (3e4, 8e4)  # days: 1982 to 2119
_DATE_WORDS = frozenset({"date", "datetime", "datum"})
FRAMES = frozenset({"frame", "frames"})
_CLOCK_NAMES = frozenset({"utc", "gmt", "gps", "local", "elapsed", "relative", "sim"})
_LEAST_UNLABELLED_STEP = 1e-4  # A spreadsheet, which counts days, writes a second as 1.2e-5.
_NO_SUCH_SECONDS = 40  # what hhmmss, as a number, skips at the end of each minute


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

    def elapsed(self, rows: np.ndarray) -> np.ndarray:
        """The times of these rows, from the first of them."""
        return self.since(self.seconds[rows[0]])[rows]


def is_date_alone(column: Column) -> bool:
    """Whether the column holds dates with no time of day."""
    if not column.has_moments:
        return False
    # A workbook gives a date as its midnight.
    return all(not has_clock(cell) or cell.endswith(" 00:00:00") for cell in column.examples)


def read_timeline(table: Table, column: Column, unit: str | None = None) -> Timeline:
    """A column as seconds. `unit` is for numbers whose unit the file does not give."""
    if column.has_moments:
        return _read_moments(table, column)
    values, stated = table.numbers(column)
    if np.isnan(values).all():
        raise table.error(f"{column} holds no times")
    if not (stated or unit) and (packed := _read_hhmmss(table, column, values)):
        return packed
    if stated or unit:
        seconds, description = table.measure(column, Quantity.TIME, unit)
    else:
        assumed, reason = _unlabelled_unit(table, column, known(values))
        table.check_unit(column, Quantity.TIME, assumed, said=False)
        seconds, description = assumed.to_si(values), f"{column}, {reason}"
        if assumed.size == DAY:
            seconds = np.round(seconds, 3)  # All that a spreadsheet keeps.
    columns: tuple[Column, ...] = (column,)
    if (stated == SECOND or not table.has_header) and (rest := _nanoseconds_of(table, column)):
        seconds = seconds + table.numbers(rest)[0] / 1e9
        columns, description = (column, rest), f"{description}, plus {rest} in ns"
    return Timeline(columns, seconds, bool(np.nanmin(seconds) > _UNIX_TIMES[0]), description)


def _nanoseconds_of(table: Table, column: Column) -> Column | None:
    """The other half of a ROS stamp, which is split into sec and nanosec."""
    if not table.has_header:  # as `ros2 topic echo --csv` writes it
        other = next((c for c in table.columns if c.number == column.number + 1), None)
        if not other or not all(cell.isdecimal() for cell in (*column.cells, *other.cells)):
            return None
        seconds, rest = table.numbers(column)[0], table.numbers(other)[0]
        carries = (np.diff(seconds) == 0).any() or (np.diff(rest) < 0).any()
        rises = (np.diff(seconds) + np.diff(rest) / 1e9 >= 0).all()
        return other if 1e7 <= rest.max() < 1e9 and carries and rises else None
    name = tuple(word for word in column.label.words if word != "s")
    for other in table.holding(Quantity.TIME):
        if other.label.unit == UNITS["ns"] and other.label.words == name:
            return other if np.nanmax(table.numbers(other)[0]) < 1e9 else None
    return None


def _read_hhmmss(table: Table, column: Column, values: np.ndarray) -> Timeline | None:
    """A clock time without its colons, as GPS receivers write it: 100059, then 100100."""
    hours, minutes, rest = values // 10_000, values // 100 % 100, values % 100
    faulty = (values < 0) | (hours > 23) | (minutes > 59) | (rest >= 61)
    seconds = past_midnight(hours * 3600 + minutes * 60 + rest)
    timeline = Timeline((column,), seconds, True, f"{column}, as clock times in the form hhmmss")
    if "hhmmss" in column.label.words:
        table.refuse(column, faulty, "is not a time in the form hhmmss")
        return timeline
    steps, turns = np.abs(np.diff(known(seconds))), np.diff(known(values) // 100) != 0
    is_padded = column.examples[0].startswith("00")
    if faulty.any() or not turns.any() or turns.all() or not (is_padded or known(values)[0] >= 1e4):
        return None
    if steps[turns].max() <= 2 * steps[~turns].max() < _NO_SUCH_SECONDS / 2:
        return timeline
    name = column.label.text or column.number
    raise table.error(
        f"{column} may hold seconds, or clock times in the form hhmmss; "
        f"set `time` to '{name} (s)' or '{name} (hhmmss)'"
    )


def _unlabelled_unit(table: Table, column: Column, values: np.ndarray) -> tuple[Unit, str]:
    """Seconds, unless the numbers can only be dates."""
    for unit in (UNITS[name] for name in ("s", "ms", "us", "ns")):
        if _within(unit.to_si(values), _UNIX_TIMES):
            return unit, f"as Unix time in {unit.name}"
    if not _CLOCK_NAMES.issuperset(column.label.bracketed):
        raise table.error(
            f"the unit of {column} is not known; convert it to {USUAL_UNITS[Quantity.TIME]}, "
            "and write that in the header"
        )
    if column.label.has(FRAMES) and column.quantity is not Quantity.TIME:
        raise table.error(ask_frame_rate(column))
    if column.label.has(_DATE_WORDS) and _within(values, _SPREADSHEET_DATES):
        return UNITS["days"], "as a spreadsheet's dates"
    steps = np.abs(np.diff(values))
    if steps.any() and np.median(steps[steps > 0]) < _LEAST_UNLABELLED_STEP:
        raise table.error(
            f"{column} has no unit, and its steps are too small for seconds; "
            "write the unit in the header, such as 'time (days)' or 'time (s)'"
        )
    return SECOND, "in s, since it gives no unit"


def ask_frame_rate(column: Column) -> str:
    """The advice for a column that counts frames."""
    example = f"{column.label.text} (1/25 s)"
    return f"{column} counts frames; give the length of one in `time`, as in --time {example!r}"


def _within(values: np.ndarray, limits: tuple[float, float]) -> bool:
    return bool(limits[0] < values.min() and values.max() < limits[1])


def _read_moments(table: Table, column: Column) -> Timeline:
    cells = ["" if is_missing(cell) else cell for cell in column.cells]
    columns: tuple[Column, ...] = (column,)
    dates = [other for other in table.columns if is_date_alone(other)]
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
    table: Table, timeline: Timeline, values: np.ndarray, *, keep_last: bool = False
) -> tuple[np.ndarray, list[str]]:
    """The rows that have a time and some of `values[row, column]`, by strictly rising time.

    Rows of one time must agree, unless `keep_last` lets the last of them stand.
    """
    filled, timed = ~np.isnan(values).all(axis=1), ~np.isnan(timeline.seconds)
    rows = np.flatnonzero(filled & timed)
    if not len(rows):
        raise table.error("no row has both a time and a value")
    inner = np.arange(len(filled)) < rows[-1]
    notes = table.counted("rows left out for lack of a time", filled & ~timed)
    notes += table.counted("rows left out for lack of a value", ~filled & timed & inner)
    if is_newest_first(timeline.seconds[rows]):
        rows = rows[::-1]
        notes.append("the newest row comes first, so the rows are read from the bottom")
    steps = np.diff(timeline.elapsed(rows))
    earlier, later = values[rows[:-1]], values[rows[1:]]
    same = ((earlier == later) | (np.isnan(earlier) & np.isnan(later))).all(axis=1)
    for step in np.flatnonzero((steps < 0) | ((steps == 0) & ~(same | keep_last)))[:1]:
        problem = (
            "is before the time" if steps[step] < 0 else "repeats, with other values, the time"
        )
        raise table.cell_error(
            timeline.columns[0],
            rows[step + 1],
            f"{problem} of {table.place(rows[step])}; the file should hold one recording, in "
            "order, with one row for each time. If it holds several, set `where` to keep one",
        )
    if repeats := int(np.sum(steps == 0)):
        notes.append(f"rows left out because they repeat the one before: {repeats}")
    return rows[np.append(steps > 0, True) if keep_last else np.append(True, steps > 0)], notes


def is_newest_first(seconds: np.ndarray) -> bool:
    """Whether the times run backward throughout."""
    return bool(seconds[-1] < seconds[0] and np.all(np.diff(seconds) <= 0))


def find_holes(times: np.ndarray) -> np.ndarray | None:
    """Which steps of a rising time lack rows; None where the steps are uneven throughout."""
    steps = np.diff(times)
    usual = np.median(steps)
    return steps >= HOLE * usual if np.mean(np.abs(steps - usual) <= usual / 4) >= 0.75 else None


def describe_steps(times: np.ndarray) -> str:
    """How far apart the rows are and what holes they have, in words."""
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
