"""A controller's settings, as a node's parameters name them, and the columns that follow.

A setting is one value, or an array with one for each slot: a node has the first, batch the second.
"""

import math
from collections.abc import Mapping
from typing import Annotated, TypedDict

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS, Column, Columns, Pool, fields, nest
from platoon_nodes.core.draws import MAX_SEED
from platoon_nodes.core.keys import (
    MAX_FOLLOWERS,
    Acceleration,
    Block,
    Default,
    Index,
    Key,
    Metres,
    Number,
    Off,
    Seconds,
    Series,
    Speed,
    by_name,
    choice,
    flag,
    keys_of,
    positive,
    series,
    whole,
)
from platoon_nodes.core.settings import Many, part
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.actuator import lag_columns
from platoon_nodes.onboard.control.laws import CONSTANT_NAMES, LAW_BITS, LAWS, PROTOCOL, readers
from platoon_nodes.onboard.control.orders import ORDER_SIZE
from platoon_nodes.onboard.estimate import EstimateSettings, estimate_columns
from platoon_nodes.onboard.manoeuvre.state import BY_DRIVER, BY_HEADWAY, BY_SPACING
from platoon_nodes.onboard.shield.settings import (
    NO_SHIELD,
    StoppingSettings,
    keeps_history,
    shield_columns,
)
from platoon_nodes.onboard.spacing import DRIVER_SIZE
from platoon_nodes.onboard.state import Controllers
from platoon_nodes.onboard.topology import (
    LEADER,
    LINKS,
    PREDECESSOR,
    Link,
    checked_hears,
    links_into,
    named,
)

NO_LAST = MAX_FOLLOWERS + 1  # the platoon's last number, for a law that need not know it
Seed = Annotated[int, whole(0, MAX_SEED), Default(0)]
_Drivers = Annotated[Series, series(Number(0), DRIVER_SIZE)]


class SafetyKeys(TypedDict):
    """The constants of the safety logic: a scenario's `safety`, and a node's `safety.*`."""

    timeout: Annotated[float, Number(0, 1e6, "s"), Default(0.5)]
    standstill_gap: Annotated[float, Number(0, 1e6, "m"), Default(2.0)]
    guard_headway: Annotated[float, Number(0, 1e6, "s"), Default(0.2)]
    guard_gain: Annotated[float, Number(1e-3, 1e6), Default(3.0)]
    guard_gap_gain: Annotated[float, Number(1e-3, 1e6), Default(0.5)]
    guard_deceleration: Annotated[float, Number(1e-3, 1e6, "m/s²"), Default(1.5)]
    fallback_headway: Annotated[float, Number(1e-3, 1e6, "s"), Default(0.7)]
    fallback_gap_gain: Annotated[float, Number(1e-3, 1e6), Default(0.3)]
    opening_speed: Annotated[float, Number(1e-3, 1e6, "m/s"), Default(0.5)]
    blend_time: Annotated[float, Number(1e-3, 1e6, "s"), Default(10.0)]
    catch_up_speed: Annotated[float, Number(1e-3, 1e6, "m/s"), Default(4.0)]
    catch_up_gain: Annotated[float, Number(1e-3, 1e6), Default(1.0)]


