"""The shield's settings, as a node's parameters name them, and the columns that follow."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, TypedDict

import numpy as np

from platoon_nodes.core.columns import LONE_WIDTH, Column, Columns, Pool, nest
from platoon_nodes.core.keys import (
    Acceleration,
    Amount,
    Default,
    Metres,
    Number,
    Off,
    On,
    Seconds,
    Series,
    Share,
    Speed,
    by_name,
    defaults_of,
    keys_of,
    positive,
    series,
)
from platoon_nodes.core.settings import Many, One
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.actuator import CommandLimits, lag_columns
from platoon_nodes.onboard.radar import RadarSettings, radar_timing
from platoon_nodes.onboard.shield.own import TRAIL_ROWS
from platoon_nodes.onboard.shield.plan import SHORTEST_LAG
from platoon_nodes.onboard.shield.step import NOT_YET_SEEN
from platoon_nodes.onboard.shield.stretches import sharpest_change

MARGIN = 1.0  # m
# Those of `shield.ahead` that go with a vehicle, where another may come to be ahead.
AHEAD_KEYS = (
    *("braking", "lag", "drag", "rolling", "compensation", "dead_time", "brake_lag"),
    *("slope_share", "headroom", "longest_lag"),
)
REAL_REACTION_TIME = 0.1  # s, that a shield allows for in real time unless it is told another

MOST_ACCELERATION = 1e3  # m/s²; no greater command passes
_MOST_WITH_BRAKES = 20.0  # likewise, where a drive apart from the brakes is bounded more crudely

BRAKE_GAIN, BRAKE_CAPACITY = Number(1e-3, 10), Number(1e-3, 1e4, "m/s²")
BRAKE_LAG, BRAKE_DEAD_TIME = Number(0, 1e3, "s"), Number(0, 10, "s")
DriveGain = Annotated[float, Number(1, 10), Default(1.0)]
_ClockError = Annotated[float, Number(0, 1, "s"), Default(0.005)]
_Margin = Annotated[float, Number(0, 1e3, "m"), Default(MARGIN)]
_Delay = Annotated[float, Number(0, 10, "s"), Default(0.0)]
_Drag = Annotated[Amount, Number(0, unit="1/m")]  # per unit of mass, as rolling resistance is
_Compensation = Annotated[Share, Default(0.0)]


class ShieldKeys(TypedDict):
    """A scenario's `shield`. What it leaves at None follows from the rest of the scenario."""

    margin: _Margin
    disturbance: Annotated[float | None, Number(0, 1e4, "m/s²")]
    reaction_time: _Delay | None
    beacon_age: Annotated[float | None, Number(0, 10, "s")]
    clock_error: _ClockError


