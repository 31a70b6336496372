"""What a column's name says: which quantity it holds, and in which unit."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from platoon_nodes.tables.units import (
    METRE_PER_SECOND,
    UNITS,
    Quantity,
    Unit,
    find_unit,
    split_words,
)

SENDING = frozenset("tx send sent sending pub publish published transmit transmitted".split())
RECEIVING = frozenset("rx recv rcv receive received reception sub arrival arrived".split())
LOST = frozenset("lost loss losses drop drops dropped missed verlust paketverlust".split())
SEQUENCE = frozenset("seq sequence seqno seqnum msgcnt msgcount".split())

# The first quantity with a word in the name wins, so "engine speed" is not a speed, and
# "delay time" is not a time. The words of one letter count only where they stand alone.
_VOCABULARY = {
    Quantity.FORCE: "force kraft fuerza forza",
    Quantity.OTHER: "engine motor angular yaw wind grade slope gradient gear throttle pedal "
    "torque power fuel soc temperature heading bearing steering type phase jerk accuracy "
    "frequency freq",
    Quantity.ACCELERATION: "acceleration accel beschleunigung aceleracion accelerazione 加速度",
    Quantity.DELAY: "delay delays latency latencies rtt ping owd roundtrip latenz verzogerung "
    "latence delai retardo latencia 时延 延迟 遅延",
    Quantity.SPEED: "v speed speeds velocity vel spd sog geschwindigkeit vitesse velocidad "
    "velocidade velocita snelheid hastighet скорость 车速 車速 速度",
    Quantity.DURATION: "dt delta timestep interval period duration headway ttc jitter",
    Quantity.TIME: "t time times timestamp timestamps stamp datetime date clock elapsed epoch "
    "utc ts timediff zeit uhrzeit zeitstempel datum temps heure tiempo fecha hora tempo tijd "
    "tid czas время 时间 時間 時刻",
    Quantity.COORDINATE: "lat latitude lon long lng longitude alt altitude elev elevation utm",
    Quantity.DISTANCE: "x y distance dist position pos odometer mileage station chainage gap ivs "
    "strecke weg distanz distancia distanza 距离 距離 里程",
    Quantity.SIGNAL: "rssi rsrp rsrq sinr snr",
    Quantity.LOSS: "pdr prr plr bler delivery reliability " + " ".join(LOST),
    Quantity.COUNT: "index idx id row frame sample step count counter unnamed "
    + " ".join(SEQUENCE),
}
_WORDS = {quantity: frozenset(words.split()) for quantity, words in _VOCABULARY.items()}
_FILLERS = (
    "cyc cycle road vehicle veh car target test gps sim wheel ground fahrzeug soll packet packets"
).split()
_NOT_FORWARD: dict[Quantity | None, frozenset[str]] = {
    Quantity.SPEED: frozenset({"lateral", "vertical", "relative", "wind"}),
    Quantity.ACCELERATION: frozenset({"lateral", "vertical"}),
}
_KNOWN = frozenset().union(*_WORDS.values(), SENDING, RECEIVING, UNITS, _FILLERS)
_IDEOGRAPHIC = [word for word in _KNOWN if word >= "\u4e00"]
BRACKETS = re.compile(r"[(\[{]([^(\[{}\])]*)[)\]}]")
_PER_TIME = re.compile(r"/|(?<![a-z])per(?![a-z])", re.IGNORECASE)  # as in "fuel/minute"
_KNOWN_HEADERS = (
    {"time": "s", "vehicle": "", "position": "m", "speed": "m/s", "command": "m/s²", "gap": "m"},
    {"timestep_time": "s", "vehicle_id": "", "vehicle_speed": "m/s"},
    {"s": "s", "ns": "ns"},
)
# How the forward fields of ROS messages end, in the CSV of `rostopic echo -p` or of PlotJuggler.
_ROS_FIELDS = {
    "twist.linear.x": "m/s",
    "accel.linear.x": "m/s²",
    "linear_acceleration.x": "m/s²",
    "wrench.force.x": "N",
}
_SELDOM_UNITS = frozenset("d h g us min cs ds kp".split())
_LONGEST_LABEL = 200
_LONGEST_UNIT = 4  # words


@dataclass(frozen=True)
class Label:
    """A column's name as written, its words without the unit, and what they mean."""

    text: str
    words: tuple[str, ...]
    unit: Unit | None
    quantity: Quantity | None

    @property
    def bracketed(self) -> list[str]:
        """The words that stand in brackets."""
        return split_words(" ".join(BRACKETS.findall(unicodedata.normalize("NFKC", self.text))))

    @property
    def series(self) -> tuple[tuple[str, ...], int | None]:
        """Of a name with one number, such as Speed3, its other words and that number."""
        numbers = [word for word in self.words if word.isdecimal()]
        if len(numbers) != 1:
            return (), None
        return tuple(word for word in self.words if not word.isdecimal()), int(numbers[0])

    def has(self, words: frozenset[str]) -> bool:
        """Whether any of these words is in the name."""
        return not words.isdisjoint(self.words)


