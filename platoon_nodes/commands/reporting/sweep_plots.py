"""Pictures of a sweep's medians: lines with intervals, and heat maps, in a panel for each case."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypedDict

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from platoon_nodes.commands.experiments.sweep_rows import PointRow, cell, spread
from platoon_nodes.commands.reporting.colours import SERIES
from platoon_nodes.commands.reporting.style import new_figure, save_for_print
from platoon_nodes.results.words import counted
from platoon_nodes.scenario.metrics import METRICS

Points = Sequence[PointRow]

MAX_PANELS = 24
_MAX_TICKS = 12
_RUNS_FOR_DECADES = 1000
_MARKERS = "osD^vP"
_KEY_TITLES = {
    "network.delay": "delay (s)",
    "network.loss": "loss",
    "platoon.count": "followers",
    "platoon.controller.epsilon": "ε",
}


def title_of(name: str) -> str:
    """The title of an axis for a metric or a key."""
    if metric := METRICS.get(name):
        return metric.words + metric.title[len(metric.label) :]
    return _KEY_TITLES.get(name, name)


def wrapped(text: str, width: int) -> str:
    """A user's text on at most four lines of this width."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, width, max_lines=4, placeholder="…")


class LineStyle(TypedDict, total=False):
    """Keywords for Matplotlib's `plot`."""

    color: str | tuple[float, float, float, float]
    marker: str
    markersize: float
    linestyle: str


def line_style(place: int, count: int) -> LineStyle:
    """A colour, and a marker that tells lines apart in grey too."""
    is_many = count > len(SERIES)
    colour = colormaps["viridis"](0.9 * place / (count - 1)) if is_many else SERIES[place]
    return {"color": colour, "marker": _MARKERS[place % len(_MARKERS)], "markersize": 3.5}


def legend_beside(axes: Axes, handles: Mapping[str, Artist], title: str = "") -> None:
    """Put a legend to the right of the axes."""
    legend = axes.legend(
        list(handles.values()),
        ["-"] * len(handles),
        title=wrapped(title, 28),
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        frameon=False,
        fontsize=9,
        title_fontsize=9,
    )
    # Named afterwards, since Matplotlib leaves out a label that starts with an underscore.
    for text, name in zip(legend.get_texts(), handles, strict=True):
        text.set_text(wrapped(name, 20))


def _levels(points: Points, key: str | None) -> list[str]:
    """A key's values: rising where they are numbers, and otherwise as they were given."""
    levels = list(dict.fromkeys(cell(point, key) for point in points))
    return sorted(levels, key=float) if _numbers(levels) else levels


def _numbers(levels: Iterable[str]) -> list[float] | None:
    try:
        numbers = [float(level) for level in levels]
    except ValueError:
        return None
    return numbers if all(map(math.isfinite, numbers)) else None


def _column(points: Points, name: str) -> np.ndarray:
    return np.array([point.get(name) for point in points], float)


def _panels(points: Points, keys: Sequence[str | None]) -> dict[tuple[str, ...], list[PointRow]]:
    panels: dict[tuple[str, ...], list[PointRow]] = {}
    for point in points:
        panels.setdefault(tuple(cell(point, key) for key in keys), []).append(point)
    return panels


def _columns(panels: int) -> int:
    return {4: 2, 7: 4, 8: 4}.get(panels, min(panels, 3 if panels < 10 else 4))


def lay_out_panels(count: int, spare_width: float = 0.0) -> tuple[Figure, list[Axes]]:
    """Axes that share their scales, at most four to a row."""
    columns = _columns(count)
    rows = math.ceil(count / columns)
    figure = new_figure(max(3.3 * columns, 4.8) + spare_width, 2.6 * rows + 0.8)
    panels = list(figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).flat)
    for place in range(count, len(panels)):
        panels[place].remove()
        panels[place - columns].tick_params(labelbottom=True)
    return figure, panels[:count]


def _frame(
    points: Points, keys: Sequence[str], spare_width: float
) -> tuple[Figure, list[tuple[Axes, Points]]]:
    groups = _panels(points, keys)
    figure, panels = lay_out_panels(len(groups), spare_width)
    for axes, cells in zip(panels, groups, strict=True):
        named = zip(keys, cells, strict=True)
        title = ", ".join(text if key == "case" else f"{key} = {text}" for key, text in named)
        axes.set_title(wrapped(title, 40), size=10)
    return figure, list(zip(panels, groups.values(), strict=True))


