"""The picture of a platoon's gains against frequency, and of its least headway against delay."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from platoon_nodes.commands.reporting.colours import INK, MUTED, along_string
from platoon_nodes.commands.reporting.style import new_figure, save_for_print
from platoon_nodes.commands.reporting.sweep_plots import line_style

_MOST_HOPS = 10
_LEAST_SHOWN, _MOST_SHOWN = 1e-2, 1e3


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


def plot_stability(
    hertz: np.ndarray,
    hops: np.ndarray,
    head_to_tail: np.ndarray,
    delays: Sequence[float],
    headways: Mapping[str, Sequence[float | None]],
    path: Path,
) -> None:
    """Draw the gains against frequency, and the least headways against delay.

    `hops` is indexed [follower − 1, frequency]. What is empty is left out.
    """
    panels = 2 * bool(len(hertz)) + bool(delays)
    figure = new_figure(4.2 * panels, 3.8)
    axes = figure.subplots(1, panels, squeeze=False)[0]
    if len(hertz):
        _plot_hops(axes[0], hertz, hops)
        axes[1].plot(hertz, head_to_tail, color=INK)
        top = 2 * float(np.clip(head_to_tail.max(), 1.0, _MOST_SHOWN))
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
