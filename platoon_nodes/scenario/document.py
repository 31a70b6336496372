"""The types of a checked scenario's keys. At run time each is a plain dict.

`schema.py` gives each key its range and default, and a test holds that both name the same keys.
Where a block's `type` chooses its other keys, its class has those of every type, none required.
"""

from collections.abc import Mapping
from typing import Any, Literal, TypedDict


class RandomChoice(TypedDict):
    random: int


Selection = Literal["all"] | list[int] | RandomChoice
Limits = list[float | None]  # least and greatest; None for no limit


class _Typed(TypedDict):
    type: str


class Window(TypedDict):
    start: float
    end: float | None


class Leader(_Typed, total=False):
    driven: bool
    speed: float
    amplitude: float
    frequency: float
    start: float
    deceleration: float
    final_speed: float
    points: list[list[float]]
    max_speed: float
    timeout: float | None
    path: str
    unit: str | None
    column: str | int | None
    time: str | int | None
    where: dict[str, str] | None


# A user's Python class, or for a law a function, and what it is given.
Plugin = TypedDict(
    "Plugin",
    {"class": str, "function": str, "file": str | None, "parameters": dict[str, Any]},
    total=False,
)


class Controller(_Typed, Plugin, total=False):
    epsilon: float
    kp0: float
    kv0: float
    kv: float
    kp1: float
    kp2: float
    feedforward: bool
    headway: float  # but None for a Python class that keeps a fixed spacing
    standstill_gap: float
    gap_gain: float
    speed_gain: float
    c1: float
    xi: float
    omega_n: float
    leader_gain: float
    first_gain: float
    relative_headway: float
    acceleration_gain: float
    desired_speed: float
    exponent: float
    free_acceleration: float
    comfortable_deceleration: float


class Safety(TypedDict):
    timeout: float
    standstill_gap: float
    guard_headway: float
    guard_gain: float
    guard_gap_gain: float
    guard_deceleration: float
    fallback_headway: float
    fallback_gap_gain: float
    opening_speed: float
    blend_time: float
    catch_up_speed: float
    catch_up_gain: float


class Shield(TypedDict):
    margin: float
    disturbance: float | None
    reaction_time: float | None


class NoiseBound(TypedDict):
    position: float | None
    speed: float | None
    gap: float | None
    relative_speed: float | None


class Noise(TypedDict):
    position: float
    speed: float
    gap: float
    relative_speed: float


CanLevel = float | str | bool


class CanSignal(TypedDict):
    signal: str
    unit: str | None
    negate: bool
    range: list[float] | None
    when: dict[str, list[CanLevel]]


class CanProtection(_Typed, total=False):
    counter: str | None
    modulus: int | None
    profile: int
    data_id: int | None
    data_id_list: list[int] | None
    data_id_mode: str
    offset: int
    function: str
    file: str | None
    checksum: str


class CanFrame(TypedDict):
    cycle: float | None
    on_demand: bool
    protection: CanProtection | None
    source_address: int | None
    destination_address: int | None
    values: dict[str, Any]  # one level, or [time, level] pairs


class CanStimulus(TypedDict):
    time: float | None
    below: float | None


class Can(TypedDict):
    interface: str
    channel: str | int
    bitrate: int | None
    data_bitrate: int | None
    source_address: int | None
    options: dict[str, Any]  # the adapter's own
    remote: bool
    dbc: str | None
    j1939: bool | None
    signals: dict[str, CanSignal | None]
    frames: dict[str, CanFrame]
    drive_force: float | None
    timeout: float | None
    safety: bool
    stimulus: CanStimulus
    log: str | None


class AnyVehicle(TypedDict):
    """The keys that `platoon` and a single vehicle both have."""

    spacing: float
    length: float
    height: float
    mass: float
    lag: float
    acceleration_limits: Limits | None
    speed_limits: Limits | None
    jerk_limit: float | None
    position_offset: float
    speed_offset: float
    drag: float
    rolling_resistance: float
    resistance_compensation: float
    power: float | None
    dead_time: float
    dynamics: Plugin | None
    noise: Noise
    noise_bound: NoiseBound
    beacons: bool
    controller: Controller


