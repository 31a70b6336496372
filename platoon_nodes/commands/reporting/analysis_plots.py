"""The pictures that `design`, `certify`, `stability` and `identify` draw with --plot."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from platoon_nodes.commands.reporting.colours import BOUND, ERROR, INK, MUTED, along_string
from platoon_nodes.commands.reporting.style import new_figure, save, save_for_print
from platoon_nodes.commands.reporting.sweep_plots import line_style

if TYPE_CHECKING:
    from platoon_nodes.analysis.certificate.history import ErrorHistory, GapCurves
    from platoon_nodes.analysis.certificate.route_gaps import RouteGaps
    from platoon_nodes.analysis.frequency.analysis import StabilityResult
    from platoon_nodes.analysis.identification.identify import IdentifyResult
    from platoon_nodes.analysis.synthesis.trade import TradePoint

_MOST_HOPS = 10
_LEAST_SHOWN, _MOST_SHOWN = 1e-2, 1e3


def plot_trade(points: list["TradePoint"], path: Path) -> None:
    """Draw the bound against the coupling, for each ε."""
    figure = new_figure()
    axes = figure.subplots()
    for point in points:
        colour = colormaps["viridis"](0.9 * point.epsilon)
        if curve := point.curve():
            axes.plot(*zip(*curve, strict=True), color=colour, linewidth=1.2)
        gain = point.position_gain or float("nan")
        axes.plot(point.slope, gain, "o", color=colour, label=f"ε = {point.epsilon:g}")
    axes.set(
        title="Dots: the designs. Lines: the same gains with up to twice the ḡ, where proved",
        xlabel="neighbour coupling ḡ (1/s²)",
        ylabel="bound on position error (m per m/s²)",
    )
    axes.title.set_fontsize(10)
    axes.set_xlim(left=0)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    save(figure, path)


def plot_certificate(
    errors: "ErrorHistory | None", gaps: "GapCurves | None", route: "RouteGaps | None", path: Path
) -> None:
    """Draw the safe gaps against speed and along a route, and a run's errors under their bounds."""
    heights = ([4.2] if gaps else []) + ([2.8] if route else []) + ([2.8, 2.8] if errors else [])
    figure = new_figure(height=sum(heights))
    panels = figure.subplots(len(heights), squeeze=False, gridspec_kw={"height_ratios": heights})
    if gaps:
        _safe_gaps(panels[0, 0], gaps)
    if route:
        _route(panels[int(bool(gaps)), 0], route)
    if errors:
        _errors(panels[-2, 0], panels[-1, 0], errors)
    save(figure, path)


def _safe_gaps(axes: Axes, gaps: "GapCurves") -> None:
    for label, safe in gaps.safe.items():
        (line,) = axes.plot(gaps.speeds, safe, label=label)
        axes.plot(gaps.top_speed, gaps.kept[label], "o", color=line.get_color())
    axes.set(xlabel="speed (m/s)", ylabel="gap (m)", xlim=(0, gaps.speeds[-1]))
    axes.set_ylim(bottom=0)
    axes.set_title("Lines: the safe gap. Dots: the gap that the law keeps at top speed", size=10)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _route(axes: Axes, route: "RouteGaps") -> None:
    for gaps, label, colour in (
        (route.gaps.max(axis=1), "longest", BOUND),
        (route.gaps.mean(axis=1), "mean", MUTED),
    ):
        axes.step(route.edges / 1000, [*gaps, gaps[-1]], where="post", color=colour, label=label)
    axes.set(xlabel="position (km)", ylabel="gap (m)")
    axes.set_ylim(bottom=0)
    axes.set_title("The followers' safe gaps along the road, at top speed", size=10)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _errors(paper: Axes, tight: Axes, history: "ErrorHistory") -> None:
    tight.sharex(paper)
    _panel(paper, history.time, history.norm, history.norm_bound, "largest norm of a follower")
    paper.set(ylabel="‖(position error, speed error)‖")
    paper.set_title("Corollary 1: for continuous control with no lag, delay or limits", size=10)
    label = "largest error of a follower"
    _panel(tight, history.time, history.position_error, history.position_bound, label)
    tight.set(xlabel="time (s)", ylabel="position error (m)")
    tight.set_title("Small gain: for the scenario as simulated", size=10)


def _panel(
    axes: Axes, time: np.ndarray, error: np.ndarray, bound: np.ndarray | float | None, label: str
) -> None:
    if bound is None:
        axes.plot([], [], " ", label="no bound is proved")
    else:
        axes.plot(time, bound + 0 * time, "--", color=BOUND, label="bound")
    axes.plot(time, error, color=ERROR, label=label)
    axes.set_ylim(bottom=0)
    axes.legend(loc="center right", frameon=False)