ShieldSettings = TypedDict(
    "ShieldSettings",
    {
        "shield.enabled": Off | Many,
        "shield.margin": _Margin | Many,
        "shield.disturbance": Acceleration | Many,
        "shield.reaction_time": _Delay | Many,
        "shield.dead_time": _Delay | Many,
        "shield.lag": Seconds | Many,
        # Brakes that act apart from the drive, whose lag and dead time are the two above.
        "shield.brakes.enabled": Off | Many,
        "shield.brakes.lag": Seconds | Many,
        "shield.brakes.dead_time": _Delay | Many,
        # Those two are the most that they can be. The least are the same, unless they are given.
        "shield.brakes.least_lag": Annotated[float, BRAKE_LAG, Default(math.inf)] | Many,
        "shield.brakes.least_dead_time": Annotated[float, BRAKE_DEAD_TIME, Default(math.inf)]
        | Many,
        "shield.brakes.least_gain": Annotated[float, BRAKE_GAIN, Default(1.0)] | Many,
        "shield.brakes.greatest_gain": Annotated[float, BRAKE_GAIN, Default(1.0)] | Many,
        "shield.brakes.least_capacity": Annotated[float, BRAKE_CAPACITY, Default(math.inf)] | Many,
        "shield.brakes.greatest_capacity": Annotated[float, BRAKE_CAPACITY, Default(math.inf)]
        | Many,
        "shield.drive.least_lag": Annotated[float, BRAKE_LAG, Default(math.inf)] | Many,
        "shield.drive.greatest_gain": DriveGain | Many,
        "shield.drag": _Drag | Many,
        "shield.rolling": Acceleration | Many,
        "shield.compensation": _Compensation | Many,
        "shield.ahead.braking": Acceleration | Many,
        "shield.ahead.is_free": Off,  # it has neither drag nor a top speed to stop it speeding up
        "shield.ahead.lag": Seconds | Many,
        "shield.ahead.drive": Acceleration | Many,  # taken off for a drive quicker than that lag
        "shield.ahead.drag": _Drag | Many,
        "shield.ahead.rolling": Acceleration | Many,
        "shield.ahead.compensation": _Compensation | Many,
        # At step 0 it has this speed, and has not yet been commanded.
        "shield.ahead.starts_steady": Off,
        "shield.ahead.start_speed": Speed | Many,
        # Of its brakes, for what its beacons vouch for; and the error of the speed in them.
        "shield.ahead.tells": On | Many,
        "shield.ahead.dead_time": _Delay | Many,
        "shield.ahead.brake_lag": Seconds | Many,
        "shield.ahead.speed_error": Speed | Many,
        "shield.beacon_age": Annotated[float, Number(0, 10, "s"), Default(math.inf)] | Many,
        "shield.clock_error": _ClockError | Many,
        "shield.tells": Off | Many,  # its own beacons carry facts for the shield behind it
        "shield.is_live": On,  # a reading may come late or unevenly
        "shield.error.speed": Speed | Many,
        "shield.error.gap": Metres | Many,
        "shield.error.relative_speed": Speed | Many,
        # A map: from `start` on, the least and the greatest slope of each cell, in m/s² uphill.
        "shield.road.slopes": Annotated[Series, series(Number(-10, 10), 2)],
        "shield.road.start": Annotated[float, Default(0.0)],
        "shield.road.cell": Annotated[float, positive("m"), Default(1.0)],
        "shield.road.slope_share": Amount,  # the greatest of any that may come to be ahead
        "shield.error.position": Metres | Many,
        # For the map, more of the vehicle ahead; see `Hill`.
        "shield.ahead.length": Metres | Many,
        "shield.ahead.slope_share": Amount | Many,
        "shield.ahead.headroom": Annotated[float, Default(MOST_ACCELERATION)] | Many,
        "shield.ahead.longest_lag": Seconds | Many,
        "shield.ahead.gain_ratio": Annotated[Amount, Default(1.0)]
        | Many,  # its greatest over its least
    },
)


class StoppingSettings(ShieldSettings[Many], RadarSettings[Many], CommandLimits[Many]):
    """All that a shield follows from."""


NO_SHIELD = defaults_of(keys_of(ShieldSettings))
_NO_LIMIT = 1e18  # where infinity would meet a factor of 0
_LEAST_BRAKING = 1e-3  # m/s²
_ORDINARY = 5.0  # m/s², of a command for which the map is read far enough
_STALE_ON_A_HILL = 0.5  # s beyond `beacon_age`, after which a beacon is of no use there


