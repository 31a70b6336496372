"""The key `powertrain`: what a vehicle's work at the wheels costs in fuel or electricity.

    energy taken = traction / efficiency + idle·time − regeneration·braking

That is a Willans line. The defaults are illustrative, and fitted to no measurement.
"""

import math
from typing import Annotated, Literal, NamedTuple, TypedDict

from platoon_nodes.core.keys import Default, Number, Of, Share, forms_of

JOULES_PER_KWH = 3.6e6


class PowertrainKeys(TypedDict, total=False):
    """What is None is that of its type."""

    type: Literal["diesel", "petrol", "electric"]
    efficiency: Annotated[float | None, Number(0.01, 1)]
    idle: Annotated[float | None, Number(0, 1e9, "W")]
    regeneration: Annotated[Share, Default(0.7), Of("electric")]
    energy_density: Annotated[float | None, Number(1e5, 1e9, "J/L"), Of("diesel", "petrol")]


class Powertrain(NamedTuple):
    """A vehicle's, with every figure."""

    efficiency: float  # of each further joule, from the tank or the battery to the wheels
    idle: float  # W that it takes whatever it does
    regeneration: float  # the share of the braking that gets back to the battery
    joules_per_unit: float  # of a litre or a kWh
    is_electric: bool


# For each type: its efficiency, its idle power in W/√kg, and the joules in its unit. So a diesel
# idles on 0.6 L/h in a car of 1.5 t, and on 2.4 L/h in a truck of 25 t.
_TYPES = {
    "diesel": (0.42, 150.0, 35.8e6),
    "petrol": (0.35, 150.0, 32.0e6),
    "electric": (0.85, 15.0, JOULES_PER_KWH),
}
_FORMS = forms_of(PowertrainKeys)


def check_powertrain(value: object) -> PowertrainKeys:
    """Take a type's name or a block, and give the block."""
    return _FORMS({"type": value} if isinstance(value, str) else value)


def powertrain(keys: PowertrainKeys, mass: float) -> Powertrain:
    """The figures of a checked block, for a vehicle of this mass in kg."""
    efficiency, idle, joules = _TYPES[keys["type"]]
    return Powertrain(
        keys["efficiency"] or efficiency,
        idle * math.sqrt(mass) if keys["idle"] is None else keys["idle"],
        keys.get("regeneration", 0.0),
        keys.get("energy_density") or joules,
        keys["type"] == "electric",
    )
