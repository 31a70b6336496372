"""Whether a run is compiled, and what its summary says where it cannot be."""

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.engine.road import CompiledRoadStepper, PlainRoadStepper
from platoon_nodes.engine.steppers import CompiledStepper, PlainStepper
from platoon_nodes.onboard.control.function_law import NotCompiled
from platoon_nodes.scenario.paths import plugin_blocks
from platoon_nodes.scenario.scenario import Scenario


def names_a_class(scenario: Scenario) -> bool:
    found = scenario.column(lambda vehicle: any("class" in x for _, x in plugin_blocks(vehicle)))
    return bool(found[1:].any())


def stepper_for(
    scenario: Scenario, compiled: bool, threads: int, *, keeps_copies: bool = True
) -> tuple[CompiledStepper | PlainStepper, list[str]]:
    """With notes for the summary."""
    plain, fast = PlainStepper, CompiledStepper
    if scenario.uses_traffic:
        plain, fast = PlainRoadStepper, CompiledRoadStepper
    if scenario.uses_plugins and names_a_class(scenario):
        note = "The scenario names a Python class, so batch ran uncompiled."
        return plain(scenario), [note]
    if not compiled:
        return plain(scenario), []
    try:
        if scenario.uses_plugins:
            _require_numba()
        return fast(scenario, threads, keeps_copies=keeps_copies), []
    except NotCompiled as why:
        return plain(scenario), [f"Batch ran uncompiled, since {why}."]


def _require_numba() -> None:
    try:
        require("numba", purpose="compiling a law")
    except InputError as error:
        raise NotCompiled(str(error)) from None
