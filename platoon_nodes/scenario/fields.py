"""Validators whose messages say what would be right, for use in voluptuous schemas."""

import math
import numbers
import os
import re
import reprlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from voluptuous import Invalid, Optional, Schema

from platoon_nodes.core.errors import suggest

Validator = Callable[[Any], Any]
REQUIRED = object()
ONE_OF = object()  # of a block's keys with this default, just one is given, and only it is kept
_HUGE = 1e12
_NUMBER = r"[-+]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})(e[-+]?\d{1,3})?"


def _refuse(expected: str, value: Any) -> Invalid:
    return Invalid(f"expected {expected}, not {'null' if value is None else reprlib.repr(value)}")


def _refuse_unless_quoted(expected: str, value: Any, bare_form: str) -> Invalid:
    """Text that would be right without its quotes is told so."""
    if isinstance(value, str) and re.fullmatch(bare_form, value.strip(), re.IGNORECASE):
        return Invalid(f"expected {expected}, not the text {value!r}; remove the quotes")
    return _refuse(expected, value)


@contextmanager
def at(*keys: Any) -> Iterator[None]:
    """Place any complaint from within under these keys."""
    try:
        yield
    except Invalid as error:
        raise Invalid(error.msg, [*keys, *error.path]) from None


def number(
    low: float = -_HUGE, high: float = _HUGE, *, above: bool = False, unit: str = ""
) -> Validator:
    """A finite number from `low` to `high`; with `above`, `low` itself is refused."""

    def check(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value != value:
            raise _refuse_unless_quoted(f"a number{f' in {unit}' if unit else ''}", value, _NUMBER)
        if value < low or (above and value == low):
            raise _refuse(f"{'more than' if above else 'at least'} {low:g} {unit}".strip(), value)
        if value > high:  # type: ignore[operator]
            raise _refuse(f"at most {high:g} {unit}".strip(), value)
        return float(value)

    return check


def positive(unit: str = "", high: float = _HUGE) -> Validator:
    return number(0, high, above=True, unit=unit)


def whole(low: int, high: int) -> Validator:
    def check(value: Any) -> int:
        is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_real and low <= value <= high and value == math.floor(value)):
            raise _refuse_unless_quoted(f"a whole number from {low} to {high:,}", value, _NUMBER)
        return int(value)

    return check


def flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise _refuse_unless_quoted("true or false", value, "true|false")
    return value


def text(value: Any) -> str:
    value = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(value, str) or not value or "\0" in value:
        raise _refuse("text", value)
    return value


def mapping(value: Any) -> dict[Any, Any]:
    """A block of keys. One that is left empty reads as null in YAML, and counts as empty."""
    if value is not None and not isinstance(value, Mapping):
        raise _refuse("a block of keys", value)
    return dict(value or {})


def choice(*names: str) -> Validator:
    def check(value: Any) -> str:
        if not isinstance(value, str) or value not in names:
            raise Invalid(f"{reprlib.repr(value)} is unknown; {suggest(value, names)}")
        return value

    return check


def optional(validator: Validator) -> Validator:
    return lambda value: None if value is None else validator(value)


def listing(validator: Validator) -> Validator:
    def check(value: Any) -> list[Any]:
        if value is not None and not isinstance(value, list | tuple):
            raise _refuse("a list", value)
        items = []
        for index, item in enumerate(value or []):
            with at(index):
                items.append(validator(item))
        return items

    return check


def pair(first: Validator, second: Validator, form: str) -> Validator:
    def check(value: Any) -> list[Any]:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise _refuse(form, value)
        with at(0):
            head = first(value[0])
        with at(1):
            return [head, second(value[1])]

    return check


class Block:
    """A block of keys, each with its validator and default. `document.py` has its type."""

    def __init__(self, **keys: tuple[Validator, Any]) -> None:
        self.keys = {name.rstrip("_"): entry for name, entry in keys.items()}
        self._schema = Schema(
            {
                Optional(name) if d is ONE_OF else Optional(name, default=lambda d=d: d): v
                for name, (v, d) in self.keys.items()
            }
        )

    def __call__(self, value: Any) -> Any:
        given = mapping(value)
        for key in given:
            if key not in self.keys:
                raise Invalid(f"unknown key; {suggest(key, self.keys)}", [key])
        for key, (_, default) in self.keys.items():
            if default is REQUIRED and key not in given:
                raise Invalid(f"the key {key!r} is missing")
        either = [key for key, (_, default) in self.keys.items() if default is ONE_OF]
        if either and len(given.keys() & either) != 1:
            raise Invalid(f"expected either the key {' or the key '.join(map(repr, either))}")
        checked = self._schema(given)
        return {key: checked[key] for key in self.keys if key in checked}


class Forms:
    """A block whose `type` chooses its other keys."""

    def __init__(self, default: str | None, **forms: Mapping[str, tuple[Validator, Any]]) -> None:
        self.default = default
        self.forms = {name: Block(type=(text, name), **keys) for name, keys in forms.items()}

    def __call__(self, value: Any) -> Any:
        given = mapping(value)
        if "type" not in given and self.default is None:
            raise Invalid(f"the key 'type' is missing; choose from {', '.join(self.forms)}")
        with at("type"):
            name = choice(*self.forms)(given.get("type", self.default))
        for key in given.keys() - self.forms[name].keys.keys():
            homes = [other for other, form in self.forms.items() if key in form.keys]
            if homes:
                raise Invalid(f"type {name} has no such key; it goes with type {homes[0]}", [key])
        return self.forms[name](given)
