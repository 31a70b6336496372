"""Which of a table's columns describe a road, and in which units."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from platoon_nodes.tables.labels import parse_label
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.units import Quantity, Unit, find_unit, split_words

_GRADE = re.compile(r"grad(e|es|ient)?$|^(slope|incline|inclination|steigung|pente|pendiente|坡度)")
_HEIGHTS = frozenset(
    "height elevation elev ele altitude alt z hohe hoehe altitud 海拔 高程".split()
)
_PLACES = frozenset(
    "distance dist position pos odometer mileage station chainage strecke weg distanz entfernung "
    "distancia distanza 距离 里程".split()
)
_WAITS = frozenset("stop stops wait dwell halt".split())
_TARGETS = frozenset("limit target soll".split())
# The units that the formats of VECTO and of FASTSim leave out.
_VECTO = {"s": "m", "t": "s", "v": "km/h", "grad": "%", "stop": "s"}
_FASTSIM = {"cycgrade": "ratio"}

RATIO, PERCENT = "ratio", "%"
_GRADE_UNITS: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "‰": (r"‰|per ?mill?e?\b|promille|\bm/km|\bmm/m\b", lambda x: x / 1000),
    PERCENT: (r"%|per ?cent|pct\b|\bperc\b|prozent", lambda x: x / 100),
    "degrees": (r"°|\bdeg(rees?|s)?\b", lambda x: np.tan(np.radians(np.clip(x, -89, 89)))),
    "rad": (r"\brad(ians?)?\b", lambda x: np.tan(np.clip(x, -1.5, 1.5))),
    RATIO: (r"ratio\b|fraction|rise ?(/|over) ?run|\bm/m\b|[(\[][-1][)\]]", lambda x: x),
}


def _grade_unit(text: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", unicodedata.normalize("NFKC", text)).lower()
    return next((unit for unit, (form, _) in _GRADE_UNITS.items() if re.search(form, spaced)), None)


def _name(column: Column) -> str:
    return "".join(split_words(column.label.text))


def with_road_units(table: Table) -> Table:
    """The table with the units that its format implies."""
    is_vecto = (
        table.path.suffix.lower() == ".vdri"
        or any(c.label.text.lower() in ("<s>", "<t>") for c in table.columns)
        or {_name(c) for c in table.columns} >= {"s", "v", "grad", "stop"}
    )
    implied = _FASTSIM | (_VECTO if is_vecto else {})
    changed = {
        c: replace(c, label=parse_label(f"{c.label.text} ({implied[_name(c)]})"))
        for c in table.columns
        if _name(c) in implied and "%" not in c.label.text
    }
    chosen, clock = (c and changed.get(c, c) for c in (table.chosen, table.clock))
    columns = [changed.get(c, c) for c in table.columns]
    return replace(table, columns=columns, chosen=chosen, clock=clock)


def _is_grade(column: Column) -> bool:
    return any(map(_GRADE.search, column.label.words))


def _is_height(column: Column) -> bool:
    unit = column.label.unit
    is_named = column.label.has(_HEIGHTS) or (column.label.words == ("h",) and unit is not None)
    return is_named and (unit is None or unit.quantity is Quantity.DISTANCE)


def holds_road(table: Table) -> bool:
    """Whether it has a grade or a height against distance, and nothing against time."""
    has_shape = any(_is_grade(c) or _is_height(c) for c in table.columns)
    found = with_road_units(table)
    clocks = [c for c in found.holding(Quantity.TIME) if not c.label.has(_WAITS)]
    return has_shape and not clocks and bool(_places(found))


def _places(table: Table) -> list[Column]:
    free = [c for c in table.filled if not (c is table.chosen or _is_height(c) or _is_grade(c))]
    lengths = [c for c in free if c.quantity in (Quantity.DISTANCE, None)]
    if named := [c for c in lengths if c.label.has(_PLACES)]:
        return named
    bare = [c for c in lengths if c.label.words in (("s",), ("x",), ()) and c.label.text]
    is_map = any(c.label.words == ("y",) for c in free)
    return [c for c in bare if not (is_map and c.label.words == ("x",))]


class RoadColumns(NamedTuple):
    """The columns that a road is read from. It has a grade or a height, or else is flat."""

    place: Column | None
    grade: Column | None
    height: Column | None
    speeds: list[Column]
    wait: Column | None


def road_columns(table: Table, unit: str | None) -> RoadColumns:
    """A grade is taken before a height. `column` names the one to take."""
    if not table.has_header:
        raise table.error("has no header; add one such as 'distance (m),grade (%)'")
    filled = table.filled
    grades, heights = [*filter(_is_grade, filled)], [*filter(_is_height, filled)]
    if chosen := table.chosen:
        is_angle = _is_grade(chosen) or _grade_unit(f"{chosen.label.text} {unit or ''}")
        is_length = chosen.quantity is Quantity.DISTANCE and not chosen.label.has(_PLACES)
        is_height = _is_height(chosen) or (is_length and not is_angle)
        grades, heights = ([], [chosen]) if is_height else ([chosen], [])
    grade = table.only(grades, "the grade") if grades else None
    height = table.only(heights, "the height") if heights and not grade else None
    if len(places := _places(table)) > 1:
        raise table.error(f"several columns could be the distance; keep one of {listing(places)}")
    speeds = table.holding(Quantity.SPEED)
    waits = [c for c in filled if c.label.has(_WAITS) and c.quantity is not Quantity.DISTANCE]
    others = [c for c in filled if c not in (*places, *speeds, *waits)]
    if not (grade or height) and (others or not (places and speeds)):
        raise table.error(
            f"has no grade or height among its columns {listing(filled)}; name it as in "
            "'grade (%)' or 'height (m)', or set `column` to it"
        )
    speeds = [column for column in speeds if column.label.has(_TARGETS)] or speeds
    return RoadColumns(next(iter(places), None), grade, height, speeds, next(iter(waits), None))


class RoadUnits:
    """`unit` lists what the header leaves out, such as "km, %". A height's follows a distance's."""

    def __init__(self, table: Table, unit: str | None) -> None:
        self._table, self._grade = table, None
        self._met: set[Unit | None] = set()
        self._given: dict[Quantity, list[str]] = {Quantity.DISTANCE: [], Quantity.SPEED: []}
        for text in (part.strip() for part in unit.split(",")) if unit else ():
            if (found := find_unit(text)) and found.quantity in self._given:
                self._given[found.quantity].append(text)
            elif not self._grade and (grade := _grade_unit(text)):
                self._grade = grade
            else:
                raise table.error(
                    f"`unit` has {text!r}; it takes one of %, degrees and ratio for the grade, "
                    "and units of distance and speed, as in 'km, %'"
                )

    def measure(self, column: Column, quantity: Quantity) -> tuple[np.ndarray, str]:
        """As `Table.measure`."""
        table, given = self._table, self._given[quantity]
        if stated := column.label.unit or table.numbers(replace(column, cells=column.examples))[1]:
            self._met.add(stated)
            return table.measure(column, quantity, None)
        if not given:
            usual = "m/s, km/h or mph" if quantity is Quantity.SPEED else "m, km, miles or ft"
            raise table.error(
                f"the file gives no known unit for {column}; write it in the header, or add it to "
                f"`unit`: {usual}"
            )
        text = given.pop(0) if len(given) > 1 else given[0]
        self._met.add(find_unit(text))
        return table.measure(column, quantity, text)

    def check_all_met(self) -> None:
        """Refuse a unit that no column which was read is in."""
        for text in (*self._given[Quantity.DISTANCE], *self._given[Quantity.SPEED]):
            if find_unit(text) not in self._met:
                raise self._table.error(
                    f"`unit` says {text}, which is the unit of no column that is read; leave it "
                    "out, or correct the header"
                )

    def grades(self, column: Column, steepest: float) -> tuple[np.ndarray, str]:
        """The column as rise over run, and a phrase that says which unit it was in."""
        table = self._table
        values, typed = table.numbers(column)
        table.check_unit(column, None, typed, said=True)
        if typed and typed.quantity is Quantity.OTHER:  # which may have a scale, as "0.1 %" has
            values = typed.to_si(values)
        stated = _grade_unit(column.label.text) or (_grade_unit(typed.name) if typed else None)
        peak, choices = np.nanmax(np.abs(values)), "%, degrees or ratio (rise over run)"
        if typed and not stated:
            raise table.error(f"{column} is in {typed.name}, and a grade is in {choices}")
        # A workbook stores a cell that shows 5% as 0.05.
        if stated == PERCENT and 0 < peak <= steepest and "of a workbook" in table.notes[0]:
            stated = None
        if stated and self._grade and stated != self._grade:
            raise table.error(
                f"{column} is in {stated}, but `unit` says {self._grade}; "
                "leave `unit` out, or correct the header"
            )
        if not (unit := stated or self._grade or (None if peak else RATIO)):
            raise table.error(
                f"is {column}, which reaches {peak:g}, in {choices}? Set `unit` to one of these, "
                "or write it in the header, as in 'grade (%)'"
            )
        grades = _GRADE_UNITS[unit][1](values)
        problem = f"in {unit} is steeper than {steepest:.0%}; is the unit right?"
        table.refuse(column, np.abs(grades) > steepest, problem)
        source = " as `unit` says" if self._grade and not stated else ""
        if unit == PERCENT and 0 < peak <= steepest / 2:
            source += f", and never steeper than {peak:g}% (check the unit)"
        return grades, f"{column}, {'as a' if unit == RATIO else 'in'} {unit}{source}"
