"""A scenario's keys, with their types, units, ranges and defaults, as `core/keys.py` reads them.

A checked block is a plain dict, with its keys in the order of the fields. The larger blocks, such
as a vehicle's, are in the files named `*_schema.py`.
"""

from typing import Annotated, Literal, TypedDict

from platoon_nodes.core.keys import (
    MAX_FOLLOWERS,
    MAX_SECONDS,
    REQUIRED,
    TIME,
    Block,
    But,
    Default,
    Index,
    Invalid,
    Key,
    NameOrNumber,
    Number,
    Of,
    Off,
    On,
    Period,
    Share,
    Start,
    Time,
    Validator,
    choice,
    flag,
    forms_of,
    listing,
    mapping,
    optional,
    pair,
    positive,
    rising,
    whole,
)
from platoon_nodes.core.topics import EXTERNAL_CLOCK, STEADY_CLOCK
from platoon_nodes.onboard.estimate import Prediction
from platoon_nodes.onboard.manoeuvre.settings import ManoeuvreKeys
from platoon_nodes.onboard.settings import (
    SafetyKeys,
    Seed,
)
from platoon_nodes.onboard.shield.settings import (
    ShieldKeys,
)
from platoon_nodes.scenario.metrics import CHECKED
from platoon_nodes.scenario.radio_schema import CAM, DEFAULT_RATE, Attack, Radio
from platoon_nodes.scenario.road import RoadKeys, road_keys
from platoon_nodes.scenario.transport_schema import Transport
from platoon_nodes.scenario.vehicle_schema import SPEED, PlatoonKeys, Vehicle
from platoon_nodes.scenario.where import Where
from platoon_nodes.world.faults import SENSORS
from platoon_nodes.world.links.settings import RATE, Delay

VERSION = 1
MAX_STEPS = 100_000_000
MAX_WAITING_STEPS = 60_000
MAX_IN_TRAFFIC = 1024  # followers and newcomers, which batch steps as one tile
DEFAULT_DURATION = 60.0
ENTRIES = ("cut_in", "join")
TRAFFIC_EVENTS = ("spacing", *ENTRIES, "leave", "split", "merge")

_Speed = Annotated[float, SPEED]
_RATE = Number(1e-3, 1e3, "m/s²")
_Deceleration = Annotated[float, _RATE]


def version(newest: int) -> Validator[int]:
    """Take the version of a file, unless it is newer than this release reads."""

    def check(value: object) -> int:
        if (number := whole(1, 10**9)(value)) > newest:
            raise Invalid(f"version {value} is newer than this release reads ({newest}); upgrade")
        return number

    return check


# The leader

_POINT = "[time, speed]"
_POINTS = rising(pair(TIME, SPEED, _POINT), 1e-9, "a time after {:g} s", _POINT)
_FILE = Of("file")


class Leader(TypedDict, total=False):
    """The speed that the leader is asked to have."""

    type: Annotated[
        Literal["constant", "sinusoid", "brake", "points", "file", "topic", "road"],
        Default("constant"),
    ]
    driven: Annotated[Off, But("topic", Key(flag, True)), But("road", Key(flag, True))]
    speed: Annotated[
        _Speed,
        Default(20.0),
        Of("constant", "sinusoid", "brake", "topic"),
        But("topic", Key(SPEED, 0.0)),
    ]
    amplitude: Annotated[_Speed, Default(1.0), Of("sinusoid")]
    frequency: Annotated[float, Number(1e-6, 1e3), Default(0.1), Of("sinusoid")]
    start: Annotated[Time, Default(5.0), Of("brake")]
    deceleration: Annotated[
        _Deceleration, Default(3.0), Of("brake", "road"), But("road", Key(_RATE, 1.0))
    ]
    acceleration: Annotated[_Deceleration, Default(1.0), Of("road")]
    cohesion: Annotated[Off, Of("road")]
    final_speed: Annotated[_Speed, Default(0.0), Of("brake")]
    points: Annotated[list[list[float]], _POINTS, Default(REQUIRED), Of("points")]
    path: Annotated[str, _FILE]
    column: Annotated[NameOrNumber | None, _FILE]
    time: Annotated[NameOrNumber | None, _FILE]
    where: Annotated[Where, _FILE]
    unit: Annotated[str | None, _FILE]
    max_speed: Annotated[float, positive("m/s", 1000), Default(40.0), Of("topic")]
    timeout: Annotated[float | None, positive("s", MAX_SECONDS), Of("topic")]


LEADER = forms_of(Leader)


# What befalls the vehicles


class _RandomChoice(TypedDict):
    random: Index


