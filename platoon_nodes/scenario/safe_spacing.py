"""`spacing: safe`, which becomes numbers as a scenario is loaded.

Only the numbers are kept, so a run folder, a sweep's point and a search's replay all have the
spacings that were worked out at first.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from platoon_nodes.core.keys import Invalid
from platoon_nodes.onboard.shield.safe_gap import SafeGap
from platoon_nodes.scenario import inputs
from platoon_nodes.scenario.document import Push
from platoon_nodes.scenario.gains import vehicle_index
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.limits import top_speed
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import keeps_headway, may_follow, traffic_plan
from platoon_nodes.scenario.vehicle_schema import SAFE
from platoon_nodes.world.motion.disturbance import Disturbance, Disturbances

# Room for the law's own errors in cruise, without which the shield would keep correcting them.
SPARE, SPARE_SHARE = 0.05, 0.01  # m, and of the safe gap
STAND_IN = 1000.0  # m, the spacing while the rest of the scenario is checked
_SPEEDS = 33  # at which the gap of a headway is held against the safe gap
_COMMON = "platoon"


def safe_blocks(given: Mapping[str, Any]) -> list[str]:
    """The blocks of an unchecked document that ask for it, such as `vehicles.3`."""
    listed = given.get("vehicles")
    blocks = {_COMMON: given.get(_COMMON)}
    blocks |= {f"vehicles.{key}": listed[key] for key in listed} if isinstance(listed, dict) else {}
    return [key for key, x in blocks.items() if isinstance(x, dict) and x.get("spacing") == SAFE]


def _under_any_seed(scenario: Scenario) -> Scenario:
    """With disturbances as large as any seed can draw, so that one spacing suits a whole sweep."""
    masses, count = scenario.values("mass"), scenario.count
    blocks: list[Push] = [{**x, "random_scale": False} for x in scenario.document["disturbances"]]
    parts = inputs.disturbances(blocks, masses, scenario.seed, []).parts
    for at, (block, part) in enumerate(zip(blocks, parts, strict=True)):
        if isinstance(block["vehicles"], dict) and len(part.weights):
            lighter = masses[part.chosen] / masses[1:].min() if not block["acceleration"] else 1.0
            weights = np.full(count, np.abs(part.weights * lighter).max())
            columns = np.full(count, part.shape.peaks().argmax())
            parts[at] = Disturbance(part.shape, weights, columns, np.arange(1, count + 1))
    return replace(scenario, disturbances=Disturbances(parts, count))


def _with_spare(gap: float) -> float:
    return gap * (1 + SPARE_SHARE) + SPARE


@lru_cache(maxsize=64)  # a platoon that changes asks for each follower, and like pairs share `safe`
def _cruising_gap(safe: SafeGap, headway: float, top: float) -> float:
    """The gap, less any headway's part, that is safe at each of the speeds."""
    speeds = np.linspace(0, top, _SPEEDS).tolist() if headway else [top]
    return max(_with_spare(safe.at(speed)) - headway * speed for speed in speeds)


def _gap_in_traffic(scenario: Scenario, pairs: EntryGaps, index: int, headway: float) -> float:
    """Behind each member that it may come to follow. Behind a stranger it keeps a head's gap."""
    plan, vehicles = traffic_plan(scenario), scenario.vehicles
    those, gap = may_follow(plan)[index], -math.inf
    for ahead in those - plan.strangers or those:
        if not pairs.can_stop(ahead, index):
            raise Invalid(f"no gap is safe: vehicle {ahead} has no braking limit")
        # A spacing is from front to front, and is worked out for the vehicle of the number before.
        longer = vehicles[ahead]["length"] - vehicles[index - 1]["length"]
        safe = pairs.of(ahead, index, is_blind=False)
        cruising = _cruising_gap(safe, headway, pairs.gaps.top_speed)
        gap = max(gap, cruising + (0.0 if keeps_headway(vehicles[index]) else longer))
    return gap


def _fixed_gap(scenario: Scenario, pairs: EntryGaps, index: int) -> float:
    """The gap, less any headway's part, that is safe at the start and in cruise."""
    gaps = pairs.gaps
    if obstacle := gaps.obstacles.get(index):
        raise Invalid(f"no gap is safe: {obstacle}")
    vehicle, safe = scenario.vehicles[index], gaps.of(index)
    headway = vehicle["controller"].get("headway") or 0.0
    start = scenario.start_speed
    ahead = scenario.vehicles[index - 1] if index > 1 else {"position_offset": 0, "speed_offset": 0}
    own_speed, ahead_speed = (start + block["speed_offset"] for block in (vehicle, ahead))
    closer = vehicle["position_offset"] - ahead["position_offset"]
    if scenario.uses_traffic:
        gap = _gap_in_traffic(scenario, pairs, index, headway)
    else:
        gap = _cruising_gap(safe, headway, gaps.top_speed)
    if index <= scenario.document["platoon"]["count"]:
        needed = safe.at_start(0.0, own_speed, ahead_speed, (gaps.within[0], 0.0))
        gap = max(gap, _with_spare(needed) + closer - headway * start)
    if gap == math.inf and not safe.is_out_of_range(1e9):
        raise Invalid(f"no gap is safe: the slopes differ too much for vehicle {index}'s brakes")
    if safe.is_out_of_range(gap + max(headway * gaps.top_speed, headway * start - closer)):
        raise Invalid(
            f"no gap is safe at {gaps.top_speed:g} m/s within the reach of vehicle {index}'s "
            "radar; raise radar.range, or lower the speed"
        )
    return gap


