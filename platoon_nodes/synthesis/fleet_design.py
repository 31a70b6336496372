"""Gains for one vehicle or for a fleet, each from its own requirements and the options alone."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from typing import Any, cast

import numpy as np

from platoon_nodes.certificate.certify import Certificate, certify
from platoon_nodes.certificate.gains import Gains
from platoon_nodes.certificate.jacobian import row_margin
from platoon_nodes.core.errors import EXIT_VERDICT_NO, InputError, PlatoonError
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.core.ranges import LARGEST
from platoon_nodes.scenario.document import Controller, Vehicle
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.synthesis.budget import HOPELESS, Budget, Requirements
from platoon_nodes.synthesis.local_search import Unmet, Usage, meets, strongest
from platoon_nodes.synthesis.options import (
    DEFAULT_EPSILON,
    DEFAULT_MARGIN,
    GainBounds,
    Options,
)
from platoon_nodes.synthesis.program import Program
from platoon_nodes.synthesis.requirements import budget_of, common_requirements, requirements_of

BUDGET_SHARES = 0.65 ** np.arange(10)  # of the widest budget, tried in turn
NEGLIGIBLE_CUT = 1e-6  # m/s²: rounding, where feed-forward copies a leader that is at its limit
ONLY_HERE = (
    "These gains keep within the limits in this platoon. After a change of vehicles or of the "
    "leader, certify them again."
)
REMEDIES = {
    "loop gain": "lower ε, the least --kv, the lag, the dead time, the period or --max-age",
    "budget": (
        "lower --min-gap, --disturbance, --leader-acceleration or --max-age, widen the spacing, "
        "or raise the greatest --kp0 or --speed-budget"
    ),
    "acceleration limit": (
        "widen acceleration_limits or power, or lower --position-budget, --disturbance or "
        "--leader-acceleration"
    ),
    "speed limit": (
        "widen speed_limits or make them null, or keep the leader further from them, with no "
        "stop in its profile or in `events`"
    ),
    "margin": "lower --margin, or try another --alpha",
}


class Infeasible(PlatoonError):
    """No gains were found for a request. The message says what to relax."""

    exit_code = EXIT_VERDICT_NO


@dataclass(frozen=True)
class Design:
    gains: Gains  # those that most vehicles have
    alpha: float
    vehicles: dict[int, Gains] = field(default_factory=dict)  # every one, where they differ
    budget: Budget | None = None
    certificate: Certificate | None = None  # of the scenario with these gains
    notes: list[str] = field(default_factory=list)
    scenario: Scenario | None = None  # with these gains

    def margin_of(self, gains: Gains) -> float:
        return float(row_margin(gains, self.alpha))

    def to_json(self) -> dict[str, Any]:
        """`margin` is the least of any vehicle's, at the common α."""
        blocks = {
            gains: {**asdict(gains), "alpha": self.alpha, "margin": self.margin_of(gains)}
            for gains in {self.gains, *self.vehicles.values()}
        }
        found = {**blocks[self.gains], "margin": min(block["margin"] for block in blocks.values())}
        if self.vehicles:
            found["vehicles"] = {index: blocks[gains] for index, gains in self.vehicles.items()}
        if self.budget:
            found["budget"] = {"position": self.budget.position, "speed": self.budget.speed}
        if self.certificate:
            found["certificate"] = self.certificate.to_json()
        return found | ({"notes": self.notes} if self.notes else {})


def design(
    scenario: Scenario | None,
    options: Options,
    progress: Progress = no_progress,
) -> Design:
    """Without a scenario, the paper's program alone. Raises Infeasible with what to relax."""
    designer = _Designer(options)
    stated = options.min_gap, options.disturbance, options.leader_acceleration, options.max_age
    if scenario is None and stated == (None,) * len(stated):
        return Design(designer.by_paper(designer.epsilon), designer.alpha)
    changes = {} if options.epsilon is None else {"platoon.controller.epsilon": options.epsilon}
    scenario = load_scenario(scenario or {}, changes)
    if options.min_gap is not None and options.position_budget is None:
        options = designer.with_budget(scenario)
    groups = requirements_of(scenario, options)
    if not groups:
        raise InputError(f"{scenario.name}: no follower runs the asymmetric protocol")
    members: dict[Gains, list[int]] = {}
    for done, (needs, vehicles) in enumerate(groups.items()):
        progress(done, len(groups))
        members.setdefault(designer.for_duty(needs, int(vehicles[0])), []).extend(vehicles.tolist())
    each = dict(sorted((index, gains) for gains in members for index in members[gains]))
    scenario = _with_gains(scenario, each)
    certificate = certify(
        scenario,
        max_age=options.max_age,
        min_gap=options.min_gap,
        disturbance=options.disturbance,
        leader_acceleration=options.leader_acceleration,
    )
    if options.min_gap is not None and not certificate.keeps_gap:
        raise Infeasible(_gap_refusal(certificate))
    _check(certificate, designer.beyond_limits)
    return Design(
        gains=max(members, key=lambda gains: len(members[gains])),
        alpha=designer.alpha,
        vehicles=each if len(members) > 1 else {},
        budget=None if options.min_gap is None else budget_of(scenario, options),
        certificate=certificate,
        notes=[ONLY_HERE] if designer.beyond_limits else [],
        scenario=scenario,
    )


