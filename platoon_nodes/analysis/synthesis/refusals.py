"""Why a design is refused, and what the user can change."""

import math
from contextlib import suppress

from platoon_nodes.analysis.certificate.beacon_age import beacon_age, hard_limit
from platoon_nodes.analysis.certificate.certify import CertifyResult
from platoon_nodes.analysis.certificate.coverage import not_covered
from platoon_nodes.analysis.certificate.stopping import stopping
from platoon_nodes.analysis.frequency.cruise import cruise_speed, cruising
from platoon_nodes.analysis.frequency.hardware import has_brakes
from platoon_nodes.analysis.frequency.model import linearise
from platoon_nodes.analysis.frequency.response import respond
from platoon_nodes.analysis.synthesis.budget import HOPELESS, Budget, Requirements
from platoon_nodes.analysis.synthesis.local_search import FAR, Unmet
from platoon_nodes.analysis.synthesis.options import DesignOptions
from platoon_nodes.analysis.synthesis.requirements import age_of, stated_disturbance
from platoon_nodes.core.errors import EXIT_VERDICT_NO, InputError, PlatoonError
from platoon_nodes.core.rounding import at_most
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario

NEGLIGIBLE_CUT = 1e-6  # m/s²: rounding, where feed-forward copies a leader that is at its limit
REMEDIES = {
    "loop gain": "lower ε, the lag, the dead time, the period or --max-age",
    "budget": (
        "lower --min-gap, --disturbance, --leader-acceleration or --max-age, widen the spacing, "
        "or raise --speed-budget"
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


def check_request(scenario: Scenario, options: DesignOptions) -> None:
    """Refuse, before any search, what no gains could mend."""
    age, uncovered = age_of(scenario, options), not_covered(scenario)
    if options.min_gap is not None and _shield_failure(scenario, options):
        opening = f"a gap of {options.min_gap:g} m is not"
        if uncovered:
            raise Infeasible(
                f"{opening} covered for this platoon: {'; '.join(uncovered)}. Take that out of "
                "the scenario, or design without --min-gap"
            )
        timeouts = [v["safety"]["timeout"] for v in scenario.vehicles[1:] if v["safety"]]
        if age > min(timeouts, default=math.inf):
            raise Infeasible(
                f"{opening} proved while a vehicle may fall back: beacons get {age:g} s old, "
                f"beyond a safety.timeout of {min(timeouts):g} s. Raise that, or lower --max-age"
            )
    # Finding the age under loss takes a run, which is worth it only where a proof will use it.
    if not uncovered or hard_limit(scenario) is not None:
        with suppress(InputError):  # the certificate then says that the ages are unknown
            if failure := beacon_age(scenario, age, None).failure:
                raise Infeasible(f"{failure}. Raise --max-age")


def meets_a_limit(certificate: CertifyResult) -> bool:
    """Whether the certificate has judged the limits, and finds that one may act."""
    return certificate.cut > NEGLIGIBLE_CUT or certificate.within_limits is False


def check_gains(certificate: CertifyResult, beyond_limits: list[str]) -> None:
    """Refuse gains that may be unstable or meet a limit. The certificate's word is the last."""
    failures = "; ".join(certificate.failures)
    if certificate.error_gains.failure:
        raise Infeasible(f"the gains are not proved stable: {failures}. Lower --loop-gain")
    if certificate.cut > NEGLIGIBLE_CUT:
        failures = f"acceleration_limits may cut {certificate.cut:.3g} m/s² from a command"
    if meets_a_limit(certificate):
        # The certificate names the worst vehicle under these gains, which may be another one.
        cause = f".\nThe cause: {beyond_limits[0]}" if beyond_limits else ""
        raise Infeasible(
            f"no gains were found that are proved to keep within the limits: {failures}. "
            "Design for a gentler leader or a smaller disturbance, or widen the limits that are "
            f"named; with null in their place, the design leaves them out{cause}"
        )
    if certificate.within_limits is None and beyond_limits:
        raise Infeasible(beyond_limits[0])


def check_on_hardware(designed: Scenario) -> list[str]:
    """Refuse gains that those keys make unstable in cruise, and note that nothing is proved."""
    has_radar = designed.column(lambda vehicle: any((vehicle["radar"] or {}).values()))[1:]
    used = {"`brakes`": has_brakes(designed).any(), "`radar`": has_radar.any()}
    if not (keys := " and ".join(key for key, is_used in used.items() if is_used)):
        return []
    blind = f"design does not see {keys}: it takes the drive's lag and dead time, and a fresh radar"
    try:
        response = respond(linearise(cruising(designed, cruise_speed(designed))))
    except InputError as error:
        return [f"The {blind}. The gains were not judged with {keys}: {error}."]
    if not response.is_stable:
        raise Infeasible(
            f"the {blind}, and with {keys} its gains are not stable. Use `platoon tune`, which "
            "allows for them"
        )
    return [
        f"The {blind}. With {keys} the gains are stable in cruise, at a peak sensitivity of "
        f"{at_most(float(response.sensitivity.max()), 3)}; that is no proof. `platoon tune` allows "
        "for them."
    ]


def nearest_miss(miss: Unmet, needs: Requirements, vehicle: int, options: DesignOptions) -> str:
    """What one vehicle's best gains still exceed, each with its remedy."""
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
        size = "by far" if share >= FAR else f"by {share - 1:.1%}"
        size = f"by {math.log(share):.3g}" if name == "margin" else size
        lines.append(f"  the {name}, {size}: {REMEDIES[name]}")
    return "\n".join(lines + _kept_to(options))


def crowding(vehicle: int, options: DesignOptions) -> str:
    """Of a vehicle that only its neighbours drive to a limit."""
    reason = (
        f"vehicle {vehicle} keeps within its limits among its like, but its neighbours stray "
        "further, and pull it beyond them even with the least coupling that is allowed"
    )
    return "\n".join([reason, *_kept_to(options)])


def _kept_to(options: DesignOptions) -> list[str]:
    stated = ", ".join(f"--{name}" for name in options.bounds.stated)
    line = f"  the search kept to {stated}: a range that is left out widens as needed"
    return [line] if stated else []


def gap_refusal(certificate: CertifyResult, budget: Budget) -> str:
    """Why gains that keep to their budget are not certified to keep the gap."""
    reasons = certificate.bound_reasons
    if certificate.bounds:
        reasons.append(f"the bound on the least gap is {certificate.bounds.min_gap_bound:.4g} m")
    remedy = "Relax what is named; a lower --position-budget helps where an error is too large"
    if certificate.safe_spacing:
        # With the budget as it is, the gains stay those for which this spacing was found.
        remedy = (
            f"To prove it, use a spacing of {certificate.safe_spacing:.3f} m or more for every "
            f"vehicle, with --position-budget {budget.position:g}"
        )
    if certificate.shield_may_act:
        remedy += (
            ". Errors are bounded only while no shield acts: --set shield=null designs for the "
            "platoon without it"
        )
    return (
        f"a gap of {certificate.wanted_gap:g} m is not proved for this platoon: "
        f"{'; '.join(reasons)}. {remedy}"
    )


def _shield_failure(scenario: Scenario, options: DesignOptions) -> str | None:
    """Why the shields alone do not prove `min_gap`; None where they do."""
    if not scenario.uses_shield:
        return "the scenario has no shield"
    proof = stopping(scenario, stated_disturbance(scenario, options), options.leader_acceleration)
    if not proof.holds:
        return proof.reasons[0]
    is_enough = (proof.margin or 0.0) >= (options.min_gap or 0.0)
    return None if is_enough else f"a vehicle's own shield.margin is {proof.margin:g} m"


def shield_remedy(scenario: Scenario, options: DesignOptions) -> str:
    """Whether the shield could keep `min_gap` in place of the gains. It is tried, not guessed."""
    if not _shield_failure(scenario, options):
        return "The shield already keeps that gap under any gains, so design without --min-gap"
    change = f"--set shield.margin={options.min_gap:g}"
    try:
        raised = load_scenario(scenario, {"shield.margin": options.min_gap})
        failure = _shield_failure(raised, options)
    except InputError as error:
        failure = str(error)
    if failure:
        return f"The shield alone does not keep that gap, even with {change}: {failure}"
    return f"With {change} the shield keeps that gap under any gains, with no need for --min-gap"
