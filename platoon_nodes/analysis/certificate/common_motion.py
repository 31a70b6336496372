"""The motion that the leader gives every follower alike (docs/proof.md, step 7).

It cancels in every gap but the first. So errors are measured from a reference vehicle, which hears
the leader perfectly and has no neighbours, and the same proof bounds what is left.
"""

from dataclasses import replace

import numpy as np

from platoon_nodes.analysis.certificate.bound_map import Inputs, Timing, between_steps
from platoon_nodes.analysis.certificate.fleet import Fleet, Kind
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.certificate.leader_bounds import Leader
from platoon_nodes.analysis.certificate.small_gain import envelope


def _reference(kind: Kind) -> Kind:
    return replace(kind, gains=Gains(0.0, kind.gains.kp0, kind.gains.kv0, 0.0, 0.0, 0.0))


def moves_all_alike(fleet: Fleet) -> bool:
    return len({_reference(kind) for kind in fleet.kinds}) == 1


def from_common_motion(
    fleet: Fleet, timing: Timing, leader: Leader, inputs: Inputs
) -> np.ndarray | None:
    """By kind, the greatest distance from the reference's motion, between the steps too."""
    led = Inputs(leader_acceleration=inputs.leader_acceleration, leader_stray=inputs.leader_stray)
    common = envelope(Fleet([_reference(fleet.kinds[0])]), timing, led)
    if common is None:
        return None
    # An old beacon now mispredicts the reference's motion, as well as the leader's.
    top_speed = leader.top_speed + common.speed + between_steps(common.command, led, timing)[1]
    position_drift, speed_drift = timing.drift(common.command, top_speed)
    rest = replace(
        inputs,
        leader_acceleration=0.0,
        leader_stray=0.0,
        position_drift=max(inputs.position_drift, float(position_drift[0])),
        speed_drift=max(inputs.speed_drift, float(speed_drift[0])),
    )
    # Seen from the reference, the leader has the reference's error with the other sign.
    found = envelope(fleet, timing, rest, leader=common.bounds[0])
    return None if found is None else found.position + between_steps(found.command, rest, timing)[0]
