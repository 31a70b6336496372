"""Real brakes and radars in linear form.

A vehicle that changes between its drive and its brakes is not linear. So each is a case of its own,
in which it alone answers every command, up or down.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.radar import radar_timing, reading_step
from platoon_nodes.scenario.brakes import brake_columns, stated_brakes
from platoon_nodes.scenario.document import Vehicle
from platoon_nodes.scenario.layout.shield import radar_settings
from platoon_nodes.scenario.scenario import Scenario, rest_gap

DRIVE = "the drive"
_MOST_READINGS = 1000  # over which the ages of an uneven radar are counted


class Case(NamedTuple):
    """The brakes in place of the drive, with a gain for each vehicle from the leader on."""

    name: str
    gains: np.ndarray


def has_brakes(scenario: Scenario) -> np.ndarray:
    """Whether `brakes` move each vehicle, from the leader on."""
    found = scenario.column(lambda vehicle: bool(vehicle["brakes"] and not vehicle["dynamics"]))
    found[0] = scenario.leader_is_vehicle and bool(scenario.vehicles[0]["brakes"])
    return found


def brake_cases(scenario: Scenario) -> list[Case]:
    """The brakes at the ends of their gain, such that neighbours meet in every pairing of ends."""
    if not (is_braked := has_brakes(scenario)).any():
        return []
    stated = brake_columns(scenario)
    least, most = (np.where(is_braked, stated[f"{end}_gain"], 1.0) for end in ("least", "greatest"))
    if np.array_equal(least, most):
        return [Case("the brakes", least)]
    is_odd = np.arange(len(least)) % 2 == 1
    cases = [
        Case("the brakes at their least gain", least),
        Case("the brakes at their greatest gain", most),
        Case("the brakes with odd vehicles weak and even strong", np.where(is_odd, least, most)),
        Case("the brakes with odd vehicles strong and even weak", np.where(is_odd, most, least)),
    ]
    distinct: dict[bytes, Case] = {}
    for case in cases:
        distinct.setdefault(case.gains.tobytes(), case)
    return list(distinct.values())


def as_braking(vehicle: Vehicle, gain: float) -> dict[str, object]:
    """The keys with which a drive answers as these brakes do, but for their gain on the command."""
    stated = stated_brakes(vehicle)
    compensation = gain * vehicle["resistance_compensation"]
    return {
        "lag": stated.lag,
        "dead_time": stated.dead_time,
        "resistance_compensation": compensation,
    }


@dataclass(frozen=True, eq=False)
class Radar:
    """The mean reading, as polynomials in the delay of one period.

    gap read = late·gap + advanced·relative speed, and relative speed read = late·relative speed.
    """

    late: np.ndarray  # the share of the time for which the newest reading has each age
    advanced: np.ndarray  # s: a vehicle moves the gap to the present, at the speed that it read


@cache
def _radar(period_ns: int, interval_ns: int, latency: int) -> Radar | None:
    beat = interval_ns // np.gcd(period_ns, interval_ns)  # steps after which the ages repeat
    steps = range(latency, latency + min(beat, _MOST_READINGS * interval_ns // period_ns))
    ages = [step - reading_step(step, period_ns, interval_ns, latency) for step in steps]
    shares = np.bincount(ages) / len(ages)
    return Radar(shares, shares * np.arange(len(shares)) * period_ns / 1e9) if any(ages) else None


def radars(cruise: Scenario) -> list[Radar | None]:
    """From follower 1 on. None stands for one whose readings are always fresh."""
    timing = radar_timing(radar_settings(cruise))
    pairs = zip(timing.interval_ns[1:].tolist(), timing.latency[1:].tolist(), strict=True)
    return [_radar(cruise.period_ns, interval_ns, latency) for interval_ns, latency in pairs]


def check_in_sight(cruise: Scenario, offsets: np.ndarray) -> None:
    """Refuse a follower that cruises beyond its radar's range, at these offsets."""
    speed, reach = float(cruise.leader.speed(0.0)), cruise.values("radar.range", np.inf)
    for index in (np.flatnonzero(np.isfinite(reach[1:])) + 1).tolist():
        wanted = rest_gap(cruise.vehicles[index], cruise.vehicles[index - 1]["length"], speed)
        if (gap := wanted + offsets[index - 1] - offsets[index]) >= reach[index]:
            raise InputError(
                f"vehicle {index} cruises at a gap of {gap:.4g} m, and its radar reaches only "
                f"{reach[index]:g} m; raise radar.range, or shorten the gap"
            )
