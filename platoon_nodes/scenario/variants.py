"""A checked scenario with other numbers, made without reading its files again.

A search makes thousands of these. The caller keeps each number within its range.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import FORM_KEYS


def is_same_law(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether two `controller` blocks run the same code, whatever their constants."""
    return all(one.get(key) == other.get(key) for key in FORM_KEYS)


def drivers_of_own_law(scenario: Scenario) -> list[int]:
    """The followers that run the law of `platoon.controller`, whatever their constants."""
    own = scenario.document["platoon"]["controller"]
    is_own = scenario.column(lambda vehicle: is_same_law(vehicle["controller"], own))
    return (is_own[1:].nonzero()[0] + 1).tolist()


def _changed(scenario: Scenario, change: Callable[[Any], Any]) -> Scenario:
    """The document's `vehicles` then hold whole blocks, so that it still says the same."""
    blocks = {id(block): block for block in scenario.vehicles}
    changed = {key: change(block) for key, block in blocks.items()}
    vehicles = [changed[id(block)] for block in scenario.vehicles]
    listed = scenario.document["vehicles"]
    document: Any = {
        **scenario.document,
        "platoon": change(scenario.document["platoon"]),
        "vehicles": {index: vehicles[index] if index else listed[0] for index in listed},
    }
    return replace(scenario, document=document, vehicles=vehicles)


def with_keys(scenario: Scenario, keys: Mapping[str, Any]) -> Scenario:
    """The scenario with these keys in every vehicle."""
    return _changed(scenario, lambda block: {**block, **keys})


def with_constants(scenario: Scenario, constants: Mapping[str, Any]) -> Scenario:
    """The scenario with these keys wherever the platoon's own law runs. `parameters` merge."""
    own = scenario.document["platoon"]["controller"]

    def change(block: Any) -> Any:
        law = block["controller"]
        if not is_same_law(law, own):
            return block
        merged = {**law, **constants}
        if "parameters" in constants:
            merged["parameters"] = {**law["parameters"], **constants["parameters"]}
        return {**block, "controller": merged}

    return _changed(scenario, change)
