"""What a vehicle knows of how its commands act: through a lag, and at a limited jerk."""

from typing import Any

import numpy as np

from platoon_nodes.core.columns import Columns, shared


def lag_columns(lag: Any, period: float) -> Columns:
    """What a unit of drive above the demand leaves after one period, in each state."""
    with np.errstate(divide="ignore", over="ignore"):
        lost = -np.expm1(-period / np.asarray(lag, float))
    return {
        "drive_left": 1.0 - lost,
        "speed_left": lag * lost,
        "distance_left": lag * (period - lag * lost),
    }


@shared
def limit_jerk(wish: float, held: float, change: float) -> float:
    """The wish, within `change` of the command that is held."""
    return min(max(wish, held - change), held + change)
