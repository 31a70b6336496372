"""Holding plain data against a TypedDict."""

from types import UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints, is_typeddict


def departures(value, kind, place=""):
    """Each way in which a value is not of a type."""
    origin, inner = get_origin(kind), get_args(kind)
    wrong = [f"{place} is {value!r}"]
    if kind in (Any, object):
        return []
    if origin in (Union, UnionType):
        found = [departures(value, option, place) for option in inner]
        return min(found, key=lambda flaws: (bool(flaws), flaws == wrong))
    if origin is Literal:
        return [] if value in inner else wrong
    if not isinstance(value, dict if is_typeddict(kind) else origin or kind):
        return [] if kind is float and type(value) is int else wrong
    if is_typeddict(kind):
        hints = get_type_hints(kind)
        found = [f"{place}.{key} is missing" for key in kind.__required_keys__ - set(value)]
        found += [f"{place}.{key} is not declared" for key in set(value) - set(hints)]
        for key in set(value) & set(hints):
            found += departures(value[key], hints[key], f"{place}.{key}")
        return sorted(found)
    items = value.items() if origin is dict else enumerate(value) if origin is list else ()
    return [flaw for at, item in items for flaw in departures(item, inner[-1], f"{place}.{at}")]
