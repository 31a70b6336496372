"""A checked scenario with other numbers, made without reading its files again.

A search makes thousands of these. The caller keeps each number within its range.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import cast

from platoon_nodes.core.keys import mapping
from platoon_nodes.scenario.document import Document
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import AnyVehicle, Vehicle
from platoon_nodes.scenario.vehicles import is_same_form


def drivers_of_own_law(scenario: Scenario) -> list[int]:
    """The followers that run the law of `platoon.controller`, whatever their constants."""
    own = scenario.document["platoon"]["controller"]
    is_own = scenario.column(lambda vehicle: is_same_form(vehicle["controller"], own))
    return (is_own[1:].nonzero()[0] + 1).tolist()


def _changed(scenario: Scenario, change: Callable[[AnyVehicle], Mapping[str, object]]) -> Scenario:
    """The document's `vehicles` then hold whole blocks, so that it still says the same."""
    blocks = {id(block): block for block in scenario.vehicles}
    changed = {key: cast(Vehicle, change(block)) for key, block in blocks.items()}
    vehicles = [changed[id(block)] for block in scenario.vehicles]
    listed = scenario.document["vehicles"]
    document = {
        **scenario.document,
        "platoon": change(scenario.document["platoon"]),
        "vehicles": {index: vehicles[index] if index else listed[0] for index in listed},
    }
    return replace(scenario, document=cast(Document, document), vehicles=vehicles)


def with_keys(scenario: Scenario, keys: Mapping[str, object]) -> Scenario:
    """The scenario with these keys in every vehicle."""
    return _changed(scenario, lambda block: {**block, **keys})


def with_constants(scenario: Scenario, constants: Mapping[str, object]) -> Scenario:
    """The scenario with these keys wherever the platoon's own law runs. `parameters` merge."""
    own = scenario.document["platoon"]["controller"]

    def change(block: AnyVehicle) -> Mapping[str, object]:
        law = block["controller"]
        if not is_same_form(law, own):
            return block
        merged = {**law, **constants}
        if "parameters" in constants:
            merged["parameters"] = {**law["parameters"], **mapping(constants["parameters"])}
        return {**block, "controller": merged}

    return _changed(scenario, change)
