"""Gains for one vehicle or for a fleet, each from its own requirements and the options alone.

Only where such gains would be refused does a vehicle's design look at its neighbours.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import cache, partial
from typing import TypeVar, cast

import numpy as np

from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.analysis.certificate.contraction import contraction_rate, neighbour_norm
from platoon_nodes.analysis.certificate.coverage import runs_protocol
from platoon_nodes.analysis.certificate.gains import Gains
from platoon_nodes.analysis.synthesis.budget import HOPELESS, Requirements
from platoon_nodes.analysis.synthesis.estimate import Estimated
from platoon_nodes.analysis.synthesis.local_search import (
    WEAKEST_SLOPE,
    Search,
    Unmet,
    meets,
    worst_shares,
)
from platoon_nodes.analysis.synthesis.neighbours import crowded, weakened
from platoon_nodes.analysis.synthesis.options import (
    DEFAULT_EPSILON,
    DEFAULT_MARGIN,
    DesignOptions,
    GainBounds,
    rounded,
)
from platoon_nodes.analysis.synthesis.program import ConeProgram
from platoon_nodes.analysis.synthesis.refusals import (
    Infeasible,
    check_gains,
    check_on_hardware,
    check_request,
    crowding,
    gap_refusal,
    meets_a_limit,
    nearest_miss,
    shield_remedy,
)
from platoon_nodes.analysis.synthesis.requirements import (
    Groups,
    budget_of,
    common_requirements,
    requirements_of,
    stated_disturbance,
)
from platoon_nodes.analysis.synthesis.result import DesignResult
from platoon_nodes.core.errors import LARGEST, InputError
from platoon_nodes.core.progress import Progress, no_progress
from platoon_nodes.scenario.document import Vehicle
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Controller, PlatoonKeys

BUDGET_SHARES = 0.65 ** np.arange(10)  # of the widest budget, tried in turn
_NEARER = 1e-3  # 1/s, the least gain in margin that counts
ONLY_HERE = (
    "These gains keep within the limits in this platoon. After a change of vehicles or of the "
    "leader, certify them again."
)


def design(
    scenario: Scenario | None, options: DesignOptions, progress: Progress = no_progress
) -> DesignResult:
    """Gains for a scenario, or by the paper's program alone. Infeasible says what to relax."""
    stated = options.min_gap, options.disturbance, options.leader_acceleration, options.max_age
    if scenario is None and stated == (None,) * len(stated):
        designer = _Designer(options)
        gains = designer.by_paper()
        found = DesignResult.of(gains, designer.alpha, {})
        return replace(found, notes=_range_notes([gains], options) or ())
    changes = {} if options.epsilon is None else {"platoon.controller.epsilon": options.epsilon}
    scenario = load_scenario(scenario or {}, changes)
    if not any(map(runs_protocol, scenario.vehicles[1:])):
        raise InputError(f"{scenario.name}: no follower runs the asymmetric protocol")
    try:
        check_request(scenario, options)
        return _for_fleet(scenario, options, progress)
    except Infeasible as refusal:
        if options.min_gap is None or not scenario.uses_shield:
            raise
        raise Infeasible(f"{refusal}.\n{shield_remedy(scenario, options)}") from None


def _for_fleet(scenario: Scenario, options: DesignOptions, progress: Progress) -> DesignResult:
    designer = _Designer(options)
    if options.min_gap is not None and options.position_budget is None:
        options = designer.with_budget(scenario)
    groups = requirements_of(scenario, options)
    chosen: dict[Requirements, Gains] = {}
    for done, (needs, vehicles) in enumerate(groups.items()):
        progress(done, len(groups))
        chosen[needs] = designer.for_duty(needs, int(vehicles[0]))
    prove = partial(
        certify,
        max_age=options.max_age,
        min_gap=options.min_gap,
        disturbance=stated_disturbance(scenario, options),
        leader_acceleration=options.leader_acceleration,
    )
    certificate = prove(designed := _with_gains(scenario, each := _by_vehicle(groups, chosen)))
    budget = None if options.min_gap is None else budget_of(scenario, options)
    # Where each vehicle has passed among its like, only unlike neighbours can drive one to a limit.
    if is_crowded := not (budget or designer.beyond_limits) and meets_a_limit(certificate):
        each = _by_vehicle(groups, designer.beside_neighbours(scenario, groups, chosen))
        certificate = prove(designed := _with_gains(scenario, each))
    if budget and not certificate.keeps_gap:
        raise Infeasible(gap_refusal(certificate, budget))
    check_gains(certificate, designer.beyond_limits)
    counts = Counter(each.values())
    notes = [*_range_notes(list(counts), options), *check_on_hardware(designed)]
    if not scenario.road.is_flat:
        notes.append("The gains are for a level road. `platoon tune` drives the scenario's hills.")
    return replace(
        DesignResult.of(counts.most_common(1)[0][0], designer.alpha, each),
        budget={"position": budget.position, "speed": budget.speed} if budget else None,
        certificate=certificate,
        notes=[*notes, ONLY_HERE] if designer.beyond_limits or is_crowded else notes or (),
        designed=designed,
    )


