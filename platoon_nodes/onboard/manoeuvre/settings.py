"""The settings for traffic, as a node's parameters name them, and the columns that follow."""

import math
from typing import Annotated, TypedDict

import numpy as np

from platoon_nodes.core.columns import FAR_LINKS, Columns, Pool, far_count, nest
from platoon_nodes.core.keys import (
    Amount,
    Default,
    Index,
    Metres,
    Number,
    Off,
    On,
    Seconds,
    Series,
    Speed,
    series,
)
from platoon_nodes.core.settings import Many, part
from platoon_nodes.core.time import to_ns
from platoon_nodes.onboard.control.laws import readers
from platoon_nodes.onboard.manoeuvre.notice import NOBODY, plain_notice
from platoon_nodes.onboard.manoeuvre.ramp import pace_columns
from platoon_nodes.onboard.manoeuvre.state import AWAY, BY_DRIVER, IN_LANE, INSTRUCTION_SIZE
from platoon_nodes.onboard.settings import ControllerSettings, law_bits
from platoon_nodes.onboard.shield.settings import AHEAD_KEYS, ahead_columns
from platoon_nodes.onboard.topology import LINKS

# What is known of each vehicle that may come to be ahead, in `traffic.kinds`.
KIND_KEYS = ("length", *AHEAD_KEYS)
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
        "rig.leader_gain": Amount,
        "traffic.top_speed": Annotated[Speed, Default(math.inf)],
        "traffic.kinds": Annotated[Series, series(Number(), len(KIND_KEYS))],
        "traffic.links": Annotated[str, Default("")] | Many,  # a `LinkBook`
        "traffic.instructions": Series | Many,  # for each: its time in s, its kind, and its value
        "traffic.is_stranger": Off | Many,
        "traffic.is_mute": Off | Many,
        "traffic.is_steered": On | Many,
        "traffic.keeps": _Whole | Many,
        "traffic.response": Seconds | Many,
        "traffic.entry_gap": Metres | Many,
        # How it starts: whom it follows, and how far behind that one it and the one ahead belong.
        "traffic.is_away": Off | Many,
        "traffic.is_split": Off | Many,
        "traffic.leader": _Whole | Many,
        "traffic.platoon": _Whole | Many,
        "traffic.hears_ahead": Off | Many,
        "traffic.has_behind": Off | Many,
        "traffic.is_followed": Off | Many,
        "traffic.is_heeded": Off | Many,
        "traffic.ahead_leader": _Whole | Many,
        "traffic.ahead_platoon": _Whole | Many,
        "traffic.ahead_distance": Metres | Many,
        "traffic.ahead_headway": Seconds | Many,
    },
    total=False,  # batch has none of them where the platoon keeps its order
)


class MemberSettings(ControllerSettings[Many], TrafficSettings[Many]):
    """All that `Members` follow from. With these go `ManoeuvreKeys`, under `traffic`."""


_LINKS = ("ahead", "behind", "leader")