def _shown(hops: np.ndarray) -> list[int]:
    """The first hops, the worst of the later ones, and the last."""
    worst = 1 + int(hops[1:].max(axis=1).argmax()) if len(hops) > 1 else 0
    return sorted({*range(min(len(hops), _MOST_HOPS - 2)), worst, len(hops) - 1})


def _plot_hops(axes: Axes, hertz: np.ndarray, hops: np.ndarray) -> None:
    rows = _shown(hops)
    for row, colour in zip(rows, along_string(len(rows)), strict=True):
        axes.plot(hertz, hops[row], "-" if row else "--", color=colour, label=f"{row} → {row + 1}")
    top = 1.1 * max(hops[rows].max(), 1.0)
    axes.set(title="Each hop", ylabel="gain of the speed")
    axes.set(**({"ylim": (0, top)} if top < 5 else {"yscale": "log", "ylim": (_LEAST_SHOWN, top)}))
    axes.legend(frameon=False, fontsize=8, ncol=2, loc="lower left")


def plot_stability(found: "StabilityResult", path: Path) -> None:
    """Draw the gains against frequency and the least headways against delay, if any."""
    hertz, delays = np.array(found.frequencies), found.delays
    hops = np.array([vehicle["hop_gain"] for vehicle in found.per_vehicle])
    headways = {
        "delay of the beacons": found.min_headway_by_delay,
        "dead time": found.min_headway_by_dead_time,
    }
    panels = 2 * bool(len(hertz)) + bool(delays)
    figure = new_figure(4.2 * panels, 3.8)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    if len(hertz):
        _plot_hops(axes[0], hertz, hops)
        axes[1].plot(hertz, found.head_to_tail_gain, color=INK)
        top = 2 * float(np.clip(max(found.head_to_tail_gain), 1.0, _MOST_SHOWN))
        axes[1].set(title=f"Head to tail, 0 → {len(hops)}", yscale="log", ylim=(_LEAST_SHOWN, top))
        for panel in axes[:2]:
            panel.axhline(1.0, color=MUTED, linewidth=0.8, zorder=0)
            panel.set(xscale="log", xlabel="frequency (Hz)", xlim=(hertz[0], hertz[-1]))
    if delays:
        for place, (name, values) in enumerate(headways.items()):
            style = line_style(place, len(headways))
            axes[-1].plot(delays, np.array(values, float), label=name, **style)
        axes[-1].set(title="Least headway", xlabel="delay (s)", ylabel="headway (s)")
        axes[-1].set_ylim(bottom=0)
        axes[-1].legend(frameon=False, fontsize=8)
    save_for_print(figure, path)


def plot_fit(found: "IdentifyResult", path: Path) -> None:
    """Draw the fit on the part that was held back, and below it what the whole log leaves over."""
    figure = new_figure(8, 7)
    commands, speeds, leftovers = figure.subplots(3, gridspec_kw={"height_ratios": [1, 2.2, 1.2]})
    commands.sharex(speeds)
    rest, command = found.samples[found.split :], found.drive.command
    first = max(int(np.searchsorted(command.times, rest.times[0])) - 1, 0)
    unit = "m/s²" if found.commanded == "acceleration" else "m/s"
    commands.step(command.times[first:], command.values[first:], "0.3", where="post", lw=1)
    commands.set(ylabel=f"command ({unit})")
    commands.set_title(
        "\n".join(
            f"{name.capitalize()}: lag {fit['lag']:.3f} s, dead time {fit['dead_time']:.3f} s, "
            f"gain {fit['gain']:.3f}"
            for name, fit in (found.parts or {"model": found.overall}).items()
        ),
        size=10,
    )
    breaks = np.flatnonzero(~rest.is_joined) + 1
    model = [np.insert(v, breaks, np.nan) for v in (rest.times, found.predicted[found.split :])]
    speeds.plot(rest.times, rest.speeds, ".", color=ERROR, markersize=3, label="measured")
    speeds.plot(*model, color=BOUND, lw=1.2, label=f"model, off by {found.rms_error:.3f} m/s RMS")
    speeds.set(xlim=rest.times[[0, -1]], xlabel="time (s)", ylabel="speed (m/s)")
    speeds.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=2, frameon=False, borderpad=0)
    leftovers.plot(found.samples.times, found.leftovers, color=ERROR, lw=1)
    for bound in np.nanmax(np.abs(found.leftovers)) * np.array([-1, 1]):
        leftovers.axhline(bound, color=BOUND, linestyle="--", lw=1)
    leftovers.axvspan(*rest.times[[0, -1]], color="0.92", zorder=0)
    leftovers.set(xlabel="time (s)", ylabel="leftover (m/s²)")
    leftovers.set_title("The whole log. The part above, which was not fitted, is shaded", size=10)
    save(figure, path)