def _by_vehicle(groups: Groups, chosen: Mapping[Requirements, Gains]) -> dict[int, Gains]:
    return dict(sorted((i, chosen[needs]) for needs in groups for i in groups[needs].tolist()))


def _range_notes(designed: list[Gains], options: DesignOptions) -> list[str]:
    names = dict.fromkeys(name for gains in designed for name in options.bounds.outside(gains))
    note = "No gains in the paper's ranges meet the request, so the search went beyond them for"
    return [f"{note} {' and '.join(names)}."] if names else []


@cache
def compiled_program(bounds: GainBounds, kp1: float, margin: float) -> ConeProgram:
    """The program for these options, which is compiled only once."""
    return ConeProgram(bounds, kp1, margin)


def _in_turn(
    ranges: Iterator[GainBounds], attempt: Callable[[GainBounds], Gains | Unmet]
) -> Gains | Unmet:
    """What the first bounds that will do give, or else the nearest miss."""
    best = attempt(first := next(ranges))
    while isinstance(best, Unmet) and (bounds := next(ranges, None)):
        found = attempt(bounds)
        if _score(found) > _score(best):
            best = found
        elif bounds.kp0[1] > first.kp0[1]:  # stiffer came no nearer, so stiffer still will not
            break
    return best


class _Designer:
    """Searches each of `ranges` only where those before it hold no gains."""

    def __init__(self, options: DesignOptions) -> None:
        self.options, self.ranges = options, options.bounds.in_turn()
        self.beyond_limits: list[str] = []  # why a vehicle's own check fails, where it does
        self.epsilon = DEFAULT_EPSILON if options.epsilon is None else options.epsilon
        self.margin = options.margin or DEFAULT_MARGIN
        self.alpha = options.alpha or self._best_alpha()
        self._outcome = cache(self._search)
        self._optimum = cache(lambda epsilon, x: self._program(x).gains(epsilon, self.alpha))

    def _program(self, bounds: GainBounds) -> ConeProgram:
        return compiled_program(bounds, self.options.kp1, self.margin)

    def _best_alpha(self) -> float:
        """That of the first bounds which have the margin, or else of those that come nearest."""
        reached: dict[float, float] = {}
        for program in map(self._program, self.ranges):
            alpha = program.best_alpha(self.epsilon)
            margin = program.largest_margin(self.epsilon, alpha)
            if margin >= self.margin or self.options.required_margin is None:
                return alpha
            is_stiffer = program.bounds.kp0[1] > self.ranges[0].kp0[1]
            if is_stiffer and margin < max(reached) + _NEARER:
                break
            reached[margin] = alpha
        return reached[max(reached)]

    def with_budget(self, scenario: Scenario) -> DesignOptions:
        """The options, with the budget that suits the `platoon` block's vehicle best.

        A vehicle must answer neighbours that use the whole budget, so where its limits bind, a
        smaller budget than the gap allows gives a stronger coupling.
        """
        widest = budget_of(scenario, self.options).position
        duties = {}
        for position in np.clip(widest * BUDGET_SHARES, 1e-3, LARGEST).tolist():
            trial = replace(self.options, position_budget=rounded(position))
            if (needs := common_requirements(scenario, trial)) is None:
                return self.options
            duties[needs] = trial
        scores: dict[DesignOptions, float] = {}

        def walk(bounds: GainBounds) -> Gains | Unmet:
            best: Gains | Unmet = Unmet({"budget": math.inf})
            for needs, trial in duties.items():
                if _score(found := self._outcome(needs, bounds)) <= _score(best):
                    break
                best, scores[trial] = found, max(_score(found), scores.get(trial, -math.inf))
                shares = _shares(found, needs)
                if all(share < 0.98 for name, share in shares.items() if name.endswith("limit")):
                    break
            return best

        _in_turn(self._ranges_for(next(iter(duties)).epsilon), walk)
        return max(scores, key=scores.__getitem__)

    def by_paper(self) -> Gains:
        """The optimum of the paper's program alone."""
        optimum = self._optimum(self.epsilon, next(self._ranges_for(self.epsilon)))
        assert optimum
        return optimum

    def _ranges_for(self, epsilon: float) -> Iterator[GainBounds]:
        """Those in which the margin can be had, if one is asked for."""
        if self.options.required_margin is None:
            return iter(self.ranges)
        has_margin = partial(self._optimum, epsilon)
        if any(map(has_margin, self.ranges)):
            return filter(has_margin, self.ranges)
        alpha, margin, programs = self.alpha, self.margin, map(self._program, self.ranges)
        program = max(programs, key=lambda one: one.largest_margin(epsilon, alpha))
        reached = program.largest_margin(epsilon, alpha)
        request = f"a margin of {margin:g} at ε = {epsilon:g} and α = {alpha:g}"
        if reached == -math.inf or reached > 1.01 * margin:
            raise Infeasible(
                f"the solver ({program.solver}) gave no gains that pass the check for {request}. "
                "Try another --alpha or --margin"
            )
        remedies = [f"widen --{name}" for name in self.options.bounds.stated]
        if reached > 0:
            remedies.insert(0, f"lower --margin below {reached:.3g}")
        safest = program.safest_alpha(epsilon)
        if (elsewhere := program.largest_margin(epsilon, safest)) > reached + _NEARER:
            remedies.insert(0, f"use --alpha {safest:g}, which reaches {elsewhere:.3g}")
        raise Infeasible(
            f"no gains within the bounds have {request}; the most is {reached:.3g}. "
            f"To relax it, {', or '.join(remedies) or 'try another --alpha'}"
        )

    def for_duty(self, needs: Requirements, vehicle: int) -> Gains:
        found = _in_turn(self._ranges_for(needs.epsilon), partial(self._outcome, needs))
        if isinstance(found, Gains):
            return found
        reason = nearest_miss(found, needs, vehicle, self.options)
        if needs.budget.binding or not needs.rooms:
            raise Infeasible(reason)
        self.beyond_limits.append(reason)
        # The certificate knows the real neighbours, and may yet show that no limit acts.
        return self.for_duty(needs.unlimited, vehicle)

    def beside_neighbours(
        self, scenario: Scenario, groups: Groups, chosen: Mapping[Requirements, Gains]
    ) -> dict[Requirements, Gains]:
        """The gains, with the coupling weakened wherever a neighbour may drive one to a limit."""
        chosen, widest = dict(chosen), self.options.bounds.widest()
        while pressed := crowded(_with_gains(scenario, _by_vehicle(groups, chosen)), groups):
            weaker = {
                needs: gains
                for needs in pressed
                if (gains := weakened(chosen[needs], widest)).slope >= WEAKEST_SLOPE
                and meets(needs.unlimited.usage, gains)
                and meets(self._margin_usage, gains)
            }
            if not weaker:
                self.beyond_limits.append(crowding(int(groups[pressed[0]][0]), self.options))
                break
            chosen |= weaker
        return chosen

    def _search(self, needs: Requirements, bounds: GainBounds) -> Gains | Unmet:
        """The paper's optimum where that meets the needs; otherwise the strongest that does."""
        if no_room := {name: HOPELESS for name, room in needs.rooms.items() if room <= 0}:
            return Unmet(no_room)
        estimated = replace(needs, timing=Estimated(**vars(needs.timing)))
        usages = cache(needs.usage), cache(estimated.usage), self._margin_usage
        optimum = self._optimum(needs.epsilon, bounds) if self.options.required_margin else None
        return Search(*usages, needs.epsilon, self.options.kp1, bounds).strongest(optimum)

    def _margin_usage(self, gains: Gains) -> dict[str, np.ndarray]:
        """C3 at each end of g's slope, since the lesser margin has a kink at the best gains."""
        if self.options.required_margin is None:
            return {}
        ends = gains.kp0 + np.array([0, (1 + gains.epsilon) * gains.slope])
        margins = contraction_rate(replace(gains, kp0=ends, kp2=0.0), self.alpha)
        margins -= (1 + gains.epsilon) * neighbour_norm(gains, self.alpha, self.alpha)
        return {"margin": np.exp(np.minimum(self.margin - margins[None], math.log(HOPELESS)))}


