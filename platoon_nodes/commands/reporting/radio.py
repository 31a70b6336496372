"""The report's section on the shared channel: delivery against distance, and load over time."""

from xml.etree.ElementTree import Element

import numpy as np

from platoon_nodes.commands.reporting import charts, colours
from platoon_nodes.commands.reporting.history import History
from platoon_nodes.commands.reporting.marks import jammers
from platoon_nodes.commands.reporting.markup import note, section, tag
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import DistanceBand, Summary
from platoon_nodes.results.words import counted

_MOST_LINKS = 600
_SHARE_AXIS = {"range": [-0.02, 1.02], "tickformat": ".0%"}


def _by_distance(summary: Summary, bands: list[DistanceBand]) -> Element:
    links = [link for link in summary.get("links") or [] if link["sent"]]
    links = [link for link in links if link.get("mean_distance") is not None]
    links = links[:: -(-len(links) // _MOST_LINKS) or 1]
    points = np.array([[k["mean_distance"], k["delivered"] / k["sent"]] for k in links], float)
    distance, share = points.reshape(-1, 2).T
    each = charts.line(
        (distance.round(1), share),
        "one link",
        colours.MUTED,
        mode="markers",
        marker={"color": colours.MUTED, "size": 5, "opacity": 0.55},
        text=[f"{link['from']} → {link['to']}" for link in links],
    )
    curve = (
        np.array([band["mean_distance"] for band in bands]).round(1),
        np.array([band["delivered"] / max(band["sent"], 1) for band in bands]),
    )
    labels = [counted(band["sent"], "beacon") for band in bands]
    together = charts.line(curve, "all links", colours.ERROR, mode="lines+markers", text=labels)
    farthest = max([1.0, *distance, *curve[0]])
    axis = {"title": {"text": "distance (m)"}, "range": [0, 1.04 * float(farthest)]}
    return charts.chart(
        "Delivery against distance", [each, together], xaxis=axis, yaxis=_SHARE_AXIS
    )


def _sentences(summary: Summary) -> str:
    busy, relayed = summary.get("channel_busy_ratio"), summary.get("relayed_beacons")
    parts = [
        f"The channel was busy {busy:.1%} of the time, on average." if busy is not None else "",
        f"A link lost at most {counted(summary['longest_loss_run'], 'beacon')} in a row.",
        f"Relaying brought followers {counted(relayed, 'beacon')} that they had missed."
        if relayed is not None
        else "",
    ]
    return " ".join(filter(None, parts))


def shared_channel(run: Run, history: History | None) -> Element | None:
    """The section, or None for a run with no shared channel."""
    summary = run.summary
    if summary.get("longest_loss_run") is None:
        return None
    drawn = [_by_distance(summary, summary.get("delivery_by_distance") or [])]
    legend = None
    if history and "busy_ratio" in run.fields:
        axis = {"rangemode": "tozero", "tickformat": ".0%"}
        drawn.append(history.follower_chart("Channel busy ratio", "busy_ratio", yaxis=axis))
        legend = history.legend()
    remark = (
        "The line is the share of beacons that arrived directly, in bands of 25 m, leaving out "
        "outages. Each dot is one link over the whole run, at its mean distance."
    )
    if jammers(run):
        remark += " Both include the time under the jammer, whose signal also counts as busy."
    told = tag("p", _sentences(summary))
    return section("The shared channel", told, legend, tag("div.grid", *drawn), note(remark))
