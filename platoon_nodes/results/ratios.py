"""How each vehicle's errors and swings compare with those of the vehicle ahead.

Each vehicle meets a steady wave at another phase. Over a part of a period their sizes would differ
for that reason alone, so the ratios of such a run are taken over its last whole periods.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from platoon_nodes.core.rounding import finite
from platoon_nodes.results.figures import vehicle_figures
from platoon_nodes.results.summary import Summary
from platoon_nodes.results.window_totals import AtSteps, Totals, Window
from platoon_nodes.scenario.metrics import RATIOS
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.motion.leader import Sinusoid

# A swing below this, in m or m/s, is rounding, and a ratio to it means nothing.
QUIET = 1e-6

# For each ratio, every vehicle's size by that norm, and its peak.
Sizes = dict[str, tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class RatioWindow:
    """The steps over which the ratios are taken."""

    steps: Window
    periods: float | None = None  # of the steady wave, where there is one: 0, 0.5 or a whole number
    wave_seconds: float | None = None


def _steady_frequency(scenario: Scenario) -> float | None:
    """In Hz: the leader's, or behind a steady leader the one that all disturbances keep up."""
    leader = scenario.leader
    if isinstance(leader, Sinusoid) and leader.amplitude:
        return leader.frequency
    pushes = scenario.document["disturbances"]
    omegas = {push["omega"] if push.get("decay") == 0 else None for push in pushes}
    omega = omegas.pop() if len(omegas) == 1 else None
    return omega / math.tau if omega and not leader.peak_acceleration(scenario.duration) else None


def ratio_window(scenario: Scenario, measured: Window) -> RatioWindow:
    """The window of the ratios, within the `measured` steps."""
    frequency = _steady_frequency(scenario)
    if frequency is None:
        return RatioWindow(measured)
    first, last = measured
    per_period = 1 / (frequency * scenario.period)
    fitting = (last - first + 0.5) / per_period
    periods = math.floor(fitting) or 0.5 * (fitting >= 0.5)
    steps = AtSteps(last + 1 - max(round(periods * per_period), 1), last) if periods else measured
    return RatioWindow(steps, periods, 1 / frequency)


def sizes_over(window: RatioWindow, totals: Totals | None, scenario: Scenario) -> Sizes:
    """Each vehicle's sizes over the window.

    All are NaN where the window is too short for its wave, or the run did not get through it.
    """
    length = window.steps[1] - window.steps[0] + 1
    is_cut_short = window.periods is not None and (totals is None or totals.steps < length)
    if totals is None or window.periods == 0 or is_cut_short:
        unknown = np.full(scenario.count + 1, np.nan)
        return dict.fromkeys(RATIOS, (unknown, unknown))
    names = "rms_gap_error", "peak_gap_error", "speed_std", "speed_swing"
    rms_gap, gap, deviation, swing = vehicle_figures(totals, scenario.period, names).values()
    if window.periods == 0.5:
        # Half a period holds the wave's whole size, but only about the wave's own mean.
        columns, mean = totals.columns, scenario.start_speed
        deviation = np.sqrt(columns["sum_speed_squared"] / totals.steps)
        swing = np.maximum(columns["max_speed"] - mean, mean - columns["min_speed"])
    return {
        "gap_l2": (rms_gap, gap),
        "gap_linf": (gap, gap),
        "speed_l2": (deviation, swing),
        "speed_linf": (swing, swing),
    }


def _ratio(top: np.ndarray, bottom: np.ndarray, bottom_peak: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where((bottom_peak > QUIET) & (bottom > 0), top / bottom, np.nan)


def hop_ratios(sizes: Sizes) -> dict[str, np.ndarray]:
    """Each vehicle's size over its predecessor's, as arrays from the leader on."""
    size, peak = np.array([*sizes.values()]).swapaxes(0, 1)
    ahead = np.arange(size.shape[1]) - 1
    ratios = _ratio(size, size[:, ahead], peak[:, ahead])
    return {f"ratio_{name}": ratio for name, ratio in zip(sizes, ratios, strict=True)}


def string_figures(sizes: Sizes, hops: dict[str, np.ndarray]) -> Summary:
    """The summary's ratios: of the worst hop, and from head to tail."""
    ends = []
    for name, (size, peak) in sizes.items():
        head = int(name.startswith("gap"))  # the leader has a speed, but no gap
        ends.append((size[-1], size[head], peak[head]))
    result = {}
    for name, whole in zip(sizes, _ratio(*np.array(ends).T), strict=True):
        result[f"worst_hop_{name}"] = finite(np.fmax.reduce(hops[f"ratio_{name}"][1:]))
        result[f"head_to_tail_{name}"] = finite(whole)
    return cast(Summary, result)


def window_figures(window: RatioWindow, scenario: Scenario) -> Summary:
    """The summary's fields that say which window the ratios cover."""
    return {
        "ratios_from": scenario.time_of(window.steps[0] - bool(window.periods)),
        "ratio_periods": window.periods,
    }


def window_notes(window: RatioWindow) -> list[str]:
    """A note for the summary, where the run is too short for any ratio."""
    if window.periods != 0:
        return []
    return [
        f"No ratio along the string is given: the measured time is under half of the wave's "
        f"period of {window.wave_seconds:.4g} s. Run for longer, or lower metrics.from."
    ]
