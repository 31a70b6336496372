"""The `can` block of a scenario. What needs the DBC to be judged is checked in `rig.can`."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypedDict

from platoon_nodes.core.keys import (
    Block,
    But,
    Default,
    Invalid,
    Key,
    NameOrNumber,
    Number,
    Of,
    Off,
    On,
    forms_of,
    listing,
    pair,
    positive,
    text,
    whole,
)

_E2E_PROFILES = (1, 2, 4, 5, 6, 7, 11)
_BYTE = whole(0, 255)

CanLevel = float | str | bool


def _signal_name(value: object) -> str:
    if not isinstance(value, str) or value.count(".") != 1 or not all(value.split(".")):
        raise Invalid("expected Message.Signal, as the DBC names them")
    return value


def _level(value: object) -> CanLevel:
    """A signal's value. YAML reads On and Off as booleans, so those pass too."""
    if isinstance(value, str | bool):
        return value
    if not isinstance(value, int | float):
        raise Invalid("expected a number, or a name from the signal's value table")
    return Number(-(2**53), 2**53)(value)


def _levels(value: object) -> list[CanLevel]:
    return listing(_level)(value if isinstance(value, list) and value else [value])


def _constant_or_timed(value: object) -> CanLevel | list[list[CanLevel]]:
    if not isinstance(value, list):
        return _level(value)
    changes = listing(pair(Number(0, unit="s"), _level, "[time, value]"))(value)
    times = [time for time, _ in changes]
    if not times or times != sorted(set(times)):
        raise Invalid("expected one value, or [[time, value], ...] with times that rise")
    return changes


def _profile(value: int) -> int:
    if isinstance(value, bool) or value not in _E2E_PROFILES:
        raise Invalid(f"expected one of the profiles {', '.join(map(str, _E2E_PROFILES))}")
    return int(value)


def _data_id_list(value: object) -> list[int]:
    if len(data_ids := listing(_BYTE)(value)) != 16:
        raise Invalid(f"expected 16 bytes, not {len(data_ids)}")
    return data_ids


def _range(value: object) -> list[float]:
    low, high = ends = pair(Number(), Number(), "[least, greatest]")(value)
    if low >= high:
        raise Invalid("expected [least, greatest], with the least first")
    return ends


class CanSignal(TypedDict):
    """The signal that carries a quantity."""

    signal: Annotated[str, _signal_name]
    unit: str | None
    negate: Off
    range: Annotated[list[float] | None, _range]
    when: dict[str, Annotated[list[CanLevel], _levels]]


class CanProtection(TypedDict, total=False):
    """A frame's counter and checksum."""

    type: Literal["none", "counter", "j1939", "j1939_tsc1", "e2e", "python"]
    function: Annotated[str, Of("python")]
    file: Annotated[str | None, Of("python")]
    checksum: Annotated[str, Of("python")]
    counter: Annotated[str | None, Of("counter", "python"), But("counter", Key(text))]
    modulus: Annotated[int | None, whole(2, 2**32), Of("counter", "python")]
    profile: Annotated[int, _profile, Of("e2e")]
    data_id: Annotated[int | None, whole(0, 2**32 - 1), Of("e2e")]
    data_id_list: Annotated[list[int] | None, _data_id_list, Of("e2e")]
    data_id_mode: Annotated[Literal["both", "alt", "low", "nibble"], Default("both"), Of("e2e")]
    offset: Annotated[int, whole(0, 63), Default(0), Of("e2e")]


_SIGNAL, _PROTECTION = Block(CanSignal), forms_of(CanProtection)


def _signal(value: object) -> CanSignal:
    return _SIGNAL(value if isinstance(value, dict) else {"signal": _signal_name(value)})


def _protection(value: object) -> CanProtection:
    return _PROTECTION(value if isinstance(value, dict) else {"type": value})


class CanFrame(TypedDict):
    """When a frame is sent, and what it holds beside the quantities."""

    cycle: Annotated[float | None, Number(0.001, 10, "s")]
    on_demand: Off
    protection: Annotated[CanProtection | None, _protection]
    source_address: Annotated[int | None, _BYTE]
    destination_address: Annotated[int | None, _BYTE]
    values: dict[str, Annotated[CanLevel | list[list[CanLevel]], _constant_or_timed]]


class CanStimulus(TypedDict):
    """The event from which an ECU's reaction is timed."""

    time: Annotated[float | None, positive("s")]
    below: float | None


class Can(TypedDict):
    """A vehicle's bus, and the map of its quantities to signals."""

    interface: Annotated[str, Default("socketcan")]
    channel: Annotated[NameOrNumber, Default("can0")]
    bitrate: Annotated[int | None, whole(1, 10**8)]
    data_bitrate: Annotated[int | None, whole(1, 10**8)]
    options: dict[str, object]  # the adapter's own
    remote: Off
    dbc: str | None
    j1939: bool | None
    source_address: Annotated[int | None, whole(0, 253)]
    signals: dict[str, Annotated[CanSignal | None, _signal]]
    frames: dict[str, CanFrame]
    drive_force: Annotated[float | None, positive("N")]
    timeout: Annotated[float | None, positive("s", 60)]
    safety: On
    stimulus: CanStimulus
    log: Annotated[Literal["asc", "blf"] | None, Default("asc")]


CAN, FRAME = Block(Can), Block(CanFrame)


def checksum_blocks(can: Can | None) -> Iterator[tuple[list[str], CanProtection]]:
    """Each protection that names a user's function, with the keys that lead to it."""
    for name, frame in can.get("frames", {}).items() if can else ():
        if frame["protection"] and "function" in frame["protection"]:
            yield ["can", "frames", name, "protection"], frame["protection"]
