"""A vehicle node's ROS parameters, and the controller settings that they stand for."""

import math
from collections.abc import Mapping
from typing import Any

from platoon_nodes.core.columns import nest
from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.onboard.control.laws import LAWS, PROTOCOL, default_constants
from platoon_nodes.onboard.estimate import PREDICTIONS
from platoon_nodes.onboard.manoeuvre.settings import TRAFFIC_DEFAULTS
from platoon_nodes.onboard.settings import (
    ORDER_DEFAULTS,
    SAFETY_DEFAULTS,
    SPAN_DEFAULTS,
    UNUSED_CONSTANTS,
)
from platoon_nodes.onboard.shield.settings import REAL_REACTION_TIME, SHIELD_DEFAULTS
from platoon_nodes.world.links.settings import IDEAL_LINKS, RADIO_DEFAULTS

# `free` is a node with no world: it answers each odom at once, on whatever clock stamps it.
LOCKSTEP, REALTIME, FREE = TIMINGS = "lockstep", "realtime", "free"

# What a parameter is where a run's plan leaves it out.
DEFAULTS: dict[str, Any] = {
    "index": 1,
    "timing": FREE,
    "period": 0.05,
    "duration": math.inf,
    "seed": 0,
    "law": PROTOCOL,
    "has_follower": False,
    "has_radar": False,
    "sends_status": False,
    "start_speed": 0.0,
    "spacing": 0.0,
    "length_ahead": 0.0,
    "min_acceleration": -math.inf,
    "max_acceleration": math.inf,
    "jerk_limit": math.inf,
    **UNUSED_CONSTANTS,
    **{name: False for law in LAWS.values() for name, c in law.constants.items() if c.is_flag},
    **nest("python", {"class": "", "function": "", "file": "", "parameters": "{}"}),
    **nest("to_leader", SPAN_DEFAULTS),
    **nest("to_follower", SPAN_DEFAULTS),
    **nest("safety", {"enabled": False, **SAFETY_DEFAULTS}),
    **nest("orders", ORDER_DEFAULTS),
    **nest("shield", SHIELD_DEFAULTS),
    **nest("rig", {"is_real": False, "timeout": 0.0, "stop_deceleration": 0.0, "leader_gain": 0.0}),
    **nest("profile", {"times": (), "speeds": (), "sinusoid": (), "driven_from": math.inf}),
    "rig.tuning": False,
    "gain_events": "[]",  # as JSON: for each, its time in ns and the gains
    **nest("teleop", {"max_speed": 0.0, "timeout": 0.0}),
    **nest("traffic", TRAFFIC_DEFAULTS),
    "longest_delay": 0.0,
    **IDEAL_LINKS,
}
_CHOICES = {"timing": TIMINGS, "law": tuple(LAWS), "prediction": PREDICTIONS}
_SIGNED = ("min_acceleration", "start_position", "trace", "brakes")
_ABOVE_ZERO = (
    *("period", "jerk_limit", "rate", "blend_time", "fallback_headway", "desired_speed"),
    *("free_acceleration", "comfortable_deceleration", "stop_deceleration"),
)
# `ros2 param load` fails on text that reads as a mapping, so a node is given these in brackets.
_JSON_OBJECTS = ("python.parameters", "traffic.links")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def law_constants(law: str) -> tuple[str, ...]:
    return tuple(LAWS[law].constants)


def _parameter(name: str, value: Any) -> Any:
    if isinstance(value, tuple):
        # Parameter files have no portable infinity, and only the end of an outage needs one.
        return [min(x, 1e9) for x in value]
    return f"[{value}]" if name in _JSON_OBJECTS else type(DEFAULTS[name])(value)


def parameters_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that a node must be told: its law's, and all that are not the default."""
    shown = {"index", "law", "period", *law_constants(settings["law"])}
    return {
        name: _parameter(name, value)
        for name, value in settings.items()
        if name in shown or value != DEFAULTS[name]
    }


def _converted(name: str, value: Any) -> Any:
    if name not in DEFAULTS:
        raise InputError(f"there is no parameter {name!r}; {suggest(name, DEFAULTS)}")
    kind, last = type(DEFAULTS[name]), name.rpartition(".")[2]
    if kind is tuple:
        if isinstance(value, str) or not hasattr(value, "__iter__"):
            raise InputError(f"parameter {name}: expected a list of numbers, not {value!r}")
        return tuple(_number(name, item) for item in value)
    if kind is float:
        return _number(name, value)
    if type(value) is not kind or (kind is int and value < 0):
        raise InputError(f"parameter {name}: expected {_KINDS[kind]}, not {value!r}")
    if last in _CHOICES and value not in _CHOICES[last]:
        raise InputError(f"parameter {name}: {value!r}; {suggest(value, _CHOICES[last])}")
    return value.removeprefix("[").removesuffix("]") if name in _JSON_OBJECTS else value


