"""What a report may call proved: the certificate's bounds, unless the run has withdrawn them."""

from collections.abc import Iterator

from platoon_nodes.core.rounding import at_least, at_most
from platoon_nodes.results.summary import Proof, ShieldProof, Summary, figure
from platoon_nodes.results.words import vehicles
from platoon_nodes.scenario.metrics import METRICS

_ROUNDING = 1e-6  # m
_MOST_REASONS = 3


def _certificate(summary: Summary) -> Proof:
    return summary.get("certificate") or {}


def shield_of(summary: Summary) -> ShieldProof:
    """The shield's part of the certificate, which is empty where there is none."""
    return _certificate(summary).get("shield") or {}


def _claimed(summary: Summary, name: str) -> float | None:
    """A shield's margin bounds the least gap only where it is proved of every pair."""
    certificate = _certificate(summary)
    is_partial = not all(shield_of(summary).get("proved") or ())
    is_shields = certificate.get("position_bound") is None
    if not certificate.get("certified") or (is_partial and is_shields):
        return None
    return figure(certificate, name)


def withdrawn(summary: Summary) -> list[str]:
    """Why the certificate does not hold for this run. A stored run may not say so itself."""
    if said := _certificate(summary).get("withdrawn"):
        return list(said)
    found = []
    error, bound = summary.get("peak_position_error") or 0.0, _claimed(summary, "position_bound")
    if bound is not None and error > bound + _ROUNDING:
        found.append(
            f"a position error of {error:.3g} m exceeds the bound of {at_most(bound, 3)} m"
        )
    gap, bound = summary.get("whole_run_min_gap"), _claimed(summary, "min_gap_bound")
    if gap is not None and bound is not None and gap < bound - _ROUNDING:
        found.append(f"a gap of {gap:.3g} m is under the bound of {at_least(bound, 3)} m")
    return found


def proved(summary: Summary, name: str) -> float | None:
    """A bound of the certificate, if it is proved for the whole platoon as simulated."""
    return None if withdrawn(summary) else _claimed(summary, name)


def proved_pairs(summary: Summary) -> list[bool]:
    """From follower 1 on, whether a shield is proved to keep the gap ahead of it."""
    shield = shield_of(summary)
    claimed = shield.get("proved") or [bool(shield.get("holds"))] * summary["count"]
    return [False] * len(claimed) if withdrawn(summary) else claimed


def bound_text(bound: float, name: str) -> str:
    """A proved bound on a metric, rounded away from what it bounds."""
    return (at_least if METRICS[name].lower_is_worse else at_most)(bound, 3)


def describe_proof(summary: Summary) -> Iterator[str]:
    """What is proved and on what conditions, or why nothing is."""
    certificate, shield = _certificate(summary), shield_of(summary)
    if not certificate or withdrawn(summary):
        return
    error, gap = proved(summary, "position_bound"), proved(summary, "min_gap_bound")
    condition = certificate.get("conditional_on")
    provided = f" This holds provided that {condition}." if condition else ""
    if error is not None:
        ending = "; the proof does not rule out a collision"
        if gap is not None and gap > 0:
            ending = f" and no gap falls below {at_least(gap, 3)} m"
        yield f"Certified: no position error exceeds {at_most(error, 3)} m{ending}.{provided}"
    elif gap is not None:
        floor = at_least(gap, 3)
        yield f"Certified by the shield: no gap falls below {floor} m, whoever brakes.{provided}"
    else:
        reasons = "; ".join((certificate.get("reasons") or [])[:_MOST_REASONS])
        why = ", as no proof covers this" if certificate.get("verdict") == "not covered" else ""
        yield f"No bound is proved for the whole platoon{why}{': ' if reasons else ''}{reasons}."
    pairs = list(enumerate(proved_pairs(summary), 1))
    kept, others = [i for i, is_so in pairs if is_so], [i for i, is_so in pairs if not is_so]
    if kept and others:
        yield (
            f"The shield keeps at least {at_least(shield['margin'], 3)} m ahead of "
            f"{vehicles(kept)}, on the assumptions under Emergency stop. "
            f"That is not proved of the gap ahead of {vehicles(others)}."
        )
