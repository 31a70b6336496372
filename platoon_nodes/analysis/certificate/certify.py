"""What can be proved about a scenario: the paper's condition, the small-gain bounds, the shield."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TypedDict, cast

import numpy as np

from platoon_nodes.analysis.certificate import coverage
from platoon_nodes.analysis.certificate.arrangement import Arrangement, ArrangementFigures
from platoon_nodes.analysis.certificate.beacon_age import BeaconAge, beacon_age
from platoon_nodes.analysis.certificate.contraction import Contraction, contraction
from platoon_nodes.analysis.certificate.fleet import Fleet
from platoon_nodes.analysis.certificate.idle_limits import (
    Limits,
    idle_gap,
    may_act,
    speed_room,
)
from platoon_nodes.analysis.certificate.imperfections import protocol_noise_conditions
from platoon_nodes.analysis.certificate.leader_bounds import (
    LeaderBounds,
    leader_inputs,
    leader_of,
    timing_of,
)
from platoon_nodes.analysis.certificate.radio_credit import RadioCredit, RadioFigures
from platoon_nodes.analysis.certificate.route_gaps import RouteFigures, RouteGaps
from platoon_nodes.analysis.certificate.small_gain import SmallGain, small_gain
from platoon_nodes.analysis.certificate.stopping import Stopping, stopping
from platoon_nodes.analysis.certificate.vehicle_bounds import (
    fleet_of,
    followers,
    gains_only,
    own_inputs,
    vehicle_bounds,
    with_rounding,
)
from platoon_nodes.analysis.certificate.whole_platoon import whole_platoon_bounds
from platoon_nodes.core.errors import LARGEST, InputError, check_range
from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.results.result import Result
from platoon_nodes.results.summary import Manoeuvre, Proof, ShieldProof
from platoon_nodes.scenario.air import follows_motion
from platoon_nodes.scenario.layout.safe_gaps import rounded_up
from platoon_nodes.scenario.scenario import Scenario

MOST_KINDS = 2000  # each costs a few milliseconds


class ContractionFigures(TypedDict):
    """A `Contraction` as JSON. Its figures are None where a follower does not run the protocol."""

    holds: bool
    margin: float | None
    c2: float | None
    j_bar: float | None
    k: float | None
    gain: float | None
    vehicle: int | None
    alphas: list[float] | None
    global_margin: float | None
    margin_without_followers: float | None
    failure: str | None


@dataclass(frozen=True)
class Bounds:
    """For this scenario's disturbances, leader and offsets. Sizes hold for every follower."""

    position_bound: float  # m
    speed_bound: float  # m/s
    gap_error_bound: float  # m
    command_bound: float  # m/s²
    min_gap_bound: float  # m; at or below 0, a collision is not ruled out


