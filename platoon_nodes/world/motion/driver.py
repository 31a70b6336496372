"""A leader that drives a route by its place on it, and not by the clock."""

import math
from typing import Annotated, TypedDict

import numpy as np

from platoon_nodes.core.columns import Columns, Floats, Pool, shared
from platoon_nodes.core.keys import Default, Invalid, Number, Seconds, Series, positive, series
from platoon_nodes.world.motion.leader import Points

# A row of a plan: a position, the speed there, the command that holds that speed, and a time in s.
# Where the speed is 0 the leader waits for that time, and the last row is such a stop. The square
# of the speed is linear between the rows.
_SPEED, _LOAD, _WAIT, PLAN_ROW = range(1, 5)
NEVER = 1e9  # m or s
_OVERSHOOT = 0.1  # m/s; its own speed limit is half of that above its plan's top speed
_NEAR, _AT_REST, _HOLDING = 0.02, 0.02, 0.2  # m; m/s; m/s² of braking beyond what holds it


def _plan(value: object) -> tuple[float, ...]:
    plan: tuple[float, ...] = series(Number(), PLAN_ROW)(value)
    places, speeds = plan[::PLAN_ROW], plan[1::PLAN_ROW]
    is_rising = places == tuple(sorted(set(places)))
    if plan and not (is_rising and any(speeds) and speeds[-1] == 0 and plan[-1] >= NEVER):
        raise Invalid("expected a plan as `platoon vehicle --print 0` writes it")
    return plan


# A leader with no plan needs none of these.
RouteSettings = TypedDict(
    "RouteSettings",
    {
        "route.plan": Annotated[Series, _plan],
        "route.delay": Seconds,
        "route.braking": Annotated[float, positive("m/s²"), Default(1.0)],
    },
    total=False,
)


class RoadPlan(Points):
    """The speed against time that a route's leader is expected to have, and the plan it drives by.

    It takes `delay` s to answer a command, and brakes for a stop at `deceleration`.
    """

    def __init__(
        self,
        times: np.ndarray,
        speeds: np.ndarray,
        rows: np.ndarray,
        delay: float,
        deceleration: float,
    ) -> None:
        super().__init__(times, speeds)
        self.rows, self.delay, self.deceleration = rows, delay, deceleration
        self.top_speed = float(self.speeds.max())

    def speed_range(self, duration: float) -> tuple[float, float]:
        """Of the whole route, since the leader may be anywhere by then, and with its overshoot.

        One that starts on a descent which it does not compensate rolls until its command acts.
        """
        rolled = self.speeds[0] - self.rows[0, _LOAD] * self.delay
        return 0.0, max(self.top_speed, float(rolled)) + _OVERSHOOT

    def settings(self, duration: float) -> RouteSettings:
        """As a node has them, with the rows that it can reach in that time."""
        reach = self.speed_range(duration)[1] * (duration + self.delay + 10.0)
        rows = self.rows[: int(self.rows[:, 0].searchsorted(reach)) + 1].tolist()
        rows.append([NEVER, 0.0, rows[-1][_LOAD], NEVER])
        plan = tuple(x for row in rows for x in row)
        return {"route.plan": plan, "route.delay": self.delay, "route.braking": self.deceleration}


class Driver:
    """Where the leader is in its plan. `row` and `stop` are places in the pool, or 0 for none."""

    delay: float  # s
    braking: float  # m/s²
    row: int  # the last one that it has passed
    stop: int  # the one that it is making
    waited: float  # s


def driver_columns(settings: RouteSettings, pool: Pool) -> Columns:
    """The columns of a `Driver`, which stay 0 where there is no plan."""
    if not (plan := settings.get("route.plan")):
        return {}
    first = pool.add("plan", plan)["plan_start"]
    return {
        "delay": settings["route.delay"],
        "braking": settings["route.braking"],
        "row": first,
        "stop": 0 if plan[_SPEED] else first,
    }


@shared
def _row_behind(pool: Floats, row: int, position: float) -> int:
    """From a row on, and short of the next stop."""
    while pool[row + PLAN_ROW] <= position and pool[row + PLAN_ROW + _SPEED] > 0.0:
        row += PLAN_ROW
    return row


@shared
def _share(pool: Floats, row: int, position: float) -> float:
    return min(max((position - pool[row]) / (pool[row + PLAN_ROW] - pool[row]), 0.0), 1.0)


@shared
def _squared(pool: Floats, row: int) -> float:
    return pool[row + _SPEED] * pool[row + _SPEED]


@shared
def aim(
    d: Driver, pool: Floats, position: float, speed: float, elapsed: float
) -> tuple[float, float]:
    """The speed to track, and the command that the plan needs where that command will act."""
    foreseen = position + speed * d.delay
    d.row = row = _row_behind(pool, d.row, position)
    later = _row_behind(pool, row, foreseen)
    end = later + PLAN_ROW
    if not d.stop and pool[end + _SPEED] == 0.0 and foreseen >= pool[end] - _NEAR:
        d.stop = end
    if d.stop:
        load = pool[d.stop + _LOAD]
        if speed > _AT_REST:
            return speed, load - d.braking
        d.waited += elapsed
        if d.waited > pool[d.stop + _WAIT]:
            d.row, d.stop, d.waited = d.stop, 0, 0.0
        return speed, load - _HOLDING
    before, after = _squared(pool, row), _squared(pool, row + PLAN_ROW)
    wanted = math.sqrt(max(before + _share(pool, row, position) * (after - before), 0.0))
    gaining = 0.5 * (_squared(pool, end) - _squared(pool, later)) / (pool[end] - pool[later])
    if gaining < 0.0 and speed < wanted:  # or it could come to stand short of its stop
        gaining *= speed / wanted
    load = pool[later + _LOAD]
    return wanted, gaining + load + _share(pool, later, foreseen) * (pool[end + _LOAD] - load)