def _selection(value: object) -> object:
    if isinstance(value, dict):
        return Block(_RandomChoice)(value)
    if isinstance(value, list | tuple):
        chosen = listing(whole(0, MAX_FOLLOWERS))(value)
        if len(set(chosen)) < len(chosen):
            raise Invalid("a vehicle is listed twice")
        return chosen
    if value != "all":
        raise Invalid("expected a list such as [1, 3], all, or {random: N}")
    return value


Selection = Annotated[Literal["all"] | list[int] | _RandomChoice, _selection]
_AllOrSome = Annotated[Selection, Default("all")]


class Window(TypedDict):
    """A span of time, which may have no end."""

    start: Start
    end: Time | None


class Push(TypedDict, total=False):
    """An entry of `disturbances`."""

    type: Literal["damped_sine", "step", "file"]
    vehicles: _AllOrSome
    acceleration: Annotated[float | None, Number(-1e4, 1e4, "m/s²")]
    force: Annotated[float | None, Number(unit="N")]
    random_scale: Off
    omega: Annotated[float, Number(1e-6, 1e6), Default(1.0), Of("damped_sine")]
    decay: Annotated[float, Number(0, 1e6), Default(0.02), Of("damped_sine")]
    start: Annotated[Start, Of("step")]
    end: Annotated[Time | None, Of("step")]
    path: Annotated[str, _FILE]
    column: Annotated[NameOrNumber | None, _FILE]
    time: Annotated[NameOrNumber | None, _FILE]
    where: Annotated[Where, _FILE]


class Fault(TypedDict, total=False):
    """An entry of `faults`."""

    type: Literal["frozen_sensor", "biased_sensor", "weak_brake", "dead_controller"]
    vehicles: Selection
    start: Start
    end: Time | None
    sensor: Annotated[
        str,
        choice(*SENSORS),
        Of("frozen_sensor", "biased_sensor"),
        But("frozen_sensor", Key(choice(*SENSORS, "radar", "odometry"))),
    ]
    bias: Annotated[float, Of("biased_sensor")]
    strength: Annotated[Share, Default(0.5), Of("weak_brake")]


class Event(TypedDict, total=False):
    """An entry of `events`. A `controller` is checked against each vehicle's law, later on."""

    type: Literal["gains", "brake", "spacing", "cut_in", "join", "leave", "split", "merge"]
    time: Time
    vehicles: Annotated[_AllOrSome, Of("gains", "spacing")]
    vehicle: Annotated[Index, Of("brake", *ENTRIES, "leave", "split", "merge")]
    controller: Annotated[dict[str, float], mapping, Default(REQUIRED), Of("gains")]
    deceleration: Annotated[_Deceleration | None, Of("brake")]
    final_speed: Annotated[_Speed, Default(0.0), Of("brake")]
    end: Annotated[Time | None, Of("brake")]
    spacing: Annotated[float | None, positive("m", 1e5), Of("spacing")]
    headway: Annotated[float | None, Number(0.05, 1e3, "s"), Of("spacing")]
    ahead_of: Annotated[Index, Of("cut_in")]
    behind: Annotated[Index | None, Of("join")]
    gap: Annotated[float | None, positive("m", 1e5), Of(*ENTRIES)]
    speed: Annotated[_Speed | None, Of(*ENTRIES)]


class TrafficKeys(ManoeuvreKeys):
    """The limits of manoeuvres, and when one counts as done."""

    tolerance: Annotated[float, Number(1e-3, 1e6, "m"), Default(0.5)]
    hold: Annotated[Time, Default(5.0)]


# The network


class _Bursts(TypedDict):
    type: Annotated[Literal["gilbert_elliott"], Default("gilbert_elliott")]
    p: Share
    r: Share


_BURSTS = forms_of(_Bursts)


def _loss(value: object) -> float | _Bursts:
    return _BURSTS(value) if isinstance(value, dict) else Number(0, 1)(value)


def _rate_or_cam(value: object) -> float | str:
    return choice(CAM)(value) if isinstance(value, str) and value.isalpha() else RATE(value)


class TraceFile(TypedDict):
    """A recording of a link's delays and losses."""

    path: str
    column: NameOrNumber | None
    time: NameOrNumber | None
    where: Where
    unit: str | None
    round_trip: Off
    from_start: Off


class LinkKeys(TypedDict, total=False):
    """What a link does to beacons."""

    delay: Delay
    jitter: Delay
    loss: Annotated[float | _Bursts, _loss, Default(0.0)]
    rate: Annotated[float | None, RATE]
    range: Annotated[float | None, positive("m")]
    prediction: Prediction
    trace: TraceFile | None


_Ends = TypedDict("_Ends", {"from": Index, "to": Index})


