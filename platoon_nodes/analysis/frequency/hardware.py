"""Real brakes and radars in linear form.

A vehicle that changes between its drive and its brakes is not linear. So each is a case of its own,
in which it alone answers every command, up or down.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.onboard.radar import radar_timing, reading_step
from platoon_nodes.scenario.brakes import brake_columns
from platoon_nodes.scenario.layout.shield import radar_settings
from platoon_nodes.scenario.scenario import Scenario, rest_gap
from platoon_nodes.scenario.vehicle_schema import Vehicle

DRIVE = "the drive"
_MOST_READINGS = 1000  # over which the ages of an uneven radar are counted


class Corner(NamedTuple):
    """A vehicle's brakes at one end of each of their ranges."""

    gain: float
    lag: float
    dead_time: float


def has_brakes(scenario: Scenario) -> np.ndarray:
    """Whether `brakes` move each vehicle, from the leader on."""
    found = scenario.column(lambda vehicle: bool(vehicle["brakes"] and not vehicle["dynamics"]))
    found[0] = scenario.leader_is_vehicle and bool(scenario.vehicles[0]["brakes"])
    return found


def brake_cases(scenario: Scenario) -> dict[str, list[Corner]]:
    """By name, the brakes from the leader on, such that neighbours meet in every pairing of ends.

    The ends are weak or strong, and quick or slow.
    """
    if not (is_braked := has_brakes(scenario)).any():
        return {}
    stated = brake_columns(scenario)

    def ends(**named: list[str]) -> dict[str, np.ndarray]:
        found = {name: np.array([stated[x] for x in keys]) for name, keys in named.items()}
        first, last = found.values()
        return found if (first != last)[:, is_braked].any() else {"": first}

    gains = ends(weak=["least_gain"], strong=["greatest_gain"])
    timings = ends(quick=["least_lag", "least_dead_time"], slow=["lag", "dead_time"])
    corners = {
        ", ".join(filter(None, (strength, speed))): np.vstack([gains[strength], timings[speed]])
        for strength, speed in product(gains, timings)
    }
    cases = {f"the brakes all {name}" if name else "the brakes": x for name, x in corners.items()}
    is_odd = np.arange(scenario.count + 1) % 2 == 1
    for odd, even in permutations(corners, 2):
        name = f"the brakes with odd vehicles {odd} and even {even}"
        cases[name] = np.where(is_odd, corners[odd], corners[even])
    distinct: dict[bytes, str] = {}
    for name, case in cases.items():
        distinct.setdefault(case[:, is_braked].tobytes(), name)
    return {name: [Corner(*x) for x in cases[name].T.tolist()] for name in distinct.values()}


def as_braking(vehicle: Vehicle, brakes: Corner) -> dict[str, object]:
    """The keys with which a drive answers as these brakes do, but for their gain on the command."""
    return {
        "lag": brakes.lag,
        "dead_time": brakes.dead_time,
        "resistance_compensation": brakes.gain * vehicle["resistance_compensation"],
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
    speed, reach = cruise.start_speed, cruise.values("radar.range", np.inf)
    for index in (np.flatnonzero(np.isfinite(reach[1:])) + 1).tolist():
        wanted = rest_gap(cruise.vehicles[index], cruise.vehicles[index - 1]["length"], speed)
        if (gap := wanted + offsets[index - 1] - offsets[index]) >= reach[index]:
            raise InputError(
                f"vehicle {index} cruises at a gap of {gap:.4g} m, and its radar reaches only "
                f"{reach[index]:g} m; raise radar.range, or shorten the gap"
            )
