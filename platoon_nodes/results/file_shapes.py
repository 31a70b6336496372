"""The shape of what an output folder holds, so that a damaged file is refused by name.

A form is a type, a tuple of alternatives, a list of one form, or a dict of forms in which a key
that ends in `?` may be absent or null, and `*` stands for every key. Keys that a form does not name
are left alone, for later releases. The scenario's schema library takes many seconds over the
summary of a long platoon.
"""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypedDict, get_args, get_origin, get_type_hints, is_typeddict

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import reading
from platoon_nodes.results.summary import Always, RunEvent, Summary

Form = Mapping[str, object]

_NULL = type(None)


class StoredShape(TypedDict):
    """A `TraceShape`, as run.json has it."""

    fields: list[str]
    vehicles: int
    period_ns: int
    stride: int


class Manifest(TypedDict, total=False):
    """What is read of run.json."""

    version: Always[int]
    started: str
    versions: dict[str, object]
    trace: Always[StoredShape | None]


def record_form(record: Any) -> Form:
    """The form of a TypedDict."""
    form, marked = {}, get_type_hints(record, include_extras=True)
    for name, hint in get_type_hints(record).items():
        inner = _form_of(hint)
        if name in record.__required_keys__ or get_origin(marked[name]) is Annotated:
            form[name] = inner
        else:
            form[f"{name}?"] = inner[0] if isinstance(inner, tuple) else inner
    return form


def _form_of(hint: Any) -> object:
    """The form of a field's type. Its only unions are those with None."""
    if is_typeddict(hint):
        return record_form(hint)
    parts = [*map(_form_of, get_args(hint))]
    if get_origin(hint) is dict:
        return dict if parts[1] is object else {"*": parts[1]}
    return parts if get_origin(hint) is list else tuple(parts) or hint


EVENT, SUMMARY = record_form(RunEvent), record_form(Summary)
MANIFEST = record_form(Manifest)
SCENARIO = {
    "metrics": {"from": float},
    "platoon": {"length": float},
    "vehicles": dict,
    "network": {"outages?": [{"start": float, "end?": float}]},
    "safety?": {"timeout": float},
}

_WORDS: dict[type, str] = {
    **{int: "a whole number", float: "a number", str: "text", bool: "true or false"},
    **{list: "a list", dict: "a set of keys", _NULL: "null"},
}


def flaw(value: Any, form: Any, place: str = "") -> str | None:
    """The first way in which a value departs from its form, or None."""
    if isinstance(form, tuple):
        flaws = [flaw(value, option, place) for option in form]
        return flaws[0] if all(flaws) else None
    kind = form if isinstance(form, type) else type(form)
    given = type(value)
    if given is not kind and (given, kind) != (int, float):
        return f"{place or 'it'} should be {_WORDS[kind]}"
    if (given is int and abs(value) >= 2**63) or (given is float and not math.isfinite(value)):
        return f"{place} is out of range"
    if isinstance(form, list):
        for at, item in enumerate(value):
            if found := flaw(item, form[0], f"{place}[{at}]"):
                return found
    elif isinstance(form, dict):
        for key, inner in (dict.fromkeys(value, form["*"]) if "*" in form else form).items():
            name = key.removesuffix("?")
            item = value.get(name)
            is_figure = inner is float and type(item) is float and math.isfinite(item)
            if is_figure or (item is None and name != key):  # nearly all, in a long platoon
                continue
            if name not in value:
                return f"{place or 'it'} has no {name!r}"
            if found := flaw(item, inner, f"{place}.{name}" if place else name):
                return found
    return None


def checked(value: Any, form: Form, source: object, fault: str = "is damaged") -> Any:
    """The value, if it has this form. `fault` is what is said of `source` if not."""
    if found := flaw(value, form):
        raise InputError(f"{source} {fault}: {found}")
    return value


def parsed(text: bytes | str, source: object, fault: str = "is damaged") -> Any:
    """The value of some JSON. `fault` is what is said of `source` if it is none."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} {fault}: {error}") from None


def read_json(path: Path, form: Form, newest: int, fault: str = "is damaged") -> Any:
    """The value in a JSON file that has this form, and a version of up to `newest`."""
    with reading(path):
        value = parsed(path.read_bytes(), path, fault)
    version = value.get("version") if isinstance(value, dict) else None
    if isinstance(version, int | float) and version > newest:
        raise InputError(f"{path} has version {version}, from a newer release; upgrade")
    return checked(value, form, path, fault)
