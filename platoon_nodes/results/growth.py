"""Whether errors grow along the string.

Only the gaps behind the last follower that is disturbed, real or off its place can tell. Further
ahead, a ratio mostly compares two disturbances.
"""

import numpy as np

from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.scenario import FAULT_SALT, Scenario

_ROUNDING = 1.001
_QUIET = 1e-6  # m


def first_quiet_follower(scenario: Scenario) -> int:
    is_stirred = scenario.disturbances.bound() > 0
    is_stirred |= scenario.column(lambda v: bool(v["position_offset"] or v["speed_offset"]))
    is_stirred |= scenario.column(lambda v: v["external"] == "plant")
    for number, fault in enumerate(scenario.document["faults"]):
        is_stirred[scenario.chosen(fault, FAULT_SALT + number)] = True
    return int(np.flatnonzero(is_stirred).max(initial=0)) + 1


def growth_figures(rms_gap_errors: np.ndarray, first: int) -> Summary:
    """`rms_gap_errors` runs from the leader on, and `first` is the first quiet follower."""
    has_hops = first < len(rms_gap_errors) - 1
    is_judged = has_hops and rms_gap_errors[first] > _QUIET
    ratio = float(rms_gap_errors[-1] / rms_gap_errors[first]) if is_judged else None
    return {
        "growth_from": first if has_hops else None,
        "growth": ratio,
        "errors_grow": None if ratio is None else ratio > _ROUNDING,
    }


def describe_growth(summary: Summary) -> str | None:
    if (growth := summary.get("growth")) is not None:
        verb = "grow" if growth > _ROUNDING else "do not grow"
        return (
            f"gap errors {verb}: the last follower's is {growth:.3g} times "
            f"vehicle {summary['growth_from']}'s (RMS)"
        )
    if summary.get("growth_from", 0) is not None or summary["count"] == 1:
        return None
    if (proof := summary.get("certificate")) and proof["certified"]:
        return "errors cannot grow past the proved bounds"
    return "growth cannot be judged, since the last followers are disturbed themselves"
