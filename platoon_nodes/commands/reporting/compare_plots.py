"""Pictures of a comparison: figures along the string, and speeds over time."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from platoon_nodes.commands.reporting.style import new_figure
from platoon_nodes.commands.reporting.sweep_plots import (
    lay_out_panels,
    legend_beside,
    line_style,
    title_of,
    wrapped,
)
from platoon_nodes.scenario.metrics import METRICS

Vehicles = Sequence[Mapping[str, object]]  # rows of a comparison's table

_MAX_LINES = 12
_MAX_MARKERS = 25
_HEAD_TO_TAIL = ListedColormap(colormaps["viridis"](np.linspace(0.15, 0.9, 256)))


def _along_string(vehicles: Vehicles, metric: str, group: int) -> tuple[np.ndarray, np.ndarray]:
    """The worst value in each group of followers, so that thinning loses no peak."""
    places = np.array([vehicle["vehicle"] for vehicle in vehicles])
    values = np.full(places[-1], np.nan)
    values[places - 1] = np.array([vehicle.get(metric) for vehicle in vehicles], float)
    starts = np.arange(0, len(values), group)
    worse = np.fmin if METRICS[metric].lower_is_worse else np.fmax
    return np.minimum(starts + group, len(values)), worse.reduceat(values, starts)


def plot_string(by_name: Mapping[str, Vehicles], recorded: str | None) -> Figure:
    """A panel for each figure, against the place in the platoon. `recorded` names the real cars."""
    comfort = [name + ("_1s" if recorded else "") for name in ("rms_acceleration", "peak_jerk")]
    if not all(comfort[0] in vehicles[0] for vehicles in by_name.values()):
        comfort = ["rms_acceleration", "peak_jerk"]
    metrics = ["speed_std", "peak_gap_error", "min_gap", "min_time_to_collision", *comfort]
    group = math.ceil(max(map(len, by_name.values())) / _MAX_MARKERS)
    figure = new_figure(10.5, 5.4)
    panels = figure.subplots(2, 3, sharex=True)
    for axes, metric in zip(panels.flat, metrics, strict=True):
        for place, (name, vehicles) in enumerate(by_name.items()):
            style = line_style(place, len(by_name))
            if name == recorded:
                style |= {"color": "black", "marker": "*", "markersize": 7, "linestyle": "--"}
            axes.plot(*_along_string(vehicles, metric, group), linewidth=1.2, **style)
        axes.set_title(title_of(metric), size=10)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        if metric == "min_time_to_collision":
            axes.set_ylim(0, min(axes.get_ylim()[1], 60))  # longer times tell nothing
        else:
            axes.set_ylim(bottom=min(axes.dataLim.y0, 0))
    legend_beside(panels[0, -1], dict(zip(by_name, panels[0, -1].lines, strict=True)))
    figure.supxlabel("follower" + (f" (the worst of each {group})" if group > 1 else ""), size=10)
    return figure


def plot_speeds(by_name: Mapping[str, tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Figure:
    """A panel for each (times, places, speeds[row, vehicle]). Long platoons show some followers."""
    figure, panels = lay_out_panels(len(by_name), 0.7)
    last = max(places[-1] for _, places, _ in by_name.values())
    scale = ScalarMappable(Normalize(0.5, last + 0.5), _HEAD_TO_TAIL)
    for axes, (name, (times, places, speeds)) in zip(panels, by_name.items(), strict=True):
        for at in np.unique(np.linspace(1, len(places) - 1, _MAX_LINES).round().astype(int)):
            axes.plot(times, speeds[:, at], color=scale.to_rgba(places[at]), linewidth=0.9)
        axes.plot(times, speeds[:, 0], color="black", linewidth=1.1)
        axes.set_title(wrapped(name, 36), size=10)
    label = "follower" if last <= _MAX_LINES else f"follower ({_MAX_LINES} are shown)"
    ticks = MaxNLocator(8, integer=True, min_n_ticks=1)
    figure.colorbar(scale, ax=panels, label=f"{label}; the leader is black", ticks=ticks, aspect=35)
    figure.supxlabel("time (s)", size=10)
    figure.supylabel("speed (m/s)", size=10)
    return figure
