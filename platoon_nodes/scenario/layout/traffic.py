"""A scenario whose platoon changes, as its vehicles' settings and the columns of its road."""

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS, Columns, Pool, nest, tuples
from platoon_nodes.core.keys import by_name
from platoon_nodes.core.settings import part, with_named
from platoon_nodes.onboard.manoeuvre import state
from platoon_nodes.onboard.manoeuvre.settings import KIND_KEYS, ManoeuvreKeys, member_columns
from platoon_nodes.scenario.layout.controllers import Settings, limit, link_model, silences, span_of
from platoon_nodes.scenario.layout.entry_gaps import EntryGaps
from platoon_nodes.scenario.layout.geometry import Geometry
from platoon_nodes.scenario.layout.shield import shield_settings
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.traffic_plan import is_steered, keeps_headway, traffic_plan
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.world.links.book import LinkBook
from platoon_nodes.world.links.settings import notice_steps

# Of the weakest drive or brake, that a ramp may take. The rest is the law's.
_LIMIT_SHARE = 0.6


def link_book(scenario: Scenario) -> LinkBook:
    """The link models and the silences, for any two vehicles that may come to hear each other."""
    book = LinkBook(link_model(scenario, scenario.common_link), {}, {}, {})
    for vehicles, span, is_deaf in silences(scenario):
        for index in vehicles.tolist():
            book.silent.setdefault(str(index), []).extend(span)
            if is_deaf:
                book.deaf.setdefault(str(index), []).extend(span)
    for link in scenario.document["network"].get("links", []):
        outages = tuple(time for outage in link.get("outages", []) for time in span_of(outage))
        model = link_model(scenario, scenario.link(link["from"], link["to"]))
        book.special.setdefault(str(link["to"]), {})[str(link["from"])] = model | {
            "outages": outages
        }
    return book


def _keeps(vehicle: Vehicle) -> int:
    if vehicle["controller"]["type"] == "idm":
        return state.BY_DRIVER
    return state.BY_HEADWAY if keeps_headway(vehicle) else state.BY_SPACING


def _kinds(scenario: Scenario) -> tuple[float, ...]:
    shield = shield_settings(scenario)
    columns = [np.roll(by_name(shield, f"shield.ahead.{key}"), -1) for key in KIND_KEYS[1:]]
    table = np.column_stack(np.broadcast_arrays(scenario.values("length"), *columns))
    return tuple(table.ravel().tolist())


def _instructions(scenario: Scenario) -> np.ndarray:
    plan, lists = traffic_plan(scenario), tuples(scenario.count + 1)
    for planned in plan.events:
        event, time = planned.event, scenario.time_of(planned.step)
        for index, value in planned.values.items():
            kind = state.HEADWAY if keeps_headway(scenario.vehicles[index]) else state.SPACING
            lists[index] += time, float(kind), value
        is_start = planned.step == 0 and event.get("vehicle") in plan.starts_split
        if event["type"] == "merge" or (event["type"] == "split" and not is_start):
            kind = state.SPLIT if event["type"] == "split" else state.MERGE
            lists[event["vehicle"]] += time, float(kind), 0.0
    return lists


def _entry_gaps(scenario: Scenario) -> float | np.ndarray:
    """What each vehicle's shield needs behind any of those that join."""
    events = [planned.event for planned in traffic_plan(scenario).events]
    joiners = {event["vehicle"] for event in events if event["type"] == "join"}
    if not (joiners and scenario.uses_shield):
        return 0.0
    gaps, kinds = EntryGaps(scenario), {id(scenario.vehicles[j]): j for j in joiners}.values()
    followers = gaps.gaps.followers
    needed = [max(gaps.planned(j, index, None) for j in kinds) for index in followers]
    return np.append(0.0, np.minimum(gaps.gaps.spread(needed), state.FAR))


