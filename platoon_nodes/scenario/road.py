"""A scenario's `road`: its keys. `trip.py` makes the route of them."""

from typing import Annotated, TypedDict

from platoon_nodes.core.keys import (
    Block,
    Default,
    Invalid,
    NameOrNumber,
    Number,
    mapping,
    pair,
    positive,
    rising,
)
from platoon_nodes.scenario.sumo import SumoKeys
from platoon_nodes.scenario.where import Where
from platoon_nodes.tables.road import LONGEST, STEEPEST

_POSITION = Number(-1e8, 1e8, "m")


class RoadFile(TypedDict):
    """A road's file. The leader starts `start` m after its first row."""

    path: str
    start: Annotated[float, Number(0, LONGEST, "m"), Default(0.0)]
    unit: str | None
    smoothing: Annotated[float | None, positive("m", 1e5)]
    column: NameOrNumber | None
    time: NameOrNumber | None
    where: Where


def _one_grade(value: object) -> float:
    try:
        return Number(-STEEPEST, STEEPEST)(value)
    except Invalid as error:
        raise Invalid(f"{error.msg}; a grade is rise over run, so 5% is 0.05") from None


def _grade(value: object) -> float | list[list[float]] | RoadFile:
    if isinstance(value, dict):
        return Block(RoadFile)(value)
    if not isinstance(value, list | tuple):
        return _one_grade(value)
    form = "[position, grade]"
    return rising(pair(_POSITION, _one_grade, form), 1e-6, "a position after {:g} m", form)(value)


class RoadKeys(TypedDict):
    """The road that every vehicle drives."""

    grade: Annotated[float | list[list[float]] | RoadFile, _grade, Default(0.0)]
    speed_limit: Annotated[float | None, positive("m/s", 1000)]
    sumo: SumoKeys | None


_ROAD = Block(RoadKeys)


def road_keys(value: object) -> RoadKeys:
    """Take a scenario's `road`."""
    if "path" in mapping(value):
        raise Invalid("a file goes under `grade`, as in road: {grade: {path: FILE}}", ["path"])
    return _ROAD(value)
