"""Working a thing out once for each scenario, since a sweep runs one many times."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from platoon_nodes.scenario.scenario import Scenario

Value = TypeVar("Value")


def once(function: Callable[[Scenario], Value]) -> Callable[[Scenario], Value]:
    """The value must not refer to its scenario, and callers must leave it as it is."""
    known: WeakKeyDictionary[Scenario, Value] = WeakKeyDictionary()

    @wraps(function)
    def kept(scenario: Scenario) -> Value:
        if scenario not in known:
            known[scenario] = function(scenario)
        return known[scenario]

    return kept