class PlatoonKeys(AnyVehicle):
    count: int


class Vehicle(AnyVehicle):
    external: str | None
    can: Can | None
    safety: Safety | None
    shield: Shield | None


class Push(_Typed, total=False):
    """An entry of `disturbances`."""

    vehicles: Selection
    acceleration: float | None
    force: float | None
    random_scale: bool
    omega: float
    decay: float
    start: float
    end: float | None
    path: str
    column: str | int | None
    time: str | int | None
    where: dict[str, str] | None


class Bursts(_Typed):
    p: float
    r: float


class TraceFile(TypedDict):
    path: str
    unit: str | None
    column: str | int | None
    time: str | int | None
    where: dict[str, str] | None
    round_trip: bool


class _AnyLink(TypedDict, total=False):
    delay: float
    jitter: float
    loss: float | Bursts
    range: float | None
    prediction: str
    trace: TraceFile | None


class LinkKeys(_AnyLink, total=False):
    rate: float | None


_Ends = TypedDict("_Ends", {"from": int, "to": int})


class OneLink(_Ends, LinkKeys, total=False):
    """Only the keys that it was given: it takes the network's for the rest."""

    outages: list[Window]


class Outage(Window):
    vehicles: Selection


class Radio(_Typed, total=False):
    power: float
    bytes: int
    bitrate: float
    subchannels: int
    traffic: float | list[list[float]]
    timing: str
    dcc: str
    blocking: bool
    error_curve: list[list[float]] | None


class Attack(_Typed, Window, total=False):
    position: float
    power: float
    vehicle: int
    field: str
    bias: float


class Network(_AnyLink, total=False):
    """Empty where links are ideal."""

    rate: float | str | None
    radio: Radio | None
    relay: bool
    attacks: list[Attack]
    outages: list[Outage]
    links: list[OneLink]


class Fault(_Typed, Window, total=False):
    vehicles: Selection
    sensor: str
    bias: float
    strength: float


class Event(_Typed, total=False):
    time: float
    controller: dict[str, float]
    vehicle: int
    deceleration: float | None
    final_speed: float
    end: float | None
    vehicles: Selection
    spacing: float | None
    headway: float | None
    ahead_of: int
    behind: int | None
    gap: float | None
    speed: float | None


class Traffic(TypedDict):
    speed_difference: float
    acceleration: float
    jerk: float
    headway: float
    standstill_gap: float
    timeout: float
    silence: float
    tolerance: float
    hold: float


class Rig(TypedDict):
    wait: float
    patience: float
    start_service: bool
    timeout: float
    stop_deceleration: float
    max_missed: float
    leader_gain: float
    parameter_services: bool | None
    clock: str
    rejoin_wait: float
    tuning: bool


class Host(TypedDict):
    vehicles: list[int]
    world: bool
    address: str | None


CheckKeys = TypedDict(
    "CheckKeys", {"limit": float, "from": float | None, "to": float | None, "vehicles": Selection}
)
MetricsKeys = TypedDict("MetricsKeys", {"from": float})


class Document(TypedDict):
    """A whole scenario.

    An entry of `vehicles` holds only what differs from `platoon`, so ask it with `get`.
    `Scenario.vehicles` has each vehicle's whole block.
    """

    version: int
    duration: float
    period: float
    seed: int
    record: bool
    realtime: bool
    metrics: MetricsKeys
    leader: Leader
    platoon: PlatoonKeys
    vehicles: dict[int, Vehicle]
    disturbances: list[Push]
    network: Network
    safety: Safety | None
    shield: Shield | None
    events: list[Event]
    traffic: Traffic
    faults: list[Fault]
    rig: Rig
    hosts: dict[str, Host]
    expect: dict[str, float | CheckKeys | list[CheckKeys]]


Selecting = Push | Outage | Fault | Event | CheckKeys  # a block with a `vehicles` key


def by_name(block: Mapping[str, object], key: str) -> Any:
    """The value of a key that is only known at run time."""
    return block[key]
