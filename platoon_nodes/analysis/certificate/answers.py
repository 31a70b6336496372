"""A certificate as the answers to three questions, since its two proofs show different things."""

from platoon_nodes.analysis.certificate.certify import CertifyResult
from platoon_nodes.core.rounding import at_least, at_most


def _collision(certificate: CertifyResult) -> str:
    shield, bounds = certificate.stopping, certificate.bounds
    obstacles = "; ".join(shield.reasons) or "a shield with a margin of 0 m lets vehicles touch"
    if shield.holds and shield.margin and shield.cut_ins:
        return (
            f"Yes, if each stranger enters as it does {shield.cut_ins[0].source}, or beyond the "
            f"safe gaps. The shield then keeps every gap at or above {shield.margin:g} m, whoever "
            "brakes. Another law, radio or seed can change where a stranger enters."
        )
    if shield.holds and shield.margin:
        return (
            f"Yes. The shield keeps every gap at or above {shield.margin:g} m, whoever brakes, "
            "under any law and with any radio."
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
    return f"{how}: {'; '.join(certificate.bound_reasons)}."


def _conditions(certificate: CertifyResult) -> str:
    shield = certificate.stopping
    if not (certificate.certified or shield.proved_for):
        return f"Nothing is proved: the scenario is {certificate.verdict}."
    more = [certificate.conditional_on] if certificate.certified else shield.conditions
    stated = "Vehicles, sensors and disturbances keep to what the scenario states"
    return "; ".join(filter(None, [stated, *more])) + "."


def answers(certificate: CertifyResult) -> dict[str, str]:
    """The three questions, each with its answer in a sentence."""
    collision, wanted = _collision(certificate), certificate.wanted_gap
    if (certificate.min_gap_bound or 0.0) > 0 and not certificate.keeps_gap:
        collision += f" A gap below {wanted:g} m is NOT ruled out."
    return {
        "Is a collision ruled out?": collision,
        "Are errors bounded?": _errors(certificate),
        "On what conditions?": _conditions(certificate),
    }