def late_steps(reaction_time: Column, period_ns: int) -> np.ndarray:
    """The whole periods by which a command may be late."""
    return -(-column_to_ns(reaction_time) // period_ns)


def keeps_history(settings: ShieldSettings[Many]) -> bool:
    """Whether any of these vehicles has a shield, or tells one of its brakes."""
    return bool(np.any(settings["shield.enabled"] | settings["shield.tells"]))


class _BrakingTimes(NamedTuple):
    least_lag: np.ndarray
    lag: np.ndarray
    least_dead_time: np.ndarray
    dead_time: np.ndarray


def _braking_times(settings: ShieldSettings[Many]) -> _BrakingTimes:
    """Those of the brakes, which are the vehicle's own where they are not apart."""

    def ends(least: Column, most: Column, own: Column) -> tuple[np.ndarray, np.ndarray]:
        most = np.where(is_apart, most, own)
        return np.minimum(np.where(is_apart, least, 1e9), most), most

    s, is_apart = settings, settings["shield.brakes.enabled"]
    lags = s["shield.brakes.least_lag"], s["shield.brakes.lag"], s["shield.lag"]
    waits = s["shield.brakes.least_dead_time"], s["shield.brakes.dead_time"], s["shield.dead_time"]
    return _BrakingTimes(*ends(*lags), *ends(*waits))


def _timing(settings: StoppingSettings[Many]) -> Columns:
    """The columns that count periods, and the sizes of `history`."""
    times, period_ns = _braking_times(settings), to_ns(settings["period"])
    dead_steps, dead_ns = np.divmod(column_to_ns(times.dead_time), period_ns)
    soonest_ns = column_to_ns(times.least_dead_time)
    quick_steps, quick_ns = np.divmod(soonest_ns, period_ns)
    late = late_steps(settings["shield.reaction_time"], period_ns)
    drive_steps = late_steps(settings["shield.dead_time"], period_ns)
    waiting = np.maximum(dead_steps + (dead_ns > 0), drive_steps) + late
    radar = radar_timing(settings)
    by_stamps = (
        (radar.oldest > 0)
        | settings["shield.is_live"]
        | settings["shield.brakes.enabled"]
        | settings["shield.tells"]
        | np.isfinite(settings["shield.beacon_age"])
        | np.isfinite(settings["radar.range"])
        | (settings["shield.error.speed"] + settings["shield.error.relative_speed"] > 0)
        | bool(settings["shield.road.slopes"])
    )
    h, uses_stamps = period_ns / 1e9, bool(np.any(by_stamps))
    return {
        "depth": int(np.max(waiting)) + 4 if uses_stamps or np.any(waiting) else 0,
        # A live caller may read its speed more often than once a period.
        "trail": 2 * int(np.max(radar.oldest)) + 6 if uses_stamps else 0,
        "uses_stamps": uses_stamps,
        "by_stamps": by_stamps,
        "dead_steps": dead_steps,
        "dead_fraction": dead_ns / period_ns,
        "has_fraction": dead_ns > 0,
        "quick.dead_steps": quick_steps,
        "quick.dead_fraction": quick_ns / period_ns * (quick_steps == dead_steps),
        "late_steps": late,
        "wait_steps": waiting + 1,
        "drive.dead_steps": drive_steps,
        "delay": (dead_steps + dead_ns / period_ns + late + (late > 0) + 1) * h,
        "oldest_reading": radar.oldest * h,
        "shortest_span": radar.shortest * h,
        "longest_span": radar.longest * h,
    }


def history_depth(settings: StoppingSettings[Many]) -> int:
    """The rows of the buffer in which a shield keeps its own commands and speeds."""
    sizes = _timing(settings)
    return int(sizes["depth"] * (1 + sizes["uses_stamps"]) + TRAIL_ROWS * sizes["trail"])


def lone_history(settings: StoppingSettings[One]) -> list[float] | None:
    """That buffer for a group of one, if its vehicle keeps any."""
    return [0.0] * (history_depth(settings) * LONE_WIDTH) if keeps_history(settings) else None


def _memory(lag: Column, period: float) -> np.ndarray:
    """κ = x/(eˣ − 1) with x = period/lag: the end of a decay, over its mean in the period."""
    with np.errstate(divide="ignore"):
        x = np.minimum(period / np.asarray(lag, float), 700.0)
    return np.where(x < 700.0, x / np.expm1(x), 0.0)


def ahead_columns(ahead: Sequence[Column], disturbance: Column, period: float) -> dict[str, Column]:
    """What the vehicle ahead can do, from its values of AHEAD_KEYS."""
    braking, lag, drag, rolling, compensation, dead_time, brake_lag, *on_hills = ahead
    slope_share, headroom, longest_lag = on_hills
    brake = np.maximum(braking, _LEAST_BRAKING)
    return {
        "ahead_brake": brake,
        "ahead_pull": disturbance + rolling - np.minimum(compensation * rolling, brake),
        "ahead_drag": drag,
        "ahead_lag": np.maximum(lag, SHORTEST_LAG),
        "ahead_memory": _memory(lag, period),
        "ahead_dead_time": column_to_ns(dead_time) // to_ns(period) * period,
        "ahead_brake_lag": np.maximum(brake_lag, SHORTEST_LAG),
        "ahead_coasting": disturbance + rolling,
        "hill.ahead_share": slope_share,
        "hill.ahead_headroom": headroom,
        "hill.ahead_lag": np.maximum(longest_lag, SHORTEST_LAG),
    }


def _own_columns(
    settings: ShieldSettings[Many], brake: Column, lag: Column, period: float
) -> Columns:
    """What the vehicle itself can do. Without brakes apart, their gain is 1."""
    is_apart = settings["shield.brakes.enabled"]
    least = np.where(is_apart, settings["shield.brakes.least_gain"], 1.0)
    greatest = np.where(is_apart, settings["shield.brakes.greatest_gain"], 1.0)
    weakest = np.where(is_apart, settings["shield.brakes.least_capacity"], math.inf)
    strongest = np.where(is_apart, settings["shield.brakes.greatest_capacity"], math.inf)
    # What compensates resistance takes that much from the brakes' demand.
    share = least * settings["shield.compensation"]
    least_lag = np.minimum(settings["shield.drive.least_lag"], settings["shield.lag"])
    drive = {
        "lag": settings["shield.lag"],
        "dead_time": settings["shield.dead_time"],
        "left": lag_columns(settings["shield.lag"], period)["drive_left"],
        "quick_left": lag_columns(least_lag, period)["drive_left"],
        "greatest_gain": settings["shield.drive.greatest_gain"],
    }
    return {
        "rolling": settings["shield.rolling"],
        "drag": settings["shield.drag"],
        "compensation": settings["shield.compensation"],
        **lag_columns(lag, period),
        **nest("drive", drive),
        "lag": lag,
        "brake": brake,
        "grip": np.minimum(least * brake, weakest),
        "hardest": np.minimum(greatest * brake, strongest),
        "has_brakes": is_apart,
        "least_gain": least,
        "greatest_gain": greatest,
        "most_command": np.where(is_apart, _MOST_WITH_BRAKES, MOST_ACCELERATION),
        "hill.least_capacity": weakest,
        "hill.greatest_capacity": strongest,
        "pull": settings["shield.disturbance"] - (1.0 - share) * settings["shield.rolling"],
        "pull_drag": share * settings["shield.drag"],
        "pulls_drag": share * settings["shield.drag"] > 0,
    }


def _hill_columns(settings: StoppingSettings[Many], flat: Columns, pool: Pool) -> Columns:
    """What a map adds to the columns for a level road, or changes in them."""
    slopes = settings["shield.road.slopes"]
    lowest, highest = min(slopes), max(slopes)
    sharpest = sharpest_change(slopes, settings["shield.road.cell"])
    gains = flat["greatest_gain"] + flat["drive.greatest_gain"]
    shares = np.maximum(settings["shield.ahead.slope_share"], settings["shield.road.slope_share"])
    shares = np.maximum(shares, settings["shield.compensation"] * gains)
    steepest = max(-lowest, highest)
    rise = np.minimum(settings["max_acceleration"], _ORDINARY) + flat["disturbance"]
    time = flat["delay"] + flat["lag"] + flat["ramp"] * (rise + flat["brake"] + steepest)
    driven = (flat["drive.lag"] + flat["drive.dead_time"]) * flat["has_brakes"]
    lagging = 1.5 * flat["lag"] * sharpest + driven * steepest
    unasked = (flat["disturbance"] + steepest) * time + settings["shield.compensation"] * lagging
    bend = flat["hardest"] + 2.0 * (1.0 + shares) * steepest
    hill = {
        "slopes_start": pool.add("slopes", slopes)["slopes_start"],
        "cells": len(slopes) // 2,
        "start": settings["shield.road.start"],
        "cell": settings["shield.road.cell"],
        "lowest": lowest,
        "highest": highest,
        "sharpest": sharpest,
        "is_read": settings["shield.enabled"] | settings["shield.tells"],
        # A slope is felt half a period further on, which may be just beyond a stop.
        "position_error": settings["shield.error.position"] + bend * flat["period"] ** 2,
        "oldest_beacon": np.minimum(settings["shield.beacon_age"], 10.0) + _STALE_ON_A_HILL,
        "surge": np.maximum((rise + steepest) * np.maximum(time, driven), unasked),
        "surge_time": time,
        **{f"flat_{name}": flat[name] for name in ("pull", "rolling", "ahead_brake")},
        "ahead_length": settings["shield.ahead.length"],
    }
    return {
        "uses_hills": True,
        **nest("hill", hill),
        "jolt": flat["disturbance"] + (1.0 + shares) * steepest,
        "fastest_change": flat["fastest_change"] + 2.0 * (1.0 + shares) * steepest,
        "most_gain": 0.0,
    }


def shield_columns(settings: StoppingSettings[Many], width: int, pool: Pool) -> Columns:
    """The columns of `Shield`, for a `history` that holds `width` slots."""
    times, period_ns = _braking_times(settings), to_ns(settings["period"])
    h, jerk = period_ns / 1e9, settings["jerk_limit"]
    disturbance = settings["shield.disturbance"]
    ahead = [by_name(settings, f"shield.ahead.{key}") for key in AHEAD_KEYS]
    limits = ahead_columns(ahead, disturbance, h)
    brake = np.where(
        settings["shield.enabled"] | settings["shield.tells"],
        -np.asarray(settings["min_acceleration"]),
        1.0,
    )
    rise = np.minimum(settings["max_acceleration"], MOST_ACCELERATION) + disturbance
    flat = {
        **dict.fromkeys(("disturbance", "jolt", "ahead_push"), disturbance),
        "enabled": settings["shield.enabled"],
        "margin": settings["shield.margin"],
        "tells": settings["shield.tells"],
        "beacon_age": settings["shield.beacon_age"],
        "clock_error": settings["shield.clock_error"],
        "starts_steady": settings["shield.ahead.starts_steady"],
        "start_speed": settings["shield.ahead.start_speed"],
        **_timing(settings),
        **_own_columns(settings, brake, times.lag, h),
        **nest("quick", lag_columns(times.least_lag, h)),
        **limits,
        "period": h,
        "period_ns": period_ns,
        "step": -1,
        "width": width,
        "jerk_step": np.minimum(jerk * h, _NO_LIMIT),
        "ramp": 0.5 / np.asarray(jerk),
        "most_gain": MOST_ACCELERATION * bool(np.all(settings["shield.ahead.is_free"])),
        "speed_error": settings["shield.error.speed"],
        "gap_error": settings["shield.error.gap"],
        "ahead_error": settings["shield.error.speed"] + settings["shield.error.relative_speed"],
        "fastest_change": 2.0 * (limits["ahead_brake"] + limits["ahead_pull"]) + rise,
        "radar_range": settings["radar.range"],
        "hears": np.isfinite(settings["shield.beacon_age"]),
        "ahead_drive": settings["shield.ahead.drive"],
        "floor": NOT_YET_SEEN,
    }
    return flat | _hill_columns(settings, flat, pool) if settings["shield.road.slopes"] else flat
