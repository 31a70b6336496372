"""How old a beacon in use can be."""

import math
from dataclasses import dataclass, replace

import numpy as np

from platoon_nodes.core.time import to_ns
from platoon_nodes.results.summary import Summary
from platoon_nodes.scenario.air import follows_motion, radio_of, uses_pacing
from platoon_nodes.scenario.document import Document, OneLink
from platoon_nodes.scenario.facts import trusting_pairs
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.world.motion.disturbance import Disturbances
from platoon_nodes.world.motion.leader import Points


@dataclass(frozen=True)
class BeaconAge:
    """The greatest age of a beacon that a proof is made for, and where that comes from."""

    limit: float  # s, for which the proof is made
    source: str  # "network", "stated" or "seed"
    condition: str | None = None  # what the proof must assume, where the network does not ensure it
    failure: str | None = None


def hard_limit(scenario: Scenario) -> float | None:
    """The greatest age under any seed; None where beacons can be lost.

    A beacon is in use until the next one arrives. Links are taken to be within their range.
    """
    network = scenario.document["network"]
    if any(block.get("outages") for block in [network, *network.get("links", [])]):
        return None
    if radio_of(scenario) or uses_pacing(scenario):
        return None
    steps = 0
    for link in scenario.link_models:
        loss = link["loss"]["p"] if isinstance(link["loss"], dict) else link["loss"]
        if loss or link["trace"]:
            return None
        on_the_way = -(-(to_ns(link["delay"]) + to_ns(link["jitter"])) // scenario.period_ns)
        between = max(scenario.step_at(1 / (link["rate"] or math.inf)), 1)
        steps = max(steps, on_the_way + between - 1)
    return scenario.time_of(steps)


def summary_of(scenario: Scenario) -> Summary:
    """That of one batch run, which keeps no trace."""
    from platoon_nodes.engine.batch import simulate
    from platoon_nodes.engine.choice import should_compile

    unrecorded = replace(scenario, document={**scenario.document, "record": False})
    return simulate(unrecorded, compiled=should_compile(scenario)).summary


def _without_outages(scenario: Scenario) -> Scenario:
    network = scenario.document["network"]
    if network:
        links: list[OneLink] = [{**link, "outages": []} for link in network["links"]]
        network = {**network, "outages": [], "links": links}
    document: Document = {**scenario.document, "network": network, "metrics": {"from": 0.0}}
    return replace(scenario, document=document)


def age_from_ahead(scenario: Scenario, followers: list[int]) -> tuple[dict[int, float], str | None]:
    """The greatest age at each follower of beacons from ahead, outages aside, and its source.

    That is "network" for a limit under any seed, and "seed" for one run. There is none for a
    scenario that batch cannot run.
    """
    if scenario.is_live:
        return {}, None
    working = _without_outages(scenario)
    limit = hard_limit(working)
    is_alike = len(models := working.link_models) == 1 and not models[0]["range"]
    if limit is not None and is_alike:
        return dict.fromkeys(followers, limit), "network"
    pairs = {*map(tuple, np.transpose(trusting_pairs(scenario)).tolist())}
    ages = dict.fromkeys(followers, 0.0)
    for link in summary_of(working)["links"]:
        if link["to"] in ages and (link["to"], link["from"]) in pairs:
            ages[link["to"]] = max(ages[link["to"]], link["max_age"])
    return ages, "seed"


def under_this_seed(scenario: Scenario) -> float:
    """The greatest age in a run. Vehicles stand idle, unless their motion bears on beacons."""
    if follows_motion(scenario):
        return float(summary_of(scenario)["max_age"])

    def idle(block: Vehicle) -> Vehicle:
        return {**block, "acceleration_limits": [0.0, 0.0], "speed_offset": 0.0, "safety": None}

    blocks = {id(block): idle(block) for block in scenario.vehicles}
    calm = replace(
        scenario,
        document={**scenario.document, "expect": {}, "disturbances": []},
        vehicles=[blocks[id(block)] for block in scenario.vehicles],
        leader=Points([0.0], [scenario.start_speed]),
        disturbances=Disturbances([], scenario.count),
    )
    return float(summary_of(calm)["max_age"])


def beacon_age(scenario: Scenario, stated: float | None, observed: float | None) -> BeaconAge:
    """The age to prove for: the stated one, or else the network's limit, or else this seed's."""
    hard = hard_limit(scenario)
    if hard is not None and (stated is None or stated >= hard):
        return BeaconAge(hard, "network") if stated is None else BeaconAge(stated, "stated")
    seen = under_this_seed(scenario) if observed is None else observed
    if stated is None:
        condition = f"no beacon in use is over {seen:g} s old, the most under seed {scenario.seed}"
        return BeaconAge(seen, "seed", condition)
    failure = None
    if to_ns(seen) > to_ns(stated):
        failure = (
            f"under seed {scenario.seed} a beacon in use gets {seen:g} s old, "
            f"beyond the stated {stated:g} s"
        )
    return BeaconAge(stated, "stated", f"no beacon in use is over {stated:g} s old", failure)
