"""A scenario under another seed, for much less than it costs to load it and lay it out again.

A seed mostly sets the keys of random streams, which are a few columns. A new column that depends on
the seed must be named in `redrawn`; `test/engine/test_restart.py` fails until it is.
"""

from dataclasses import replace

import numpy as np

from platoon_nodes.core.columns import Columns, Pool, nest
from platoon_nodes.core.keys import Invalid
from platoon_nodes.onboard.shield.settings import shield_columns
from platoon_nodes.scenario.emergency_checks import check_emergencies
from platoon_nodes.scenario.layout.air import air_draws
from platoon_nodes.scenario.layout.columns import Layout
from platoon_nodes.scenario.layout.shield import allowed_disturbance
from platoon_nodes.scenario.layout.world import noise_keys
from platoon_nodes.scenario.load import draw_disturbances, load_scenario
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.world.links.settings import link_draws

# The starts of the names of what a scenario works out once, and no seed changes.
_UNDRAWN = ("uses_", "_kinds", "hears", "links", "far_count")


def _chooses_at_random(part: object) -> bool:
    """Whether any `vehicles` in this part of a document is `{random: N}`."""
    if isinstance(part, dict):
        return "random" in part or any(map(_chooses_at_random, part.values()))
    return isinstance(part, list) and any(map(_chooses_at_random, part))


def _draws_disturbances(scenario: Scenario) -> bool:
    blocks = scenario.document["disturbances"]
    return any(block["random_scale"] or _chooses_at_random(block["vehicles"]) for block in blocks)


def is_shaped_by_seed(scenario: Scenario) -> bool:
    """Whether more depends on the seed than `redrawn` gives."""
    document = scenario.document
    parts = [document["network"].get("outages"), document["faults"], document["events"]]
    has_entry_gaps = scenario.uses_traffic and scenario.uses_shield
    is_drawn = scenario.uses_brakes or (has_entry_gaps and _draws_disturbances(scenario))
    return is_drawn or _chooses_at_random(parts)


def with_seed(scenario: Scenario, seed: int) -> Scenario:
    """The same as loading the scenario with this seed, which must be a valid one."""
    if seed == scenario.seed:
        return scenario
    if not is_shaped_by_seed(scenario):
        other = replace(scenario, document={**scenario.document, "seed": seed})
        vars(other).update({k: x for k, x in vars(scenario).items() if k.startswith(_UNDRAWN)})
        if not _draws_disturbances(scenario):
            return other
        other.disturbances = draw_disturbances(other.document, other.vehicles, [])
        if not other.uses_shield or _has_same_notes(other):
            return other
    return load_scenario(scenario, {"seed": seed})


def _has_same_notes(scenario: Scenario) -> bool:
    """A shield's checks depend on the greatest disturbance, and a stated one is noted beside it."""
    if np.isfinite(scenario.values("shield.disturbance", np.inf)).any():
        return False
    try:
        check_emergencies(scenario)
    except Invalid:
        return False
    return True


def redrawn(layout: Layout, scenario: Scenario) -> tuple[Layout, Columns]:
    """From another seed's layout: that with new air, and the columns to replace in it."""
    drawn: Columns = {}
    if scenario.uses_noise:
        drawn["world.faults.noise_key"] = noise_keys(scenario)
    if scenario.uses_links:
        drawn |= _channel_draws(layout, scenario)
    if scenario.uses_shield and _draws_disturbances(scenario):
        settings = layout.settings | {"shield.disturbance": allowed_disturbance(scenario)}
        drawn |= nest("vehicles.shield", shield_columns(settings, scenario.count + 2, Pool()))
        drawn.pop("vehicles.shield.hill.slopes_start", None)  # the map stays where it is
    if air := layout.air:
        columns = air.columns | air_draws(scenario, int(air.columns["beacon_ns"]))
        layout = replace(layout, air=replace(air, columns=columns))
    return layout, drawn


def _channel_draws(layout: Layout, scenario: Scenario) -> Columns:
    """All links are drawn at once, as the rows of one array."""
    links, senders, *rest = layout.link_rows
    found = link_draws(scenario.seed, senders, np.arange(scenario.count + 1), *rest)
    return {
        f"channels.{link}.{name}": np.asarray(rows)[at]
        for name, rows in found.items()
        for at, link in enumerate(links)
    }
