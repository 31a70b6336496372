"""A vehicle's body as its keys state it: alone, with nothing that disturbs it."""

import json
from functools import lru_cache

from platoon_nodes.core.columns import Columns, Pool, blank, fill
from platoon_nodes.scenario.brakes import stated_drive
from platoon_nodes.scenario.layout.geometry import geometry
from platoon_nodes.scenario.layout.world import body_columns
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.vehicle_schema import Vehicle
from platoon_nodes.world.motion.disturbance import Pushes
from platoon_nodes.world.motion.dynamics import Bodies
from platoon_nodes.world.step import move_bodies

_KEYS = "mass lag dead_time drag rolling_resistance resistance_compensation power".split()
_TIMING, _STRENGTH = ("lag", "dead_time"), ("gain", "capacity")


def _corners(vehicle: Vehicle) -> list[tuple[dict[str, object], float]]:
    """Its keys and its drive's gain, at each end of the timing with each end of the strength."""
    if (brakes := vehicle["brakes"]) is None:
        return [({}, 1.0)]
    drive = stated_drive(vehicle)

    def ends(names: tuple[str, str], end: int) -> dict[str, object]:
        given = {name: brakes.get(name) for name in names}
        return {name: x[end] if isinstance(x, list) else x for name, x in given.items()}

    def corner(late: int, hard: int) -> tuple[dict[str, object], float]:
        own = ends(_TIMING, late) | ends(_STRENGTH, hard)
        own["lag"] = vehicle["lag"] if own["lag"] is None else own["lag"]
        keys = {"lag": drive.lag if late else drive.least_lag, "brakes": own}
        return keys, drive.greatest_gain if hard else 1.0

    found = [corner(late, hard) for late in (0, 1) for hard in (0, 1)]
    return [one for at, one in enumerate(found) if one not in found[:at]]


@lru_cache(maxsize=64)
def _columns(document: str, width: int) -> Columns:
    scenario = load_scenario(json.loads(document))
    return body_columns(scenario, geometry(scenario), width, Pool())


class StatedBody:
    """The built-in model at each corner of the ranges in a vehicle's keys.

    It starts at `speed`, on a road of this `grade`.
    """

    def __init__(self, vehicle: Vehicle, period: float, speed: float, grade: float) -> None:
        corners, self._drive_gains = zip(*_corners(vehicle), strict=True)
        document = {
            "period": period,
            "duration": period,
            "leader": {"speed": max(speed, 0.0)},
            "road": {"grade": grade},
            "platoon": {"count": len(corners), **{key: vehicle.get(key) for key in _KEYS}},
            "vehicles": dict(enumerate(corners, 1)),
        }
        self._bodies, self._step, width = blank(Bodies, len(corners)), 0, len(corners) + 2
        fill(self._bodies, _columns(json.dumps(document), width))
        self._bodies.uses_road, self._bodies.uses_resistance = 0, 1  # it is told each slope
        self._queue = [0.0] * (self._bodies.queue_depth * width)

    def gains(self, demand: float, speed: float, slope: float) -> tuple[float, float]:
        """Hold a demand for a period. Gives the least and the most m/s gained, with no limits."""
        b, slots = self._bodies, slice(1, -1)
        b.demand[slots] = [demand * gain if demand > 0 else demand for gain in self._drive_gains]
        b.speed[slots], b.slope[slots] = [speed] * b.count, [slope] * b.count
        move_bodies(b, self._step, Pushes(), [], [], self._queue, None)
        self._step += 1
        return min(b.free_speed[slots]) - speed, max(b.free_speed[slots]) - speed
