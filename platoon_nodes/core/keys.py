"""Keys that users give, each declared once, as a field of a `TypedDict`.

    class Body(TypedDict):
        mass: Annotated[float, positive("kg"), Default(1500.0)]
        power: Annotated[float | None, positive("W")]

mypy reads the type. `Block(Body)` reads the rest, and checks a user's dict against it. A key with
no `Default` is None if it may be, empty if it is a list or a block, and otherwise required. A key
with no check of its own gets the one that its type implies. Every message says what would be right.

A key named `type` chooses among the others: one that is marked `Of("brake")` goes with that type.
"""

import math
import numbers
import os
import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from types import NoneType
from typing import (
    Annotated,
    Any,
    Generic,
    Literal,
    NamedTuple,
    TypeGuard,
    TypeVar,
    Union,
    cast,
    get_args,
    get_origin,
    is_typeddict,
)

from platoon_nodes.core.errors import suggest

Value = TypeVar("Value")
Validator = Callable[[object], Value]  # gives the value in its stored form, or raises `Invalid`
REQUIRED = object()
ONE_OF = object()  # of a block's keys with this default, just one is given, and only it is kept
MAX_SECONDS = 1e6
MAX_FOLLOWERS = 1_000_000
_HUGE = 1e12
_NUMBER = r"[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})(e[-+]?\d{1,3})?"


class Invalid(Exception):
    """A value that is refused, with the keys that lead to it."""

    def __init__(self, msg: str, path: Sequence[object] = ()) -> None:
        super().__init__(f"{'.'.join(map(str, path))}: {msg}" if path else msg)
        self.msg, self.path = msg, list(path)


@contextmanager
def at(*keys: object) -> Iterator[None]:
    """Place any complaint from within under these keys."""
    try:
        yield
    except Invalid as error:
        raise Invalid(error.msg, [*keys, *error.path]) from None


def _under(key: object, validator: Validator[Value], value: object) -> Value:
    """As `at`, for a single value, and quick enough for each number of a long list."""
    try:
        return validator(value)
    except Invalid as error:
        raise Invalid(error.msg, [key, *error.path]) from None
    except ValueError:  # a whole number with more digits than Python will write
        raise Invalid("not a valid value", [key]) from None


def _refuse(expected: str, value: object, bare_form: str = "") -> Invalid:
    """Text that would be right without its quotes, as `bare_form`, is told so."""
    if bare_form and isinstance(value, str) and re.fullmatch(bare_form, value.strip(), re.I):
        return Invalid(f"expected {expected}, not the text {value!r}; remove the quotes")
    return Invalid(f"expected {expected}, not {'null' if value is None else reprlib.repr(value)}")


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


@dataclass(frozen=True)
class Number:
    """Takes a finite number from `low` to `high`; with `above`, `low` itself is refused."""

    low: float = -_HUGE
    high: float = _HUGE
    unit: str = ""
    above: bool = False

    def __call__(self, value: object) -> float:
        if not _is_number(value) or value != value:
            raise _refuse(f"a number in {self.unit}" if self.unit else "a number", value, _NUMBER)
        if value < self.low or (self.above and value == self.low):
            raise _refuse(self._least, value)
        if value > self.high:
            raise _refuse(self._most, value)
        return float(value)

    def __str__(self) -> str:
        return f"{self._least}, and {self._most}"

    @property
    def _least(self) -> str:
        return f"{'more than' if self.above else 'at least'} {self.low:g} {self.unit}".strip()

    @property
    def _most(self) -> str:
        return f"at most {self.high:g} {self.unit}".strip()


def positive(unit: str = "", high: float = _HUGE) -> Number:
    """Take a number above 0."""
    return Number(0, high, unit, above=True)


def whole(low: int, high: int) -> Validator[int]:
    """Take a whole number from `low` to `high`."""

    def check(value: object) -> int:
        if not (_is_number(value) and low <= value <= high and value == math.floor(value)):
            raise _refuse(f"a whole number from {low} to {high:,}", value, _NUMBER)
        return int(value)

    return check


def flag(value: object) -> bool:
    """Take true or false."""
    if not isinstance(value, bool):
        raise _refuse("true or false", value, "true|false")
    return value


def text(value: object) -> str:
    """Take text that is not empty, or a path."""
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value or "\0" in value:
        raise _refuse("text", value)
    return value


def choice(*names: str) -> Validator[str]:
    """Take one of these names."""

    def check(value: object) -> str:
        if not isinstance(value, str) or value not in names:
            raise Invalid(f"{reprlib.repr(value)} is unknown; {suggest(value, names)}")
        return value

    return check


