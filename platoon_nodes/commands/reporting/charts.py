"""Pieces of Plotly figures, as the plain data that plotly.js takes."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import ArrayLike

from platoon_nodes.commands.reporting.colours import ALARM, BOUND
from platoon_nodes.commands.reporting.marks import Mark
from platoon_nodes.commands.reporting.markup import data, tag
from platoon_nodes.commands.reporting.thinning import Curve

Spec = dict[str, object]  # JSON for Plotly


def numbers(values: ArrayLike) -> list[float | None]:
    """Values to five digits and with nothing below a millionth, which keeps the page small."""
    rounded = (float(f"{round(value, 6):.5g}") for value in np.asarray(values, float).tolist())
    return [_short(value) if math.isfinite(value) else None for value in rounded]


def places(values: ArrayLike) -> list[float]:
    """Times or vehicles, which keep all their digits."""
    return [_short(value) for value in np.round(np.asarray(values, float), 9).tolist()]


def _short(value: float) -> float:
    return int(value) if value.is_integer() and abs(value) < 1e6 else value


def line(curve: Curve, name: str, colour: str, entry: int | None = None, **more: object) -> Spec:
    """One curve. `entry` is the place in the section's legend of the button that hides it."""
    return {
        "x": places(curve[0]),
        "y": numbers(curve[1]),
        "name": html.escape(name, quote=False),  # Plotly reads tags in names
        "mode": "lines" if len(curve[0]) > 1 else "markers",
        "line": {"color": colour, "width": 1.5},
        "marker": {"color": colour, "size": 6},
        "meta": entry,
        **more,
    }


def crosses(times: list[float], heights: list[float], labels: list[str]) -> Spec:
    """A cross for each collision."""
    marker = {"symbol": "x", "size": 9, "color": ALARM}
    curve = np.array(times), np.array(heights)
    return line(curve, "collision", ALARM, mode="markers", marker=marker, text=labels)


def bound(height: float, count: int, label: str) -> Spec:
    """A dashed line along the string. It is a trace, so that the axis reaches it."""
    curve = np.linspace(0.5, count + 0.5, 3), np.full(3, height)
    return {
        **line(curve, "bound", BOUND, mode="lines+markers+text", text=["", label, ""]),
        **{"textposition": "top center", "textfont": {"color": BOUND}, "cliponaxis": False},
        "line": {"color": BOUND, "width": 1.5, "dash": "dash"},
        "hovertemplate": f"{label}<extra></extra>",
        "marker": {"size": 7, "opacity": 0},  # lifts the label off the line
    }


def level(height: float, label: str, colour: str) -> Spec:
    """A dashed horizontal line, for a layout's shapes."""
    return {
        **{"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": height, "y1": height},
        "line": {"color": colour, "width": 1.5, "dash": "dash"},
        "label": {"text": label, "textposition": "end", "font": {"color": colour}},
    }


def shade(start: float, end: float) -> Spec:
    """A span of time, for a layout's shapes."""
    return {
        **{"type": "rect", "yref": "paper", "x0": start, "x1": end, "y0": 0, "y1": 1},
        **{"fillcolor": "#7b8794", "opacity": 0.12, "line": {"width": 0}, "layer": "below"},
    }


def upright(time: float, colour: str) -> Spec:
    """A dotted line at one time, for a layout's shapes."""
    return {
        **{"type": "line", "yref": "paper", "x0": time, "x1": time, "y0": 0, "y1": 1},
        "line": {"color": colour, "width": 1.2, "dash": "dot"},
    }


def pins(marks: Sequence[Mark]) -> Spec:
    """A point for each mark at its time and vehicle, which tells of it under the pointer."""
    outline = {"color": "white", "width": 1}
    return {
        "x": places([mark.time for mark in marks]),
        "y": [mark.vehicle for mark in marks],
        "mode": "markers",
        "marker": {
            "color": [m.colour for m in marks],
            "symbol": "diamond",
            "size": 9,
            "line": outline,
        },
        "text": [html.escape(f"{mark.name}: {mark.text}", quote=False) for mark in marks],
        "hoverinfo": "text",
    }


def classes(shades: Mapping[int, str]) -> Spec:
    """The style of a map of whole numbers, each with a colour of its own. They are given rising."""
    edges = [*(number - 0.5 for number in shades), max(shades) + 0.5]
    places = np.interp(edges, (edges[0], edges[-1]), (0, 1)).tolist()
    scale = [
        [places[at + end], shade] for at, shade in enumerate(shades.values()) for end in (0, 1)
    ]
    return {"colorscale": scale, "zmin": edges[0], "zmax": edges[-1], "showscale": False}


def time_axis(end: float) -> Spec:
    """An axis of time from 0 to `end`, in s."""
    return {"title": {"text": "time (s)"}, "range": [0, end]}


def vehicle_axis(count: int) -> Spec:
    """An axis of the followers."""
    ticks = {"dtick": 1} if count <= 12 else {}
    return {"title": {"text": "follower"}, "range": [0.5, count + 0.5], "tickformat": "d", **ticks}


def chart(title: str, traces: Iterable[Spec], *, kind: str = "chart", **layout: object) -> Element:
    """A chart, drawn once it is visible. Those of the kind `timed` zoom together."""
    plot = tag("div.plot", data({"data": list(traces), "layout": layout}))
    return tag(f"figure.{kind}", tag("figcaption", title), plot)
