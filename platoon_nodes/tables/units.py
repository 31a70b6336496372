"""The units that tables use, and how they are spelt."""

import re
import unicodedata
from dataclasses import dataclass, replace
from enum import Enum
from fractions import Fraction

import numpy as np


class Quantity(Enum):
    """What a column can hold. Each value is its name in a sentence."""

    TIME = "a time"
    DURATION = "a duration"
    DELAY = "a delay"
    SPEED = "a speed"
    ACCELERATION = "an acceleration"
    FORCE = "a force"
    DISTANCE = "a distance"
    COORDINATE = "a coordinate"
    SIGNAL = "a signal level"
    LOSS = "a loss of packets"
    COUNT = "a count"
    OTHER = "another quantity"


PUSHES = (Quantity.ACCELERATION, Quantity.FORCE)
MOTION = (Quantity.SPEED, *PUSHES)


@dataclass(frozen=True)
class Unit:
    """A unit of some quantity, with its size in SI."""

    name: str
    quantity: Quantity
    size: Fraction

    @property
    def is_scaled(self) -> bool:
        """Whether it was written with a number, as in "0.1 km/h"."""
        return self.name[0].isdigit()

    def to_si(self, values: np.ndarray) -> np.ndarray:
        """Values in this unit, converted to SI."""
        return values * float(self.size.numerator) / float(self.size.denominator)


def split_words(text: str) -> list[str]:
    """Runs of letters or of digits, in lower case, without accents."""
    plain = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W\d_]+|\d+|[%°]", re.sub("[\u0300-\u036f]", "", plain))


def _key(text: str) -> str:
    return " ".join(word for word in split_words(text) if word != "per")


def _rates(lengths: str, times: str) -> str:
    """Spellings such as km/h and km·h⁻¹."""
    pairs = [f"{length}/{time}" for length in lengths.split() for time in times.split()]
    return ",".join(pairs + [f"{pair} 1" for pair in pairs])


def _seconds(prefix: str) -> str:
    """Spellings such as millisec and milliseconds."""
    return ",".join(prefix + word for word in "sec secs second seconds sekunden".split())


_METRES = "m meter meters metre metres"
_SECONDS = "s sec secs second seconds"
_HOURS = "h hr hour"
# Each unit's size in SI, then its spellings, of which the first is its name.
_DEFINITIONS = {
    Quantity.TIME: {
        "1": "s,sec,secs,second,seconds,sek,sekunden,secondes,segundos,秒,с,сек",
        "0.1": f"ds,{_seconds('deci')}",
        "0.01": f"cs,csec,{_seconds('centi')}",
        "1e-3": f"ms,msec,msecs,millis,{_seconds('milli')},毫秒,мс",
        "1e-6": f"us,µs,usec,usecs,micros,{_seconds('micro')}",
        "1e-9": f"ns,nsec,nsecs,nanos,{_seconds('nano')}",
        "60": "min,mins,minute,minutes,minuten,分钟,мин",
        "3600": "h,hr,hrs,hour,hours,小时",
        "86400": "days,d",
    },
    Quantity.SPEED: {
        "1": f"m/s,mps,ms-1,м/с,米/秒,{_rates(_METRES, _SECONDS)}",
        "5/18": "km/h,kmh,kph,kmph,kmh-1,km/u,км/ч,公里/小时,"
        + _rates("km kms kilometer kilometers kilometres", _HOURS),
        "0.44704": f"mph,{_rates('mi mile miles', _HOURS)}",
        "0.3048": f"ft/s,{_rates('ft feet', _SECONDS)}",
        "0.01": "cm/s",
        "0.001": "mm/s",
        "1852/3600": "knots,knot,kt,kts",
    },
    Quantity.ACCELERATION: {
        "1": "m/s²,mps2,ms-2,m/s/s,m/sec2,mpss",
        "0.01": "cm/s²",
        "0.001": "mm/s²",
        "9.80665": "g",
        "0.00980665": "mg",
        "0.3048": "ft/s²",
        "5/18": "km/h/s",
        "0.44704": "mph/s",
    },
    Quantity.FORCE: {
        "1": "N,newton,newtons",
        "10": "daN",
        "1000": "kN,kilonewton,kilonewtons",
        "9.80665": "kgf,kp",
        "4.4482216152605": "lbf",
    },
    Quantity.DISTANCE: {
        "1": ",".join(_METRES.split()),
        "1000": "km,kilometers,kilometres",
        "1609.344": "mi,mile,miles",
        "0.1": "dm",
        "0.01": "cm",
        "0.001": "mm",
        "0.3048": "ft,feet",
        "0.9144": "yd,yards",
    },
    Quantity.OTHER: {"1": "%,percent,percentage,perc,pct,per cent,prozent"},
}
# These are never converted: they only show that a column is not the one wanted.
_UNCONVERTED = {
    Quantity.SIGNAL: "dB,dBm",
    Quantity.OTHER: "°,°C,deg,degrees,rad,rad/s,deg/s,°/s,rpm,1/min,Hz,kW,kWh,Nm,kg,l/h,g/s",
}
UNITS = {
    _key(spelling): Unit(spellings.split(",")[0], quantity, Fraction(size))
    for quantity, sizes in _DEFINITIONS.items()
    for size, spellings in sizes.items()
    for spelling in spellings.split(",")
} | {
    _key(spelling): Unit(spelling, quantity, Fraction(1))
    for quantity, spellings in _UNCONVERTED.items()
    for spelling in spellings.split(",")
}
SECOND = UNITS["s"]
METRE = UNITS["m"]
METRE_PER_SECOND = UNITS["m s"]
METRE_PER_SECOND_SQUARED = UNITS["m s 2"]
USUAL_UNITS = {
    Quantity.SPEED: "m/s, km/h or mph",
    Quantity.TIME: "s, ms, us or ns",
    Quantity.DISTANCE: "m or ft",
}

_SCALED = re.compile(r"[x×*]?\s*(0\.0{0,8}[1-9]\d{0,8}|10{1,9}|1/[1-9]\d{0,9}|1e-?\d)\s*(\D.*)")


def find_unit(text: str) -> Unit | None:
    """The unit that the whole of `text` spells, perhaps with a scale, as in "0.01 km/h"."""
    scaled = _SCALED.fullmatch(text.strip())
    if scaled and (unit := UNITS.get(_key(scaled[2]))):
        return replace(unit, name=f"{scaled[1]} {unit.name}", size=unit.size * Fraction(scaled[1]))
    return UNITS.get(_key(re.sub(r"(?i)^\s*in[ _]", "", text)))
