"""The settings for traffic, as a node's parameters name them, and the columns that follow."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from platoon_nodes.core.columns import Columns, Pool, nest, section
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import LAW_BITS, readers
from platoon_nodes.onboard.manoeuvre.notice import NOBODY, plain_notice
from platoon_nodes.onboard.manoeuvre.ramp import pace_columns
from platoon_nodes.onboard.manoeuvre.state import AWAY, BY_DRIVER, IN_LANE, INSTRUCTION_SIZE
from platoon_nodes.onboard.shield.settings import ahead_columns
from platoon_nodes.onboard.topology import LINKS

# The keys of a scenario's `traffic` block.
LIMITS = {
    "speed_difference": 3.0,
    "acceleration": 1.0,
    "jerk": 2.0,
    "headway": 1.2,
    "standstill_gap": 2.0,
    "timeout": 30.0,
    "silence": 3.0,
}
# What is known of each vehicle that may come to be ahead, in `traffic.kinds`.
KIND_KEYS = ("length", "braking", "lag", "drag", "rolling", "compensation")
TRAFFIC_DEFAULTS: dict[str, Any] = {
    "enabled": False,
    **LIMITS,
    "top_speed": math.inf,
    "kinds": (),
    "links": "",  # a `LinkBook`, as JSON
    "instructions": (),  # for each: its time in s, its kind, and its value
    "is_stranger": False,
    "is_mute": False,
    "is_steered": True,
    "keeps": 0,
    "response": 0.0,
    "entry_gap": 0.0,
    # How it starts: whom it follows, and how far behind that one it and the vehicle ahead belong.
    "is_away": False,
    "is_split": False,
    "leader": 0,
    "platoon": 0,
    "hears_ahead": False,
    "has_behind": False,
    "is_followed": False,
    "is_heeded": False,
    "ahead_leader": 0,
    "ahead_platoon": 0,
    "ahead_distance": 0.0,
    "ahead_headway": 0.0,
}
_OF_THE_ONE_AHEAD = ("leader", "platoon", "distance", "headway")
_LINKS = ("ahead", "behind", "leader")


def _in_ns(listed: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(x if at % INSTRUCTION_SIZE else float(to_ns(x)) for at, x in enumerate(listed))


def _kinds(listed: tuple[float, ...], period: float) -> tuple[float, ...]:
    kinds = dict(zip(KIND_KEYS, np.reshape(listed, (-1, len(KIND_KEYS))).T, strict=True))
    table = [kinds["length"], *ahead_columns(kinds, 0.0, period).values()]
    return tuple(np.column_stack(table).ravel().tolist())


def _start(settings: Mapping[str, Any]) -> Columns:
    """At the start, each has heard its neighbours, as it has where nothing changes."""
    own, index = section("traffic", settings), settings["index"]
    is_there = ~np.asarray(own["is_away"])
    follows = is_there & (own["leader"] != index)
    ahead = np.where(is_there & (index > 0), index - 1, NOBODY)
    behind = np.where(own["has_behind"], index + 1, NOBODY)
    lane = np.where(is_there, IN_LANE, AWAY)
    notice = {
        "leader": np.where(is_there, own["leader"], NOBODY),
        "platoon": own["platoon"],
        "ahead": np.where(own["hears_ahead"], ahead, NOBODY),
        "accepts": np.where(own["is_heeded"], behind, NOBODY),
        "admits": NOBODY,
        "distance": settings["to_leader.fixed"],
        "headway": settings["to_leader.headway"],
        "span": settings["to_leader.fixed"] - own["ahead_distance"],
        "span_headway": settings["to_leader.headway"] - own["ahead_headway"],
    }
    is_plain = (index == 0) | ~np.asarray(own["is_steered"])
    plain = plain_notice(0) | {"leader": index}
    return {
        "lane": lane,
        **nest("sensed", {"lane": lane, "ahead": ahead, "behind": behind, "beside": NOBODY}),
        **nest("report", {"leader": own["leader"], "guest": NOBODY, "admits": NOBODY}),
        **nest("own", {name: np.where(is_plain, plain[name], x) for name, x in notice.items()}),
        "own.platoon": own["platoon"],
        "is_split": own["is_split"],
        "is_following": follows,
        "is_linked": own["hears_ahead"],
        "followed": NOBODY,
        "cruise_speed": settings["start_speed"],
        **nest("ahead", {"sender": ahead, "is_heard": own["hears_ahead"]}),
        **nest("ahead.notice", {name: own[f"ahead_{name}"] for name in _OF_THE_ONE_AHEAD}),
        **nest("behind", {"sender": behind, "is_heard": own["is_heeded"]}),
        "behind.notice.ahead": index,
        "behind.notice.admits": NOBODY,
        "behind.notice.leader": np.where(own["is_followed"], own["leader"], index + 1),
        "behind.notice.span": settings["to_follower.fixed"],
        "behind.notice.span_headway": settings["to_follower.headway"],
        **nest("leader", {"sender": np.where(follows, own["leader"], NOBODY), "is_heard": follows}),
        **{f"{link}.{name}": -1 for link in _LINKS for name in ("sent_ns", "revision")},
    }


def member_columns(
    settings: Mapping[str, Any], vehicles: Columns, pool: Pool, notice_steps: int
) -> Columns:
    """The columns of `Members`. `vehicles` are those of the same slots' `Controllers`."""
    own, period = section("traffic", settings), to_ns(settings["period"]) / 1e9
    listed = own["instructions"]
    instructions = _in_ns(listed) if isinstance(listed, tuple) else [*map(_in_ns, listed)]
    limits = own["speed_difference"], own["acceleration"], own["jerk"], own["top_speed"]
    law = sum(bit * (settings["law"] == name) for name, bit in LAW_BITS.items())
    return {
        **nest("pace", pace_columns(*limits, period)),
        "timeout_ns": to_ns(own["timeout"]),
        "silence_ns": to_ns(own["silence"]),
        "head_headway": own["headway"],
        "head_standstill_gap": own["standstill_gap"],
        "kinds_start": pool.add("kinds", _kinds(own["kinds"], period))["kinds_start"],
        "notice_steps": notice_steps,
        "has_drivers": np.any(own["keeps"] == BY_DRIVER),
        "profile_gain": settings["rig.leader_gain"],
        "number": settings["index"],
        **{x: own[x] for x in ("is_stranger", "is_steered", "keeps", "response", "entry_gap")},
        "reads_links": sum(law & readers(link) for link in LINKS) > 0,
        "needs_predecessor": vehicles["safety.needs_predecessor"],
        "needs_leader": vehicles["safety.needs_leader"],
        **pool.add("instructions", instructions),
        **_start(settings),
    }
