"""The speeds at which a leader can drive a route: as its file says, where its power allows."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from platoon_nodes.core.keys import Invalid
from platoon_nodes.scenario.brakes import stated_brakes
from platoon_nodes.scenario.document import Leader
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.scenario.vehicles import ends_of
from platoon_nodes.tables.road import RoadSpeeds
from platoon_nodes.world.motion.driver import NEVER, RoadPlan
from platoon_nodes.world.motion.dynamics import GRAVITY
from platoon_nodes.world.motion.road import Route

_LEG = 0.4  # s at the top speed, between two points of a plan
_MOST_LEGS = 200_000
_BRAKES_SHARE = 0.8  # of what the brakes have left on the steepest descent
_FOLLOWERS_SHARE = 0.95  # of a follower's power and limits, which leaves it some to keep its gap
_SETTLING = 10.0  # s, for the followers to come to rest at the route's end


class _Body(NamedTuple):
    """What limits a vehicle's speed, for each kg of it."""

    power: float
    drag: float
    rolling: float
    uncompensated: float  # the share of its resistance that its command must overcome
    most_command: float
    braking: float
    top_speed: float


def _body(vehicle: Vehicle, share: float) -> _Body:
    least, most = ends_of(vehicle["acceleration_limits"])
    return _Body(
        share * (vehicle["power"] or math.inf) / vehicle["mass"],
        vehicle["drag"] / vehicle["mass"],
        vehicle["rolling_resistance"] * GRAVITY,
        1.0 - vehicle["resistance_compensation"],
        share * most,
        stated_brakes(vehicle).weakest(-least),
        ends_of(vehicle["speed_limits"])[1],
    )


def _targets(speeds: RoadSpeeds, end: float, top: float) -> tuple[np.ndarray, ...]:
    """The points of the plan, the square of the greatest speed at each, and any wait there."""
    end, is_ahead = max(round(end, 1), 0.1), speeds.stops >= 0
    stops, stop_of = np.unique(np.round(speeds.stops[is_ahead], 1), return_inverse=True)
    legs = min(math.ceil(end / (_LEG * top)), _MOST_LEGS)
    is_on = (speeds.positions >= 0) & (speeds.positions <= end)
    given, between = np.round(speeds.positions[is_on], 3), (stops[:-1] + stops[1:]) / 2
    places = np.unique(np.round([*np.linspace(0, end, legs + 2), *given, *stops, *between], 3))
    squares = np.interp(places, speeds.positions, speeds.speeds**2)
    np.minimum.at(squares, places.searchsorted(given), speeds.speeds[is_on] ** 2)
    waits, at_stops = np.zeros(len(places)), places.searchsorted(stops - 1e-6)
    squares[at_stops] = 0.0
    waits[at_stops] = np.bincount(stop_of, speeds.waits[is_ahead], len(stops))
    return places, np.minimum(squares, top * top), waits


def _reached(body: _Body, square: float, wanted: float, leg: float, slope: float) -> float:
    """The square of the speed after a leg, by the implicit Euler rule, up to the one wanted."""
    load = body.drag * square + body.rolling + slope
    wanted = min(wanted, square + 2 * leg * (body.most_command - body.uncompensated * load))
    if wanted <= 0 or body.power == math.inf:
        return wanted
    speed, work, coasted = math.sqrt(wanted), 2 * leg * body.power, square - 2 * leg * load
    while (lacking := speed * (wanted - coasted) - work) > 1e-9 * work:
        speed -= lacking / (3 * wanted - coasted)  # Newton's rule, from above
        wanted = speed * speed
    return wanted


