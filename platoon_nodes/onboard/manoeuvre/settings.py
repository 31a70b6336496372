"""The settings for traffic, as a node's parameters name them, and the columns that follow."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, TypedDict

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS, Columns, Pool, far_count, nest, section
from platoon_nodes.core.keys import Default, Index, Metres, Number, Off, On, Seconds, Series, Speed
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import LAW_BITS, readers
from platoon_nodes.onboard.manoeuvre.notice import NOBODY, plain_notice
from platoon_nodes.onboard.manoeuvre.ramp import pace_columns
from platoon_nodes.onboard.manoeuvre.state import AWAY, BY_DRIVER, IN_LANE, INSTRUCTION_SIZE
from platoon_nodes.onboard.shield.settings import ahead_columns
from platoon_nodes.onboard.topology import LINKS

# What is known of each vehicle that may come to be ahead, in `traffic.kinds`.
KIND_KEYS = ("length", "braking", "lag", "drag", "rolling", "compensation")
_Whole = Annotated[Index, Default(0)]


class ManoeuvreKeys(TypedDict):
    """The limits of manoeuvres: in a scenario's `traffic`, and a node's `traffic.*`."""

    speed_difference: Annotated[float, Number(1e-3, 1e6, "m/s"), Default(3.0)]
    acceleration: Annotated[float, Number(1e-3, 1e6, "m/s²"), Default(1.0)]
    jerk: Annotated[float, Number(1e-3, 1e6, "m/s³"), Default(2.0)]
    headway: Annotated[float, Number(1e-3, 1e6, "s"), Default(1.2)]
    standstill_gap: Annotated[float, Number(1e-3, 1e6, "m"), Default(2.0)]
    timeout: Annotated[float, Number(1e-3, 1e6, "s"), Default(30.0)]
    silence: Annotated[float, Number(1e-3, 1e6, "s"), Default(3.0)]


TrafficSettings = TypedDict(
    "TrafficSettings",
    {
        "traffic.enabled": Off,
        "traffic.top_speed": Annotated[Speed, Default(math.inf)],
        "traffic.kinds": Series,
        "traffic.links": Annotated[str, Default("")],  # a `LinkBook`
        "traffic.instructions": Series,  # for each: its time in s, its kind, and its value
        "traffic.is_stranger": Off,
        "traffic.is_mute": Off,
        "traffic.is_steered": On,
        "traffic.keeps": _Whole,
        "traffic.response": Seconds,
        "traffic.entry_gap": Metres,
        # How it starts: whom it follows, and how far behind that one it and the one ahead belong.
        "traffic.is_away": Off,
        "traffic.is_split": Off,
        "traffic.leader": _Whole,
        "traffic.platoon": _Whole,
        "traffic.hears_ahead": Off,
        "traffic.has_behind": Off,
        "traffic.is_followed": Off,
        "traffic.is_heeded": Off,
        "traffic.ahead_leader": _Whole,
        "traffic.ahead_platoon": _Whole,
        "traffic.ahead_distance": Metres,
        "traffic.ahead_headway": Seconds,
    },
)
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
        "has_drivers": bool(np.any(own["keeps"] == BY_DRIVER)),
        "profile_gain": settings["rig.leader_gain"],
        "number": settings["index"],
        **{x: own[x] for x in ("is_stranger", "is_steered", "keeps", "response", "entry_gap")},
        "reads_links": sum(law & readers(link) for link in LINKS) > 0,
        "reads_leader": vehicles["leader.is_read"],
        "far_count": vehicles["far_count"],
        **{
            f"{link}.{name}": NOBODY
            for link in FAR_LINKS[: far_count(vehicles)]
            for name in ("sensed", "sender", "sent_ns", "revision")
        },
        "needs_predecessor": vehicles["safety.needs_predecessor"],
        "needs_leader": vehicles["safety.needs_leader"],
        **pool.add("instructions", instructions),
        **_start(settings),
    }
