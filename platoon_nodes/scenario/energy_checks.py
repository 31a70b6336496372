"""What keeps a scenario's `slipstream` or `powertrain` from giving a figure that can be trusted."""

from collections.abc import Iterator

import numpy as np

from platoon_nodes.core.keys import Invalid
from platoon_nodes.core.text import abridged
from platoon_nodes.scenario.scenario import Scenario


def _about(chosen: np.ndarray, text: str) -> Iterator[str]:
    """The text, with `{}` for the first of the chosen vehicles, if there is one."""
    if numbers := np.flatnonzero(chosen).tolist():
        yield text.format(f"vehicle {abridged(numbers, 1)}")


def check_energy(scenario: Scenario) -> Iterator[str]:
    """Raise for a check that nothing can meet, and give a note for each figure that is left out."""
    for check in (check for check in scenario.checks if check.name == "saving"):
        if not scenario.uses_powertrains:
            raise Invalid("this needs platoon.powertrain, such as diesel", ["expect", "saving"])
        if check.limit >= 1:
            raise Invalid("expected a share under 1, so 5% is 0.05", ["expect", "saving"])
    if not (scenario.uses_powertrains or scenario.uses_slipstream):
        return
    has_curves, is_car, is_stated, has_drag, has_rolling, is_plant = scenario.column(
        lambda v: [
            v["slipstream"] is not None,
            v["slipstream"] == "car",
            v["powertrain"] is not None,
            v["drag"] > 0,
            v["rolling_resistance"] > 0,
            v["external"] == "plant",
        ]
    ).T
    is_moved = scenario.is_member & (is_plant | ~scenario.moves_by_model)
    is_simulated = scenario.is_member & ~is_moved
    yield from _about(
        is_moved & (has_curves | is_stated),
        "Something else moves {}, so `slipstream` and `powertrain` are unused there, and the "
        "platoon has no saving.",
    )
    yield from _about(
        is_simulated & ~has_drag & (has_curves | is_stated),
        "With no `drag` for {}, there is no slipstream, fuel or saving there. It is about 3.6 kg/m "
        "for a truck, and 0.4 for a car.",
    )
    yield from _about(
        is_simulated & has_drag & is_stated & ~has_rolling,
        "With no `rolling_resistance` for {}, the fuel is too low and the saving too high. It is "
        "about 0.006 for a truck, and 0.01 for a car.",
    )
    if scenario.uses_powertrains:
        yield from _about(
            is_simulated & ~is_stated, "With no `powertrain` for {}, the platoon has no saving."
        )
    if is_car.any():
        yield "`slipstream: car` rests on one published gap, 5 m, and is rough at any other."
