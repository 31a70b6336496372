"""Each follower's shield, behind every vehicle that it may come to follow."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import cache

import numpy as np

from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps, rounded_up
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.traffic_plan import may_follow, traffic_plan


class Pairs:
    """Every safe gap of a certificate is the greatest over these.

    A follower in `of` stands for those behind it, up to the next one there. It has no pair where
    no gap is safe behind some vehicle. Like pairs are one object.
    """

    def __init__(self, scenario: Scenario, gaps: SafeGaps) -> None:
        self._scenario, self.gaps = scenario, gaps
        self.of: dict[int, tuple[SafeGap, ...]] = {}
        if not scenario.uses_traffic:
            self.of = {i: () if i in gaps.obstacles else (gaps.of(i),) for i in gaps.followers}
            return
        entries = EntryGaps(scenario, gaps)
        for index, those in sorted(may_follow(traffic_plan(scenario)).items()):
            aheads = {entries.kind_ahead(one): one for one in sorted(those)}.values()
            kind = gaps.followers[bisect_right(gaps.followers, index) - 1]
            is_safe = kind not in gaps.obstacles and all(entries.can_stop(x, index) for x in aheads)
            self.of[index] = tuple(entries.of(x, index, is_blind=False) for x in aheads if is_safe)

    def greatest(self, gap_of: Callable[[SafeGap], float]) -> np.ndarray:
        """In m, for each follower from 1 on. It is infinite where none is safe."""
        known = cache(gap_of)
        found = [rounded_up(max(map(known, pairs), default=math.inf)) for pairs in self.of.values()]
        return self._scenario.spread(found, list(self.of))[: self._scenario.own_count]

    def at_top_speed(self, beacon_age: float | None = None) -> np.ndarray:
        """The safe gaps. `beacon_age` is as for `SafeGap.at`."""
        return self.greatest(lambda pair: pair.at(self.gaps.top_speed, beacon_age=beacon_age))

    def platoon_mean(self, gaps: np.ndarray) -> float:
        """The mean of gaps from `greatest`, without those of strangers."""
        return float(gaps[self._scenario.is_member[1 : len(gaps) + 1]].mean())
