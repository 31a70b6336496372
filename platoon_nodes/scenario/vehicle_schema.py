"""The keys of a vehicle, which `platoon` and each entry of `vehicles` hold."""

import re
from typing import Annotated, Literal, TypedDict, cast

from platoon_nodes.core.keys import (
    MAX_FOLLOWERS,
    ONE_OF,
    TIME,
    Block,
    Default,
    Forms,
    Invalid,
    Key,
    Number,
    On,
    Share,
    Validator,
    keys_of,
    mapping,
    optional,
    pair,
    positive,
    split,
    text,
    whole,
)
from platoon_nodes.onboard.control.laws import LAWS, LINEAR, PROTOCOL, USERS_LAW
from platoon_nodes.onboard.radar import RADAR_RANGE, RADAR_RATE, RadarLatency
from platoon_nodes.onboard.settings import (
    SafetyKeys,
    constant_keys,
)
from platoon_nodes.onboard.shield.settings import (
    BRAKE_CAPACITY,
    BRAKE_DEAD_TIME,
    BRAKE_GAIN,
    BRAKE_LAG,
    DriveGain,
    ShieldKeys,
)
from platoon_nodes.scenario.can_schema import Can
from platoon_nodes.scenario.hears import LINEAR_HEARS, hears_key
from platoon_nodes.scenario.powertrain import PowertrainKeys, check_powertrain
from platoon_nodes.scenario.radio_schema import CAR_HEIGHT
from platoon_nodes.scenario.slipstream import Curves, check_curves
from platoon_nodes.world.faults import SENSORS

SPEED = Number(0, 1000, "m/s")


def _class_name(value: object) -> str:
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", text(value)):
        raise Invalid(f'expected "module:Name", not {value!r}')
    return str(value)


_UsersClass = TypedDict(
    "_UsersClass",
    {"class": Annotated[str, _class_name], "file": str | None, "parameters": dict[str, object]},
    total=False,
)


class Plugin(_UsersClass, total=False):
    """A user's Python class, or for a law a function, and what it is given."""

    function: Annotated[str, _class_name, Default(ONE_OF)]


class FmuKeys(TypedDict):
    """A co-simulation unit that moves a vehicle, and the names of its variables."""

    fmu: str
    command: str
    speed: str
    position: str | None
    disturbance: str | None
    start_speed: str | None
    parameters: dict[str, object]


def _dynamics(value: object) -> _UsersClass | FmuKeys:
    is_fmu = mapping(value).keys() & {"fmu", "command", "speed"}
    return Block(FmuKeys)(value) if is_fmu else Block(_UsersClass)(value)


class Controller(Plugin, total=False):
    """A law. Its constants are declared in the table of laws; these are the ones read by name."""

    type: str
    gains: str | None  # until `vehicles.py` has read that file
    hears: list[int | str] | None
    epsilon: float
    kp0: float
    kv0: float
    kv: float
    kp1: float
    kp2: float
    feedforward: bool
    headway: float  # but None for a Python class that keeps a fixed spacing
    standstill_gap: float
    desired_speed: float


_LAW_KEYS = {law: constant_keys(law) for law in LAWS}
_LAW_KEYS[PROTOCOL]["gains"] = Key(optional(text), None)
_LAW_KEYS[USERS_LAW] = keys_of(Plugin) | {
    "class": Key(_class_name, ONE_OF),
    "headway": Key(optional(TIME), None),
    "standstill_gap": _LAW_KEYS["acc"]["standstill_gap"],
    "hears": Key(optional(hears_key), None),
}
_LAW_KEYS[LINEAR]["hears"] = Key(hears_key, LINEAR_HEARS)
CONTROLLER = Forms[Controller](PROTOCOL, _LAW_KEYS)

_BODY = "body"  # marks a key of how a vehicle moves, which a driven leader has too
Limits = list[float | None]  # least and greatest; None for no limit
_ACCELERATION_LIMITS = pair(
    optional(Number(-1e6, 0, "m/s²")),
    optional(Number(0, 1e6, "m/s²")),
    "[braking, speeding up], such as [-9, 2.5]",
)
_SPEED_LIMITS = pair(optional(Number(-1000, 1000)), optional(SPEED), "[least, greatest]")
_NOISE = Block[object](dict.fromkeys(SENSORS, Key(Number(0, 1e3), 0.0)))
_NOISE_BOUND = Block[object](dict.fromkeys(SENSORS, Key(optional(Number(0, 1e3)), None)))


def _span(number: Number) -> Validator[float | list[float]]:
    """Take a number, or [least, most]."""

    def check(value: object) -> float | list[float]:
        if not isinstance(value, list | tuple):
            return number(value)
        least, most = ends = pair(number, number, "a number or [least, most]")(value)
        if least > most:
            raise Invalid("expected the least first")
        return ends

    return check