def optional(validator: Validator[Value]) -> Validator[Value | None]:
    """Take None too."""
    return lambda value: None if value is None else validator(value)


def mapping(value: object) -> dict[Any, object]:
    """Take any block of keys. One that is left empty reads as null in YAML, and counts as empty."""
    if value is not None and not isinstance(value, Mapping):
        raise _refuse("a block of keys", value)
    return dict(value or {})


def named(validator: Validator[Value]) -> Validator[dict[str, Value]]:
    """Take a block whose keys the user names."""
    return lambda value: {
        _under(name, text, name): _under(name, validator, item)
        for name, item in mapping(value).items()
    }


def listing(validator: Validator[Value]) -> Validator[list[Value]]:
    """Take a list, of which null is an empty one."""

    def check(value: object) -> list[Value]:
        if value is not None and not isinstance(value, list | tuple):
            raise _refuse("a list", value)
        return [_under(index, validator, item) for index, item in enumerate(value or [])]

    return check


def pair(first: Validator[Value], second: Validator[Value], form: str) -> Validator[list[Value]]:
    """Take a list of two, which `form` describes."""

    def check(value: object) -> list[Value]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise _refuse(form, value)
        return [_under(0, first, value[0]), _under(1, second, value[1])]

    return check


def rising(
    row: Validator[list[float]], least_step: float, expected: str, form: str = ""
) -> Validator[list[list[float]]]:
    """Take a list of rows whose first numbers rise. `expected` has a place for the one before.

    With the `form` of a row, there must be one at least.
    """

    def check(value: object) -> list[list[float]]:
        if not (rows := listing(row)(value)) and form:
            raise Invalid(f"expected at least one {form}")
        for index, (earlier, later) in enumerate(pairwise(rows), 1):
            if later[0] - earlier[0] < least_step:
                raise Invalid(f"expected {expected.format(earlier[0])}", [index])
        return rows

    return check


def series(each: Number, group: int = 1) -> Validator[tuple[float, ...]]:
    """Take the numbers of a node's parameter, which may come in groups, as a tuple."""

    def check(value: object) -> tuple[float, ...]:
        if isinstance(value, str) or not isinstance(value, Collection):
            raise _refuse("a list of numbers", value)
        if len(value) % group:
            raise Invalid(f"expected numbers in groups of {group}")
        return tuple(map(each, value))

    return check


def _data(value: object) -> object:
    """Any data that can be stored with the run and sent to a node."""
    if isinstance(value, dict):
        return named(_data)(value)
    if isinstance(value, list | tuple):
        return listing(_data)(value)
    return value if value is None or isinstance(value, str | int) else Number()(value)


class Default(NamedTuple):
    """The value of a key that is left out."""

    value: object


class Key(NamedTuple):
    """How a key is checked, and its default."""

    check: Validator[object]
    default: object = REQUIRED


class Of:
    """Marks a key that a block has only where its `type` is one of these."""

    def __init__(self, *types: str) -> None:
        self.types = types


class But(NamedTuple):
    """Marks a key that one type of its block checks in another way, or has another default for."""

    type: str
    key: Key


def split(hint: object) -> Sequence[object]:
    """A field's type, and then its marks. A setting's `| Many` is no part of either."""
    if get_origin(hint) is Union and isinstance(get_args(hint)[-1], TypeVar):
        hint = get_args(hint)[0]
    return get_args(hint) if get_origin(hint) is Annotated else [hint]


def _implied(kind: object) -> Validator[object]:
    """The check for a type that is given none."""
    origin, inner = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and is_typeddict(kind):
        return forms_of(kind) if "type" in kind.__annotations__ else Block(kind)
    if origin is Literal:
        return choice(*inner)
    if origin is list:
        return listing(_key(inner[0]).check)
    if origin is dict:
        return named(_key(inner[1]).check)
    if NoneType in inner:
        return _key(inner[0]).check
    plain: dict[object, Validator[object]] = {bool: flag, str: text, float: Number(), object: _data}
    return plain[kind]


def _key(hint: object) -> Key:
    """Of several checks or defaults in a field, the last holds."""
    kind, *marks = split(hint)
    checks: list[Validator[object]] = [mark for mark in marks if callable(mark)]
    check = checks[-1] if checks else _implied(kind)
    may_be_none = NoneType in get_args(kind)
    may_be_empty = is_typeddict(kind) or get_origin(kind) in (list, dict)
    defaults: list[object] = [None if may_be_none or may_be_empty else REQUIRED]
    defaults += [mark.value for mark in marks if isinstance(mark, Default)]
    return Key(optional(check) if may_be_none else check, defaults[-1])


