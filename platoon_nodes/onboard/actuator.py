"""What a vehicle knows of how its commands act: through a lag, and at a limited jerk."""

import math
from typing import Annotated, TypedDict

import numpy as np

from platoon_nodes.core.columns import Column, Columns, shared
from platoon_nodes.core.keys import Acceleration, Default, Number, positive
from platoon_nodes.core.settings import Many

CommandLimits = TypedDict(
    "CommandLimits",
    {
        "min_acceleration": Annotated[float, Number(high=0, unit="m/s²"), Default(-math.inf)]
        | Many,
        "max_acceleration": Annotated[Acceleration, Default(math.inf)] | Many,
        "jerk_limit": Annotated[float, positive("m/s³"), Default(math.inf)] | Many,
    },
)


def lag_columns(lag: Column, period: float) -> Columns:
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