def _caption(points: Points, metric: str, *, interval: bool) -> str:
    runs = max(point["runs"] for point in points)
    if metric == "collision_rate":
        caption = f"{counted(runs, 'run')} a point"
        caption += ", with the 95% interval" if interval else ""
    elif runs > 1:
        caption = f"median of {runs} seeds"
        caption += ", with the 5th to 95th percentile" if interval else ""
    else:
        caption = "one run a point"
    if metric == "min_gap" and any(
        p.get("min_member_gap") not in (None, p.get(metric)) for p in points
    ):
        caption += "; a stranger's gap counts too"
    return caption + ("; × where runs failed" if any(point["failed"] for point in points) else "")


def _label_ticks(axis: Axis, levels: Sequence[str]) -> None:
    shown = range(0, len(levels), math.ceil(len(levels) / _MAX_TICKS))
    axis.set_ticks(shown, [wrapped(levels[place], 14) for place in shown], size=9)
    if isinstance(axis, XAxis) and len(shown) * (min(max(map(len, levels)), 14) + 1) > 45:
        for label in axis.get_ticklabels():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")


def _spans_decades(values: Iterable[float]) -> bool:
    finite = [value for value in values if math.isfinite(value)]
    return bool(finite) and min(finite) > 1e-6 and max(finite) >= 100 * min(finite)


def _draw_line(
    axes: Axes, x: np.ndarray, points: Points, metric: str, style: LineStyle, is_joined: bool
) -> Artist:
    middle, low, high = np.array([spread(point, metric) for point in points], float).T
    if is_joined and len(x) > 1 and metric != "collision_rate" and not np.isnan(high).any():
        axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
    else:
        axes.vlines(x, low, high, color=style["color"], linewidth=0.8)
    failed = x[_column(points, "failed") > 0]
    if len(failed):
        along_top = axes.get_xaxis_transform()
        axes.plot(failed, np.full(len(failed), 0.97), "x", c=style["color"], transform=along_top)
    return axes.plot(x, middle, linewidth=1.3 * is_joined, **style)[0]


def _elbow_room(numbers: list[float] | None, metric: str) -> float:
    """How far apart the series stand at one value, so that their bars do not hide each other."""
    if numbers is None:
        return 0.5
    if metric != "collision_rate" or _spans_decades(numbers):
        return 0.0
    return 0.06 * (max(numbers) - min(numbers))


def lines(
    points: Points, metric: str, across: str | None, series: str | None, panel_keys: Sequence[str]
) -> Figure:
    """The metric against the key `across`, with a line for each value of `series`."""
    levels, kinds = _levels(points, across), _levels(points, series)
    numbers = _numbers(levels)
    place_of = dict(zip(levels, numbers or range(len(levels)), strict=True))
    figure, panels = _frame(points, panel_keys, 1.4 * bool(series))
    handles = {}
    for axes, own in panels:
        by_kind = _panels(own, [series])
        for at, kind in enumerate(kinds):
            line = sorted(by_kind[kind,], key=lambda point: place_of[cell(point, across)])
            x = np.array([place_of[cell(point, across)] for point in line], float)
            x += _elbow_room(numbers, metric) * ((at + 0.5) / len(kinds) - 0.5)
            style = line_style(at, len(kinds))
            handles[kind] = _draw_line(axes, x, line, metric, style, numbers is not None)
        if numbers is None:
            _label_ticks(axes.xaxis, levels)
            axes.set_xlim(-0.5, len(levels) - 0.5)
    _scale(panels[0][0], numbers, _column(points, metric), metric)
    if metric == "collision_rate":
        _scale_rates(panels[0][0], max(point["runs"] for point in points))
    if series:
        shown = kinds[:: math.ceil(len(kinds) / _MAX_TICKS)]
        corner = panels[_columns(len(panels)) - 1][0]
        legend_beside(corner, {kind: handles[kind] for kind in shown}, title_of(series))
    _label(figure, across, metric, _caption(points, metric, interval=True))
    return figure