@dataclass(frozen=True, eq=False, repr=False)
class CertifyResult(Result):
    """What is proved of a scenario. A bound that is not proved is None.

    `certified` does not mean that no gap closes: see `collision_free` and `keeps_gap`. Where
    `conditional_on` is not None, the bounds hold only while that does.
    """

    paper: Contraction | None  # None where a follower does not run the protocol
    wanted_gap: float  # m, that `safe_spacing` keeps
    stopping: Stopping
    # The rest is about the small-gain proof.
    not_covered: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    age: BeaconAge | None = None
    error_gains: SmallGain = field(default_factory=lambda: SmallGain(holds=False))
    bounds: Bounds | None = None
    safe_spacing: float | None = None  # m
    assumed: list[str] = field(default_factory=list)  # stated inputs, and bounds on noise
    needs_this_platoon: bool = False  # and this very profile of the leader
    within_limits: bool | None = None  # of acceleration, speed and power; None if not judged
    shield_may_act: bool = False  # which stands in the way of the bounds
    cut: float = 0.0  # m/s², the most that a limit may take from a command
    withdrawn: list[str] = field(default_factory=list)  # how a run disagreed with either proof
    credit: RadioCredit | None = None  # this and the next two are for the command alone
    along_route: RouteGaps | None = None
    arranged: Arrangement | None = None

    @property
    def proofs(self) -> list[str]:
        """The proofs that hold: "small_gain" bounds the errors, and "shield" the gaps."""
        holding = {"small_gain": self.bounds is not None, "shield": self.stopping.holds}
        return [name for name, holds in holding.items() if holds]

    @property
    def certified(self) -> bool:
        """Whether either proof holds."""
        return bool(self.proofs)

    @property
    def verdict(self) -> str:
        """The word for it: "certified", "not certified" or "not covered"."""
        if self.certified:
            return "certified"
        is_covered = not self.not_covered or (self.stopping.is_used and self.stopping.is_covered)
        return "not certified" if is_covered else "not covered"

    @property
    def bound_reasons(self) -> list[str]:
        """Why no error is bounded."""
        return [*self.not_covered, *self.failures]

    @property
    def reasons(self) -> list[str]:
        """Why nothing is certified."""
        of_shield = self.stopping.reasons if self.stopping.is_used else []
        return [] if self.certified else list(dict.fromkeys([*of_shield, *self.bound_reasons]))

    @property
    def bound_conditions(self) -> list[str]:
        """What the bounds on errors assume, where the scenario does not ensure it."""
        of_links = [self.age.condition] if self.age and self.age.condition else []
        return [*of_links, *self.assumed]

    @property
    def conditional_on(self) -> str | None:
        """All that the proofs which hold assume, where the scenario does not ensure it."""
        of_bounds = self.bound_conditions if self.bounds or not self.stopping.holds else []
        of_shield = self.stopping.conditions if self.stopping.holds else []
        return "; ".join(dict.fromkeys(of_bounds + of_shield)) or None

    @property
    def min_gap_bound(self) -> float | None:
        """The greater of the two proofs', in m."""
        found = [self.bounds.min_gap_bound if self.bounds else None]
        found.append(self.stopping.margin if self.stopping.holds else None)
        return max((bound for bound in found if bound is not None), default=None)

    @property
    def keeps_gap(self) -> bool:
        """Whether every gap is proved to stay above `wanted_gap`."""
        margin = (self.stopping.holds and self.stopping.margin) or -math.inf
        by_bounds = self.bounds is not None and self.bounds.min_gap_bound > self.wanted_gap
        return by_bounds or margin >= self.wanted_gap

    @property
    def collision_free(self) -> bool:
        """Whether every gap is proved to stay above 0."""
        return (self.min_gap_bound or 0.0) > 0

    @property
    def position_bound(self) -> float | None:
        """The most that any follower strays from its place, in m."""
        return self.bounds.position_bound if self.bounds else None

    @property
    def speed_bound(self) -> float | None:
        """The most that any follower's speed differs from the leader's, in m/s."""
        return self.bounds.speed_bound if self.bounds else None

    @property
    def gap_error_bound(self) -> float | None:
        """The most that any gap differs from the wanted one, in m."""
        return self.bounds.gap_error_bound if self.bounds else None

    @property
    def command_bound(self) -> float | None:
        """The most that any follower commands, in m/s²."""
        return self.bounds.command_bound if self.bounds else None

    @property
    def any_length(self) -> bool | None:
        """Whether the bounds hold for any number of such vehicles."""
        return not self.needs_this_platoon if self.bounds else None

    @property
    def clipped_by(self) -> float | None:
        """The most that the bounds allow a limit to cut from a command, in m/s²."""
        return self.cut if self.bounds else None

    @property
    def max_age(self) -> float | None:
        """The age of a beacon up to which the bounds hold, in s."""
        return self.age.limit if self.age else None

    @property
    def max_age_source(self) -> str | None:
        """Where that age comes from."""
        return self.age.source if self.age else None

    @cached_property
    def contraction(self) -> ContractionFigures:
        """The figures of the paper's Corollary 1."""
        found = {
            name: getattr(self.paper, name, None) for name in ContractionFigures.__annotations__
        }
        found["alphas"] = found["alphas"] and list(found["alphas"])
        return cast(ContractionFigures, found | {"holds": bool(found["holds"])})

    @cached_property
    def small_gain(self) -> dict[str, bool | float | None]:
        """The loop gain, and the errors for each m/s² of disturbance."""
        return asdict(self.error_gains)

    @cached_property
    def shield(self) -> ShieldProof:
        """The shield's proof. "safe_gaps" has each follower's, with or without a shield."""
        return self.stopping.to_json()

    @cached_property
    def radio(self) -> RadioFigures | None:
        """The safe gaps against the beacons' age, where a shield uses beacons."""
        return self.credit.to_json() if self.credit else None

    @cached_property
    def route(self) -> RouteFigures | None:
        """The safe gaps along a road whose grade changes, and its worst place."""
        return self.along_route.to_json() if self.along_route else None

    @cached_property
    def arrangement(self) -> ArrangementFigures | None:
        """The order, limits and safe gaps of the scenario that `arrange` wrote."""
        return self.arranged.to_json() if self.arranged else None

    def _json_names(self) -> Iterable[str]:
        given = [name for name in ("radio", "route", "arrangement") if getattr(self, name)]
        return [*Proof.__annotations__, *given]


