"""The types in `scenario/document.py` name what the schema takes and gives."""

import pytest
from typed import departures, keys_of

from platoon_nodes.scenario import can_schema, document, schema
from platoon_nodes.scenario.fields import Forms
from platoon_nodes.scenario.load import load_scenario, shipped_scenarios

BLOCKS = {
    document.Document: schema.SCENARIO,
    document.Leader: schema.LEADER,
    document.Controller: schema.CONTROLLER,
    document.Safety: schema.SAFETY,
    document.PlatoonKeys: schema.PLATOON,
    document.Vehicle: schema.VEHICLE,
    document.Push: schema._DISTURBANCE,
    document.Bursts: schema._BURSTS,
    document.LinkKeys: schema.LINK,
    document.OneLink: schema._ONE_LINK,
    document.Network: schema._NETWORK,
    document.Radio: schema.RADIO,
    document.Attack: schema.ATTACK,
    document.Fault: schema._FAULT,
    document.CheckKeys: schema._CHECK,
    document.Rig: schema.RIG,
    document.Host: schema._HOST,
    document.Can: can_schema.CAN,
    document.CanFrame: can_schema.FRAME,
    document.CanSignal: can_schema._SIGNAL,
    document.CanProtection: can_schema._PROTECTION,
}


@pytest.mark.parametrize("kind", BLOCKS, ids=lambda kind: kind.__name__)
def test_a_type_names_the_keys_of_its_block(kind):
    block = BLOCKS[kind]
    forms = block.forms.values() if isinstance(block, Forms) else [block]
    # A gains file is read into the gains themselves.
    taken = {key for form in forms for key in form.keys} - {"gains"}
    assert keys_of(kind) == taken, f"bring {kind.__name__} in scenario/document.py up to date"


@pytest.mark.parametrize("name", shipped_scenarios())
def test_a_loaded_scenario_is_of_its_type(name):
    scenario = load_scenario(name)
    assert departures({**scenario.document, "vehicles": {}}, document.Document) == []
    for index in [0, *scenario.distinct_followers()]:
        assert departures(scenario.vehicles[index], document.Vehicle) == []


def test_a_missing_an_unknown_and_a_mistyped_key_are_each_found():
    found = departures({"start": "now", "until": 1.0}, document.Window)
    assert found == [".end is missing", ".start is 'now'", ".until is not declared"]
