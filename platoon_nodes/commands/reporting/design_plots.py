"""Pictures of a design's trade-off, and of a certificate's bounds and safe gaps."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from platoon_nodes.commands.reporting.colours import BOUND, ERROR
from platoon_nodes.commands.reporting.style import new_figure, save

if TYPE_CHECKING:
    from platoon_nodes.analysis.certificate.history import ErrorHistory, GapCurves
    from platoon_nodes.analysis.synthesis.trade import TradePoint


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


def plot_certificate(errors: "ErrorHistory | None", gaps: "GapCurves | None", path: Path) -> None:
    """Draw the safe gaps against speed, and a run's errors under their bounds."""
    heights = ([4.2] if gaps else []) + ([2.8, 2.8] if errors else [])
    figure = new_figure(height=sum(heights))
    panels = figure.subplots(len(heights), squeeze=False, gridspec_kw={"height_ratios": heights})
    if gaps:
        _safe_gaps(panels[0, 0], gaps)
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
