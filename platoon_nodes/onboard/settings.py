"""A controller's settings, as a node's parameters name them, and the columns that follow.

A setting is one value, or an array with one for each slot: a node has the first, batch the second.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from platoon_nodes.core.columns import Columns, Pool, nest, section
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.actuator import lag_columns
from platoon_nodes.onboard.control.laws import CONSTANT_NAMES, LAW_BITS, readers
from platoon_nodes.onboard.control.orders import ORDER_SIZE
from platoon_nodes.onboard.estimate import estimate_columns
from platoon_nodes.onboard.shield.settings import shield_columns
from platoon_nodes.onboard.topology import LEADER, LINKS, PREDECESSOR

SAFETY_DEFAULTS = {
    "timeout": 0.5,
    "standstill_gap": 2.0,
    "guard_headway": 0.2,
    "guard_gain": 3.0,
    "guard_gap_gain": 0.5,
    "guard_deceleration": 1.5,
    "fallback_headway": 0.7,
    "fallback_gap_gain": 0.3,
    "opening_speed": 0.5,
    "blend_time": 10.0,
    "catch_up_speed": 4.0,
    "catch_up_gain": 1.0,
}
# `brakes` has, for each order: its start and end in s, the deceleration and the final speed.
ORDER_DEFAULTS: dict[str, Any] = {
    "brakes": (),
    "stopped_at": math.inf,
    "lag": 0.0,
    "dead_time": 0.0,
}
SPAN_DEFAULTS: dict[str, Any] = {"fixed": 0.0, "headway": 0.0, "drivers": ()}

# What a constant is in the slots whose law does not read it: 1 keeps the other laws' sums finite.
UNUSED_CONSTANTS = dict.fromkeys(CONSTANT_NAMES, 1.0)


def span_columns(settings: Mapping[str, Any], pool: Pool) -> Columns:
    return {
        "fixed": settings["fixed"],
        "without_drivers": settings["fixed"],
        "headway": settings["headway"],
        **pool.add("drivers", settings["drivers"]),
    }


def _safety(settings: Mapping[str, Any], law: Any) -> Columns:
    columns = section("safety", settings)
    return {
        "timeout_ns": column_to_ns(columns.pop("timeout")),
        "needs_leader": law & readers(LEADER) > 0,
        # Whoever aims at the leader must hear whether its predecessor still does.
        "needs_predecessor": law & (readers(PREDECESSOR) | readers(LEADER)) > 0,
        **columns,
    }


def _in_ns(brakes: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(float(to_ns(x)) if at % ORDER_SIZE < 2 else x for at, x in enumerate(brakes))


def _orders(settings: Mapping[str, Any], pool: Pool) -> Columns:
    orders, period = section("orders", settings), to_ns(settings["period"]) / 1e9
    brakes = orders["brakes"]
    lists = _in_ns(brakes) if isinstance(brakes, tuple) else [_in_ns(each) for each in brakes]
    if not (any(lists) or np.isfinite(orders["stopped_at"]).any()):
        return {"uses_orders": False}
    response = lag_columns(orders["lag"] + orders["dead_time"], period)
    columns = {
        **pool.add("list", lists),
        "stopped_ns": np.round(np.asarray(orders["stopped_at"]) * 1e9),
        "pending_left": response["drive_left"],
        "pending_gain": response["speed_left"],
        "ease": np.maximum(np.maximum(orders["dead_time"], orders["lag"] / 3), period),
    }
    return {"uses_orders": True, **nest("orders", columns)}


def controller_columns(settings: Mapping[str, Any], width: int, pool: Pool) -> Columns:
    """The columns of `Controllers`, for groups of `width` slots."""
    law = sum(bit * (settings["law"] == name) for name, bit in LAW_BITS.items())
    spans = {
        **nest("to_leader", span_columns(section("to_leader", settings), pool)),
        **nest("to_follower", span_columns(section("to_follower", settings), pool)),
    }
    copied = ("spacing", "length_ahead", "min_acceleration", "max_acceleration", "jerk_limit")
    return {
        "elapsed": to_ns(settings["period"]) / 1e9,
        "number": settings["index"],
        "law": law,
        "laws": np.bitwise_or.reduce(np.ravel(law)),
        "uses_estimates": True,
        "uses_flags": True,
        "uses_drivers": any(
            np.any(spans[f"{name}.drivers_end"] > spans[f"{name}.drivers_start"])
            for name in ("to_leader", "to_follower")
        ),
        "uses_safety": np.any(settings["safety.enabled"]),
        "uses_jerk_limit": np.any(np.isfinite(settings["jerk_limit"])),
        **{name: settings[name] for name in copied},
        **spans,
        "has_follower": settings["has_follower"],
        "follower_weight": settings["has_follower"],
        **nest("constants", {name: settings[name] for name in CONSTANT_NAMES}),
        **{k: x for link in LINKS for k, x in nest(link, estimate_columns(settings, link)).items()},
        **nest("safety", _safety(settings, law)),
        **_orders(settings, pool),
        **nest(
            "shield", shield_columns(settings, width) if np.any(settings["shield.enabled"]) else {}
        ),
    }
