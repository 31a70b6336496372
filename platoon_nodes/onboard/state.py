"""Everything that the controllers of a group of vehicles know."""

from typing import TYPE_CHECKING

from platoon_nodes.core.columns import CarriedFloats, CarriedInts, FarParts, Floats, Ints
from platoon_nodes.onboard.control.laws import CONSTANT_NAMES
from platoon_nodes.onboard.control.speed_limit import SpeedLimit
from platoon_nodes.onboard.estimate import Estimate, FarEstimate
from platoon_nodes.onboard.shield.state import Shield
from platoon_nodes.onboard.spacing import Span

COOPERATIVE, FALLBACK, RETURNING = 0, 1, 2
MODES = ("cooperative", "fallback", "returning")
PREDECESSOR_STALE, LEADER_STALE, PREDECESSOR_FELL_BACK, FAR_STALE = 1, 2, 3, 4
CAUSES = (
    "beacons are fresh",
    "the predecessor's beacon is stale",
    "the leader's beacon is stale",
    "the predecessor has fallen back or is held back",
    "a beacon from further ahead is stale",
)


class Constants:
    """A column for each constant in the table of laws."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Floats: ...


Constants.__annotations__ = dict.fromkeys(CONSTANT_NAMES, Floats)


class Safety:
    """The constants and the state of the safety logic."""

    enabled: Ints
    needs_predecessor: Ints
    needs_leader: Ints
    timeout_ns: Ints
    standstill_gap: Floats
    guard_headway: Floats
    guard_gain: Floats
    guard_gap_gain: Floats
    guard_deceleration: Floats
    fallback_headway: Floats
    fallback_gap_gain: Floats
    opening_speed: Floats
    blend_time: Floats
    catch_up_speed: Floats
    catch_up_gain: Floats

    mode: CarriedInts
    trust: CarriedFloats  # the law's share of the command, from 0 in fallback to 1
    # The fallback aims at standstill_gap + headway·speed + surplus, from the gap that it found.
    headway: CarriedFloats
    surplus: CarriedFloats
    cause: Ints
    guarded: Ints
    guarded_steps: Ints


class Orders:
    """The columns of orders to brake, and of safe stops."""

    list_start: Ints
    list_end: Ints
    stopped_ns: Floats  # from when the world brings the vehicle to a safe stop
    # The speed that the commands so far have still to add, for they act through a lag.
    pending: CarriedFloats
    pending_left: Floats
    pending_gain: Floats
    ease: Floats  # s, over which braking to a speed lets go
    is_active: Ints


class Controllers:
    """The columns of a group's controllers."""

    count: int
    elapsed: float  # s since the last step
    laws: int  # the laws that any vehicle here runs
    uses_estimates: int  # 0 where links are ideal, and the estimates are given whole
    uses_drivers: int
    uses_safety: int
    uses_orders: int
    uses_flags: int  # 0 where no vehicle heeds them
    uses_jerk_limit: int
    uses_speed_limit: int

    # The vehicle's own sensors.
    position: Floats
    speed: Floats
    gap: Floats
    relative_speed: Floats
    radar_age_ns: Floats  # of the reading that those two come from
    acceleration: Floats  # the mean over the last period
    previous_speed: CarriedFloats
    # For its beacon: the same two, but never as a manoeuvre's view shifts them.
    measured_acceleration: Floats
    measured_speed: CarriedFloats

    predecessor: Estimate
    follower: Estimate
    leader: Estimate
    far: FarParts[FarEstimate]
    far_count: int
    to_leader: Span
    to_follower: Span

    number: Ints
    law: Ints
    spacing: Floats
    keeps: Ints  # its gap: BY_SPACING, BY_HEADWAY or BY_DRIVER
    length_ahead: Floats
    constants: Constants
    hears_leader_apart: Ints  # and not already as its predecessor
    has_follower: Floats
    follower_weight: Floats  # 1, or 0 where there is no follower or its beacon is stale

    safety: Safety
    orders: Orders
    shield: Shield
    speed_limit: SpeedLimit
    min_acceleration: Floats
    max_acceleration: Floats
    jerk_limit: Floats
    other_pulls: Floats  # the terms of the law `linear` for its follower and its far links
    wish: Floats  # the command before the limits
    command: CarriedFloats
    flag: CarriedFloats  # for its beacon; see `flag.py`