def _shares(found: Gains | Unmet, needs: Requirements) -> dict[str, float]:
    return found.shares if isinstance(found, Unmet) else worst_shares(needs.usage, found)


def _score(found: Gains | Unmet) -> float:
    """Greater is better: the coupling, or less than 0 by the size of the miss."""
    return -found.worst if isinstance(found, Unmet) else found.slope


_Block = TypeVar("_Block", PlatoonKeys, Vehicle)


def _with_gains(scenario: Scenario, gains: dict[int, Gains]) -> Scenario:
    """The scenario with these gains, without checking each vehicle's keys again.

    Its document has them too, since a sweep or an override reads that anew.
    """

    def changed(block: _Block, own: Gains) -> _Block:
        block = block.copy()
        block["controller"] = block.get("controller", {}) | cast(Controller, asdict(own))
        return block

    blocks: dict[tuple[int, Gains], Vehicle] = {}
    vehicles, document = list(scenario.vehicles), scenario.document.copy()
    no_changes = cast(Vehicle, {})
    listed = {0: no_changes, **document["vehicles"]}
    common = next((own for index, own in gains.items() if index not in listed), None)
    if common:
        document["platoon"] = changed(document["platoon"], common)
    for index, own in gains.items():
        key = id(vehicles[index]), own
        if key not in blocks:
            blocks[key] = changed(vehicles[index], own)
        vehicles[index] = blocks[key]
        if index in listed or own != common:
            listed[index] = changed(listed.get(index, no_changes), own)
    document["vehicles"] = listed
    return replace(scenario, document=document, vehicles=vehicles)