def _check(certificate: Certificate, beyond_limits: list[str]) -> None:
    """Refuse gains that may be unstable or meet a limit. The certificate's word is the last."""
    failures = "; ".join(certificate.failures)
    if certificate.small_gain.failure:
        raise Infeasible(f"the gains are not proved stable: {failures}. Lower --loop-gain")
    is_cut = certificate.clipped_by > NEGLIGIBLE_CUT
    if is_cut:
        failures = f"acceleration_limits may cut {certificate.clipped_by:.3g} m/s² from a command"
    if is_cut or certificate.within_limits is False:
        raise Infeasible(
            f"no gains were found that are proved to keep within the limits: {failures}. "
            "Design for a gentler leader or a smaller disturbance, or widen the limits that are "
            "named; with null in their place, the design leaves them out"
        )
    if certificate.within_limits is None and beyond_limits:
        raise Infeasible(beyond_limits[0])


@cache
def compiled_program(bounds: GainBounds, kp1: float, margin: float) -> Program:
    return Program(bounds, kp1, margin)


class _Designer:
    def __init__(self, options: Options) -> None:
        self.options = options
        self.beyond_limits: list[str] = []  # why a vehicle's own check fails, where it does
        self.epsilon = DEFAULT_EPSILON if options.epsilon is None else options.epsilon
        self.program = compiled_program(
            options.bounds, options.kp1, options.margin or DEFAULT_MARGIN
        )
        self.alpha = options.alpha or self.program.best_alpha(self.epsilon)
        self._fitted = cache(self._fit)

    def with_budget(self, scenario: Scenario) -> Options:
        """The options, with the budget that suits the `platoon` block's vehicle best.

        A vehicle must answer neighbours that use the whole budget, so where its limits bind, a
        smaller budget than the gap allows gives a stronger coupling.
        """
        widest = budget_of(scenario, self.options).position
        best, best_score = self.options, -math.inf
        for position in np.clip(widest * BUDGET_SHARES, 1e-3, LARGEST).tolist():
            trial = replace(self.options, position_budget=position)
            if (needs := common_requirements(scenario, trial)) is None:
                break
            try:
                gains = self._fitted(needs)
                score, shares = gains.slope, {k: v.max() for k, v in needs.usage(gains).items()}
            except Unmet as miss:
                score, shares = -max(miss.shares.values()), miss.shares
            if score <= best_score:
                break
            best, best_score = trial, score
            if all(share < 0.98 for name, share in shares.items() if name.endswith("limit")):
                break
        return best

    def by_paper(self, epsilon: float) -> Gains:
        program, alpha = self.program, self.alpha
        if gains := program.gains(epsilon, alpha):
            return gains
        reached = program.largest_margin(epsilon, alpha)
        request = f"a margin of {program.margin:g} at ε = {epsilon:g} and α = {alpha:g}"
        if reached == -math.inf or reached > 1.01 * program.margin:
            raise Infeasible(
                f"the solver ({program.solver}) gave no gains that pass the check for {request}. "
                "Try another --alpha or --margin"
            )
        remedies = ["raise the greatest --kp0", "lower the least --kv"]
        if reached > 0:
            remedies.insert(0, f"lower --margin below {reached:.3g}")
        safest = program.safest_alpha(epsilon)
        if (elsewhere := program.largest_margin(epsilon, safest)) > reached + 1e-3:
            remedies.insert(0, f"use --alpha {safest:g}, which reaches {elsewhere:.3g}")
        raise Infeasible(
            f"no gains within the bounds have {request}; the most is {reached:.3g}. "
            f"To relax it, {', or '.join(remedies)}"
        )

    def for_duty(self, needs: Requirements, vehicle: int) -> Gains:
        try:
            return self._fitted(needs)
        except Unmet as miss:
            unlimited = replace(needs, command_room=math.inf, speed_room=math.inf)
            if needs.budget.binding or needs == unlimited:
                raise Infeasible(_explain(miss, needs, vehicle)) from None
            self.beyond_limits.append(_explain(miss, needs, vehicle))
        # The certificate knows the real neighbours, and may yet show that no limit acts.
        return self.for_duty(unlimited, vehicle)

    def _fit(self, needs: Requirements) -> Gains:
        """The paper's optimum where that meets the needs; otherwise the strongest that does."""
        usage = self._usage(needs)
        if self.options.required_margin is not None:
            optimum = self.by_paper(needs.epsilon)
            if meets(usage, optimum):
                return optimum
        return strongest(usage, needs.epsilon, self.options.kp1, self.options.bounds)

    def _usage(self, needs: Requirements) -> Usage:
        margin = self.options.required_margin
        if margin is None:
            return needs.usage

        def usage(gains: Gains) -> dict[str, np.ndarray]:
            lacking = min(margin - row_margin(gains, self.alpha), math.log(HOPELESS))
            return {**needs.usage(gains), "margin": np.exp([lacking])}

        return usage


