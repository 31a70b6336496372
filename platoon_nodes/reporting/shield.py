"""The report's section on emergency stops: each safe gap, and when the shields acted."""

from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.reporting import charts, colours
from platoon_nodes.reporting.history import History
from platoon_nodes.reporting.markup import note, section, tag
from platoon_nodes.results.run import Run

_MOST_POINTS = 1000
_ACTING = [[0, "#e4e7eb"], [1, "#8e44ad"]]


def _safe_gaps(gaps: list[float | None], speed: float) -> Element:
    """Of many followers, each point is the greatest of a stretch."""
    values = np.array(gaps, float)
    starts = np.arange(0, len(values), -(-len(values) // _MOST_POINTS))
    curve = starts + 1, np.fmax.reduceat(values, starts)
    return charts.chart(
        f"Safe gap at {speed:.3g} m/s (m)",
        [charts.line(curve, "safe gap", colours.BOUND, mode="markers")],
        xaxis=charts.vehicle_axis(len(values)),
        yaxis={"rangemode": "tozero"},
    )


def emergency_stop(run: Run, history: History | None) -> Element | None:
    certificate = run.summary.get("certificate")
    shield = (certificate and certificate.get("shield")) or {}
    drawn, remarks = [], []
    if shield.get("safe_gaps"):
        drawn.append(_safe_gaps(shield["safe_gaps"], shield["speed"]))
        remarks.append(
            "At its safe gap, a vehicle with a shield stops clear whenever the one ahead brakes. "
            f"This assumes that {'; '.join(shield['assumptions'])}."
        )
    if history and "shielded" in run.fields:
        style = {"colorscale": _ACTING, "zmin": 0, "zmax": 1, "showscale": False}
        title = "When the shield overrode the law (purple)"
        drawn.append(history.follower_map(title, "shielded", **style))
        if shield.get("reasons"):
            remarks.append(f"The margin is not proved: {'; '.join(shield['reasons'])}.")
    if not drawn:
        return None
    return section("Emergency stop", tag("div.grid", *drawn), *map(note, remarks))
