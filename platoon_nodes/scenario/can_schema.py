"""The `can` block of a scenario. What needs the DBC to be judged is checked in `hil.can`."""

from collections.abc import Iterator
from typing import Any

from voluptuous import Invalid

from platoon_nodes.scenario.document import CanProtection, Vehicle
from platoon_nodes.scenario.fields import (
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

PATH_KEYS = ("dbc",)
_E2E_PROFILES = (1, 2, 4, 5, 6, 7, 11)
_BYTE = whole(0, 255)


def _by_name(validator: Validator) -> Validator:
    def check(value: Any) -> dict[str, Any]:
        checked = {}
        for name, entry in mapping(value).items():
            with at(name):
                checked[text(name)] = validator(entry)
        return checked

    return check


def _channel(value: Any) -> str | int:
    return value if isinstance(value, int) and not isinstance(value, bool) else text(value)


def _option(value: Any) -> Any:
    """Plain data, which can be stored with the run."""
    if isinstance(value, dict | list):
        return (_by_name if isinstance(value, dict) else listing)(_option)(value)
    return value if value is None or isinstance(value, str | int) else number()(value)


def _signal_name(value: Any) -> str:
    if not isinstance(value, str) or value.count(".") != 1 or not all(value.split(".")):
        raise Invalid("expected Message.Signal, as the DBC names them")
    return value


def _level(value: Any) -> float | str | bool:
    """A signal's value. YAML reads On and Off as booleans, so those pass too."""
    if isinstance(value, str | bool):
        return value
    if not isinstance(value, int | float):
        raise Invalid("expected a number, or a name from the signal's value table")
    return float(number(-(2**53), 2**53)(value))


def _levels(value: Any) -> Any:
    return listing(_level)(value if isinstance(value, list) and value else [value])


def _constant_or_timed(value: Any) -> Any:
    if not isinstance(value, list):
        return _level(value)
    changes = listing(pair(number(0, unit="s"), _level, "[time, value]"))(value)
    times = [time for time, _ in changes]
    if not times or times != sorted(set(times)):
        raise Invalid("expected one value, or [[time, value], ...] with times that rise")
    return changes


def _profile(value: Any) -> int:
    if isinstance(value, bool) or value not in _E2E_PROFILES:
        raise Invalid(f"expected one of the profiles {', '.join(map(str, _E2E_PROFILES))}")
    return int(value)


def _data_id_list(value: Any) -> Any:
    if len(data_ids := listing(_BYTE)(value)) != 16:
        raise Invalid(f"expected 16 bytes, not {len(data_ids)}")
    return data_ids


def _range(value: Any) -> Any:
    low, high = ends = pair(number(), number(), "[least, greatest]")(value)
    if low >= high:
        raise Invalid("expected [least, greatest], with the least first")
    return ends


_SIGNAL = Block(
    signal=(_signal_name, REQUIRED),
    unit=(optional(text), None),
    negate=(flag, False),
    range=(optional(_range), None),
    when=(_by_name(_levels), None),
)

_MODULUS = {"modulus": (optional(whole(2, 2**32)), None)}
_PROTECTION = Forms(
    None,
    none={},
    counter={"counter": (text, REQUIRED), **_MODULUS},
    j1939={},
    j1939_tsc1={},
    e2e={
        "profile": (_profile, REQUIRED),
        "data_id": (optional(whole(0, 2**32 - 1)), None),
        "data_id_list": (optional(_data_id_list), None),
        "data_id_mode": (choice("both", "alt", "low", "nibble"), "both"),
        "offset": (whole(0, 63), 0),
    },
    python={
        "function": (text, REQUIRED),
        "file": (optional(text), None),
        "checksum": (text, REQUIRED),
        "counter": (optional(text), None),
        **_MODULUS,
    },
)


def _signal(value: Any) -> dict[str, Any]:
    return _SIGNAL(value if isinstance(value, dict) else {"signal": _signal_name(value)})


def _protection(value: Any) -> dict[str, Any]:
    return _PROTECTION(value if isinstance(value, dict) else {"type": value})


FRAME = Block(
    cycle=(optional(number(0.001, 10, unit="s")), None),
    on_demand=(flag, False),
    protection=(optional(_protection), None),
    source_address=(optional(_BYTE), None),
    destination_address=(optional(_BYTE), None),
    values=(_by_name(_constant_or_timed), None),
)

CAN = Block(
    interface=(text, "socketcan"),
    channel=(_channel, "can0"),
    bitrate=(optional(whole(1, 10**8)), None),
    data_bitrate=(optional(whole(1, 10**8)), None),
    options=(_by_name(_option), None),
    remote=(flag, False),
    dbc=(optional(text), None),
    j1939=(optional(flag), None),
    source_address=(optional(whole(0, 253)), None),
    signals=(_by_name(optional(_signal)), None),
    frames=(_by_name(FRAME), None),
    drive_force=(optional(positive("N")), None),
    timeout=(optional(positive("s", 60)), None),
    safety=(flag, True),
    stimulus=(Block(time=(optional(positive("s")), None), below=(optional(number()), None)), None),
    log=(optional(choice("asc", "blf")), "asc"),
)


def checksum_blocks(vehicle: Vehicle) -> Iterator[tuple[list[str], CanProtection]]:
    """Each protection of a vehicle that names a user's function, with the keys that lead to it."""
    can = vehicle.get("can")
    for name, frame in can.get("frames", {}).items() if can else ():
        if frame["protection"] and "function" in frame["protection"]:
            yield ["can", "frames", name, "protection"], frame["protection"]