def _asked_gap(scenario: Scenario, pairs: EntryGaps, index: int, block: str | None) -> float | None:
    try:
        return _fixed_gap(scenario, pairs, index) if block else None
    except Invalid as error:
        raise Invalid(error.msg, [*_path(block or ""), "spacing"]) from None


def _spacing(scenario: Scenario, index: int) -> float:
    length = scenario.vehicles[index - 1]["length"]
    return length + rest_gap(scenario.vehicles[index], length, top_speed(scenario))


def _own_keys(scenario: Scenario, index: int, gap: float | None) -> dict[str, float]:
    """The keys that give a follower this gap, in whole centimetres; with None, those it has."""
    vehicle, length = scenario.vehicles[index], scenario.vehicles[index - 1]["length"]
    law, spacing = vehicle["controller"], vehicle["spacing"]
    if law.get("headway") is None:
        return {"spacing": spacing if gap is None else _rounded_up(gap + length)}
    if gap is None:
        return {"spacing": spacing, "controller.standstill_gap": law["standstill_gap"]}
    gap = max(_rounded_up(gap), law["standstill_gap"])
    # Its law reads no spacing, but one that a user puts in its place later does.
    top = top_speed(scenario)
    spacing = _rounded_up(length + gap + law["headway"] * top)
    return {"spacing": spacing, "controller.standstill_gap": gap}


def _rounded_up(metres: float) -> float:
    return math.ceil(metres * 100) / 100


def _asked_by(given: Mapping[str, Any], blocks: list[str]) -> dict[int, str | None]:
    """For each vehicle with a spacing of its own, its block if that says `safe`."""
    return {
        vehicle_index(key): name if (name := f"vehicles.{key}") in blocks else None
        for key, block in (given.get("vehicles") or {}).items()
        if block and "spacing" in block
    }


def safe_spacings(draft: Scenario, given: Mapping[str, Any]) -> dict[str, float]:
    """The overrides that put numbers in place of `safe`. `draft` has STAND_IN there."""
    blocks = safe_blocks(given)
    own, common = _asked_by(given, blocks), _COMMON if _COMMON in blocks else None
    scenario, tail = _under_any_seed(draft), 0.0
    followers = draft.distinct_followers()
    if draft.uses_traffic:  # the platoon's spacing is not for strangers
        followers = sorted({*range(1, draft.own_count + 1)} - ({*draft.strangers} - {*own}))
    starters = draft.document["platoon"]["count"]
    while True:  # on hills, longer gaps bring more of the road behind the start into play
        gaps = SafeGaps(scenario)
        gaps.within = tail, gaps.within[1]
        pairs = EntryGaps(scenario, gaps)
        found = {i: _asked_gap(draft, pairs, i, own.get(i, common)) for i in followers}
        keys = {index: _own_keys(draft, index, gap) for index, gap in found.items()}
        if draft.road.is_flat or draft.road.positions[0] >= tail:
            break
        spacings = [_spacing(draft, i) if found[i] is None else keys[i]["spacing"] for i in keys]
        length = draft.spread(spacings, followers)[:starters].sum()
        length -= draft.values("position_offset").min()
        if -length >= tail:
            break
        tail = -1.1 * float(length)

    listed, changes = draft.document["vehicles"], {}
    usual: dict[str, float] = {}
    if common:
        # Those that follow their like, all with the `platoon` block's keys, share one spacing.
        plain = [index for index in keys if index not in listed]
        inner = [index for index in plain if index > 1 and index - 1 not in listed]
        widest = {"spacing": max(x["spacing"] for x in keys.values())}
        usual = keys[(inner or plain)[0]] if plain else widest
        changes = {f"{_COMMON}.{name}": value for name, value in usual.items()}
    names = {vehicle_index(key): key for key in given.get("vehicles") or {}}
    for index, values in keys.items():
        if (common or found[index] is not None) and (index in listed or values != usual):
            changes |= {f"vehicles.{names.get(index, index)}.{k}": x for k, x in values.items()}
    return changes


def _path(block: str) -> list[object]:
    return [int(part) if part.isdigit() else part for part in block.split(".")]
