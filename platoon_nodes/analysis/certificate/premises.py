"""What the shield's proof takes as given, in words."""

import math
from collections.abc import Iterator

from platoon_nodes.core.keys import by_name
from platoon_nodes.core.rounding import at_least
from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.layout.safe_gaps import SafeGaps
from platoon_nodes.scenario.layout.shield import READ_SENSORS, error_bound
from platoon_nodes.scenario.limits import braking_limit
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle

_KNOWN_BRAKES = (
    "each vehicle can brake at its limit, with the lag, dead time, jerk limit and resistance of "
    "its keys",
    "no vehicle brakes harder than its limit, or reverses",
)
_REAL_BRAKES = (
    "each vehicle has the drive, jerk limit and resistance of its keys, and its brakes' lag, dead "
    "time, gain and capacity are within their ranges",
    "no vehicle is commanded beyond its acceleration limits, or reverses",
)


def trust(gaps: SafeGaps) -> str | None:
    """What the shields take on trust of the radio, if any of them uses beacons."""
    settings = map(gaps.settings, gaps.followers)
    errors = [own["shield.clock_error"] for own in settings if own["shield.beacon_age"] < math.inf]
    if not errors:
        return None
    return f"beacons tell the truth, and neighbours' clocks agree to within {min(errors):g} s"


def _has_known_brakes(vehicle: Vehicle) -> bool:
    """Whether its keys leave no doubt of how hard it brakes at its limit."""
    brakes, limit = stated_brakes(vehicle), braking_limit(vehicle)
    return brakes.weakest(limit) == brakes.hardest(limit)


def idealised(scenario: Scenario, gaps: SafeGaps) -> list[str]:
    """What the gaps rest on, for at least one vehicle, that no real vehicle has."""
    followers = [scenario.vehicles[index] for index in gaps.followers]
    exact = [name for name in READ_SENSORS if not all(error_bound(v, name) for v in followers)]
    found = []
    if exact:
        which = "" if len(exact) == len(READ_SENSORS) else f" of {' and '.join(exact)}"
        found.append("exact sensors" + which.replace("_", " "))
    if not scenario.road.is_flat and not all(error_bound(v, "position") for v in followers):
        found.append("exact positions on the road")
    bodies = [scenario.vehicles[0], *followers] if scenario.leader_is_vehicle else followers
    if any(map(_has_known_brakes, bodies)):
        found.append("exactly known brakes")
    return found


def every(scenario: Scenario, gaps: SafeGaps, is_partial: bool) -> Iterator[str]:
    """Each premise that a simulated run keeps. `is_partial` says that only some gaps are proved."""
    yield from _REAL_BRAKES if scenario.uses_brakes else _KNOWN_BRAKES
    if is_partial:
        yield "no vehicle is stopped short by a collision of its own"
    settings = [gaps.settings(index) for index in gaps.followers]
    first = settings[0]
    lag = first["shield.ahead.brake_lag"]
    how = f"through a lag of {lag:g} s" if lag else "even at once"
    if braking_limit(scenario.vehicles[0]) < math.inf:
        yield f"the leader brakes by at most {first['shield.ahead.braking']:.4g} m/s², {how}"
    pushes = "a slope or the wind" if scenario.road.is_flat else "the wind"
    disturbance = min(own["shield.disturbance"] for own in settings)
    yield (
        f"no disturbance exceeds {at_least(disturbance)} m/s²"
        if disturbance
        else f"nothing pushes a vehicle, as {pushes} would (see shield.disturbance)"
    )
    if not scenario.road.is_flat:
        error = min(own["shield.error.position"] for own in settings)
        known = f"to within {error:g} m" if error else "exactly"
        yield f"the grades are those of `road`, and each vehicle knows its position {known}"
    is_exact = not any(by_name(own, f"shield.error.{x}") for own in settings for x in READ_SENSORS)
    yield "speed and radar are " + ("exact" if is_exact else "wrong by no more than their bounds")
    late = min(own["shield.reaction_time"] for own in settings)
    yield (
        "the radar keeps answering, its stamps are true, and each command acts "
        + (f"within {late:g} s" if late else "at once")
        + " (see shield.reaction_time)"
    )
    if trusted := trust(gaps):
        yield f"{trusted} (see shield.clock_error)"
