"""`--set key.path=value`."""

import copy
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

from platoon_nodes.core.errors import InputError
from platoon_nodes.core.keys import as_index, mapping
from platoon_nodes.core.plain import plain
from platoon_nodes.onboard.control.laws import GAINS, LAWS
from platoon_nodes.scenario.document import LEADER
from platoon_nodes.scenario.vehicle_schema import CONTROLLER
from platoon_nodes.scenario.yaml_file import parse_yaml

Overrides = Mapping[str, object] | Iterable[str] | None

_TUNED = (name for law in LAWS.values() for name, c in law.constants.items() if c.search)
_IN_GAINS_FILES = {*GAINS, *_TUNED, "parameters"}


def parse_overrides(overrides: Overrides) -> dict[str, object]:
    """The values of overrides by dotted key, from a dict or from KEY=VALUE strings."""
    if isinstance(overrides, Mapping):
        for key in overrides:
            if not isinstance(key, str) or not all(key.split(".")):
                raise InputError(f"overrides: expected a key such as 'platoon.count', not {key!r}")
        return mapping(plain(overrides))
    parsed: dict[str, object] = {}
    for item in [overrides] if isinstance(overrides, str) else overrides or ():
        key, equals, value = item.partition("=")
        if not equals or not all(key.strip().split(".")):
            raise InputError(f"--set {item}: expected KEY=VALUE, such as platoon.count=20")
        parsed.pop(key.strip(), None)
        parsed[key.strip()] = parse_yaml(value, f"--set {key}")
    return parsed


def _slot(block: Any, name: str, key: str) -> object:
    index = as_index(name)
    if isinstance(block, list):
        if not isinstance(index, int) or index > len(block):
            raise InputError(f"--set {key}: expected a list position from 0 to {len(block)}")
        if index == len(block):
            block.append(None)
        return index
    slot = name if name in block else index
    block.setdefault(slot, None)
    return slot


def _drop_old_form(names: list[str], block: dict[str, object], kind: object) -> None:
    """A controller of another type starts afresh, and a gains file replaces the block's gains.

    A leader of another type keeps the keys that still apply.
    """
    if names[-2:] == ["controller", "type"] and kind != (block["type"] or CONTROLLER.default):
        block.clear()
    if names[-2:] == ["controller", "gains"] and kind is not None:
        for name in _IN_GAINS_FILES:
            block.pop(name, None)
    if names == ["leader", "type"] and isinstance(kind, str) and kind in LEADER.forms:
        known = {name for form in LEADER.forms.values() for name in form.keys}
        for name in known - LEADER.forms[kind].keys.keys():
            block.pop(name, None)


def _in_events(document: Mapping[str, object]) -> list[object]:
    """The vehicles that the events name, in a document that is yet to be checked."""
    events = document.get("events")
    listed = events if isinstance(events, list) else []
    return [event.get("vehicle") for event in listed if isinstance(event, dict)]


def _set(document: dict[str, object], key: str, value: object, in_events: list[object]) -> None:
    names = key.split(".")
    block: Any = document
    for name, inner in pairwise(names):
        slot = _slot(block, name, key)
        # A copy, since YAML aliases may share this block with other keys.
        child = copy.copy(block[slot])
        if not isinstance(child, dict | list):
            child = [] if inner.isdigit() and name != "vehicles" else {}
        block[slot] = child
        block = child
    size = len(block)
    slot = _slot(block, names[-1], key)
    if isinstance(block, dict):
        _drop_old_form(names, block, value)
    block[slot] = value
    # An empty entry would still name a vehicle, which other overrides may have taken away.
    if names[:-1] == ["vehicles"] and value is None and (len(block) == size or slot in in_events):
        del block[slot]


def apply_overrides(
    document: Mapping[str, object], overrides: Mapping[str, object]
) -> dict[str, object]:
    """A changed copy. Keys apply in order, but a block's type and gains file come first."""
    result = dict(document)
    keys, in_events = list(overrides), _in_events(document)
    for name in ("gains", "type"):
        for key in [key for key in keys if key.endswith(f".{name}")]:
            block = key.removesuffix(name)
            first = next(at for at, other in enumerate(keys) if other.startswith(block))
            keys.remove(key)
            keys.insert(first, key)
    for key in keys:
        _set(result, key, overrides[key], in_events)
    return result