def _explain(miss: Unmet, needs: Requirements, vehicle: int) -> str:
    over = sorted((item for item in miss.shares.items() if item[1] > 1), key=lambda item: -item[1])
    # What cannot be met at all leaves the search nothing to follow, so its other misses are chance.
    over = [item for item in over if item[1] >= HOPELESS] or over
    lines = [
        f"no gains were found for vehicle {vehicle} (ε = {needs.epsilon:g}, lag {needs.lag:g} s, "
        f"dead time {needs.dead_time:g} s, disturbance {needs.inputs.disturbance:.3g} m/s², "
        f"beacon age {needs.timing.age:g} s). "
        "Even with next to no coupling, the nearest miss:"
    ]
    for name, share in over:
        size = "by far" if share >= HOPELESS else f"by {share - 1:.1%}"
        size = f"by {math.log(share):.3g}" if name == "margin" else size
        lines.append(f"  the {name}, {size}: {REMEDIES[name]}")
    return "\n".join(lines)


def _gap_refusal(certificate: Certificate) -> str:
    """The budget is a promise about errors. The certificate decides whether the gap is kept."""
    reasons = [*certificate.not_covered, *certificate.failures]
    if certificate.bounds:
        reasons.append(f"the bound on the least gap is {certificate.bounds.min_gap_bound:.4g} m")
    remedy = "Relax what is named; a lower --position-budget helps where an error is too large"
    if certificate.not_covered:
        remedy = "Take that out of the scenario, or design without --min-gap"
    elif certificate.age and certificate.age.failure:
        remedy = "Raise --max-age"
    elif certificate.safe_spacing:
        remedy = f"Lower --position-budget, or use a spacing of {certificate.safe_spacing:.3f} m"
    if certificate.shield_may_act:
        remedy += (
            ". Errors are bounded only while no shield acts: --set shield=null designs for the "
            f"platoon without it, and --set shield.margin={certificate.wanted_gap:g} has the "
            "shield keep that gap, if each vehicle starts beyond its safe gap"
        )
    verdict = "not covered" if certificate.not_covered else "not proved"
    return (
        f"a gap of {certificate.wanted_gap:g} m is {verdict} for this platoon: "
        f"{'; '.join(reasons)}. {remedy}"
    )


def _with_gains(scenario: Scenario, gains: dict[int, Gains]) -> Scenario:
    """The scenario with these gains, without checking each vehicle's keys again."""
    blocks: dict[tuple[int, Gains], Vehicle] = {}
    vehicles = list(scenario.vehicles)
    for index, own in gains.items():
        block = vehicles[index]
        if (id(block), own) not in blocks:
            blocks[id(block), own] = {
                **block,
                "controller": cast(Controller, block["controller"] | asdict(own)),
            }
        vehicles[index] = blocks[id(block), own]
    listed: dict[int, Any] = {0: {}, **scenario.document["vehicles"]}
    plain = [index for index in gains if index not in listed]
    listed |= {index: {} for index in plain if vehicles[index] is not vehicles[plain[0]]}
    return replace(scenario, document={**scenario.document, "vehicles": listed}, vehicles=vehicles)
