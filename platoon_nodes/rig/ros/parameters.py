"""A vehicle node's ROS parameters, and the controller settings that they stand for."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Annotated, TypedDict, cast

from platoon_nodes.core.columns import FAR_LINKS, nest
from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.keys import (
    Default,
    Index,
    Invalid,
    Key,
    Number,
    Off,
    Seconds,
    Series,
    Speed,
    choice,
    defaults_of,
    flag,
    keys_of,
    series,
)
from platoon_nodes.core.settings import One
from platoon_nodes.onboard.control.laws import LAWS, LINEAR, PROTOCOL, USERS_LAW, default_constants
from platoon_nodes.onboard.manoeuvre.settings import ManoeuvreKeys, TrafficSettings
from platoon_nodes.onboard.settings import (
    CONTROLLER_SETTINGS,
    UNUSED_CONSTANTS,
    ControllerSettings,
    SpanSettings,
    constant_keys,
)
from platoon_nodes.onboard.shield.settings import REAL_REACTION_TIME
from platoon_nodes.onboard.topology import ALL_LINKS, named
from platoon_nodes.onboard.watchdog import RigSettings
from platoon_nodes.world.links.settings import AirSettings, LinkSettings
from platoon_nodes.world.motion.driver import RouteSettings

# `free` is a node with no world: it answers each odom at once, on whatever clock stamps it.
LOCKSTEP, REALTIME, FREE = TIMINGS = "lockstep", "realtime", "free"


_Text = Annotated[str, Default("")]
_NodeSettings = TypedDict(
    "_NodeSettings",
    {
        "timing": Annotated[str, choice(*TIMINGS), Default(FREE)],
        "sends_status": Off,
        "tells_measured": Off,
        "python.class": _Text,
        "python.function": _Text,
        "python.file": _Text,
        "python.parameters": Annotated[str, Default("{}")],
        "rig.tuning": Off,
        "profile.times": Series,
        "profile.speeds": Series,
        "profile.sinusoid": Annotated[Series, series(Number(0), 3)],
        "profile.driven_from": Annotated[Seconds, Default(math.inf)],
        "teleop.max_speed": Speed,
        "teleop.timeout": Seconds,
        "gain_events": Annotated[str, Default("[]")],  # as JSON: each one's time in ns, and gains
        # Over a real network: whether beacons are logged, and the senders that log none.
        "wire.logged": Off,
        "wire.unlogged": Series,
        # With a transport: its addresses, the number of followers, and when this vehicle sends.
        "wire.send": _Text,
        "wire.listen": _Text,
        "wire.count": Annotated[Index, Default(0)],
        "wire.interval": Seconds,
        "wire.phase": Seconds,
    },
)


class VehicleSettings(
    ControllerSettings[One],
    TrafficSettings[One],
    AirSettings,
    RigSettings,
    RouteSettings,
    _NodeSettings,
):
    """The settings of one vehicle's node. `PARAMETERS` adds those that are read as whole blocks."""


# A default here is what a parameter is where a run's plan leaves it out.
PARAMETERS: dict[str, Key] = {
    **keys_of(VehicleSettings),
    **CONTROLLER_SETTINGS,
    **{name: Key(Number(0), unused) for name, unused in UNUSED_CONSTANTS.items()},
    **{name: key for law in LAWS for name, key in constant_keys(law).items() if key.check is flag},
    **nest("traffic", keys_of(ManoeuvreKeys)),
    **{f"{link}.{name}": key for name, key in keys_of(LinkSettings).items() for link in ALL_LINKS},
    **{
        f"{link}.span.{name}": key
        for name, key in keys_of(SpanSettings).items()
        for link in FAR_LINKS
    },
}
DEFAULTS = defaults_of(PARAMETERS)
# `ros2 param load` fails on text that reads as a mapping, so a node is given these in brackets.
_JSON_OBJECTS = ("python.parameters", "traffic.links")
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides.")


def _parameter(name: str, value: object) -> object:
    if isinstance(value, tuple):
        # Parameter files have no portable infinity, and only the end of an outage needs one.
        return [min(x, 1e9) for x in value]
    kind: type = type(DEFAULTS[name])
    return f"[{value}]" if name in _JSON_OBJECTS else kind(value)


def parameters_of(settings: ControllerSettings[One]) -> dict[str, object]:
    """The settings that a node must be told: its law's, and all that are not the default."""
    shown = {"index", "law", "period", *LAWS[settings["law"]].constants}
    unused = tuple(f"{link}." for link in FAR_LINKS if link not in named(settings["hears"]))
    return {
        name: _parameter(name, value)
        for name, value in settings.items()
        if name in shown or (value != DEFAULTS[name] and not name.startswith(unused))
    }


@cache
def ranges(law: str) -> dict[str, str]:
    """The range and unit of each parameter that is a number, for `ros2 param describe`."""
    keys = PARAMETERS | constant_keys(law)
    return {name: str(key.check) for name, key in keys.items() if isinstance(key.check, Number)}


