"""Gains beside a fleet's real neighbours, which may stray further than a vehicle's like would."""

from dataclasses import replace

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import OWN
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.certificate.small_gain import envelope
from platoon_nodes.analysis.certificate.vehicle_bounds import fleet_of
from platoon_nodes.analysis.synthesis.budget import RESERVE, Requirements
from platoon_nodes.analysis.synthesis.options import GainBounds
from platoon_nodes.analysis.synthesis.requirements import Groups
from platoon_nodes.scenario.scenario import Scenario

_WEAKER = 0.8


def crowded(designed: Scenario, groups: Groups) -> list[Requirements]:
    """The groups that their neighbours may drive to a limit. `groups` must have every follower."""
    fleet, first = fleet_of(designed), next(iter(groups))
    kinds = {needs: fleet.labels[vehicles[0] - 1] for needs, vehicles in groups.items()}
    sizes = np.zeros((len(fleet.kinds), len(OWN)))
    for needs, kind in kinds.items():
        sizes[kind] = np.maximum(sizes[kind], [getattr(needs.inputs, name) for name in OWN])
    inputs = replace(first.inputs, **dict(zip(OWN, sizes.T, strict=True)))  # type: ignore[arg-type]
    if not (found := envelope(fleet, first.timing, inputs)):
        return []
    shares = {x: x.limit_shares(RESERVE * found.bounds[[kind]]) for x, kind in kinds.items()}
    return [needs for needs in groups if any(x > 1 for x in shares[needs].values())]


def weakened(gains: Gains, bounds: GainBounds) -> Gains:
    """With less coupling. The damping that the neighbours gave comes from the leader instead."""
    kv = max(_WEAKER * gains.kv, bounds.kv[0])
    kv0 = gains.kv0 + (1 + gains.epsilon) * (gains.kv - kv)
    return bounds.rounded(replace(gains, kv0=kv0, kv=kv, kp2=_WEAKER * gains.kp2))
