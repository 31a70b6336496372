"""What beacons take off the safe gaps, and how old the scenario's radio lets them get."""

import math
from dataclasses import dataclass
from typing import TypedDict

import numpy as np

from platoon_nodes.analysis.certificate.beacon_age import age_from_ahead
from platoon_nodes.analysis.certificate.pairs import Pairs
from platoon_nodes.core.rounding import finite
from platoon_nodes.core.time import to_ns
from platoon_nodes.scenario.scenario import Scenario

_AGES = (0.05, 0.1, 0.2, 0.5)  # s, that are shown beside the scenario's own


class _AtAge(TypedDict):
    age: float
    safe_gaps: list[float | None]


class RadioFigures(TypedDict):
    """A `RadioCredit` as JSON, with None where no gap is safe."""

    beacon_age: float
    kept_age: float | None
    kept_age_source: str | None
    too_old_for: list[int]
    by_age: list[_AtAge]
    by_radar_alone: list[float | None]


@dataclass(frozen=True)
class RadioCredit:
    """Gaps are in m, from follower 1 on, and infinite where none is safe. Ages are in s."""

    beacon_age: float  # the least that any shield states
    kept_age: float | None  # of beacons from the vehicle ahead, outages aside; None if unknown
    kept_age_source: str | None  # "network" or "seed"
    too_old_for: list[int]  # the followers whose own `beacon_age` the radio does not keep to
    by_age: dict[float, np.ndarray]
    by_radar_alone: np.ndarray

    def to_json(self) -> RadioFigures:
        """The `radio` of a certificate."""

        def listed(gaps: np.ndarray) -> list[float | None]:
            return [finite(gap) for gap in gaps.tolist()]

        return {
            "beacon_age": self.beacon_age,
            "kept_age": self.kept_age,
            "kept_age_source": self.kept_age_source,
            "too_old_for": self.too_old_for,
            "by_age": [{"age": age, "safe_gaps": listed(x)} for age, x in self.by_age.items()],
            "by_radar_alone": listed(self.by_radar_alone),
        }


def radio_credit(scenario: Scenario, pairs: Pairs) -> RadioCredit | None:
    """None where no shield uses beacons. A scenario that can lose them is run once."""
    gaps = pairs.gaps
    stated = gaps.spread([gaps.settings(index)["shield.beacon_age"] for index in gaps.followers])
    listeners = (np.flatnonzero(np.isfinite(stated[: scenario.own_count])) + 1).tolist()
    if not listeners:
        return None
    kept, source = age_from_ahead(scenario, listeners)
    least, oldest = float(stated.min()), max(kept.values(), default=None)
    ages = sorted({*_AGES, least, least if oldest is None else oldest})
    return RadioCredit(
        least,
        oldest,
        source,
        [index for index, age in kept.items() if to_ns(age) > to_ns(stated[index - 1])],
        {age: pairs.at_top_speed(age) for age in ages},
        pairs.at_top_speed(math.inf),
    )