def certify(
    scenario: Scenario,
    *,
    max_age: float | None = None,
    min_gap: float | None = None,
    disturbance: float | None = None,
    leader_acceleration: float | None = None,
    observed_age: float | None = None,
    manoeuvres: Sequence[Manoeuvre] | None = None,
    controlled: Sequence[int] = (),
) -> CertifyResult:
    """Prove bounds for a scenario, or say what stands in the way.

    Args:
        max_age: the beacon age to prove them for, in s. By default it is the network's own limit,
            or where that has none, the greatest under this seed.
        min_gap: the gap that `safe_spacing` keeps, in m. By default `expect.min_gap`, or 0.
        disturbance: the most on each follower, in m/s², in place of the scenario's own.
        leader_acceleration: likewise for the leader.
        observed_age: the greatest age in a complete run of this scenario. Without it, a scenario
            that can lose beacons is run once to find that age.
        manoeuvres: those of such a run. Without them, a scenario with a cut-in is run once.
        controlled: the vehicles that a program drove in that run, in place of their laws.
    """
    check_range("max_age", max_age, 0, LARGEST)
    check_range("min_gap", min_gap, 0, LARGEST)
    check_range("disturbance", disturbance, 0, LARGEST)
    check_range("leader_acceleration", leader_acceleration, 0, LARGEST)
    expected = [check.limit for check in scenario.checks if check.name == "min_gap"]
    wanted = max([0.0, *expected]) if min_gap is None else min_gap
    reasons = coverage.not_covered(scenario)
    shield = stopping(scenario, disturbance, leader_acceleration, manoeuvres)
    if controlled:
        reasons.insert(0, f"a Python program drove vehicle {controlled[0]}")
    if controlled or scenario.sumo or coverage.other_laws(scenario):
        return CertifyResult(None, wanted, shield, reasons)
    fleet = fleet_of(scenario)
    if len(fleet.kinds) > MOST_KINDS:
        reasons.append(
            f"there are {len(fleet.kinds)} kinds of vehicle, and the limit is {MOST_KINDS}"
        )
    found = CertifyResult(contraction(fleet_of(scenario, gains_only)), wanted, shield, reasons)
    if reasons:
        return found
    try:
        age = beacon_age(scenario, max_age, observed_age)
    except InputError as error:
        return replace(found, not_covered=[f"the beacons' ages are unknown: {error}"])
    gains = small_gain(fleet, timing_of(scenario, age.limit))
    failures = [failure for failure in (gains.failure, age.failure) if failure]
    if gains.failure and gains.loop_gain and age.limit:
        failures[0] += f", with beacons up to {age.limit:g} s old"
    found = replace(found, age=age, error_gains=gains, failures=failures)
    if failures:
        return found
    leader, pushes = leader_of(scenario, leader_acceleration), scenario.disturbances.bound()[1:]
    assumed = protocol_noise_conditions(scenario)
    if disturbance is not None:
        pushes = np.full(scenario.count, disturbance)
        assumed.append(f"no disturbance exceeds {disturbance:g} m/s²")
    found = replace(found, assumed=assumed)
    return _with_bounds(found, scenario, fleet, age.limit, leader, pushes)


def _with_bounds(
    found: CertifyResult,
    scenario: Scenario,
    fleet: Fleet,
    age: float,
    leader: LeaderBounds,
    pushes: np.ndarray,
) -> CertifyResult:
    timing = timing_of(scenario, age)
    inputs = own_inputs(scenario, leader_inputs(scenario, leader, timing), pushes)
    inputs = with_rounding(scenario, leader, inputs)
    each = vehicle_bounds(scenario, fleet, timing, leader, inputs)
    falls_short = not each or Limits(scenario, each, leader, timing, inputs.speed_drift).failures()
    if falls_short and speed_room(scenario, leader).min() > 0:
        if tighter := whole_platoon_bounds(scenario, fleet, timing, leader, inputs, each):
            each, found = tighter, replace(found, needs_this_platoon=True, cut=float(tighter.cut))
    if each is None:
        cause = "the loop gain is too near 1, or the drag too strong,"
        return replace(found, failures=[f"{cause} for the bounds to settle"], within_limits=False)
    limits = Limits(scenario, each, leader, timing, inputs.speed_drift)
    found = replace(found, within_limits=not any(limits.vehicle_failures()))
    if failures := limits.failures():
        return replace(found, failures=failures)
    if leader.is_stated:
        found = replace(found, assumed=[*found.assumed, _leader_condition(leader, limits)])
    taken = scenario.values("length")[:-1] + each.gap_error
    least_gap = followers(scenario, "spacing") - taken
    guard_gap, shield_gap = limits.guard_gap(), idle_gap(limits, pushes, found.stopping.gaps)
    # A wider spacing could take a link beyond its range, or age its beacons.
    if not (follows_motion(scenario) or any(link["range"] for link in scenario.link_models)):
        idle = np.maximum(guard_gap, shield_gap).clip(found.wanted_gap)
        if (needed := float((taken + idle).max())) < math.inf:
            found = replace(found, safe_spacing=rounded_up(needed))
    of_shield = may_act("shield", shield_gap, least_gap)
    if failures := may_act("guard", guard_gap, least_gap) + of_shield:
        return replace(found, failures=failures, shield_may_act=bool(of_shield))
    sizes = [each.position.max(), each.speed.max(), each.gap_error.max(), each.command.max()]
    return replace(found, bounds=Bounds(*map(float, [*sizes, least_gap.min()])))


