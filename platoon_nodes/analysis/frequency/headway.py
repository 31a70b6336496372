"""The least time headway at which waves do not grow."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from platoon_nodes.analysis.frequency.model import Model
from platoon_nodes.analysis.frequency.response import NO_GROWTH, respond
from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.control.laws import LAWS, USERS_LAW
from platoon_nodes.onboard.control.plugins import load_function
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.variants import drivers_of_own_law, with_constants, with_keys

LONGEST = 10.0  # s
_LADDER = (0.05, 0.1, 0.2, 0.3, 0.45, 0.7, 1.0, 1.5, 2.0, 3.0, 4.5, 7.0, LONGEST)
_PRECISION = 1e-3


def has_headway(scenario: Scenario) -> bool:
    """Whether the law has a headway to vary. A user's law must have it among its parameters."""
    law = scenario.document["platoon"]["controller"]
    given = load_function(law).constants if "function" in law else law.get("parameters", ())
    is_varied = law["type"] != USERS_LAW or "headway" in given
    return law.get("headway") is not None and is_varied and bool(drivers_of_own_law(scenario))


def least_headway(model: Model) -> float | None:
    """The least headway in s for the platoon's own law; None where none up to LONGEST will do."""
    cruise = model.cruise
    law = cruise.document["platoon"]["controller"]
    drivers = drivers_of_own_law(cruise)
    hops = np.array([index for index in drivers if index > 1] or drivers) - 1

    def calms(headway: float) -> bool:
        changes: dict[str, Any] = {"headway": headway}
        if law["type"] == USERS_LAW:
            changes["parameters"] = {"headway": headway}
        try:
            response = respond(model.with_laws(with_constants(cruise, changes)))
        except InputError:
            return False
        gain = max(response.hop[hops].max(), response.inner[hops].max())
        return response.is_stable and gain <= NO_GROWTH

    known = LAWS[law["type"]].constants.get("headway")
    low = known.low if known else 1e-3
    if calms(low):
        return low
    for high in sorted({*_LADDER, min(law["headway"], LONGEST)}):
        if calms(high):
            while high - low > _PRECISION * max(high, 0.1):
                middle = (low + high) / 2
                low, high = (low, middle) if calms(middle) else (middle, high)
            return math.ceil(high * 1e4) / 1e4
        low = high
    return None


def headways_by_delay(model: Model, delays: Sequence[float]) -> list[float | None]:
    """The least headway with each of these in place of `network.delay`."""
    cruise = model.cruise
    own = cruise.step_at(cruise.common_link["delay"])
    if not any(follower.ages for follower in model.followers):
        return [least_headway(model)] * len(delays)
    return [least_headway(model.with_delay(cruise.step_at(delay) - own)) for delay in delays]


def headways_by_dead_time(model: Model, times: Sequence[float]) -> list[float | None]:
    """The least headway with each of these as every vehicle's `dead_time`."""
    cruises = (with_keys(model.cruise, {"dead_time": time}) for time in times)
    return [least_headway(model.with_vehicles(cruise)) for cruise in cruises]
