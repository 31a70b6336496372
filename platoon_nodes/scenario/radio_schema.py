"""The keys of `network.radio` and `network.attacks`."""

from itertools import pairwise
from typing import Any

from voluptuous import Invalid

from platoon_nodes.scenario.fields import (
    REQUIRED,
    Forms,
    Validator,
    choice,
    flag,
    listing,
    number,
    optional,
    pair,
    whole,
)
from platoon_nodes.world.radio import cv2x, its_g5
from platoon_nodes.world.radio.attacks import FIELDS
from platoon_nodes.world.radio.state import DCC_KINDS, MAX_DENSITY

CAM = "cam"
DEFAULT_RATE = 10.0  # Hz, with a radio
CAR_HEIGHT = 1.5  # m

_TIME = number(0, 1e6, unit="s")
_DENSITY = number(0, MAX_DENSITY, unit="senders a km")


def rate_or_cam(rate: Validator) -> Validator:
    def check(value: Any) -> Any:
        is_word = isinstance(value, str) and value.isalpha()
        return (choice(CAM) if is_word else rate)(value)

    return check


def _one_of(values: tuple[float, ...], unit: str) -> Validator:
    def check(value: Any) -> float:
        if number()(value) not in values:
            known = ", ".join(f"{each:g}" for each in values[:-1])
            raise Invalid(f"expected {known} or {values[-1]:g} {unit}, not {value:g}")
        return values[values.index(value)]

    return check


def _curve(first: Validator, second: Validator, form: str, *, may_jump: bool) -> Validator:
    def check(value: Any) -> list[list[float]]:
        points = listing(pair(first, second, form))(value)
        if not points:
            raise Invalid(f"expected at least one {form}")
        for index, (earlier, later) in enumerate(pairwise(points), 1):
            if later[0] < earlier[0] or (later[0] == earlier[0] and not may_jump):
                raise Invalid(f"expected the points in rising order, after {earlier[0]:g}", [index])
        return points

    return check


def _traffic(value: Any) -> float | list[list[float]]:
    profile = _curve(_TIME, _DENSITY, "[time, senders a km]", may_jump=True)
    check = profile if isinstance(value, list | tuple) else _DENSITY
    checked: float | list[list[float]] = check(value)
    return checked


def _error_curve(value: Any) -> list[list[float]]:
    form = "[SINR in dB, error rate]"
    points: list[list[float]] = _curve(number(-50, 100), number(0, 1), form, may_jump=False)(value)
    if points[0][1] != 1 or any(later[1] > earlier[1] for earlier, later in pairwise(points)):
        raise Invalid("expected error rates that start at 1 and never rise")
    return points


_ANY_RADIO: dict[str, tuple[Validator, Any]] = {
    "power": (number(-30, 40, unit="dBm"), 23.0),
    "bytes": (whole(1, 2304), 190),
    "traffic": (_traffic, 0.0),
    "timing": (choice("periodic", "random"), "periodic"),
    "dcc": (choice(*DCC_KINDS), DCC_KINDS[0]),
    "blocking": (flag, True),
    "error_curve": (optional(_error_curve), None),
}
RADIO = Forms(
    "its_g5",
    its_g5={**_ANY_RADIO, "bitrate": (_one_of(its_g5.BITRATES, "Mb/s"), 6.0)},
    cv2x={**_ANY_RADIO, "subchannels": (_one_of(cv2x.SUBCHANNELS, "subchannels"), 4)},
)

_WINDOW: dict[str, tuple[Validator, Any]] = {"start": (_TIME, 0.0), "end": (optional(_TIME), None)}
ATTACK = Forms(
    None,
    jammer={
        "position": (number(-1e9, 1e9, unit="m"), REQUIRED),
        "power": (number(-30, 60, unit="dBm"), 20.0),
        **_WINDOW,
    },
    false_beacon={
        "vehicle": (whole(0, 1_000_000), REQUIRED),
        "field": (choice(*FIELDS), REQUIRED),
        "bias": (number(-1e4, 1e4), REQUIRED),
        **_WINDOW,
    },
)