def _leader_condition(leader: LeaderBounds, limits: Limits) -> str:
    least, greatest = limits.leader_speeds()
    # Rounded inward, but never into the speeds that the scenario's own leader has.
    least = min(np.ceil(least * 100) / 100, leader.speeds[0])
    greatest = max(np.floor(greatest * 100) / 100, leader.speeds[1])
    speeds = f"from {least:g} to {greatest:g}" if greatest < math.inf else f"at least {least:g}"
    what = "command" if limits.timing.leader else "acceleration"
    return f"the leader's {what} is within ±{leader.peak:g} m/s², its speed {speeds} m/s"


def _collision(certificate: CertifyResult) -> str:
    shield, bounds = certificate.stopping, certificate.bounds
    obstacles = "; ".join(shield.reasons) or "a shield with a margin of 0 m lets vehicles touch"
    if shield.holds and shield.margin and shield.is_in_sumo:
        return (
            "Only while SUMO's vehicles keep to the conditions below, which each run checks. The "
            f"shield then keeps the gap ahead of every member at or above {shield.margin:g} m."
        )
    if shield.holds and shield.margin and shield.cut_ins:
        return (
            f"Yes, if each stranger enters as it does {shield.cut_ins[0].source}, or beyond the "
            f"safe gaps. The shield then keeps every gap at or above {shield.margin:g} m, whoever "
            "brakes. Another law, radio or seed can change where a stranger enters."
        )
    if shield.holds and shield.margin:
        radio = "any loss, delay or outage of beacons" if shield.trust else "any radio"
        return (
            f"Yes. The shield keeps every gap at or above {shield.margin:g} m, whoever brakes, "
            f"under any law and with {radio}."
        )
    if bounds and bounds.min_gap_bound > 0:
        why = f": {obstacles}" if shield.is_used else ""
        return (
            f"Yes, while the leader drives as stated: every gap is at least "
            f"{at_least(bounds.min_gap_bound)} m. Not in an emergency stop{why}."
        )
    if shield.margin and shield.proved is not None and shield.proved.any():
        return (
            f"Only ahead of {shield.proved.sum():,} of the {len(shield.proved):,} followers, whose "
            f"shields keep {shield.margin:g} m: {obstacles}."
        )
    if shield.is_used:
        return f"No: {obstacles}."
    if bounds:
        return "No: there is no shield, and the bounds on errors are wider than the gaps."
    return "No: there is no shield, and errors are not bounded."


def _errors(certificate: CertifyResult) -> str:
    if bounds := certificate.bounds:
        return (
            f"Yes. No follower strays more than {at_most(bounds.position_bound)} m from its place."
        )
    how = "No, the proof does not cover this" if certificate.not_covered else "No"
    reasons = certificate.bound_reasons
    if certificate.certified and certificate.not_covered and len(reasons) > 2:
        reasons = [f"{reasons[0]}, and {len(reasons) - 1} more reasons"]  # the shield has answered
    return f"{how}: {'; '.join(reasons)}."


def _conditions(certificate: CertifyResult) -> str:
    shield = certificate.stopping
    if not (certificate.certified or shield.proved_for):
        return f"Nothing is proved: the scenario is {certificate.verdict}."
    more = [certificate.conditional_on] if certificate.certified else shield.conditions
    stated = "Vehicles, sensors and disturbances keep to what the scenario states"
    if not shield.proved_for:
        return "; ".join(filter(None, [stated, *more])) + "."
    text = "; ".join(filter(None, [stated, shield.trust, *more])) + "."
    if shield.idealised:
        text += f" It rests on {' and on '.join(shield.idealised)}, which no real vehicle has."
    return text


def answers(certificate: CertifyResult) -> dict[str, str]:
    """A certificate as the answers to three questions, since its proofs show different things."""
    collision, wanted = _collision(certificate), certificate.wanted_gap
    if (certificate.min_gap_bound or 0.0) > 0 and not certificate.keeps_gap:
        collision += f" A gap below {wanted:g} m is NOT ruled out."
    return {
        "Is a collision ruled out?": collision,
        "Are errors bounded?": _errors(certificate),
        "On what conditions?": _conditions(certificate),
    }
