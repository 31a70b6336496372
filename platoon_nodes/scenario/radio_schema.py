"""The keys of `network.radio` and `network.attacks`."""

import math
from itertools import pairwise
from typing import Annotated, Literal, TypedDict

from platoon_nodes.core.keys import (
    TIME,
    But,
    Default,
    Index,
    Invalid,
    Key,
    NameOrNumber,
    Number,
    Of,
    On,
    Start,
    Time,
    Validator,
    choice,
    flag,
    pair,
    rising,
    whole,
)
from platoon_nodes.scenario.where import Where
from platoon_nodes.world.radio import cv2x, its_g5
from platoon_nodes.world.radio.attacks import FIELDS
from platoon_nodes.world.radio.state import DCC_KINDS, MAX_DENSITY

CAM, MEASURED = "cam", "measured"
DEFAULT_RATE = 10.0  # Hz, with a radio
CAR_HEIGHT = 1.5  # m

_DENSITY = Number(0, MAX_DENSITY, "senders a km")
_MODELS, _TABLE = Of("its_g5", "cv2x"), Of(MEASURED)


def _one_of(values: tuple[float, ...], unit: str) -> Validator[float]:
    def check(value: object) -> float:
        if (number := Number()(value)) not in values:
            known = ", ".join(f"{each:g}" for each in values[:-1])
            raise Invalid(f"expected {known} or {values[-1]:g} {unit}, not {number:g}")
        return values[values.index(number)]

    return check


def _curve(value: object, x: Number, y: Number, form: str, *, may_jump: bool) -> list[list[float]]:
    least_step = 0.0 if may_jump else math.ulp(0.0)
    return rising(pair(x, y, form), least_step, "the points in rising order, after {:g}", form)(
        value
    )


def _traffic(value: object) -> float | list[list[float]]:
    if isinstance(value, list | tuple):
        return _curve(value, TIME, _DENSITY, "[time, senders a km]", may_jump=True)
    return _DENSITY(value)


def _error_curve(value: object) -> list[list[float]]:
    form = "[SINR in dB, error rate]"
    points = _curve(value, Number(-50, 100), Number(0, 1), form, may_jump=False)
    if points[0][1] != 1 or any(later[1] > earlier[1] for earlier, later in pairwise(points)):
        raise Invalid("expected error rates that start at 1 and never rise")
    return points


class Radio(TypedDict, total=False):
    """The shared channel."""

    type: Annotated[Literal["its_g5", "cv2x", "measured"], Default("its_g5")]
    power: Annotated[float, Number(-30, 40, "dBm"), Default(23.0), _MODELS]
    extra_loss: Annotated[float, Number(0, 100, "dB"), Default(0.0), _MODELS]
    bytes: Annotated[int, whole(1, 2304), Default(190), _MODELS]
    traffic: Annotated[float | list[list[float]], _traffic, Default(0.0), _MODELS]
    timing: Annotated[Literal["periodic", "random"], Default("periodic"), _MODELS]
    dcc: Annotated[str, choice(*DCC_KINDS), Default(DCC_KINDS[0]), _MODELS]
    blocking: Annotated[On, But(MEASURED, Key(flag, False))]
    error_curve: Annotated[list[list[float]] | None, _error_curve, _MODELS]
    bitrate: Annotated[float, _one_of(its_g5.BITRATES, "Mb/s"), Default(6.0), Of("its_g5")]
    subchannels: Annotated[int, _one_of(cv2x.SUBCHANNELS, "subchannels"), Default(4), Of("cv2x")]
    path: Annotated[str, _TABLE]
    column: Annotated[NameOrNumber | None, _TABLE]
    where: Annotated[Where, _TABLE]
    unit: Annotated[str | None, _TABLE]


class Attack(TypedDict, total=False):
    """An entry of `network.attacks`."""

    type: Literal["jammer", "false_beacon"]
    position: Annotated[float, Number(-1e9, 1e9, "m"), Of("jammer")]
    power: Annotated[float, Number(-30, 60, "dBm"), Default(20.0), Of("jammer")]
    vehicle: Annotated[Index, Of("false_beacon")]
    field: Annotated[str, choice(*FIELDS), Of("false_beacon")]
    bias: Annotated[float, Number(-1e4, 1e4), Of("false_beacon")]
    start: Start
    end: Time | None
