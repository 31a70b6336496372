"""Every scenario key, with its range and default."""

import re
from itertools import pairwise
from typing import Any

from voluptuous import Invalid

from platoon_nodes.core.draws import MAX_SEED
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.topics import EXTERNAL_CLOCK, STEADY_CLOCK
from platoon_nodes.onboard.control.laws import BASELINES, GAINS, LAWS, PROTOCOL
from platoon_nodes.onboard.estimate import PREDICTIONS
from platoon_nodes.onboard.settings import SAFETY_DEFAULTS
from platoon_nodes.onboard.shield.settings import MARGIN
from platoon_nodes.scenario.can_schema import CAN
from platoon_nodes.scenario.fields import (
    ONE_OF,
    REQUIRED,
    Block,
    Forms,
    Validator,
    at,
    choice,
    flag,
    listing,
    mapping,
    number,
    optional,
    pair,
    positive,
    text,
    whole,
)
from platoon_nodes.scenario.metrics import CHECKED
from platoon_nodes.scenario.radio_schema import (
    ATTACK,
    CAM,
    CAR_HEIGHT,
    DEFAULT_RATE,
    RADIO,
    rate_or_cam,
)
from platoon_nodes.scenario.traffic_schema import TRAFFIC, event_forms
from platoon_nodes.tables.choices import conditions
from platoon_nodes.world.faults import SENSORS
from platoon_nodes.world.links.settings import LINK_DEFAULTS

VERSION = 1
MAX_FOLLOWERS = 1_000_000
MAX_STEPS = 100_000_000
MAX_SECONDS = 1e6
MAX_DELAY = 60.0
MAX_WAITING_STEPS = 60_000
DEFAULT_DURATION = 60.0

_TIME = number(0, MAX_SECONDS, unit="s")
_DELAY = number(0, MAX_DELAY, unit="s")
_SPEED = number(0, 1000, unit="m/s")
_LENGTH = number(0, 1e6, unit="m")
_SHARE = number(0, 1)
_GAIN = number(0, 1e6)
_INDEX = whole(0, MAX_FOLLOWERS)


def version(newest: int) -> Validator:
    def check(value: Any) -> int:
        if whole(1, 10**9)(value) > newest:
            raise Invalid(f"version {value} is newer than this release reads ({newest}); upgrade")
        return int(value)

    return check


def _vehicles(value: Any) -> Any:
    if isinstance(value, dict):
        return Block(random=(_INDEX, REQUIRED))(value)
    if isinstance(value, list | tuple):
        chosen = listing(_INDEX)(value)
        if len(set(chosen)) < len(chosen):
            raise Invalid("a vehicle is listed twice")
        return chosen
    if value != "all":
        raise Invalid("expected a list such as [1, 3], all, or {random: N}")
    return value


def _points(value: Any) -> list[list[float]]:
    points = listing(pair(_TIME, _SPEED, "[time, speed]"))(value)
    if not points:
        raise Invalid("expected at least one [time, speed]")
    for index, (earlier, later) in enumerate(pairwise(points), 1):
        if later[0] - earlier[0] < 1e-9:
            raise Invalid(f"expected a time after {earlier[0]:g} s", [index])
    return points


def _column(value: Any) -> str | int:
    return value if isinstance(value, int) and not isinstance(value, bool) else text(value)


def _where(value: Any) -> dict[str, str]:
    is_block = isinstance(value, dict)
    if is_block and not all(isinstance(cell, str | int | float) for cell in value.values()):
        raise Invalid("expected one value for each column, as in {vehicle: 3}")
    try:
        return conditions(value if is_block or isinstance(value, str) else listing(text)(value))
    except InputError as error:
        raise Invalid(str(error)) from None


def _class_name(value: Any) -> str:
    if not re.fullmatch(r"\w+(\.\w+)*:\w+", text(value)):
        raise Invalid(f'expected "module:Name", not {value!r}')
    return str(value)


