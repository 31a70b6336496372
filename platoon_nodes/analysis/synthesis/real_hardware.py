"""Designed gains on `brakes` and `radar`, which the design's own model does not have."""

from platoon_nodes.analysis.frequency.cruise import cruise_speed, cruising
from platoon_nodes.analysis.frequency.hardware import has_brakes
from platoon_nodes.analysis.frequency.model import linearise
from platoon_nodes.analysis.frequency.response import respond
from platoon_nodes.analysis.synthesis.refusals import Infeasible
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.rounding import at_most
from platoon_nodes.scenario.scenario import Scenario


def check_on_hardware(designed: Scenario) -> list[str]:
    """Refuse gains that those keys make unstable in cruise, and note that nothing is proved."""
    has_radar = designed.column(lambda vehicle: any((vehicle["radar"] or {}).values()))[1:]
    used = {"`brakes`": has_brakes(designed).any(), "`radar`": has_radar.any()}
    if not (keys := " and ".join(key for key, is_used in used.items() if is_used)):
        return []
    blind = f"design does not see {keys}: it takes the drive's lag and dead time, and a fresh radar"
    try:
        response = respond(linearise(cruising(designed, cruise_speed(designed))))
    except InputError as error:
        return [f"The {blind}. The gains were not judged with {keys}: {error}."]
    if not response.is_stable:
        raise Infeasible(
            f"the {blind}, and with {keys} its gains are not stable. Use `platoon tune`, which "
            "allows for them"
        )
    return [
        f"The {blind}. With {keys} the gains are stable in cruise, at a peak sensitivity of "
        f"{at_most(float(response.sensitivity.max()), 3)}; that is no proof. `platoon tune` allows "
        "for them."
    ]
