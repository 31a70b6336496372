"""What the checks of `scenario/document.py` give is of the types that it declares."""

import re

import pytest
from typed import departures, keys_of

from platoon_nodes.onboard.control.laws import CONSTANT_NAMES
from platoon_nodes.scenario import document
from platoon_nodes.scenario.load import load_scenario, shipped_scenarios
from platoon_nodes.scenario.radio_schema import ATTACK, RADIO, Attack, Radio, Window

FORMS = {
    document.Leader: document.LEADER,
    document.Push: document._PUSH,
    document.Fault: document._FAULT,
    document.Event: document.EVENT,
    Radio: RADIO,
    Attack: ATTACK,
}
# A law's constants are declared in its row, and an entry has only the keys of its own type.
EXCUSED = (
    rf".*\.controller\.({'|'.join(CONSTANT_NAMES)}) is not declared"
    r"|\.(disturbances\.\d+\.(start|end)|events\.\d+\.vehicles) is missing"
)


@pytest.mark.parametrize("kind", FORMS, ids=lambda kind: kind.__name__)
def test_a_class_has_the_keys_of_all_its_types(kind):
    assert keys_of(kind) == {key for form in FORMS[kind].forms.values() for key in form.keys}


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_loaded_scenario_is_of_its_type(name):
    scenario = load_scenario(name)
    found = departures({**scenario.document, "vehicles": {}}, document.Document)
    for index in [0, *scenario.distinct_followers()]:
        found += departures(scenario.vehicles[index], document.Vehicle)
    assert [flaw for flaw in found if not re.fullmatch(EXCUSED, flaw)] == []


def test_a_missing_an_unknown_and_a_mistyped_key_are_each_found():
    found = departures({"start": "now", "until": 1.0}, Window)
    assert found == [".end is missing", ".start is 'now'", ".until is not declared"]
