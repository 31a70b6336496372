"""A link's settings, as a node's parameters name them, and the columns that follow from them."""

import math
from collections.abc import Callable
from typing import Annotated, TypedDict, TypeVar

import numpy as np

from platoon_nodes.core.columns import Column, Columns, Pool, nest
from platoon_nodes.core.draws import Purpose, stream, uniform, whole_chance
from platoon_nodes.core.keys import (
    Default,
    Metres,
    Number,
    Off,
    Seconds,
    Series,
    Share,
    defaults_of,
    keys_of,
    series,
)
from platoon_nodes.core.settings import Many, One, part
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.estimate import EstimateSettings
from platoon_nodes.onboard.settings import ControllerSettings, own_links
from platoon_nodes.onboard.topology import LINKS, PREDECESSOR, named
from platoon_nodes.world.links.channel import BEACON_SIZE

MAX_DELAY = 60.0  # s
RATE = Number(1e-3, 1e9, "Hz")
Delay = Annotated[float, Number(0, MAX_DELAY, "s"), Default(0.0)]
_Result = TypeVar("_Result")


class LinkSettings(EstimateSettings[Many]):
    """The settings of one link, which a node has under the link's name."""

    delay: Delay | Many
    jitter: Delay | Many
    loss: Annotated[Share, Default(0.0)] | Many
    burst_start: Annotated[Share, Default(0.0)] | Many
    burst_end: Annotated[Share, Default(1.0)] | Many
    rate: Annotated[float, RATE, Default(math.inf)] | Many
    range: Annotated[Metres, Default(math.inf)] | Many
    outages: Annotated[Series, series(Number(0), 2)] | Many  # start, end, start, end, ... in s
    trace: (
        Annotated[Series, series(Number())] | Many
    )  # each packet's delay in s; negative if it was lost
    trace_interval: Seconds | Many  # between the trace's packets; 0 takes one for each beacon
    trace_from_start: Off | Many  # or else from a packet that the seed draws


# Whether the world tells of the shared channel, of who sends when, and of relayed beacons.
RadioSettings = TypedDict(
    "RadioSettings", {"radio.enabled": Off, "radio.paced": Off, "radio.relays": Off}
)
# Where senders change, a link may come to have a longer delay than any at the start.
_Changing = TypedDict("_Changing", {"longest_delay": Seconds}, total=False)


class AirSettings(RadioSettings, _Changing):
    """The settings that all of a vehicle's links share."""


class ChannelSettings(ControllerSettings[Many], AirSettings):
    """All that `Channels` follow from. With these go `LinkSettings`, under each link's name."""


LINK_DEFAULTS = part(LinkSettings[One], defaults_of(keys_of(LinkSettings)))
_LINE = 8  # numbers in a line of the cache
_LONGEST_RELAY = 1.0  # s, after which a relayed beacon's notice is too old to be worth keeping


def _each(
    lists: tuple[float, ...] | np.ndarray, convert: Callable[[tuple[float, ...]], _Result]
) -> _Result | list[_Result]:
    """Apply `convert` to a tuple, or to each in an array of them, once for each distinct one."""
    if isinstance(lists, tuple):
        return convert(lists)
    done = {key: convert(item) for key, item in {id(item): item for item in lists}.items()}
    return [done[id(item)] for item in lists]


def longest_delay(settings: LinkSettings[Many]) -> float:
    """The most by which any of these links delays a beacon, in s."""
    recorded = _each(settings["trace"], lambda delays: max((0.0, *delays)))
    return float(np.max(settings["delay"] + settings["jitter"] + np.asarray(recorded)))


def beacon_interval_ns(rate: Column, period_ns: int) -> np.ndarray:
    """The time between a sender's beacons, which is at least a period."""
    return np.maximum(column_to_ns(1 / np.asarray(rate)), period_ns)


def beacon_phase_ns(seed: int, sender: int | np.ndarray, interval_ns: Column) -> np.ndarray:
    """How far into its interval a sender is at the start."""
    return np.floor(uniform(stream(seed, Purpose.PHASE, sender), 0) * interval_ns)


def link_draws(
    seed: int,
    sender: int | np.ndarray,
    receiver: int | np.ndarray,
    interval_ns: Column,
    packets: Column,
) -> Columns:
    """Those of a link's columns that depend on the seed. `packets` is the length of its trace."""
    start = uniform(stream(seed, Purpose.TRACE, sender, receiver), 0) if np.any(packets) else 0.0
    return {
        "phase_ns": beacon_phase_ns(seed, sender, interval_ns),
        "loss_key": stream(seed, Purpose.LOSS, sender, receiver),
        "jitter_key": stream(seed, Purpose.JITTER, sender, receiver),
        "trace_offset": np.floor(start * packets),
    }


