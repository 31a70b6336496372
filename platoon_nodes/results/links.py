"""Each link's delivery and age of information."""

import numpy as np

from platoon_nodes.network.topology import LINKS, link_ends
from platoon_nodes.results.figures import records
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.seeds import across_seeds
from platoon_nodes.step.store import Store


@across_seeds
def _listed(scenario: Scenario) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Which links the summary lists, indexed [receiver, link], and the ends of each."""
    index = np.arange(scenario.count + 1)
    senders, exists = zip(*link_ends(index, scenario.count).values(), strict=True)
    # An outside controller has its own radio, and does not report on it.
    reports = scenario.column(lambda v: v["external"] != "controller" or v["can"] is not None)
    kept = np.array(exists).T & reports[:, None]
    return kept, {"from": np.array(senders).T[kept], "to": kept.nonzero()[0]}


def link_figures(scenario: Scenario, store: Store, observed: int) -> Summary:
    kept, ends = _listed(scenario)

    def gather(name: str) -> np.ndarray:
        return np.array([store.read(f"channels.{link}.{name}") for link in LINKS]).T[kept]

    columns = {
        **ends,
        "sent": gather("sent"),
        "delivered": gather("delivered"),
        "max_age": gather("max_age_ns") / 1e9,
        "mean_age": gather("total_age") / max(observed, 1),
    }
    sent = int(columns["sent"].sum())
    return {
        "delivery_ratio": int(columns["delivered"].sum()) / sent if sent else None,
        "max_age": float(columns["max_age"].max(initial=0.0)),
        "links": records(columns),
    }