def _in_ns(listed: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(x if at % INSTRUCTION_SIZE else float(to_ns(x)) for at, x in enumerate(listed))


def _kinds(listed: tuple[float, ...], period: float) -> tuple[float, ...]:
    lengths, *ahead = np.reshape(listed, (-1, len(KIND_KEYS))).T
    table = [lengths, *ahead_columns(ahead, 0.0, period).values()]
    return tuple(np.column_stack(table).ravel().tolist())


def _start(settings: MemberSettings[Many]) -> Columns:
    """At the start, each has heard its neighbours, as it has where nothing changes."""
    index = settings["index"]
    is_there = ~np.asarray(settings["traffic.is_away"])
    follows = is_there & (settings["traffic.leader"] != index)
    ahead = np.where(is_there & (index > 0), index - 1, NOBODY)
    behind = np.where(settings["traffic.has_behind"], index + 1, NOBODY)
    lane = np.where(is_there, IN_LANE, AWAY)
    notice = {
        "leader": np.where(is_there, settings["traffic.leader"], NOBODY),
        "platoon": settings["traffic.platoon"],
        "ahead": np.where(settings["traffic.hears_ahead"], ahead, NOBODY),
        "accepts": np.where(settings["traffic.is_heeded"], behind, NOBODY),
        "admits": NOBODY,
        "distance": settings["to_leader.fixed"],
        "headway": settings["to_leader.headway"],
        "span": settings["to_leader.fixed"] - settings["traffic.ahead_distance"],
        "span_headway": settings["to_leader.headway"] - settings["traffic.ahead_headway"],
    }
    is_plain = (index == 0) | ~np.asarray(settings["traffic.is_steered"])
    plain = plain_notice(0) | {"leader": index}
    return {
        "lane": lane,
        **nest("sensed", {"lane": lane, "ahead": ahead, "behind": behind, "beside": NOBODY}),
        **nest("report", {"leader": settings["traffic.leader"], "guest": NOBODY, "admits": NOBODY}),
        **nest("own", {name: np.where(is_plain, plain[name], x) for name, x in notice.items()}),
        "own.platoon": settings["traffic.platoon"],
        "is_split": settings["traffic.is_split"],
        "is_following": follows,
        "is_linked": settings["traffic.hears_ahead"],
        "followed": NOBODY,
        "cruise_speed": settings["start_speed"],
        **nest("ahead", {"sender": ahead, "is_heard": settings["traffic.hears_ahead"]}),
        "ahead.notice.leader": settings["traffic.ahead_leader"],
        "ahead.notice.platoon": settings["traffic.ahead_platoon"],
        "ahead.notice.distance": settings["traffic.ahead_distance"],
        "ahead.notice.headway": settings["traffic.ahead_headway"],
        **nest("behind", {"sender": behind, "is_heard": settings["traffic.is_heeded"]}),
        "behind.notice.ahead": index,
        "behind.notice.admits": NOBODY,
        "behind.notice.leader": np.where(
            settings["traffic.is_followed"], settings["traffic.leader"], index + 1
        ),
        "behind.notice.span": settings["to_follower.fixed"],
        "behind.notice.span_headway": settings["to_follower.headway"],
        **nest(
            "leader",
            {"sender": np.where(follows, settings["traffic.leader"], NOBODY), "is_heard": follows},
        ),
        **{f"{link}.{name}": -1 for link in _LINKS for name in ("sent_ns", "revision")},
    }


def member_columns(
    settings: MemberSettings[Many], vehicles: Columns, pool: Pool, notice_steps: int
) -> Columns:
    """The columns of `Members`. `vehicles` are those of the same slots' `Controllers`."""
    limits, period = part(ManoeuvreKeys, settings, "traffic"), to_ns(settings["period"]) / 1e9
    listed = settings["traffic.instructions"]
    instructions = _in_ns(listed) if isinstance(listed, tuple) else [*map(_in_ns, listed)]
    pace = (
        limits["speed_difference"],
        limits["acceleration"],
        limits["jerk"],
        settings["traffic.top_speed"],
    )
    law = law_bits(settings["law"])
    return {
        **nest("pace", pace_columns(*pace, period)),
        "timeout_ns": to_ns(limits["timeout"]),
        "silence_ns": to_ns(limits["silence"]),
        "head_headway": limits["headway"],
        "head_standstill_gap": limits["standstill_gap"],
        "kinds_start": pool.add("kinds", _kinds(settings["traffic.kinds"], period))["kinds_start"],
        "notice_steps": notice_steps,
        "has_drivers": bool(np.any(settings["traffic.keeps"] == BY_DRIVER)),
        "profile_gain": settings["rig.leader_gain"],
        "number": settings["index"],
        "is_stranger": settings["traffic.is_stranger"],
        "is_steered": settings["traffic.is_steered"],
        "keeps": settings["traffic.keeps"],
        "response": settings["traffic.response"],
        "entry_gap": settings["traffic.entry_gap"],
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