def _scale(axes: Axes, numbers: list[float] | None, values: np.ndarray, metric: str) -> None:
    if numbers and _spans_decades(numbers):
        axes.set_xscale("log")
    elif numbers and all(number.is_integer() for number in numbers):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if metric != "collision_rate" and _spans_decades(values):
        axes.set_yscale("log")
    else:
        axes.ticklabel_format(axis="y", useOffset=False)


def _scale_rates(axes: Axes, runs: int) -> None:
    """With many runs the axis is in decades, down to a single collision, and then reaches 0."""
    if runs < _RUNS_FOR_DECADES:
        axes.set_ylim(-0.04, 1.08)
        return
    least = 10.0 ** -math.ceil(math.log10(runs))
    axes.set_yscale("symlog", linthresh=least, linscale=0.5)
    axes.set_ylim(-0.3 * least, 1.5)


def _label(figure: Figure, x: str | None, y: str, caption: str) -> None:
    figure.supxlabel(title_of(x) if x and x != "case" else "", size=10)
    figure.supylabel(title_of(y), size=10)
    figure.suptitle(caption, size=8, color="0.35")


def _short(value: float) -> str:
    return f"{value:.0f}" if 10 <= abs(value) < 1e4 else f"{value:.2g}"


def heat_map(
    points: Points, metric: str, across: str, up: str, panel_keys: Sequence[str]
) -> Figure:
    """The metric over two keys, where darker is worse. Panels share one colour scale."""
    columns, rows = _levels(points, across), _levels(points, up)
    values = _column(points, metric)
    low, high = (0, 1) if metric == "collision_rate" else (np.nanmin(values), np.nanmax(values))
    more_is_better = METRICS[metric].lower_is_worse
    colours = colormaps["YlOrRd_r" if more_is_better else "YlOrRd"].with_extremes(bad="0.85")
    figure, panels = _frame(points, panel_keys, 0.9)
    for axes, own in panels:
        cells = np.full((len(rows), len(columns)), np.nan)
        places = [(rows.index(cell(x, up)), columns.index(cell(x, across))) for x in own]
        cells[tuple(zip(*places, strict=True))] = _column(own, metric)
        image = axes.imshow(
            cells, colours, vmin=low, vmax=high, origin="lower", aspect="auto", interpolation="none"
        )
        for (row, column), point in zip(places, own, strict=True):
            value = cells[row, column]
            is_legible = max(cells.shape) <= _MAX_TICKS and math.isfinite(value)
            if text := (_short(value) if is_legible else "") + ("×" if point["failed"] else ""):
                ink = "white" if sum(image.to_rgba(value)[:3]) < 1.5 else "black"
                axes.text(column, row, text, ha="center", va="center", size=7, color=ink)
        _label_ticks(axes.xaxis, columns)
        _label_ticks(axes.yaxis, rows)
    figure.colorbar(image, ax=[axes for axes, _ in panels], label=title_of(metric), aspect=30)
    _label(figure, across, up, _caption(points, metric, interval=False))
    return figure


def sweep_figures(points: Points, keys: Sequence[str], metric: str) -> Iterator[tuple[str, Figure]]:
    """Each picture of a metric, with a name for its file.

    The first varied key runs across and the second tells lines apart. Cases and further keys
    make panels; cases alone run across.
    """
    varied = [key for key in keys if key != "case" and len(_levels(points, key)) > 1]
    across, series = [*(varied or keys[:1]), None, None][:2]
    panel_keys = [key for key in ("case", *varied[2:]) if key in keys and key != across]
    if np.isnan(_column(points, metric)).all() or len(_panels(points, panel_keys)) > MAX_PANELS:
        return
    yield metric, lines(points, metric, across, series, panel_keys)
    if across and series:
        yield f"{metric}_map", heat_map(points, metric, across, series, panel_keys)


def plot_sweep(
    points: Points, keys: Sequence[str], metric: str, folder: Path, form: str
) -> list[Path]:
    """Write a metric's pictures. There are none without values, or with too many panels."""
    paths = []
    for name, figure in sweep_figures(points, keys, metric):
        folder.mkdir(exist_ok=True)
        paths.append(folder / f"{name}.{form}")
        save_for_print(figure, paths[-1])
    return paths
