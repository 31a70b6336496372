"""The least time headway at which waves do not grow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from platoon_nodes.analysis.frequency.model import Model
from platoon_nodes.analysis.frequency.response import NO_GROWTH, respond, respond_in_case
from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.control.laws import LAWS, USERS_LAW
from platoon_nodes.onboard.control.plugins import load_function
from platoon_nodes.onboard.topology import AHEAD, AT_THE_FRONT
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


def _grows_at(model: Model, row: int) -> bool:
    """Whether one follower, judged without the rest, is seen to let a wave grow.

    That takes a platoon in which each hears only its predecessor and the leader.
    """
    if not row or any(set(x.offsets) - {AHEAD, AT_THE_FRONT} for x in model.followers):
        return False
    pairs = (replace(x, followers=x.followers[row - 1 : row + 1]) for x in model.cases().values())
    return any(respond_in_case(pair).peak_inner_gain > NO_GROWTH for pair in pairs)


def least_headway(model: Model) -> float | None:
    """The least headway in s for the platoon's own law; None where none up to LONGEST will do."""
    cruise = model.cruise
    law = cruise.document["platoon"]["controller"]
    drivers = drivers_of_own_law(cruise)
    hops = np.array([index for index in drivers if index > 1] or drivers) - 1
    suspect = 0  # the row in which a wave grew most at the last try

    def calms(headway: float) -> bool:
        nonlocal suspect
        changes: dict[str, object] = {"headway": headway}
        if law["type"] == USERS_LAW:
            changes["parameters"] = {"headway": headway}
        try:
            tried = model.with_laws(with_constants(cruise, changes))
            if _grows_at(tried, suspect):
                return False
            response = respond(tried)
        except InputError:
            return False
        inner = response.inner[hops].max(axis=1)
        if inner.max() > NO_GROWTH:
            suspect = int(hops[inner.argmax()])
        gain = max(response.hop[hops].max(), inner.max())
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


def least_headways(model: Model, times: Sequence[float]) -> Iterator[float | None]:
    """The platoon's own; with each time as `network.delay`; then with each as every `dead_time`."""
    cruise = model.cruise
    yield (own := least_headway(model))
    for time in times:
        later = cruise.step_at(time) - cruise.step_at(cruise.common_link["delay"])
        is_changed = later and any(follower.ages for follower in model.followers)
        yield least_headway(model.with_delay(later)) if is_changed else own
    for time in times:
        yield least_headway(model.with_vehicles(with_keys(cruise, {"dead_time": time})))
