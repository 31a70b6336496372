"""The shape of the data that both engines step.

A group of vehicles is a class of columns: `v.speed[i]` belongs to the vehicle in slot i, and
slot 0 is the leader. A node holds the columns as lists and calls the step as plain Python. The
batch engine lays the same class out as one NumPy record and compiles the same functions.

A field `far: FarParts[Link]` stands for as many parts `far_1`, `far_2`, … as a run has far links,
and for their number, which is declared after it as `far_count`. Other runs pay nothing.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import (
    Annotated,
    NamedTuple,
    Protocol,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

# Settings, totals, and values that each step works out afresh.
Floats = list[float]
Ints = list[int]
# Values that a step hands to the next one.
CarriedFloats = Annotated[list[float], "carried"]
CarriedInts = Annotated[list[int], "carried"]

# One value for all slots, or an array with one for each.
Column = float | np.ndarray
Columns = dict[str, Column]  # by dotted field name
# Likewise, where a slot's value is a list of numbers.
Lists = tuple[float, ...] | list[tuple[float, ...]] | np.ndarray

Function = TypeVar("Function", bound=Callable[..., object])
Group = TypeVar("Group")
Value = TypeVar("Value")
Part = TypeVar("Part", covariant=True)

FarParts = Annotated[list[Group], "far"]
FAR_LINKS = tuple(f"far_{number}" for number in range(1, 9))
LONE_WIDTH = 3  # the slots of a group of one: the leader, its own vehicle and a spare

SHARED: list[Callable[..., object]] = []
APART: set[Callable[..., object]] = set()


def shared(function: Function) -> Function:
    """Mark a function that batch compiles, and that must keep to the Python that Numba knows."""
    SHARED.append(function)
    return function


def shared_apart(function: Function) -> Function:
    """As `shared`, for a long function that is compiled once and not into each of its callers."""
    APART.add(function)
    return shared(function)


def kept(value: float) -> float:
    """A column's value, for a choice that may store it back unchanged.

    It stops the compiler from making that a masked store, which is slow on AMD's AVX2.
    """
    return value


class _HasFar(Protocol[Part]):
    @property
    def far(self) -> Sequence[Part]: ...


def far_links(group: _HasFar[Part]) -> Sequence[Part]:
    """The parts `far_1`, `far_2`, … of a class of columns. Shared code may loop over them."""
    return group.far


def far_count(columns: Mapping[str, Column]) -> int:
    """How many far links these columns are for."""
    return max((int(x) for name, x in columns.items() if name.endswith("far_count")), default=0)


class Member(NamedTuple):
    """One field of a class of columns, as its annotation declares it."""

    name: str
    kind: type
    is_column: bool
    carried: bool


@cache
def members(group: type, far: int = 0) -> tuple[Member, ...]:
    """The fields of a class of columns. One whose kind is not int or float is a nested class."""
    found = []
    for name, hint in get_type_hints(group, include_extras=True).items():
        bare, mark = get_args(hint) if get_origin(hint) is Annotated else (hint, None)
        is_column = get_origin(bare) is list
        kind = get_args(bare)[0] if is_column else bare
        if mark == "far":
            found += [Member(link, kind, False, False) for link in FAR_LINKS[:far]]
        else:
            found.append(Member(name, kind, is_column, mark == "carried"))
    return tuple(found)


def _leaves(group: type, prefix: str, far: int) -> Iterator[Member]:
    for field in members(group, far):
        if field.kind in (int, float):
            yield field._replace(name=prefix + field.name)
        else:
            yield from _leaves(field.kind, f"{prefix}{field.name}.", far)


@cache
def fields(group: type, far: int = 0) -> dict[str, Member]:
    """Every number and column in a class, nested ones too, by dotted name."""
    return {field.name: field for field in _leaves(group, "", far)}


def nest(prefix: str, columns: Mapping[str, Value]) -> dict[str, Value]:
    """The same values, with `prefix` and a dot before each name."""
    return {f"{prefix}.{name}": value for name, value in columns.items()}


def section(prefix: str, columns: Mapping[str, Value]) -> dict[str, Value]:
    """The inverse of `nest`. It leaves out the names that begin otherwise."""
    start = f"{prefix}."
    return {name[len(start) :]: value for name, value in columns.items() if name.startswith(start)}


def blank(group: type[Group], count: int, far: int = 0) -> Group:
    """Zeroed lists for the leader, `count` followers and a spare slot behind the last."""
    instance = group()
    for name, kind, is_column, _ in members(group, far):  # type: ignore[arg-type]
        if kind not in (int, float):
            setattr(instance, name, blank(kind, count, far))
        elif name == "far_count":
            vars(instance).update(far_count=far, far=[vars(instance)[x] for x in FAR_LINKS[:far]])
        elif is_column:
            setattr(instance, name, [kind()] * (count + 2))
        else:
            setattr(instance, name, count if name == "count" else kind())
    return instance


def lookup(instance: object, name: str) -> Floats:
    """The column with this dotted name."""
    return attrgetter(name)(instance)


def fill(instance: object, columns: Mapping[str, Column]) -> None:
    """Store columns in the lists of a `blank` instance."""
    known = fields(type(instance))  # type: ignore[arg-type]
    for name, value in columns.items():
        field = known.get(name) or fields(type(instance), len(FAR_LINKS))[name]  # type: ignore[arg-type]
        if field.is_column:
            column = lookup(instance, name)
            size = len(column) - 1
            if not isinstance(value, (int, float)) and np.ndim(value):
                column[:size] = np.asarray(value, field.kind).tolist()
            else:
                column[:size] = [field.kind(value)] * size
        else:
            owner, _, last = name.rpartition(".")
            setattr(attrgetter(owner)(instance) if owner else instance, last, field.kind(value))


def filled(group: type[Group], count: int, columns: Mapping[str, Column]) -> Group:
    """Lists for `count` followers that hold these columns, with the far links that they name."""
    instance = blank(group, count, far_count(columns))
    fill(instance, columns)
    return instance


class Pool:
    """Lists of unequal length, such as each link's outages, end to end in one array."""

    def __init__(self, values: Iterable[float] = (0.0,)) -> None:
        self.values = list(values)
        self._starts: dict[int, tuple[int, object]] = {}

    def add(self, name: str, lists: Lists) -> Columns:
        """Store one tuple, or an array of them, and give the columns NAME_start and NAME_end."""
        if isinstance(lists, tuple):
            start = self._store(lists)
            return {f"{name}_start": start, f"{name}_end": start + len(lists)}
        starts = np.array([self._store(item) if item else 0 for item in lists])
        return {f"{name}_start": starts, f"{name}_end": starts + [len(item) for item in lists]}

    def _store(self, item: tuple[float, ...]) -> int:
        if id(item) not in self._starts:
            self._starts[id(item)] = len(self.values), item
            self.values.extend(item)
        return self._starts[id(item)][0]


def tuples(size: int, value: tuple[float, ...] = ()) -> np.ndarray:
    """An array of tuples, for `Pool.add`."""
    column = np.empty(size, object)
    column.fill(value)
    return column