# The wanted distance to another vehicle. A node has that of a far link under the link's name.
SpanSettings = TypedDict(
    "SpanSettings", {"fixed": Metres | Many, "headway": Seconds | Many, "drivers": _Drivers | Many}
)
SpeedLimitSettings = TypedDict(
    "SpeedLimitSettings",
    {
        "speed_limit.speed": Annotated[float, positive("m/s"), Default(math.inf)] | Many,
        "speed_limit.delay": Seconds | Many,
        "speed_limit.gain": Annotated[float, positive("1/s"), Default(1.0)] | Many,
        "speed_limit.least_push": Annotated[float, Number(high=0, unit="m/s²"), Default(0.0)]
        | Many,
        "speed_limit.most_push": Acceleration | Many,
    },
)
OrderSettings = TypedDict(
    "OrderSettings",
    {
        # For each order to brake: its start and end in s, the deceleration and the final speed.
        "orders.brakes": Annotated[Series, series(Number(), ORDER_SIZE)] | Many,
        "orders.stopped_at": Annotated[Seconds, Default(math.inf)] | Many,
        "orders.lag": Seconds | Many,
        "orders.dead_time": Seconds | Many,
    },
)
# A setting with the name of a vehicle's key is filled from that key, and fills the column of
# `Controllers` that has its name.
_OwnSettings = TypedDict(
    "_OwnSettings",
    {
        "index": Annotated[Index, Default(1)] | Many,
        "duration": Annotated[Seconds, Default(math.inf)],
        "seed": Seed,
        "law": Annotated[str, choice(*LAWS), Default(PROTOCOL)] | Many,
        "hears": Annotated[tuple[int, ...], checked_hears, Default(())] | Many,  # 0 is the leader
        "last": Annotated[Index, Default(NO_LAST)],  # of the vehicles that `hears` finds
        "has_follower": Off | Many,
        "start_speed": Speed,
        "spacing": Metres | Many,
        "keeps_headway": Off | Many,  # of a user's law
        "length_ahead": Metres | Many,
        "to_leader.fixed": Metres | Many,
        "to_leader.headway": Seconds | Many,
        "to_leader.drivers": _Drivers | Many,
        "to_follower.fixed": Metres | Many,
        "to_follower.headway": Seconds | Many,
        "to_follower.drivers": _Drivers | Many,
        "safety.enabled": Off | Many,
    },
)
_Changing = TypedDict("_Changing", {"traffic.enabled": Off}, total=False)


class ControllerSettings(
    _OwnSettings[Many],
    SpeedLimitSettings[Many],
    OrderSettings[Many],
    StoppingSettings[Many],
    _Changing,
):
    """All that `Controllers` follow from. With these go `safety.*`, the links' and the laws'."""


CONTROLLER_SETTINGS = keys_of(ControllerSettings) | nest("safety", keys_of(SafetyKeys))
SAFETY_DEFAULTS = Block(SafetyKeys)({})

_SAME_NAMES = [x for x in CONTROLLER_SETTINGS if x in fields(Controllers) and x not in NO_SHIELD]
_WITH_HEADWAY = sum(LAW_BITS[name] for name, law in LAWS.items() if "headway" in law.constants)

# What a constant is in the slots whose law does not read it: 1 keeps the other laws' sums finite.
UNUSED_CONSTANTS = dict.fromkeys(CONSTANT_NAMES, 1.0)


def constant_keys(law: str) -> dict[str, Key]:
    """The keys of a law's constants, from its row in the table of laws."""
    return {
        name: Key(flag if c.is_flag else Number(c.low, c.high, c.unit), c.default)
        for name, c in LAWS[law].constants.items()
    }


def span_columns(
    pool: Pool, *, fixed: Column, headway: Column, drivers: tuple[float, ...] | np.ndarray
) -> Columns:
    """The columns of a `Span`."""
    lists = pool.add("drivers", drivers)
    return {"fixed": fixed, "without_drivers": fixed, "headway": headway, **lists}


def _span(settings: ControllerSettings[Many], name: str, pool: Pool) -> Columns:
    return nest(name, span_columns(pool, **part(SpanSettings[Many], settings, name)))


def own_links(settings: ControllerSettings[Many]) -> dict[str, Link]:
    """The links of these controllers. Where the platoon changes, they are yet to be tuned in.

    Manoeuvres are then agreed over the standard links, so those exist whatever the law hears.
    """
    index, hears = settings["index"], settings["hears"]
    if not settings.get("traffic.enabled"):
        return links_into(index, settings["last"], hears)
    links = links_into(index, settings["last"])
    return {
        name: links[name]._replace(is_read=np.asarray(x != 0))
        if name in LINKS
        else Link.of(index, False, False, x)
        for name, x in named(hears).items()
    }


def _estimates(
    settings: ControllerSettings[Many], links: Mapping[str, Link], pool: Pool
) -> Columns:
    columns: Columns = {"far_count": len(links) - len(LINKS)}
    for name, link in links.items():
        heard = part(EstimateSettings[Many], settings, name)
        own = estimate_columns(heard, settings["start_speed"])
        own |= {"is_read": link.is_read, "sender": link.sender}
        own["is_used"] = bool(np.any(link.is_read & (settings["index"] > 0)))
        if name in FAR_LINKS:
            columns |= _span(settings, f"{name}.span", pool)
            offsets = np.setdiff1d(link.offset, 0)
            own |= {"offset": link.offset, "common_offset": offsets[0] if len(offsets) == 1 else 0}
        columns |= nest(name, own)
    return columns


