"""The shield's settings, as a node's parameters name them, and the columns that follow."""

from collections.abc import Mapping
from typing import Annotated, Any, TypedDict

import numpy as np

from platoon_nodes.core.columns import Columns, section
from platoon_nodes.core.keys import (
    Acceleration,
    Amount,
    Default,
    Metres,
    Number,
    Off,
    Seconds,
    Share,
    Speed,
    defaults_of,
    keys_of,
)
from platoon_nodes.core.time import column_to_ns, to_ns
from platoon_nodes.onboard.actuator import lag_columns
from platoon_nodes.onboard.shield.plan import SHORTEST_LAG
from platoon_nodes.onboard.shield.step import MOST_ACCELERATION, NOT_YET_SEEN

MARGIN = 1.0  # m
REAL_REACTION_TIME = 0.1  # s, that a shield allows for in real time unless it is told another

_Margin = Annotated[float, Number(0, 1e3, "m"), Default(MARGIN)]
_Delay = Annotated[float, Number(0, 10, "s"), Default(0.0)]
_Drag = Annotated[Amount, Number(0, unit="1/m")]  # per unit of mass, as rolling resistance is
_Compensation = Annotated[Share, Default(0.0)]


class ShieldKeys(TypedDict):
    """A scenario's `shield`. What it leaves at None follows from the rest of the scenario."""

    margin: _Margin
    disturbance: Annotated[float | None, Number(0, 1e4, "m/s²")]
    reaction_time: _Delay | None


ShieldSettings = TypedDict(
    "ShieldSettings",
    {
        "shield.enabled": Off,
        "shield.margin": _Margin,
        "shield.disturbance": Acceleration,
        "shield.reaction_time": _Delay,
        "shield.dead_time": _Delay,
        "shield.lag": Seconds,
        "shield.drag": _Drag,
        "shield.rolling": Acceleration,
        "shield.compensation": _Compensation,
        "shield.ahead.braking": Acceleration,
        "shield.ahead.is_free": Off,  # it has neither drag nor a top speed to stop it speeding up
        "shield.ahead.lag": Seconds,
        "shield.ahead.drag": _Drag,
        "shield.ahead.rolling": Acceleration,
        "shield.ahead.compensation": _Compensation,
        "shield.error.speed": Speed,
        "shield.error.gap": Metres,
        "shield.error.relative_speed": Speed,
    },
)
NO_SHIELD = defaults_of(keys_of(ShieldSettings))
_NO_LIMIT = 1e18  # where infinity would meet a factor of 0
_LEAST_BRAKING = 1e-3  # m/s²


def late_steps(reaction_time: Any, period_ns: int) -> Any:
    """The whole periods by which a command may be late."""
    return -(-column_to_ns(reaction_time) // period_ns)


def _waiting_steps(settings: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """Whole periods of dead time, the share of one more, and periods that a command may be late."""
    period_ns = to_ns(settings["period"])
    dead_steps, dead_ns = np.divmod(column_to_ns(settings["shield.dead_time"]), period_ns)
    return dead_steps, dead_ns / period_ns, late_steps(settings["shield.reaction_time"], period_ns)


def history_depth(settings: Mapping[str, Any]) -> int:
    """The rows of the ring in which a shield keeps its own commands."""
    dead_steps, dead_fraction, late = _waiting_steps(settings)
    waits = np.any(dead_steps + dead_fraction + late)
    return int(np.max(dead_steps + late)) + 2 if waits else 0


def _memory(lag: Any, period: float) -> Any:
    """κ = x/(eˣ − 1) with x = period/lag: the end of a decay, over its mean in the period."""
    with np.errstate(divide="ignore"):
        x = np.minimum(period / np.asarray(lag, float), 700.0)
    return np.where(x < 700.0, x / np.expm1(x), 0.0)


def ahead_columns(ahead: Mapping[str, Any], disturbance: Any, period: float) -> Columns:
    """What the vehicle ahead can do, from its braking limit, lag and resistance."""
    brake = np.maximum(ahead["braking"], _LEAST_BRAKING)
    compensated = np.minimum(ahead["compensation"] * ahead["rolling"], brake)
    return {
        "ahead_brake": brake,
        "ahead_pull": disturbance + ahead["rolling"] - compensated,
        "ahead_drag": ahead["drag"],
        "ahead_lag": np.maximum(ahead["lag"], SHORTEST_LAG),
        "ahead_memory": _memory(ahead["lag"], period),
    }


def shield_columns(settings: Mapping[str, Any], width: int) -> Columns:
    """The columns of `Shield`, for a ring that holds `width` slots."""
    own, ahead = section("shield", settings), section("shield.ahead", settings)
    period_ns = to_ns(settings["period"])
    h, jerk, disturbance = period_ns / 1e9, settings["jerk_limit"], own["disturbance"]
    dead_steps, dead_fraction, late = _waiting_steps(settings)
    limits = ahead_columns(ahead, disturbance, h)
    rise = np.minimum(settings["max_acceleration"], MOST_ACCELERATION) + disturbance
    return {
        "period": h,
        "period_ns": period_ns,
        "step": -1,
        "depth": history_depth(settings),
        "width": width,
        **{name: own[name] for name in ("enabled", "margin", "disturbance", "lag")},
        "brake": np.where(own["enabled"], -np.asarray(settings["min_acceleration"]), 1.0),
        "pull": disturbance - (1.0 - own["compensation"]) * own["rolling"],
        "pull_drag": own["compensation"] * own["drag"],
        **lag_columns(own["lag"], h),
        "dead_steps": dead_steps,
        "dead_fraction": dead_fraction,
        "late_steps": late,
        "jerk_step": np.minimum(jerk * h, _NO_LIMIT),
        "delay": (dead_steps + dead_fraction + late + 1) * h,
        "ramp": 0.5 / np.asarray(jerk),
        **limits,
        "most_gain": MOST_ACCELERATION * bool(np.all(ahead["is_free"])),
        "speed_error": own["error.speed"],
        "gap_error": own["error.gap"],
        "ahead_error": own["error.speed"] + own["error.relative_speed"],
        "fastest_change": 2.0 * (limits["ahead_brake"] + limits["ahead_pull"]) + rise,
        "floor": NOT_YET_SEEN,
    }