def _plain(value: Any) -> Any:
    """Data that can be stored with the run and sent to a node."""
    if isinstance(value, dict):
        return {text(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return listing(_plain)(value)
    return value if value is None or isinstance(value, str | int) else number()(value)


def _constants(law: str) -> dict[str, tuple[Validator, Any]]:
    return {
        name: (flag if c.is_flag else number(c.low, c.high, unit=c.unit), c.default)
        for name, c in LAWS[law].constants.items()
    }


_TABLE = {
    "path": (text, REQUIRED),
    "column": (optional(_column), None),
    "time": (optional(_column), None),
    "where": (optional(_where), None),
}
_FILE = {**_TABLE, "unit": (optional(text), None)}
_PLUGIN = {
    "class": (_class_name, REQUIRED),
    "file": (optional(text), None),
    "parameters": (lambda value: _plain(mapping(value)), None),
}
_WINDOW = {"start": (_TIME, 0.0), "end": (optional(_TIME), None)}
_DRIVEN = {"driven": (flag, False)}
_CRUISE = {**_DRIVEN, "speed": (_SPEED, 20.0)}
GAIN_RANGES = {name: _constants(PROTOCOL)[name][0] for name in GAINS}

LEADER = Forms(
    "constant",
    constant=_CRUISE,
    sinusoid={**_CRUISE, "amplitude": (_SPEED, 1.0), "frequency": (number(1e-6, 1e3), 0.1)},
    brake={
        **_CRUISE,
        "start": (_TIME, 5.0),
        "deceleration": (number(1e-3, 1e3, unit="m/s²"), 3.0),
        "final_speed": (_SPEED, 0.0),
    },
    points={**_DRIVEN, "points": (_points, REQUIRED)},
    file={**_DRIVEN, **_FILE},
    topic={
        "driven": (flag, True),
        "speed": (_SPEED, 0.0),
        "max_speed": (positive("m/s", 1000), 40.0),
        "timeout": (optional(positive("s", MAX_SECONDS)), None),
    },
)

CONTROLLER = Forms(
    "asymmetric",
    asymmetric={**_constants(PROTOCOL), "gains": (optional(text), None)},
    **{law: _constants(law) for law in BASELINES},
    python={
        **_PLUGIN,
        "class": (_class_name, ONE_OF),
        "function": (_class_name, ONE_OF),
        "headway": (optional(_TIME), None),
        "standstill_gap": _constants("acc")["standstill_gap"],
    },
)

_MAY_BE_ZERO = ("standstill_gap", "guard_headway", "timeout")
SAFETY = Block(
    **{
        name: (number(0 if name in _MAY_BE_ZERO else 1e-3, 1e6), default)
        for name, default in SAFETY_DEFAULTS.items()
    }
)
SHIELD = Block(
    margin=(number(0, 1e3, unit="m"), MARGIN),
    disturbance=(optional(number(0, 1e4, unit="m/s²")), None),
    reaction_time=(optional(number(0, 10, unit="s")), None),
)

_ANY_VEHICLE: dict[str, tuple[Validator, Any]] = {
    "spacing": (positive("m", 1e6), 10.0),
    "length": (_LENGTH, 4.0),
    "height": (positive("m", 100), CAR_HEIGHT),
    "mass": (number(1e-3, 1e9, unit="kg"), 1500.0),
    "lag": (number(0, 1e3, unit="s"), 0.0),
    "acceleration_limits": (
        optional(
            pair(
                optional(number(-1e6, 0, unit="m/s²")),
                optional(number(0, 1e6, unit="m/s²")),
                "[braking, speeding up], such as [-9, 2.5]",
            )
        ),
        None,
    ),
    "speed_limits": (
        optional(pair(optional(number(-1000, 1000)), optional(_SPEED), "[least, greatest]")),
        [0.0, None],
    ),
    "jerk_limit": (optional(positive("m/s³")), None),
    "position_offset": (number(-1e6, 1e6, unit="m"), 0.0),
    "speed_offset": (number(-1000, 1000, unit="m/s"), 0.0),
    "drag": (number(0, 1e6, unit="kg/m"), 0.0),
    "rolling_resistance": (_SHARE, 0.0),
    "resistance_compensation": (_SHARE, 0.0),
    "power": (optional(positive("W")), None),
    "dead_time": (number(0, 10, unit="s"), 0.0),
    "dynamics": (optional(Block(**_PLUGIN)), None),
    "noise": (Block(**dict.fromkeys(SENSORS, (number(0, 1e3), 0.0))), None),
    "noise_bound": (Block(**dict.fromkeys(SENSORS, (optional(number(0, 1e3)), None))), None),
    "beacons": (flag, True),
    "controller": (CONTROLLER, None),
}
PLATOON = Block(count=(whole(1, MAX_FOLLOWERS), 8), **_ANY_VEHICLE)
VEHICLE = Block(
    **_ANY_VEHICLE,
    external=(optional(choice("controller", "plant")), None),
    can=(optional(lambda value: CAN(mapping(value))), None),
    safety=(optional(SAFETY), None),
    shield=(optional(SHIELD), None),
)

_PUSH = {
    "vehicles": (_vehicles, "all"),
    "acceleration": (optional(number(-1e4, 1e4, unit="m/s²")), None),
    "force": (optional(number(unit="N")), None),
    "random_scale": (flag, False),
}
_DISTURBANCE = Forms(
    None,
    damped_sine={**_PUSH, "omega": (number(1e-6, 1e6), 1.0), "decay": (number(0, 1e6), 0.02)},
    step={**_PUSH, **_WINDOW},
    file={**_PUSH, **_TABLE},
)

_BURSTS = Forms(
    "gilbert_elliott", gilbert_elliott={"p": (_SHARE, REQUIRED), "r": (_SHARE, REQUIRED)}
)
_RATE = optional(number(1e-3, 1e9, unit="Hz"))
_LINK: dict[str, tuple[Validator, Any]] = {
    "delay": (_DELAY, LINK_DEFAULTS["delay"]),
    "jitter": (_DELAY, LINK_DEFAULTS["jitter"]),
    "loss": (
        lambda value: _BURSTS(value) if isinstance(value, dict) else _SHARE(value),
        LINK_DEFAULTS["loss"],
    ),
    "rate": (_RATE, None),
    "range": (optional(positive("m")), None),
    "prediction": (choice(*PREDICTIONS), LINK_DEFAULTS["prediction"]),
    "trace": (optional(Block(**_FILE, round_trip=(flag, False))), None),
}
# Under CAM, a link's own rate is that of the checks.
LINK = Block(**_LINK | {"rate": (lambda rate: DEFAULT_RATE if rate == CAM else _RATE(rate), None)})
_ONE_LINK = Block(
    from_=(_INDEX, REQUIRED),
    to=(_INDEX, REQUIRED),
    **_LINK,
    outages=(listing(Block(**_WINDOW)), None),
)
_NETWORK = Block(
    **_LINK | {"rate": (rate_or_cam(_RATE), None)},
    radio=(optional(RADIO), None),
    relay=(flag, False),
    attacks=(listing(ATTACK), None),
    outages=(listing(Block(vehicles=(_vehicles, "all"), **_WINDOW)), None),
    # A link keeps only the keys that it was given, so that it takes the network's for the rest.
    links=(listing(lambda value: {k: v for k, v in _ONE_LINK(value).items() if k in value}), None),
)


def _network(value: Any) -> dict[str, Any]:
    network: dict[str, Any] = _NETWORK(value) if mapping(value) else {}
    if network.get("radio") and network["rate"] is None:
        network["rate"] = DEFAULT_RATE
    return network


_STRIKE = {"vehicles": (_vehicles, REQUIRED), **_WINDOW}
_FAULT = Forms(
    None,
    frozen_sensor={**_STRIKE, "sensor": (choice(*SENSORS, "radar", "odometry"), REQUIRED)},
    biased_sensor={**_STRIKE, "sensor": (choice(*SENSORS), REQUIRED), "bias": (number(), REQUIRED)},
    weak_brake={**_STRIKE, "strength": (_SHARE, 0.5)},
    dead_controller=_STRIKE,
)

_EVENT = Forms(
    None,
    gains={
        "time": (_TIME, REQUIRED),
        "vehicles": (_vehicles, "all"),
        "controller": (mapping, REQUIRED),  # checked against each vehicle's law
    },
    brake={
        "time": (_TIME, REQUIRED),
        "vehicle": (_INDEX, REQUIRED),
        "deceleration": (optional(number(1e-3, 1e3, unit="m/s²")), None),
        "final_speed": (_SPEED, 0.0),
        "end": (optional(_TIME), None),
    },
    **event_forms(_TIME, _INDEX, _vehicles, _SPEED),
)

_CHECK = Block(
    limit=(number(), REQUIRED),
    from_=(optional(_TIME), None),
    to=(optional(_TIME), None),
    vehicles=(_vehicles, "all"),
)
_EXPECT = Block(**dict.fromkeys(CHECKED, (lambda value: _expectation(value), None)))


def _expectation(value: Any) -> Any:
    if isinstance(value, list):
        return listing(_CHECK)(value)
    return _CHECK(value) if isinstance(value, dict) else optional(number())(value)


RIG = Block(
    wait=(positive("s", MAX_SECONDS), 60.0),
    patience=(positive("s", MAX_SECONDS), 15.0),
    start_service=(flag, False),
    timeout=(positive("s", 60), 0.5),
    stop_deceleration=(positive("m/s²", 100), 3.0),
    max_missed=(_SHARE, 0.01),
    leader_gain=(_GAIN, 1.0),
    parameter_services=(optional(flag), None),
    clock=(choice(STEADY_CLOCK, EXTERNAL_CLOCK), STEADY_CLOCK),
    rejoin_wait=(_TIME, 0.0),
    tuning=(flag, False),
)
_HOST = Block(vehicles=(listing(_INDEX), None), world=(flag, False), address=(optional(text), None))


def _hosts(value: Any) -> dict[str, Any]:
    hosts = {}
    for name, host in mapping(value).items():
        with at(name):
            hosts[text(name)] = _HOST(host)
    return hosts


# `platoon` and `vehicles` are checked in `vehicles.py`, once their gains files are read.
SCENARIO = Block(
    version=(version(VERSION), VERSION),
    duration=(optional(positive("s", MAX_SECONDS)), None),
    period=(number(1e-6, 1e3, unit="s"), 0.05),
    seed=(whole(0, MAX_SEED), 0),
    record=(flag, True),
    realtime=(flag, False),
    metrics=(Block(from_=(_TIME, 0.0)), None),
    leader=(LEADER, None),
    platoon=(mapping, None),
    vehicles=(mapping, None),
    disturbances=(listing(_DISTURBANCE), None),
    network=(_network, None),
    safety=(optional(SAFETY), None),
    shield=(optional(SHIELD), None),
    events=(listing(_EVENT), None),
    traffic=(TRAFFIC, None),
    faults=(listing(_FAULT), None),
    rig=(RIG, None),
    hosts=(_hosts, None),
    expect=(lambda value: {k: v for k, v in _EXPECT(value).items() if v is not None}, None),
)
