"""A vehicle's FMU, checked against the file's own description of itself."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from platoon_nodes.core.errors import require, suggest
from platoon_nodes.core.keys import Invalid, Number, at, flag, text, whole
from platoon_nodes.core.text import abridged
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import FmuKeys, fmu_keys
from platoon_nodes.tables.units import Quantity, find_unit
from platoon_nodes.world.motion.fmu import Fmu, FmuFailure, Port
from platoon_nodes.world.motion.python_dynamics import settling_steps

if TYPE_CHECKING:
    from fmpy.model_description import ModelDescription, ScalarVariable

_REAL = ("Real", "Float64", "Float32")
# Each key that names a variable: what kind of variable that is, and what it holds.
_PORTS = {
    "command": ("input", Quantity.ACCELERATION),
    "speed": ("output", Quantity.SPEED),
    "position": ("output", Quantity.DISTANCE),
    "disturbance": ("input", Quantity.ACCELERATION),
    "start_speed": ("parameter", Quantity.SPEED),
}
_MOST_LISTED = 40
_SAME_SPEED = 1e-3  # m/s


def _describe(path: Path) -> "ModelDescription":
    fmpy = require("fmpy", extra="fmu", purpose="a vehicle that an FMU moves")
    try:
        # Many tools' files depart from the schema in ways that do no harm.
        description = fmpy.read_model_description(str(path), validate=False)
        platforms = fmpy.supported_platforms(str(path))
    except Exception as error:  # FMPy raises no narrower kind
        raise Invalid(f"{path.name} cannot be read as an FMU: {error}") from None
    if description.fmiVersion.startswith("1") or description.coSimulation is None:
        raise Invalid(f"{path.name} is not for co-simulation by FMI 2 or 3; export it as that")
    if fmpy.platform not in platforms:
        raise Invalid(
            f"{path.name} has no binary for {fmpy.platform}, only "
            f"{', '.join(platforms) or 'a description'}; export it for this system, or compile its "
            "c-code with `fmpy compile`"
        )
    return description


def _check_period(description: "ModelDescription", period: float) -> None:
    """A solver with a fixed step would give the state of an earlier time."""
    unit, advised = description.coSimulation, description.defaultExperiment
    step = float(unit.fixedInternalStepSize or 0)
    if not (step or unit.canHandleVariableCommunicationStepSize):
        step = float(getattr(advised, "stepSize", None) or 0)
    if step > 0 and abs(period / step - max(round(period / step), 1)) > 1e-6:
        raise Invalid(
            f"it makes steps of {step:g} s, so the period must be a multiple of that, and not "
            f"{period:g} s"
        )


def _serves_as(variable: "ScalarVariable", role: str) -> bool:
    if role == "parameter":  # anything whose first value can be set
        is_given = variable.initial in ("exact", "approx") and variable.variability != "constant"
        return is_given or variable.causality == "input"
    return variable.causality in (("input",) if role == "input" else ("output", "local"))


def _find(description: "ModelDescription", name: str, role: str) -> "ScalarVariable":
    variables = sorted(description.modelVariables, key=lambda x: x.causality != role)
    fitting = {x.name: x for x in variables if _serves_as(x, role) and not x.dimensions}
    if name in fitting:
        return fitting[name]
    names = list(fitting)
    listed = abridged(names, _MOST_LISTED) or "none"
    if len(names) > _MOST_LISTED and (near := suggest(name, names)).endswith("?"):
        listed += f"; {near}"
    raise Invalid(f"the FMU has no {role} {name!r}; it has {listed}")


def _port(variable: "ScalarVariable", quantity: Quantity) -> Port:
    """A variable with no unit is taken to be in SI."""
    if variable.type not in _REAL:
        raise Invalid(f"expected a real number, and {variable.name} is of type {variable.type}")
    size = 1.0
    if name := variable.unit or getattr(variable.declaredType, "unit", None):
        if (unit := find_unit(name)) is None or unit.quantity != quantity:
            raise Invalid(f"{variable.name} is in {name}, and must be {quantity.value}")
        size = float(unit.size)
    return Port(variable.valueReference, variable.type, size)


def _checked(variable: "ScalarVariable", value: object) -> object:
    low, high = float(variable.min or -1e300), float(variable.max or 1e300)
    if variable.type in _REAL:
        return Number(low, high)(value)
    others = {"Boolean": flag, "String": text}
    is_unsigned = variable.type.startswith("UInt")
    whole_number = whole(int(max(low, 0 if is_unsigned else -(2**31))), int(min(high, 2**31 - 1)))
    return others.get(variable.type, whole_number)(value)


def start_fmu(keys: FmuKeys, speed: float, period: float, held: float = 0.0) -> Fmu:
    """An instance at t = 0, at this speed and long under the command `held`. Raises Invalid."""
    with at("fmu"):
        description = _describe(path := Path(keys["fmu"]))
        _check_period(description, period)
    ports, starts, variables = {}, {}, {}
    for key, (role, quantity) in _PORTS.items():
        if name := keys.get(key):
            with at(key):
                variables[key] = _find(description, str(name), role)
                ports[key] = _port(variables[key], quantity)
    if ports["command"] == ports.get("disturbance"):
        raise Invalid("expected another input than the command's", ["disturbance"])
    for name, value in keys["parameters"].items():
        with at("parameters", name):
            starts[name] = _checked(_find(description, name, "parameter"), value)
    key = "start_speed" if keys["start_speed"] else "speed"
    if _serves_as(variables[key], "parameter"):
        starts[variables[key].name] = speed / ports[key].size
    steps = settling_steps(held, period)
    try:
        fmu = Fmu(path, description, ports, starts, steps.start * period)
        if not abs(fmu.speed - speed) <= _SAME_SPEED:
            fmu.close()
            raise Invalid(
                f"{path.name} starts at {fmu.speed:g} m/s, and the vehicle at {speed:g} m/s; "
                "`start_speed` must name the parameter that sets its first speed",
                ["start_speed"],
            )
        fmu.hold(steps, period, held)
    except FmuFailure as error:
        raise Invalid(f"{path.name} cannot be started: {error}", ["fmu"]) from None
    return fmu


def undisturbed(scenario: Scenario) -> list[int]:
    """The followers that an FMU moves which has no input for disturbances."""
    is_deaf = scenario.column(lambda v: bool((keys := fmu_keys(v)) and not keys["disturbance"]))
    return (is_deaf[1:].nonzero()[0] + 1).tolist()


def check_fmus(scenario: Scenario) -> Iterator[str]:
    """Raise for a hill that an FMU cannot feel, and give a note for a disturbance."""
    if not scenario.uses_plugins:
        return
    deaf = [index for index in undisturbed(scenario) if index not in scenario.plants]
    if deaf and not scenario.road.is_flat:
        raise Invalid(
            f"the FMU that moves vehicle {deaf[0]} would feel no hill; name its input for an "
            "outside acceleration in dynamics.disturbance",
            ["road", "grade"],
        )
    bounds = scenario.disturbances.bound()
    if pushed := [index for index in deaf if bounds[index]]:
        yield (
            f"No disturbance acts on a vehicle that an FMU moves, such as vehicle {pushed[0]}, "
            "unless dynamics.disturbance names an input for it."
        )
