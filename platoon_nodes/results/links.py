"""Each link's delivery and age of information."""

import numpy as np

from platoon_nodes.results.events import DEAD_CONTROLLER
from platoon_nodes.results.figures import records
from platoon_nodes.results.summary import LinkFigures, Summary
from platoon_nodes.results.words import vehicles
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicles import has_node
from platoon_nodes.world.store import Store


def _listed(scenario: Scenario) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which links the summary lists, indexed [receiver, link], and the ends of each."""
    senders, exists, *_ = zip(*scenario.links.values(), strict=True)
    # An outside controller has its own radio, and does not report on it.
    reports = scenario.column(has_node)
    kept = np.array(exists).T & reports[:, None]
    return kept, {"from": np.array(senders).T[kept], "to": kept.nonzero()[0]}


def link_figures(scenario: Scenario, store: Store, observed: int) -> Summary:
    """The summary's figures on links, after `observed` steps."""
    kept, ends = _listed(scenario)

    def gather(name: str) -> np.ndarray:
        return np.array([store.read(f"channels.{link}.{name}") for link in scenario.links]).T[kept]

    columns = {
        **ends,
        "sent": gather("sent"),
        "delivered": gather("delivered"),
        "max_age": gather("max_age_ns") / 1e9,
        "mean_age": gather("total_age") / max(observed, 1),
    }
    sent = int(columns["sent"].sum())
    figures: Summary = {
        "delivery_ratio": int(columns["delivered"].sum()) / sent if sent else None,
        "max_age": float(columns["max_age"].max(initial=0.0)),
        "links": records(LinkFigures, columns),
    }
    if mute := np.flatnonzero(~scenario.values("beacons")).tolist():
        figures["without_beacons"] = mute
    return figures


def silent_senders(summary: Summary) -> dict[int, str]:
    """Why a vehicle sent no beacons. Its links count those as lost, whatever the radio did."""
    dead = {
        entry["vehicle"]: f"its controller died at {entry['time']:g} s"
        for entry in reversed(summary.get("events") or [])
        if entry["cause"] == DEAD_CONTROLLER and entry["vehicle"] is not None
    }
    return dead | dict.fromkeys(summary.get("without_beacons") or [], "it sends no beacons")


def describe_links(summary: Summary) -> str | None:
    """The delivery and the oldest beacon, and how much of that is a sender's silence."""
    share, oldest = summary.get("delivery_ratio"), summary.get("max_age")
    if share is None or oldest is None:
        return None
    text = f"{share:.1%} delivered; oldest beacon {oldest:.3g} s"
    silent, links = silent_senders(summary), summary.get("links") or []
    if senders := sorted(silent.keys() & {link["from"] for link in links}):
        why = f" ({silent[senders[0]]})" if len(senders) == 1 else ""
        text += f". That counts the silence of {vehicles(senders)}{why} as loss"
        others = [link for link in links if link["from"] not in silent]
        if sent := sum(link["sent"] for link in others):
            share = sum(link["delivered"] for link in others) / sent
            oldest = max(link["max_age"] for link in others)
            text += f"; of the others' beacons {share:.1%} came, at most {oldest:.3g} s old"
    return text