def _checked(name: str, value: object, keys: Mapping[str, Key]) -> object:
    if name not in keys:
        raise InputError(f"there is no parameter {name!r}; {suggest(name, keys)}")
    if name in _JSON_OBJECTS and isinstance(value, str):
        value = value.removeprefix("[").removesuffix("]")
    if value == "" and DEFAULTS[name] == "":  # text that is not set
        return value
    try:
        return keys[name].check(value)
    except Invalid as error:
        raise InputError(f"parameter {name}: {error.msg}") from None


def _free_defaults(given: Mapping[str, object]) -> dict[str, object]:
    """A node by itself drives something real, and has the defaults of a scenario's plant."""
    from platoon_nodes.scenario.document import Rig
    from platoon_nodes.scenario.gains import shipped_gains
    from platoon_nodes.scenario.hears import LINEAR_HEARS, offsets_of
    from platoon_nodes.scenario.vehicle_schema import PLATOON
    from platoon_nodes.scenario.vehicles import HARDWARE_ACCELERATION_LIMITS, HARDWARE_JERK_LIMIT

    vehicle, rig = defaults_of(PLATOON.keys), defaults_of(keys_of(Rig))
    own = cast(VehicleSettings, DEFAULTS | {"spacing": vehicle["spacing"], **given})
    spacing, hears = own["spacing"], own["hears"]
    if own["law"] == LINEAR and "hears" not in given:
        hears = offsets_of(LINEAR_HEARS)
    far = {link: int(offset) for link, offset in named(hears).items() if link in FAR_LINKS}
    return {
        "hears": hears,
        **{f"{link}.span.fixed": spacing * abs(offset) for link, offset in far.items()},
        **shipped_gains(),
        **default_constants(own["law"]),
        "spacing": spacing,
        "length_ahead": vehicle["length"],
        "to_leader.fixed": spacing * own["index"],
        "to_follower.fixed": spacing,
        "min_acceleration": HARDWARE_ACCELERATION_LIMITS[0],
        "max_acceleration": HARDWARE_ACCELERATION_LIMITS[1],
        "jerk_limit": HARDWARE_JERK_LIMIT,
        "has_radar": True,
        "safety.enabled": True,
        "shield.reaction_time": REAL_REACTION_TIME,
        "shield.ahead.braking": -HARDWARE_ACCELERATION_LIMITS[0],
        "shield.ahead.length": given.get("length_ahead", vehicle["length"]),
        "shield.ahead.slope_share": own["shield.ahead.compensation"],
        "shield.ahead.longest_lag": max(own["shield.ahead.lag"], own["shield.ahead.brake_lag"]),
        "rig.is_real": True,
        **{f"rig.{key}": rig[key] for key in ("timeout", "stop_deceleration", "leader_gain")},
    }


def _check_leader(settings: VehicleSettings) -> None:
    times, speeds = settings["profile.times"], settings["profile.speeds"]
    is_rising = times == tuple(sorted(set(times)))
    has_points = times and len(times) == len(speeds) and is_rising
    if bool(settings["teleop.max_speed"]) != bool(settings["teleop.timeout"]):
        raise InputError("parameters teleop.max_speed and teleop.timeout go together")
    if settings["index"] and settings["teleop.max_speed"]:
        raise InputError("parameter teleop.max_speed is for the leader, whose index is 0")
    if settings["index"] == 0 and not (has_points or settings["profile.sinusoid"]):
        raise InputError("the leader needs rising profile.times, and as many profile.speeds")


def _check_shield(settings: VehicleSettings, given: Mapping[str, object]) -> None:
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
    if not settings["has_radar"]:
        raise InputError("the shield goes by radar, so it needs has_radar: true")
    slopes = settings["shield.road.slopes"]
    if any(least > most for least, most in zip(slopes[::2], slopes[1::2], strict=True)):
        raise InputError("parameter shield.road.slopes: expected each cell's least slope first")


def settings_from(parameters: Mapping[str, object]) -> VehicleSettings:
    """The checked settings in a node's parameters. ROS's own, as in a dump, are passed over."""
    law = _checked("law", parameters.get("law", PROTOCOL), PARAMETERS)
    keys = PARAMETERS | constant_keys(str(law))
    given = {k: _checked(k, x, keys) for k, x in parameters.items() if not k.startswith(_ROS_OWN)}
    is_free = given.get("timing", FREE) == FREE
    settings = cast(VehicleSettings, DEFAULTS | (_free_defaults(given) if is_free else {}) | given)
    _check_leader(settings)
    if settings["hears"] and settings["law"] not in (LINEAR, USERS_LAW):
        raise InputError(f"parameter hears is for the laws {LINEAR} and {USERS_LAW}")
    if is_free:
        for name in given:
            if name.startswith("radio."):
                raise InputError(f"parameter {name} needs a world, which simulates the radio")
            if name.startswith("wire."):
                raise InputError(f"parameter {name} needs a world, which keeps the run's time")
            if name.startswith("traffic."):
                raise InputError(f"parameter {name} needs a world, which tells who is next to whom")
        if "gain_events" in given:
            raise InputError("parameter gain_events is a run's own; by itself, use rig.tuning")
        _check_shield(settings, given)
    return settings
