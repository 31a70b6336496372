"""Runs of one scenario under many seeds, which share whatever is the same for all of them.

Each run still has its own scenario, engine and recorder, and goes through the code of a single run.
Only a function marked `@across_seeds` is spared: it is called once, on a scenario whose seed is a
`PerSeed`, and each run takes its own part of the result. Where the function cannot work with that,
or gives something that a run could change for the next, every run calls it as usual.
"""

import copy
from collections.abc import Callable, Hashable, Iterator
from dataclasses import fields, is_dataclass
from functools import cached_property, wraps
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from platoon_nodes.core.per_seed import NeedsOneSeed, PerSeed
from platoon_nodes.scenario.scenario import Scenario

Value = TypeVar("Value")
More = ParamSpec("More")
Picker = Callable[[int], Any]  # from a seed's place to its value

_FIXED = (int, float, str, bytes, np.generic, type(None))


class SeedColumns(dict[str, Any]):
    """One seed's columns. Only those named in `own` differ from another's with the same `memo`."""

    own: list[str]
    memo: dict[Hashable, Any]  # for what a reader makes of the others

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise NeedsOneSeed("its columns are changed")

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = setdefault = clear = _refuse


def _is_fixed(value: Any) -> bool:
    return isinstance(value, _FIXED) or (isinstance(value, tuple) and all(map(_is_fixed, value)))


def _columns_picker(columns: dict[str, Any]) -> Picker:
    """Most columns are the same for each seed, and are too many to copy, so they are locked."""
    common, own, memo = dict(columns), {}, dict[Hashable, Any]()
    for name, value in columns.items():
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            common[name] = value.view()
            common[name].flags.writeable = False
        elif not _is_fixed(value):
            own[name] = _picker(value)

    def pick(place: int) -> SeedColumns:
        picked = SeedColumns(common)
        dict.update(picked, {name: part(place) for name, part in own.items()})
        picked.own, picked.memo = list(own), memo
        return picked

    return pick


def _picker(value: Any) -> Picker:
    if _is_fixed(value):
        return lambda place: value
    if isinstance(value, PerSeed):
        return lambda place: value.values[place].copy()
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return lambda place: value.copy()
    if type(value) is list and all(map(_is_fixed, value)):
        return lambda place: value.copy()
    if isinstance(value, dict):
        return _columns_picker(value)
    kind = type(value)
    if is_dataclass(value):
        named = {field.name: _picker(getattr(value, field.name)) for field in fields(value)}
        return lambda place: kind(**{name: part(place) for name, part in named.items()})
    if isinstance(value, (tuple, list)):
        parts, make = [*map(_picker, value)], getattr(kind, "_make", kind)
        return lambda place: make([part(place) for part in parts])
    raise NeedsOneSeed(f"a {kind.__name__} may hold the state of a run")


class Seeds:
    """`scenario` has a `PerSeed` in place of its seed, and of what cannot be drawn for all."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._pickers: dict[Hashable, Picker | None] = {}

    def picker(self, function: Callable[..., Any], *more: Any) -> Picker | None:
        if (function, more) not in self._pickers:
            try:
                self._pickers[function, more] = _picker(function(self._scenario, *more))
            except Exception:  # a fault that is not about seeds comes again in the run's own call
                self._pickers[function, more] = None
        return self._pickers[function, more]

    def scenarios(self, plain: Scenario) -> Iterator[Scenario]:
        """A scenario for each seed. `plain` is one of them that has been run.

        What its properties worked out is known from the start, if the seed has no part in it.
        """
        known = {field.name: getattr(self._scenario, field.name) for field in fields(plain)}
        for name in vars(plain).keys() - known.keys():
            if isinstance(getattr(Scenario, name, None), cached_property):
                try:
                    value = getattr(self._scenario, name)
                    copy.deepcopy(value)  # which no PerSeed allows
                except Exception:
                    continue
                known[name] = value
        for place, seed in enumerate(self._scenario.document["seed"].values.tolist()):  # type: ignore[attr-defined]
            scenario = Scenario.__new__(Scenario)
            vars(scenario).update(known, notes=list(known["notes"]))
            scenario.document = {**scenario.document, "seed": seed}
            _PLACES[scenario] = self, place
            yield scenario


_PLACES: WeakKeyDictionary[Scenario, tuple[Seeds, int]] = WeakKeyDictionary()


def across_seeds(
    function: Callable[Concatenate[Scenario, More], Value],
) -> Callable[Concatenate[Scenario, More], Value]:
    """For a function of a scenario and of plain values, which changes nothing."""

    @wraps(function)
    def shared(scenario: Scenario, /, *more: More.args, **named: More.kwargs) -> Value:
        found = _PLACES.get(scenario)
        pick = found[0].picker(function, *more) if found and not named else None
        return pick(found[1]) if found and pick else function(scenario, *more, **named)

    return shared