class OneLink(_Ends, LinkKeys, total=False):
    """An entry of `network.links`. It keeps only the keys given, and the network has the rest."""

    outages: list[Window]


class Outage(TypedDict):
    """A time in which these vehicles neither send nor hear."""

    vehicles: _AllOrSome
    start: Start
    end: Time | None


LINK, _ONE_LINK = Block(LinkKeys), Block(OneLink)


def _one_link(value: object) -> dict[str, object]:
    return {key: item for key, item in _ONE_LINK(value).items() if key in mapping(value)}


class Network(LinkKeys, total=False):
    """The keys of every link, and of what links share. It is empty where links are ideal."""

    rate: Annotated[float | str | None, _rate_or_cam]  # type: ignore[misc]
    radio: Radio | None
    transport: Transport | None
    relay: Off
    attacks: list[Attack]
    outages: list[Outage]
    links: list[Annotated[OneLink, _one_link]]


_NETWORK = Block(Network)


def _network(value: object) -> Network:
    network: Network = _NETWORK(value) if mapping(value) else {}
    if network.get("radio") and network["rate"] is None:
        network["rate"] = DEFAULT_RATE
    return network


# How it is run and judged


class Rig(TypedDict):
    """How a run waits for outside parties, and stops when one is lost."""

    wait: Annotated[float, positive("s", MAX_SECONDS), Default(60.0)]
    patience: Annotated[float, positive("s", MAX_SECONDS), Default(15.0)]
    start_service: Off
    timeout: Annotated[float, positive("s", 60), Default(0.5)]
    stop_deceleration: Annotated[float, positive("m/s²", 100), Default(3.0)]
    max_missed: Annotated[Share, Default(0.01)]
    leader_gain: Annotated[float, Number(0, 1e6), Default(1.0)]
    parameter_services: bool | None
    clock: Annotated[str, choice(STEADY_CLOCK, EXTERNAL_CLOCK), Default(STEADY_CLOCK)]
    rejoin_wait: Annotated[Time, Default(0.0)]
    tuning: Off


class Host(TypedDict):
    """A computer, and the nodes that it runs."""

    vehicles: list[Index]
    world: Off
    address: str | None


# A limit on a figure, for some vehicles over a span of time.
CheckKeys = TypedDict(
    "CheckKeys", {"limit": float, "from": Time | None, "to": Time | None, "vehicles": _AllOrSome}
)
_MetricsKeys = TypedDict("_MetricsKeys", {"from": Start})


def _expectation(value: object) -> float | CheckKeys | list[CheckKeys] | None:
    if isinstance(value, list):
        return listing(_CHECK)(value)
    return _CHECK(value) if isinstance(value, dict) else optional(Number())(value)


_CHECK, _EXPECT = (
    Block(CheckKeys),
    Block[dict[str, object]](dict.fromkeys(CHECKED, Key(_expectation, None))),
)


def _expect(value: object) -> dict[str, object]:
    return {name: check for name, check in _EXPECT(value).items() if check is not None}


class Document(TypedDict):
    """A whole scenario.

    `platoon` and `vehicles` are checked in `vehicles.py`, once their gains files are read. An entry
    of `vehicles` holds only what differs from `platoon`; `Scenario.vehicles` has each whole block.
    """

    version: Annotated[int, version(VERSION), Default(VERSION)]
    # Where it is left out, it is that of the leader's file, or else DEFAULT_DURATION.
    duration: Annotated[float, optional(positive("s", MAX_SECONDS)), Default(None)]
    period: Period
    seed: Seed
    record: On
    realtime: Off
    metrics: _MetricsKeys
    leader: Annotated[Leader, LEADER]
    road: Annotated[RoadKeys, road_keys]
    platoon: Annotated[PlatoonKeys, mapping]
    vehicles: Annotated[dict[int, Vehicle], mapping]
    disturbances: list[Push]
    network: Annotated[Network, _network]
    safety: SafetyKeys | None
    shield: ShieldKeys | None
    events: list[Event]
    traffic: TrafficKeys
    faults: list[Fault]
    rig: Rig
    hosts: dict[str, Host]
    expect: Annotated[dict[str, float | CheckKeys | list[CheckKeys]], _expect]


SCENARIO = Block(Document)


def newcomers(document: Document) -> dict[int, str]:
    """The vehicles that are not there at the start, each with the type of its first entry."""
    found: dict[int, str] = {}
    for event in sorted(document["events"], key=lambda event: event["time"]):
        if event["type"] in ENTRIES and event["vehicle"] > document["platoon"]["count"]:
            found.setdefault(event["vehicle"], event["type"])
    return found
