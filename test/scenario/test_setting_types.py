"""What mypy is told of settings is true of those that scenarios give."""

from typing import get_args, get_origin

import numpy as np
import pytest

from platoon_nodes.core.keys import split
from platoon_nodes.core.settings import Many
from platoon_nodes.rig.ros.parameters import PARAMETERS
from platoon_nodes.scenario.layout.columns import vehicle_settings
from platoon_nodes.scenario.layout.controllers import Settings, settings_of
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.load import load_scenario


@pytest.mark.parametrize("name", ["default", "emergency_trucks", "hilly_trucks", "manoeuvres"])
def test_each_setting_has_its_declared_type(name):
    scenario = load_scenario(name)
    settings = vehicle_settings(scenario, geometry(scenario))
    assert Settings.__required_keys__ <= settings.keys() <= PARAMETERS.keys()
    own = settings_of(settings, 1)
    for key in settings.keys() & Settings.__annotations__.keys():
        hint = Settings.__annotations__[key]
        kind = get_origin(split(hint)[0]) or split(hint)[0]
        assert Many in get_args(hint) or not isinstance(settings[key], np.ndarray), key
        assert isinstance(own[key], (int, float) if kind is float else kind), key
