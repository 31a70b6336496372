"""Whether gap errors grow along the string.

Only the hops behind the last follower that is stirred by something of its own can tell. Further
ahead, a ratio mostly compares two disturbances.
"""

import numpy as np

from platoon_nodes.results.ratios import QUIET
from platoon_nodes.results.summary import Summary
from platoon_nodes.results.words import counted
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle

_ROUNDING = 1.001


def _stirs_itself(vehicle: Vehicle) -> bool:
    is_off_its_place = bool(vehicle["position_offset"] or vehicle["speed_offset"])
    return is_off_its_place or any(vehicle["noise"].values()) or vehicle["external"] == "plant"


def first_quiet_follower(scenario: Scenario) -> int:
    """The follower behind the last that is stirred by something of its own."""
    is_stirred = (scenario.disturbances.bound() > 0) | scenario.column(_stirs_itself)
    for _, chosen in scenario.faults:
        is_stirred[chosen] = True
    return int(np.flatnonzero(is_stirred).max(initial=0)) + 1


def growth_figures(rms_gap_errors: np.ndarray, first: int) -> Summary:
    """The summary's figures on growth.

    `rms_gap_errors` runs from the leader on, and `first` is the first quiet follower.
    """
    errors = rms_gap_errors[first:]
    judged = np.flatnonzero(errors[:-1] > QUIET)
    hops = errors[judged + 1] / errors[judged]
    # An error that appears behind a vehicle with none has grown, though by no known ratio.
    arising = np.flatnonzero((errors[:-1] <= QUIET) & (errors[1:] > 1000 * QUIET))
    growing = int((hops > _ROUNDING).sum()) + len(arising)
    worst = judged[np.argmax(hops)] if len(hops) else None
    if len(arising) and not (hops > _ROUNDING).any():
        worst, hops_known = arising[0], False
    else:
        hops_known = len(hops) > 0
    return {
        "growth_from": first if len(errors) > 1 else None,
        "growth": float(errors[-1] / errors[0]) if len(judged) and judged[0] == 0 else None,
        "errors_grow": growing > 0 if worst is not None else None,
        "judged_hops": len(hops) + len(arising),
        "growing_hops": growing,
        "growth_worst_hop": float(hops.max()) if hops_known else None,
        "growth_worst_vehicle": None if worst is None else first + int(worst) + 1,
    }


def _finding(summary: Summary, vehicle: int) -> str:
    judged, growing = summary.get("judged_hops") or 0, summary.get("growing_hops") or 0
    if growing:
        text = f"gap errors grow on {growing:,} of {counted(judged, 'hop')}"
    else:
        text = f"gap errors do not grow on the {counted(judged, 'hop')} judged"
    if (ratio := summary.get("growth_worst_hop")) is None:
        text += f": vehicle {vehicle} has one, and vehicle {vehicle - 1} none"
    else:
        size = f"{ratio:.4g}" if 0.99 < ratio < 1.01 else f"{ratio:.3g}"
        text += f": at worst, vehicle {vehicle}'s is {size} times vehicle {vehicle - 1}'s"
    start, end = summary.get("ratios_from") or 0.0, summary["steps"] * summary["period"]
    return f"{text} (RMS from {start:g} to {end:g} s)"


def _limits(summary: Summary, first: int) -> list[str]:
    limits = []
    if first > 1:
        limits.append(
            f"the {counted(first - 1, 'hop')} up to vehicle {first} cannot be judged, since "
            f"vehicle {first - 1} is disturbed itself"
        )
    if quiet := summary["count"] - first - (summary.get("judged_hops") or 0):
        limits.append(f"on {counted(quiet, 'hop')} the errors are too small to judge")
    if (summary.get("delivery_ratio") or 1) < 1:
        limits.append("lost beacons add errors of their own")
    return limits


def describe_growth(summary: Summary) -> str | None:
    """What was measured, and what was not. None where there is nothing to say."""
    if "growth_from" not in summary and summary.get("growth") is None:
        return None
    if summary["collisions"]:
        return "growth is not judged, since vehicles pass through each other after a collision"
    first = summary.get("growth_from")
    if first and (vehicle := summary.get("growth_worst_vehicle")):
        return "; ".join([_finding(summary, vehicle), *_limits(summary, first)])
    if (growth := summary.get("growth")) is not None:  # an older summary knows no single hop
        whose = f"vehicle {first}'s" if first else "that of a vehicle ahead"
        return f"the last follower's RMS gap error is {growth:.3g} times {whose}"
    if first or summary["count"] == 1:
        return None
    text = "growth cannot be judged, since the last followers are disturbed themselves"
    proof = summary.get("certificate")
    if proof and proof["certified"] and proof.get("position_bound") is not None:
        text += "; errors cannot pass the proved bounds"
    return text