def _within_reach(
    places: np.ndarray, squares: np.ndarray, route: Route, bodies: set[_Body], acceleration: float
) -> np.ndarray:
    """The speeds that each of the bodies can reach from the first, up to those given."""
    legs, slopes = np.diff(places), route.slope((places[:-1] + places[1:]) / 2)
    needed = np.diff(squares) / (2 * legs)
    is_easy = needed <= acceleration
    for body in bodies:
        load = body.drag * squares[:-1] + body.rolling + slopes
        is_easy &= needed + body.uncompensated * load <= body.most_command
        is_easy &= (needed + load) * np.sqrt(squares[1:]) <= body.power
    found, is_slowed = squares.tolist(), False
    by_leg = zip(legs.tolist(), slopes.tolist(), is_easy.tolist(), strict=True)
    for at, (leg, slope, easy) in enumerate(by_leg):
        if (is_slowed or not easy) and (target := found[at + 1]):
            square = min(target, found[at] + 2 * leg * acceleration)
            for body in bodies:
                square = _reached(body, found[at], square, leg, slope)
            if square <= 0:
                raise Invalid(
                    f"the climb at {places[at]:.0f} m takes more than acceleration_limits allow; "
                    "raise them, or set resistance_compensation: 1"
                )
            found[at + 1], is_slowed = square, square < target
    return np.sqrt(found)


def _timed(rows: np.ndarray, delay: float) -> tuple[np.ndarray, np.ndarray]:
    """Times and speeds, with two for each stop. Moving off takes the leader's delay."""
    places, speeds, _, waits = rows.T
    waits = np.where(speeds == 0, waits + delay, 0.0)
    legs = 2 * np.diff(places) / (speeds[:-1] + speeds[1:])
    arrivals, stops = np.append(0.0, np.cumsum(legs + waits[:-1])), np.flatnonzero(speeds == 0)
    times = np.insert(arrivals, stops + 1, (arrivals + waits)[stops])
    return times, np.insert(speeds, stops + 1, 0.0)


def plan_route(
    block: Leader,
    route: Route,
    speeds: RoadSpeeds,
    top: float,
    vehicles: Iterable[Vehicle],
    period: float,
) -> RoadPlan:
    """The plan of the first of the vehicles, at no more than `top` m/s."""
    leader, *followers = vehicles
    own = _body(leader, 1.0)
    bodies = {own, *(_body(x, _FOLLOWERS_SHARE) for x in followers if block["cohesion"])}
    if (top := min(top, speeds.speeds.max(), *(body.top_speed for body in bodies))) <= 0:
        raise Invalid("speed_limits allow no speed at which to drive the road")
    places, squares, waits = _targets(speeds, route.end, top)
    if not squares.all() and ends_of(leader["speed_limits"])[0] > 0:
        raise Invalid("the road has stops, so the leader's speed_limits must start at 0")
    slopes = route.slope(places)
    spare = min(body.braking for body in bodies) + min(slopes.min(), 0.0)
    if (braking := min(block["deceleration"], _BRAKES_SHARE * spare)) <= 0:
        raise Invalid(f"the brakes cannot hold the descent at {places[slopes.argmin()]:.0f} m")
    stopping = 2 * braking * places
    slowed = np.minimum.accumulate((squares + stopping)[::-1])[::-1] - stopping
    squares = np.where(slowed < squares - 1e-6, slowed, squares)
    found = _within_reach(places, squares, route, bodies, block["acceleration"])
    loads = own.uncompensated * (own.drag * found**2 + own.rolling + slopes)
    rows = np.column_stack([places, found, loads, waits])
    is_same = (rows[1:, 1:] == rows[:-1, 1:]).all(axis=1)
    rows = rows[~np.concatenate([[False], is_same[1:] & is_same[:-1], [False]])]
    brakes, ramp = stated_brakes(leader), braking / (leader["jerk_limit"] or math.inf)
    delay = brakes.lag + brakes.dead_time + (ramp + period) / 2
    rows[-1, 3] += _SETTLING
    times, planned = _timed(rows, delay + ramp / 2)
    rows[-1, 3] = NEVER
    return RoadPlan(times, planned, rows, delay, braking)