SAFE = "safe"  # a spacing that the loader puts a number in place of


def _spacing(value: object) -> float:
    try:
        return positive("m", 1e6)(value)
    except Invalid as error:
        hint = f"; a spacing may also be `{SAFE}`" if isinstance(value, str) else ""
        raise Invalid(error.msg + hint) from None


class ActualBrakes(TypedDict):
    """What the brakes are in this run. What is None is drawn from its range by the seed."""

    gain: Annotated[float | None, BRAKE_GAIN]
    capacity: Annotated[float | None, BRAKE_CAPACITY]
    lag: Annotated[float | None, BRAKE_LAG]
    dead_time: Annotated[float | None, BRAKE_DEAD_TIME]


class BrakeKeys(TypedDict):
    """Brakes that act apart from the drive. A lag or a dead time of None is the vehicle's."""

    lag: Annotated[float | list[float] | None, _span(BRAKE_LAG)]
    dead_time: Annotated[float | list[float] | None, _span(BRAKE_DEAD_TIME)]
    gain: Annotated[float | list[float], _span(BRAKE_GAIN), Default(1.0)]
    capacity: Annotated[float | list[float] | None, _span(BRAKE_CAPACITY)]
    actual: ActualBrakes


class DriveBound(TypedDict):
    """What a shield allows for of a drive that is apart from the brakes. A run does not vary it."""

    lag: Annotated[float | list[float] | None, _span(BRAKE_LAG)]
    gain: DriveGain


class RadarKeys(TypedDict):
    """When a radar reads, and how far. Its errors are in `noise` and `noise_bound`."""

    rate: Annotated[float | None, RADAR_RATE]
    latency: RadarLatency
    range: Annotated[float | None, RADAR_RANGE]


class AnyVehicle(TypedDict):
    """The keys that `platoon` and a single vehicle both have."""

    spacing: Annotated[float, _spacing, Default(10.0)]
    length: Annotated[float, Number(0, 1e6, "m"), Default(4.0)]
    height: Annotated[float, positive("m", 100), Default(CAR_HEIGHT)]
    mass: Annotated[float, Number(1e-3, 1e9, "kg"), Default(1500.0)]
    lag: Annotated[float, Number(0, 1e3, "s"), Default(0.0), _BODY]
    acceleration_limits: Annotated[Limits | None, _ACCELERATION_LIMITS, _BODY]
    speed_limits: Annotated[Limits | None, _SPEED_LIMITS, Default((0.0, None)), _BODY]
    jerk_limit: Annotated[float | None, positive("m/s³"), _BODY]
    position_offset: Annotated[float, Number(-1e6, 1e6, "m"), Default(0.0)]
    speed_offset: Annotated[float, Number(-1000, 1000, "m/s"), Default(0.0)]
    drag: Annotated[float, Number(0, 1e6, "kg/m"), Default(0.0), _BODY]
    rolling_resistance: Annotated[Share, Default(0.0), _BODY]
    resistance_compensation: Annotated[Share, Default(0.0), _BODY]
    power: Annotated[float | None, positive("W"), _BODY]
    dead_time: Annotated[float, Number(0, 10, "s"), Default(0.0), _BODY]
    brakes: Annotated[BrakeKeys | None, _BODY]
    drive_bound: Annotated[DriveBound | None, _BODY]
    radar: Annotated[RadarKeys | None, _BODY]
    slipstream: Annotated[Curves | None, check_curves]
    powertrain: Annotated[PowertrainKeys | None, check_powertrain]
    dynamics: Annotated[Plugin | FmuKeys | None, _dynamics]
    noise: Annotated[dict[str, float], _NOISE]
    noise_bound: Annotated[dict[str, float | None], _NOISE_BOUND]
    beacons: On
    controller: Annotated[Controller, CONTROLLER]


class _Count(TypedDict):
    count: Annotated[int, whole(1, MAX_FOLLOWERS), Default(8)]


class PlatoonKeys(_Count, AnyVehicle):
    """How many followers there are, and what each is unless its entry in `vehicles` differs."""


class Vehicle(AnyVehicle):
    """The whole block of one vehicle."""

    external: Literal["controller", "plant"] | None
    can: Can | None
    safety: SafetyKeys | None
    shield: ShieldKeys | None


def fmu_keys(vehicle: AnyVehicle) -> FmuKeys | None:
    """A vehicle's `dynamics`, if they name an FMU."""
    keys = vehicle["dynamics"]
    return cast(FmuKeys, keys) if keys and "fmu" in keys else None


PLATOON, VEHICLE = Block(PlatoonKeys), Block(Vehicle)
BODY_KEYS = [name for name, hint in Vehicle.__annotations__.items() if _BODY in split(hint)]
