"""The safe gap in a sweep's table."""

import math

import numpy as np

from platoon_nodes.core.rounding import finite
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import is_unaided_person


def safe_gap_column(scenario: Scenario) -> dict[str, float | None]:
    """The greatest of `certify`'s safe gaps, or None where a vehicle has none.

    There is no column without braking limits. People who drive unaided are left out.
    """
    if np.isinf(scenario.column(braking_limit)[1 : scenario.own_count + 1]).all():
        return {}
    from platoon_nodes.analysis.certificate.stopping import stopping

    gaps, is_person = (
        stopping(scenario).safe_gaps,
        scenario.column(is_unaided_person)[1 : scenario.own_count + 1],
    )
    most = math.inf if gaps is None or is_person.all() else float(gaps[~is_person].max())
    return {"safe_gap": finite(most)}
