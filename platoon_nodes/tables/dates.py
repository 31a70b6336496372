"""Dates and clock times as seconds. The computer's own time zone and locale play no part."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from platoon_nodes.tables.source import CellError

DAY = 86400.0

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
)
_CLOCK = (
    r"(?P<first>\d{1,6}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d|60))?(?P<fraction>[.,]\d+)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?(?P<zone>[-+]\d\d(?::?\d\d)?)?"
)
_GPS_WEEK = r"(?P<week>\d{3,4}):(?P<of_week>\d{6}(?:[.,]\d+)?)"
_FORMS = rf"(?:(?P<date>{_DATE})(?:$|t|_|,? +))?(?:{_CLOCK})?|{_GPS_WEEK}"
# Browsers and phones write spaces that do not break, above all before AM and PM.
_MOMENT = re.compile(_FORMS.replace("[- ]", "(?:-| )").replace(" ", "[ \xa0\u202f]"), re.IGNORECASE)
_EPOCH = datetime.date(1970, 1, 1)


def is_date_or_clock(cell: str) -> bool:
    """Whether the cell holds a date, a clock time or both."""
    return bool(cell) and _MOMENT.fullmatch(cell) is not None


def has_date(cell: str) -> bool:
    """Whether the cell holds a date."""
    return bool((match := _MOMENT.fullmatch(cell)) and match["date"])


def has_clock(cell: str) -> bool:
    """Whether the cell holds a clock time, or a GPS week and its seconds."""
    return bool((match := _MOMENT.fullmatch(cell)) and (match["first"] or match["week"]))


def parse_moments(cells: Sequence[str], header: str) -> np.ndarray:
    """Seconds since 1970, or since midnight where there is no date; NaN for an empty cell.

    The header can settle what the cells leave open, with dd/mm, mm/dd, hh:mm or mm:ss.
    """
    header = header.lower()
    seconds = np.full(len(cells), np.nan)
    dates: dict[int, str] = {}
    for row, cell in enumerate(cells):
        if not cell:
            continue
        match = _MOMENT.fullmatch(cell)
        if not match:
            raise CellError(row, "is not a time such as 13:05:59.5 or 2024-01-31 13:05:59.5")
        if match["week"]:
            seconds[row] = int(match["week"]) * 7 * DAY + float(match["of_week"].replace(",", "."))
        else:
            seconds[row] = _clock_seconds(row, match, header) if match["first"] else 0.0
        if match["date"]:
            dates[row] = match["date"]
    if not dates:
        return past_midnight(seconds)
    for row in np.flatnonzero(~np.isnan(seconds)).tolist():
        if row not in dates:
            raise CellError(row, "has no date, unlike other cells of its column")
    seconds[list(dates)] += _days(dates, header) * DAY
    return seconds


def _clock_seconds(row: int, match: re.Match[str], header: str) -> float:
    first, second = int(match["first"]), int(match["second"])
    fraction = float(match["fraction"].replace(",", ".")) if match["fraction"] else 0.0
    if not (match["third"] or match["date"] or match["half"]):
        if match["fraction"] or re.search("m(in)?:s", header):
            return first * 60 + second + fraction
        if "h:m" not in header:
            raise CellError(row, "may be hh:mm or mm:ss; write one of these in the header")
    if match["half"]:
        first = first % 12 + (12 if match["half"].lower() == "pm" else 0)
    seconds = first * 3600 + second * 60 + int(match["third"] or 0) + fraction
    if zone := match["zone"]:
        minutes = int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0)
        seconds -= minutes * (60 if zone[0] == "+" else -60)
    return seconds


def past_midnight(seconds: np.ndarray) -> np.ndarray:
    """A clock that falls from late evening to early morning has begun a new day."""
    known = np.flatnonzero(~np.isnan(seconds))
    steps = np.diff(seconds[known])
    seconds[known[1:]] += DAY * np.cumsum((steps < -0.75 * DAY) & (steps > -DAY))
    return seconds


def _days(dates: dict[int, str], header: str) -> np.ndarray:
    """Days since 1970. Day and month may come in either order where that changes no interval."""
    orders = [True, False]
    if stated := re.search(r"(dd?[-/.]mm?)|mm?[-/.]dd?", header):
        orders = [bool(stated[1])]
    readings = [np.array([_day(date, order) for date in dates.values()]) for order in orders]
    valid = [days for days in readings if not np.isnan(days).any()]
    rows = list(dates)
    if not valid:
        furthest = max(int(np.isnan(days).argmax()) for days in readings)
        raise CellError(rows[furthest], "is not a date of the calendar; write it as 2024-01-31")
    differs = valid[0] - valid[0][0] != valid[-1] - valid[-1][0]
    if differs.any():
        raise CellError(
            rows[int(differs.argmax())],
            "may have the day or the month first; write dd/mm or mm/dd in the header",
        )
    return valid[0]


@lru_cache(maxsize=1024)
def _day(date: str, day_first: bool) -> float:
    fields = re.findall(r"\d+|[a-z]+", date.lower())
    if len(fields[0]) == 4 and fields[0].isdigit():
        year, month, day = fields
    elif fields[1].isalpha() or (fields[0].isdigit() and (day_first or "." in date)):
        day, month, year = fields
    else:
        month, day, year = fields
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    try:
        found = datetime.date(int(year) + (2000 if len(year) == 2 else 0), number, int(day))
    except ValueError:
        return np.nan
    return (found - _EPOCH).days