def _with_start(
    settings: Settings[np.ndarray], scenario: Scenario, places: Geometry
) -> Settings[np.ndarray]:
    """Who leads whom at the start, and how far apart they belong."""
    plan, size = traffic_plan(scenario), scenario.count + 1
    index, speed = np.arange(size), scenario.start_speed
    is_away, keeps = index > plan.starters, scenario.column(_keeps)
    is_plain = ~scenario.column(is_steered) | (index > scenario.own_count)
    headway = places.wanted_gap["headway"]
    span = places.wanted_gap["fixed"] + places.length_ahead
    span += (keeps == state.BY_DRIVER) * scenario.column(lambda v: rest_gap(v, 0.0, speed))
    hears = np.array([0 < i <= plan.starters and plan.takes_part(i - 1) for i in range(size)])
    is_split = np.isin(index, [*plan.starts_split])
    leader, platoon, distance, headways = index.copy(), index * 0, np.zeros(size), np.zeros(size)
    for i in range(1, plan.starters + 1):
        platoon[i] = i if is_split[i] else platoon[i - 1]
        if hears[i] and not is_split[i]:
            leader[i] = i - 1 if is_plain[i - 1] else leader[i - 1]
            distance[i] = span[i] + distance[i - 1] * (not is_plain[i - 1])
            headways[i] = headway[i] + headways[i - 1] * (not is_plain[i - 1])
    has_behind = (index > 0) & (index < plan.starters)
    is_heeded = has_behind & np.roll(hears & ~is_plain & scenario.values("beacons"), -1)
    is_followed = is_heeded & np.roll(leader != index, -1)
    settings = {
        **settings,
        "traffic.is_away": is_away,
        "traffic.is_split": is_split,
        "traffic.leader": leader,
        "traffic.platoon": platoon,
        "traffic.hears_ahead": hears,
        "traffic.has_behind": has_behind,
        "traffic.is_heeded": is_heeded,
        "traffic.is_followed": is_followed,
        "traffic.ahead_leader": np.roll(np.where(is_plain, index, leader), 1),
        "traffic.ahead_platoon": np.roll(platoon, 1),
        "traffic.ahead_distance": np.roll(distance * ~is_plain, 1),
        "traffic.ahead_headway": np.roll(headways * ~is_plain, 1),
        "traffic.keeps": keeps,
        "traffic.is_stranger": np.isin(index, [*plan.strangers]),
        "traffic.is_mute": ~scenario.values("beacons"),
        "traffic.is_steered": ~is_plain,
        "to_leader.fixed": distance,
        "to_leader.headway": headways,
        "to_leader.drivers": (),
        "to_follower.fixed": np.roll(span, -1),
        "to_follower.drivers": (),
        "has_follower": is_followed,
    }
    far = {f"{link}.span.drivers": () for link in FAR_LINKS[: scenario.far_count]}
    return with_named(settings, {**far, "leader.start_position": places.start_places[leader]})


def with_traffic(
    settings: Settings[np.ndarray], scenario: Scenario, places: Geometry
) -> Settings[np.ndarray]:
    """The controllers' settings, with what traffic adds to them or changes in them."""
    limits = part(ManoeuvreKeys, scenario.document["traffic"])
    is_member = np.append(False, scenario.is_member[1:])
    ends = [abs(limit(scenario, "acceleration_limits", side))[is_member].min() for side in (0, 1)]
    limits["acceleration"] = max(min(limits["acceleration"], _LIMIT_SHARE * min(ends)), 1e-3)
    settings = {
        **with_named(settings | {"traffic.enabled": True}, nest("traffic", limits)),
        "traffic.top_speed": float(limit(scenario, "speed_limits", 1)[is_member].min()),
        "traffic.kinds": _kinds(scenario),
        "traffic.instructions": _instructions(scenario),
        "traffic.response": scenario.column(lambda vehicle: vehicle["lag"] + vehicle["dead_time"]),
        "traffic.entry_gap": _entry_gaps(scenario),
    }
    return {
        **_with_start(settings, scenario, places),
        "longest_delay": scenario.longest_delay,
        "rig.leader_gain": scenario.document["rig"]["leader_gain"],
    }


def traffic_columns(
    scenario: Scenario, settings: Settings[np.ndarray], vehicles: Columns, pool: Pool
) -> Columns:
    """The columns of `Traffic`. The director puts the vehicles in their order."""
    road: Columns = {
        "tolerance": scenario.document["traffic"]["tolerance"],
        "length": scenario.values("length"),
        "is_mute": settings["traffic.is_mute"],
        "sumo_from": scenario.sumo_slots.start * bool(scenario.sumo),
    }
    return {
        **nest("road", road),
        **nest("members", member_columns(settings, vehicles, pool, notice_steps(settings))),
    }