def _number(name: str, value: Any) -> float:
    last = name.rpartition(".")[2]
    if type(value) not in (int, float) or not math.isfinite(value):
        raise InputError(f"parameter {name}: expected a finite number, not {value!r}")
    if last == "min_acceleration" and value > 0:
        raise InputError(f"parameter {name}: expected at most 0, not {value!r}")
    if (value < 0 and last not in _SIGNED) or (value == 0 and last in _ABOVE_ZERO):
        raise InputError(f"parameter {name}: expected a number above 0, not {value!r}")
    return float(value)


def _free_defaults(given: Mapping[str, Any]) -> dict[str, Any]:
    """A node by itself drives something real, and has the defaults of a scenario's plant."""
    from platoon_nodes.scenario.gains import shipped_gains
    from platoon_nodes.scenario.schema import PLATOON, RIG
    from platoon_nodes.scenario.vehicles import HARDWARE_ACCELERATION_LIMITS, HARDWARE_JERK_LIMIT

    vehicle, rig = PLATOON({"controller": shipped_gains()}), RIG({})
    spacing = given.get("spacing", vehicle["spacing"])
    return {
        **shipped_gains(),
        **default_constants(given.get("law", PROTOCOL)),
        "spacing": spacing,
        "length_ahead": vehicle["length"],
        "to_leader.fixed": spacing * given.get("index", DEFAULTS["index"]),
        "to_follower.fixed": spacing,
        "min_acceleration": HARDWARE_ACCELERATION_LIMITS[0],
        "max_acceleration": HARDWARE_ACCELERATION_LIMITS[1],
        "jerk_limit": HARDWARE_JERK_LIMIT,
        "has_radar": True,
        "safety.enabled": True,
        "shield.reaction_time": REAL_REACTION_TIME,
        "shield.ahead.braking": -HARDWARE_ACCELERATION_LIMITS[0],
        "rig.is_real": True,
        **{f"rig.{key}": rig[key] for key in ("timeout", "stop_deceleration", "leader_gain")},
    }


def _check_together(settings: Mapping[str, Any]) -> None:
    if settings["epsilon"] > 1 or settings["xi"] < 1:
        raise InputError("expected epsilon to be at most 1, and xi at least 1")
    if settings["law"] == "acc" and not settings["headway"]:
        raise InputError("parameter headway: expected a number above 0")
    for name, size in (("outages", 2), ("drivers", 5), ("sinusoid", 3), ("brakes", 4)):
        for key, value in settings.items():
            if key.endswith(f".{name}") and len(value) % size:
                raise InputError(f"parameter {key}: expected numbers in groups of {size}")
    times, speeds = settings["profile.times"], settings["profile.speeds"]
    is_rising = times == tuple(sorted(set(times)))
    has_points = times and len(times) == len(speeds) and is_rising
    if bool(settings["teleop.max_speed"]) != bool(settings["teleop.timeout"]):
        raise InputError("parameters teleop.max_speed and teleop.timeout go together")
    if settings["index"] and settings["teleop.max_speed"]:
        raise InputError("parameter teleop.max_speed is for the leader, whose index is 0")
    if settings["index"] == 0 and not (has_points or settings["profile.sinusoid"]):
        raise InputError("the leader needs rising profile.times, and as many profile.speeds")


def _check_shield(settings: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """A node by itself has no scenario that says what its vehicle is."""
    if not settings["shield.enabled"]:
        for name in given:
            if name.startswith("shield.") and name != "shield.enabled":
                raise InputError(f"parameter {name} is unused without shield.enabled: true")
        return
    for name in ("min_acceleration", "shield.lag"):
        if name not in given:
            raise InputError(f"the shield must know how this vehicle brakes: give {name}")
    if -settings["min_acceleration"] <= settings["shield.disturbance"]:
        raise InputError("the brakes (min_acceleration) are too weak for shield.disturbance")
    if max(settings["shield.dead_time"], settings["shield.reaction_time"]) > 10:
        raise InputError("expected shield.dead_time and shield.reaction_time to be at most 10 s")
    if not settings["has_radar"]:
        raise InputError("the shield goes by radar, so it needs has_radar: true")


def settings_from(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Of a node's parameters, among which ROS's own may be, as in what `ros2 param dump` gives."""
    given = {k: _converted(k, x) for k, x in parameters.items() if not k.startswith(_ROS_OWN)}
    is_free = given.get("timing", FREE) == FREE
    settings = {**DEFAULTS, **(_free_defaults(given) if is_free else {}), **given}
    _check_together(settings)
    if is_free:
        for name in given.keys() & nest("radio", RADIO_DEFAULTS):
            raise InputError(f"parameter {name} needs a world, which simulates the radio")
        for name in given.keys() & nest("traffic", TRAFFIC_DEFAULTS):
            raise InputError(f"parameter {name} needs a world, which tells who is next to whom")
        if "gain_events" in given:
            raise InputError("parameter gain_events is a run's own; by itself, use rig.tuning")
        _check_shield(settings, given)
    return settings