def link_columns(
    settings: LinkSettings[Many],
    sender: int | np.ndarray,
    receiver: int | np.ndarray,
    seed: int,
    period_ns: int,
    pool: Pool,
) -> Columns:
    """The columns of a `Channel`, from the settings of its links."""
    interval_ns = beacon_interval_ns(settings["rate"], period_ns)
    trace = pool.add("trace", settings["trace"])
    packets = trace["trace_end"] - trace["trace_start"]
    trace_interval_ns = column_to_ns(settings["trace_interval"])
    outages = _each(settings["outages"], lambda times: tuple(float(to_ns(t)) for t in times))
    return {
        "period_ns": period_ns,
        "uses_rate": bool(np.any(interval_ns > period_ns)),
        "uses_cuts": bool(
            np.any(packets)
            or np.any(_each(settings["outages"], len))
            or np.isfinite(settings["range"]).any()
        ),
        "uses_loss": bool(np.any(settings["loss"]) or np.any(settings["burst_start"])),
        "uses_jitter": bool(np.any(settings["jitter"])),
        "uses_spread": bool(
            np.any(settings["jitter"]) or np.any(packets) or np.ptp(settings["delay"])
        ),
        "delay_ns": column_to_ns(settings["delay"]),
        "jitter_ns": column_to_ns(settings["jitter"]),
        **{name: whole_chance(settings[name]) for name in ("loss", "burst_start", "burst_end")},
        "interval_ns": interval_ns,
        "reach": settings["range"],
        **link_draws(seed, sender, receiver, interval_ns, packets),
        **pool.add("outages", outages),
        **trace,
        "trace_from_start": settings["trace_from_start"],
        "trace_interval_ns": np.where(trace_interval_ns > 0, trace_interval_ns, interval_ns),
    }


def depth_for(longest: float, period: float) -> int:
    """Steps that a link's ring must span: a power of 2 beyond the longest delay."""
    return 1 << (math.ceil(longest / period) + 1).bit_length() if longest else 1


def ring_depth(settings: ChannelSettings[Many]) -> int:
    """The steps that the rings of a vehicle's links span."""
    links = [part(LinkSettings[Many], settings, link) for link in named(settings["hears"])]
    longest = max(map(longest_delay, links))
    return depth_for(max(longest, settings.get("longest_delay", 0.0)), settings["period"])


def notice_steps(settings: ChannelSettings[Many]) -> int:
    """For how many steps a beacon's notice is kept, where the platoon changes."""
    relayed = depth_for(_LONGEST_RELAY, settings["period"]) if settings["radio.relays"] else 1
    return max(ring_depth(settings), relayed)


def ring_width(slots: int) -> int:
    """The length of a ring's rows: whole cache lines, so that no vector straddles two."""
    return slots + -slots % _LINE if slots > _LINE else slots


def ring_size(depth: int, slots: int, far: int) -> int:
    """How many numbers the rings of all links hold together."""
    return (len(LINKS) + far) * depth * ring_width(slots) * BEACON_SIZE


def channel_columns(settings: ChannelSettings[Many], slots: int, pool: Pool) -> Columns:
    """The columns of `Channels` from a controller's settings, for rings of so many slots."""
    index, depth, period_ns = settings["index"], ring_depth(settings), to_ns(settings["period"])
    links, width = own_links(settings), ring_width(slots)
    columns: Columns = {"far_count": len(links) - len(LINKS)}
    for order, (name, (sender, *_)) in enumerate(links.items()):
        own = part(LinkSettings[Many], settings, name)
        link = link_columns(own, sender, index, settings["seed"], period_ns, pool) | {
            "counted_until_ns": to_ns(settings["duration"]),
            "ring_start": order * depth * width * BEACON_SIZE,
            "ring_mask": depth - 1,
            "ring_width": width,
            "uses_flag": name == PREDECESSOR,
            "uses_measured": True,  # batch leaves it out while no law reads it
            "uses_air": settings["radio.enabled"],
        }
        link["uses_rate"] = bool(link["uses_rate"]) and not settings["radio.paced"]
        columns |= nest(name, link)
    return columns
