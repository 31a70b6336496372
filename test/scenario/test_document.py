"""What the checks of `scenario/document.py` give is of the types that it declares."""

import pytest
from typed import departures

from platoon_nodes.onboard.control.laws import CONSTANT_NAMES
from platoon_nodes.scenario import document
from platoon_nodes.scenario.load import load_scenario, shipped_scenarios
from platoon_nodes.scenario.vehicle_schema import Vehicle

# A law's constants are declared in its row of the table of laws.
CONSTANTS = tuple(f".controller.{name} is not declared" for name in CONSTANT_NAMES)


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_loaded_scenario_is_of_its_type(name):
    scenario = load_scenario(name)
    found = departures({**scenario.document, "vehicles": {}}, document.Document)
    for index in [0, *scenario.distinct_followers()]:
        found += departures(scenario.vehicles[index], Vehicle)
    assert [flaw for flaw in found if not flaw.endswith(CONSTANTS)] == []


def test_a_missing_an_unknown_and_a_mistyped_key_are_each_found():
    found = departures({"start": "now", "until": 1.0}, document.Window)
    assert found == [".end is missing", ".start is 'now'", ".until is not declared"]