def keys_of(block: type, form: str | None = None) -> dict[str, Key]:
    """The keys that a class declares, in order: all of them, or those of one `type`."""
    keys = {}
    for name, hint in block.__annotations__.items():
        marks = split(hint)[1:] if form else ()
        if all(form in mark.types for mark in marks if isinstance(mark, Of)):
            own = [mark.key for mark in marks if isinstance(mark, But) and mark.type == form]
            keys[name] = own[0] if own else _key(hint)
    return keys


def defaults_of(keys: Mapping[str, Key]) -> dict[str, object]:
    """The default of each key."""
    return {name: key.default for name, key in keys.items()}


def by_name(block: Mapping[str, object], key: str) -> float:
    """The number under a key that is only known at run time."""
    return cast(float, block[key])


class Block(Generic[Value]):
    """Takes a block with these keys, or those of this class, and gives it with every key."""

    def __init__(self, keys: Mapping[str, Key] | type[Value]) -> None:
        self.keys = keys_of(keys) if isinstance(keys, type) else dict(keys)

    def __call__(self, value: object) -> Value:
        given = mapping(value)
        for name in given:
            if name not in self.keys:
                raise Invalid(f"unknown key; {suggest(name, self.keys)}", [name])
        either = [name for name, key in self.keys.items() if key.default is ONE_OF]
        for name, key in self.keys.items():
            if name not in either and given.setdefault(name, key.default) is REQUIRED:
                raise Invalid(f"the key {name!r} is missing")
        if either and len(given.keys() & either) != 1:
            raise Invalid(f"expected either the key {' or the key '.join(map(repr, either))}")
        checked = {name: _under(name, self.keys[name].check, x) for name, x in given.items()}
        return cast(Value, {name: checked[name] for name in self.keys if name in checked})


class Forms(Generic[Value]):
    """Takes a block whose `type` chooses its other keys. `default` is the type if none is given."""

    def __init__(self, default: object, forms: Mapping[str, Mapping[str, Key]]) -> None:
        self.default = default
        self.forms = {name: Block[Value]({"type": Key(text), **x}) for name, x in forms.items()}

    def __call__(self, value: object) -> Value:
        given = mapping(value)
        if given.setdefault("type", self.default) is REQUIRED:
            raise Invalid(f"the key 'type' is missing; choose from {', '.join(self.forms)}")
        name = _under("type", choice(*self.forms), given["type"])
        for key in given:
            homes = [other for other, form in self.forms.items() if key in form.keys]
            if homes and name not in homes:
                raise Invalid(f"type {name} has no such key; it goes with type {homes[0]}", [key])
        return self.forms[name](given)


def forms_of(block: type[Value]) -> Forms[Value]:
    """The forms of a class whose `type` is a `Literal`."""
    hint = block.__annotations__["type"]
    names = get_args(split(hint)[0])
    return Forms(_key(hint).default, {name: keys_of(block, name) for name in names})


def as_index(key: object) -> object:
    """A key that is the text of a number, as JSON and `--set` give it, as that number."""
    return int(key) if isinstance(key, str) and re.fullmatch("[0-9]{1,9}", key) else key


def vehicle_index(key: object) -> int:
    """Take a vehicle's number as a key."""
    return whole(0, MAX_FOLLOWERS)(as_index(key))


# The kinds of value that keys of many blocks have.
TIME = Number(0, MAX_SECONDS, "s")
Time = Annotated[float, TIME]
Start = Annotated[Time, Default(0.0)]
Share = Annotated[float, Number(0, 1)]
Index = Annotated[int, whole(0, MAX_FOLLOWERS)]
Period = Annotated[float, Number(1e-6, 1e3, "s"), Default(0.05)]
On = Annotated[bool, Default(True)]
Off = Annotated[bool, Default(False)]
NameOrNumber = Annotated[str | int, lambda value: value if type(value) is int else text(value)]

# The same for a node's settings, most of which are 0 or empty unless they are given.
Amount = Annotated[float, Number(0), Default(0.0)]
Metres = Annotated[Amount, Number(0, unit="m")]
Seconds = Annotated[Amount, Number(0, unit="s")]
Speed = Annotated[Amount, Number(0, unit="m/s")]
Acceleration = Annotated[Amount, Number(0, unit="m/s²")]
Series = Annotated[tuple[float, ...], series(Number(0)), Default(())]