@lru_cache(maxsize=4096)
def parse_label(text: str) -> Label:
    """What a column's name says of its quantity and its unit."""
    text = " ".join(text.split())[:_LONGEST_LABEL]
    name = unicodedata.normalize("NFKC", text)
    for field, spelling in _ROS_FIELDS.items():
        if f".{name}".lower().replace("/", ".").endswith(f".{field}") and (
            unit := find_unit(spelling)
        ):
            return Label(text, tuple(split_words(name)), unit, unit.quantity)
    for bracket in BRACKETS.finditer(name):
        if unit := find_unit(bracket[1]):
            return _interpret(text, name_words(name.replace(bracket[0], " ")), unit)
    words, unit = _take_unit(name_words(name))
    is_timed = _named_quantity(words) in (Quantity.TIME, Quantity.DELAY, Quantity.DURATION)
    if unit and unit.quantity is Quantity.TIME and not is_timed and _PER_TIME.search(name):
        return Label(text, tuple(name_words(name)), None, Quantity.OTHER)
    return _interpret(text, words, unit)


def with_known_units(labels: list[Label]) -> list[Label]:
    """The labels with the SI units that our export and SUMO's leave out. Beside ns, s is time."""
    names = {label.text for label in labels}
    units = next((units for units in _KNOWN_HEADERS if names.issuperset(units)), {})
    return [
        replace(label, unit=unit, quantity=unit.quantity)
        if (unit := find_unit(units.get(label.text, "")))
        else label
        for label in labels
    ]


def _interpret(text: str, words: list[str], unit: Unit | None) -> Label:
    named = _named_quantity(words)
    if named is Quantity.SPEED and unit == UNITS["ms"]:
        unit = METRE_PER_SECOND
    elif named is Quantity.SPEED and unit == UNITS["kn"]:
        unit = UNITS["knots"]
    quantity = unit.quantity if unit else named
    if quantity is Quantity.TIME and named in (Quantity.DELAY, Quantity.DURATION):
        quantity = named
    elif quantity is Quantity.TIME and "gap" in words:
        quantity = Quantity.DURATION
    elif named is Quantity.COORDINATE and quantity in (Quantity.DISTANCE, Quantity.OTHER):
        quantity = named
    elif not _NOT_FORWARD.get(quantity, frozenset()).isdisjoint(words):
        quantity = Quantity.OTHER
    elif named is Quantity.LOSS and unit == UNITS["%"]:
        quantity = named
    return Label(text, tuple(words), unit, quantity)


def _named_quantity(words: list[str]) -> Quantity | None:
    letters = [word for word in words if not word.isdigit()]
    if {"round", "trip"} <= set(letters):
        return Quantity.DELAY
    if {"path", "loss"} <= set(letters):
        return Quantity.SIGNAL
    if letters == ["timestep", "time"]:
        return Quantity.TIME
    if letters == ["time", "step"]:
        return Quantity.DURATION
    telling = {word for word in letters if len(word) > 1 or len(letters) == 1}
    named = next((quantity for quantity, known in _WORDS.items() if known & telling), None)
    return named or ({"t": Quantity.TIME, "v": Quantity.SPEED}.get(letters[0]) if letters else None)


def _take_unit(words: list[str]) -> tuple[list[str], Unit | None]:
    """Find a unit without brackets, as in speed_km_h: the longest, and of those the last."""
    for length in range(min(_LONGEST_UNIT, len(words)), 0, -1):
        for start in range(len(words) - length, -1, -1):
            spelling, after = words[start : start + length], words[start + length :]
            unit = find_unit(" ".join(spelling))
            rest = words[:start] + after
            is_in_place = not after or (start == 0 and unit == UNITS["%"])  # as in "% lost"
            if unit and _is_meant_as_unit(unit, spelling, rest, ends_name=is_in_place):
                return rest, unit
    return words, None


def _is_meant_as_unit(unit: Unit, spelling: list[str], rest: list[str], *, ends_name: bool) -> bool:
    """Not the "US" of US06, the "min" of speed_min or the "D" of "cycle D"."""
    named = _named_quantity(rest)
    if spelling[0] in ("per", "in") or spelling[-1] == "per" or spelling[0].isdigit():
        return False
    if named is Quantity.SPEED:
        return unit.quantity in (Quantity.SPEED, Quantity.OTHER) or spelling == ["ms"]
    if named in (Quantity.ACCELERATION, Quantity.FORCE):
        return unit.quantity is named
    if unit.quantity is Quantity.SPEED or len("".join(spelling)) > 3 or len(spelling) > 1:
        return True
    if named in (Quantity.TIME, Quantity.DELAY, Quantity.DURATION):
        return ends_name and unit.quantity is Quantity.TIME
    if unit.quantity is named:
        return ends_name
    bare_letter = not rest and len(spelling[0]) == 1
    return ends_name and not bare_letter and spelling[0] not in _SELDOM_UNITS


def name_words(name: str) -> list[str]:
    """A name's words, also where they are in camelCase or run together."""
    words = []
    for run in re.findall(r"[^\W_]+|[%°]", name):
        if run.casefold() not in _KNOWN:
            run = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", run)
        for word in split_words(run):
            words += _known_parts(word) or _ideographic_part(word) or [word]
    return words


def _known_parts(word: str, parts: int = 3) -> list[str]:
    """The known words that were run together, as in "vehiclespeed" or "CYCMPS"."""
    if word in _KNOWN:
        return [word]
    for cut in range(len(word) - 2, 1, -1) if parts > 1 else ():
        if word[:cut] in _KNOWN and (rest := _known_parts(word[cut:], parts - 1)):
            return [word[:cut], *rest]
    return []


def _ideographic_part(word: str) -> list[str]:
    """Chinese and Japanese leave no space between words."""
    found = sorted(known for known in _IDEOGRAPHIC if known in word)
    return [word, *found] if found else []
