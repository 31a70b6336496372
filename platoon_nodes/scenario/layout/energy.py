"""Each vehicle's powertrain, as the columns of `Energy`."""

from typing import NamedTuple

import numpy as np

from platoon_nodes.core.columns import Columns
from platoon_nodes.scenario.layout.slipstream import drag_alone
from platoon_nodes.scenario.powertrain import Powertrain, powertrain
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle

_NONE = Powertrain(1.0, 0.0, 0.0, 1.0, False)


class Powertrains(NamedTuple):
    """Whether each vehicle has one, and then the fields of `Powertrain`, from the leader on."""

    is_stated: np.ndarray
    efficiency: np.ndarray
    idle: np.ndarray
    regeneration: np.ndarray
    joules_per_unit: np.ndarray
    is_electric: np.ndarray


def powertrains(scenario: Scenario) -> Powertrains:
    """Those of a scenario's vehicles."""

    def figures(vehicle: Vehicle) -> tuple[float, ...]:
        keys = vehicle["powertrain"]
        return keys is not None, *(powertrain(keys, vehicle["mass"]) if keys else _NONE)

    found = Powertrains(*scenario.column(figures).T)
    return found._replace(is_stated=found.is_stated > 0, is_electric=found.is_electric > 0)


def energy_columns(scenario: Scenario) -> Columns:
    """The columns of `Energy`."""
    if not scenario.uses_powertrains:
        return {}
    stated = powertrains(scenario)
    return {
        "is_used": True,
        "in_lane": True,
        "drag_alone": drag_alone(scenario),
        "efficiency": stated.efficiency,
        "regeneration": stated.regeneration,
    }