def _keeps(settings: ControllerSettings[Many], law: np.ndarray) -> np.ndarray:
    by_headway = (law & _WITH_HEADWAY > 0) | settings["keeps_headway"]
    return np.where(law == LAW_BITS["idm"], BY_DRIVER, np.where(by_headway, BY_HEADWAY, BY_SPACING))


def _safety(
    settings: ControllerSettings[Many], law: np.ndarray, links: Mapping[str, Link]
) -> Columns:
    # Whoever aims at the leader must hear whether its predecessor still does.
    heeds_predecessor = law & (readers(PREDECESSOR) | readers(LEADER)) > 0
    return {
        "timeout_ns": column_to_ns(part(SafetyKeys, settings, "safety")["timeout"]),
        "needs_leader": (law & readers(LEADER) > 0) & links[LEADER].is_read,
        "needs_predecessor": heeds_predecessor & links[PREDECESSOR].is_read,
    }


def _in_ns(brakes: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(float(to_ns(x)) if at % ORDER_SIZE < 2 else x for at, x in enumerate(brakes))


def _orders(settings: ControllerSettings[Many], pool: Pool) -> Columns:
    period = to_ns(settings["period"]) / 1e9
    brakes = settings["orders.brakes"]
    lists = _in_ns(brakes) if isinstance(brakes, tuple) else [_in_ns(each) for each in brakes]
    if not (any(lists) or np.isfinite(settings["orders.stopped_at"]).any()):
        return {"uses_orders": False}
    response = lag_columns(settings["orders.lag"] + settings["orders.dead_time"], period)
    columns = {
        **pool.add("list", lists),
        "stopped_ns": np.round(np.asarray(settings["orders.stopped_at"]) * 1e9),
        "pending_left": response["drive_left"],
        "pending_gain": response["speed_left"],
        "ease": np.maximum(
            np.maximum(settings["orders.dead_time"], settings["orders.lag"] / 3), period
        ),
    }
    return {"uses_orders": True, **nest("orders", columns)}


def law_bits(law: str | np.ndarray) -> np.ndarray:
    """Each vehicle's bit of `LAW_BITS`, from the name of its law."""
    return np.asarray(sum(bit * (law == name) for name, bit in LAW_BITS.items()))


def controller_columns(settings: ControllerSettings[Many], width: int, pool: Pool) -> Columns:
    """The columns of `Controllers`, for groups of `width` slots."""
    law, links = law_bits(settings["law"]), own_links(settings)
    spans = {
        **_span(settings, "to_leader", pool),
        **_span(settings, "to_follower", pool),
        **_estimates(settings, links, pool),
    }
    return {
        **{name: by_name(settings, name) for name in _SAME_NAMES},
        "elapsed": to_ns(settings["period"]) / 1e9,
        "number": settings["index"],
        "law": law,
        "keeps": _keeps(settings, law),
        "laws": np.bitwise_or.reduce(np.ravel(law)),
        "uses_estimates": True,
        "uses_flags": True,
        "uses_drivers": any(
            np.any(end > spans[name.removesuffix("end") + "start"])
            for name, end in spans.items()
            if name.endswith("drivers_end")
        ),
        "uses_safety": np.any(settings["safety.enabled"]),
        "uses_jerk_limit": np.any(np.isfinite(settings["jerk_limit"])),
        "uses_speed_limit": np.any(np.isfinite(settings["speed_limit.speed"])),
        "speed_limit.last_speed": settings["start_speed"],
        **spans,
        "hears_leader_apart": links[LEADER].exists,
        "follower_weight": settings["has_follower"],
        **nest("constants", {name: by_name(settings, name) for name in CONSTANT_NAMES}),
        **nest("safety", _safety(settings, law, links)),
        **_orders(settings, pool),
        **nest("shield", shield_columns(settings, width, pool) if keeps_history(settings) else {}),
    }
