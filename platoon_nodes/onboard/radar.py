"""What a vehicle knows of its radar: when it takes a reading, and how to bring that up to date."""

import math
from itertools import count
from typing import Annotated, NamedTuple, TypedDict

import numpy as np

from platoon_nodes.core.columns import shared
from platoon_nodes.core.keys import Default, Number, Period, positive
from platoon_nodes.core.settings import Many
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.state import Controllers

RADAR_RATE, RADAR_RANGE = Number(0.1, 1e6, "Hz"), positive("m", 1e6)
RadarLatency = Annotated[float, Number(0, 10, "s"), Default(0.0)]
RadarSettings = TypedDict(
    "RadarSettings",
    {
        "period": Period,
        "radar.rate": Annotated[float, RADAR_RATE, Default(math.inf)] | Many,
        "radar.latency": RadarLatency | Many,
        "radar.range": Annotated[float, RADAR_RANGE, Default(math.inf)] | Many,
    },
)


class RadarTiming(NamedTuple):
    """A radar's rate and latency on the beat of the period. Each is a number or a column."""

    interval_ns: np.ndarray
    latency: np.ndarray  # in periods, as the rest are
    shortest: np.ndarray  # between two readings
    longest: np.ndarray
    oldest: np.ndarray  # that the newest reading gets


def radar_timing(settings: RadarSettings[Many]) -> RadarTiming:
    """When these radars read. The latency is rounded up."""
    period_ns = to_ns(settings["period"])
    interval_ns = np.maximum(column_to_ns(1 / np.asarray(settings["radar.rate"])), period_ns)
    latency = -(-column_to_ns(settings["radar.latency"]) // period_ns)
    longest = -(-interval_ns // period_ns)
    return RadarTiming(
        interval_ns, latency, interval_ns // period_ns, longest, latency + longest - 1
    )


@shared
def reading_step(step: int, period_ns: int, interval_ns: int, latency: int) -> int:
    """The step at which the newest reading was taken. That of step 0 is there from the start."""
    due_ns = max(step - latency, 0) * period_ns // interval_ns * interval_ns
    return (due_ns + period_ns - 1) // period_ns


def first_showing(step: int, period_ns: int, interval_ns: int, latency: int) -> int:
    """The first step whose newest reading shows what has happened by this one."""
    return next(x for x in count(step) if reading_step(x, period_ns, interval_ns, latency) >= step)


@shared
def take_reading(v: Controllers, i: int, gap: float, relative_speed: float, age_ns: float) -> None:
    """Give a vehicle a reading, with the gap moved to the present at the speed that was read."""
    v.gap[i] = gap + relative_speed * (age_ns * 1e-9)
    v.relative_speed[i], v.radar_age_ns[i] = relative_speed, age_ns
