"""Units and scales that a file states, and that would be passed over.

Most of a name's unknown words are no unit, as in "push (truck 3)". So a unit is told by its form,
and only among the forms of the column's quantity: the G of "delay (5G)" is no acceleration.
"""

import re
import unicodedata
from functools import cache

from platoon_nodes.tables.labels import BRACKETS, Label, name_words
from platoon_nodes.tables.units import MOTION, Quantity, Unit, find_unit

_EDGE = r"(?:(?<![^\W\d])|(?![^\W\d])|(?-i:(?<=[a-z])(?=[A-Z])))"  # of a word, in camelCase too
_PREFIX = "(?:pico|nano|micro|mikro|milli|centi|deci|de[ck]a|hecto|kilo|mega)"
_PER = r"(?: ?(?:[/·*.-]|per) ?| ?p| )"
_SECOND, _METRE = "(?:se[ck](?:ond|unde)?[sn]?|s)", "(?:met(?:er|re)s?|m)"
_TIME = rf"(?:{_PREFIX}|[pnuμmcdk])?{_SECOND}|min(?:ute)?[sn]?|h(?:ou)?rs?|h|days|weeks|years"
_LENGTH = rf"(?:{_PREFIX}|da|[nuμmcdhk])?{_METRE}|f(?:ee|oo)?t|y(?:ar)?ds?|inch(?:es)?|mi(?:les?)?"
_POWER = rf"(?:(?: ?\^|\*\*)?-?\d| 2| ?sq(?:uared?)?|{_PER}?{_SECOND})?"
_SPEED = (
    rf"(?:{_LENGTH}|in(?=/| per)){_PER}?(?:{_SECOND}|min(?:ute)?|h(?:ou)?r|h)"
    r"|[fikm]p[smh]|kn(?:ots?)?|kts?|mach|rpm"
)
_FORCE = (
    rf"(?:{_PREFIX}|da ?|k |[uμmcdhk])?(?:newtons?|nm?)|(?:kilo)?(?:ponds?|grams?)|[kt]?gf|kg|[km]p"
    r"|tf|k?lb[fs]?|pounds?|kips?|ton(?:ne)?[fs]?|(?:dyn(?:es?)?|sn)(?=[)\]])|ozf?|pdl|кн|к?[гт]с|千牛"
)
_SHARE = r"[%‰‱]|per ?(?:cent(?:age)?|mille?)|pct|promille|ppm"
_ANGLE = r"°|(?:m|milli)?(?:deg(?:rees?)?|rad(?:ians?)?)"
_GRAVITY = rf"(?:{_PREFIX}|[uμm])?g(?:al|'?s|n)?"
_PUSH = rf"{_FORCE}|(?:{_SPEED}){_POWER}|\w+/(?:{_SECOND}|с)\^?2|{_GRAVITY}|{_SHARE}|{_ANGLE}"
_BEATS = "frames|samples|cycles|steps|slots|jiffies|tu"
_FORMS = {
    Quantity.TIME: rf"(?:\b10+ |\d+)?(?:{_TIME})|(?<=.)(?:tick|tics|cnt|m$)|{_BEATS}",
    Quantity.DISTANCE: _LENGTH,
    Quantity.SPEED: rf"{_SPEED}|{_SHARE}|{_ANGLE}",
    Quantity.ACCELERATION: _PUSH,
    Quantity.FORCE: _PUSH,
    Quantity.LOSS: rf"{_SHARE}|log|(?<=[(\[])(?:packets|count|bp|0-100)(?=[)\]])",
}
# What an instrument counts, which any stated unit explains.
_READING = (
    r"ticks|counts|lsbs?|pulses|px|volts|mv"
    r"|(?<=[(\[])(?:raw|bar|psi|[hkm]?pa|in|[tv]|кг|т)(?=[)\]])"
)
# A number that belongs to the unit after it, unlike that of the car in "car 10 N".
_MULTIPLE = (
    r"(?<![\w.])(?:(?:0[.,p ]\d+|1/\d*) ?|10+"
    r"|(?:(?<=[(\[/])|(?<=/ )|(?<=\bof )|(?<=\bin ))[\d.][\d.,^-]* ?)"
)
_NUMBER = r"(?:10+|\d*[.,]\d+)(?![\d/])"
_SCALE = re.compile(
    rf"(?:(?<=\W)x|(?-i:(?<=[a-z])X|(?<=\d)x)|/|\b(?:per|times|div|by)) ?{_NUMBER}"
    r"|[×*÷](?<!\*\*) ?\d[\d.]*|\b10+ ?[x×](?![a-z])"  # x10, /100, *3.6, 10x
    r"|\b10 ?(?:\^|\*\*)\S+|\b1e[-+]?\d+|(?<![\d.,])000s?\b"  # 10^3, 1e-3, '000
    rf"|\b(?:0[.,]\d+|1/\d+) ?(?:{_SHARE}|{_ANGLE}|ratio)|[(\[](?:0[.,]\d+|1/\d\d+)[)\]]"
    rf"|{_EDGE}(?:(?:ten|hundred|thousand|million)(?:ths|th(?= of|\W*$)|s)|10+ths?|{_PREFIX}"
    rf"|(?:zehn|hunderts)tel\w*|per (?:hundred|thousand|million)){_EDGE}",
    re.IGNORECASE,
)
# These tell of the trial, as in "40 tonne truck" or "run at 80 km/h", or name a vehicle.
_CIRCUMSTANCE = re.compile(
    r"\d ?(?:kg|tonnes?|tons?|lbs?|%|deg) (?=[a-z])|\b(?:car|truck|vehicle) [a-z]\b(?!/)"
    r"|(?<![\d.,/x])(?<!\b0[ p])\d+ ?(?:km/?h|kph|mph)\b(?!/)"
    r"|\b(?!10+\b)[1-9]\d+ ?kg|^f g\b",  # F_g is gravity's force
    re.IGNORECASE,
)
_IN_SI = re.compile(rf"{_METRE}{_PER}?{_SECOND}(?!\^?-?[13-9]){_POWER}", re.IGNORECASE)
_ALSO_WORDS = frozenset({"min", "us", "h", "s", "m", "n", "g"})


@cache
def _form(quantity: Quantity | None) -> re.Pattern[str]:
    """A unit of this quantity with its multiple and its divisors; of any, for None."""
    forms = _FORMS[quantity] if quantity else "|".join(_FORMS.values())
    divisors = rf"(?:{_PER}(?:{_TIME}|{_LENGTH}|{_FORCE}|t){_EDGE}){{0,3}}"
    return re.compile(
        rf"{_EDGE}(?:{_MULTIPLE})?(?:{forms}|(?P<reading>{_READING})){_EDGE}{divisors}",
        re.IGNORECASE,
    )


def looks_like_unit(text: str) -> bool:
    """Whether the whole text has the form of a unit or a scale, known or not."""
    text = unicodedata.normalize("NFKC", text).strip()
    return bool(_form(None).fullmatch(text) or _SCALE.fullmatch(text))


def unread_scale(label: Label, unit: Unit | None) -> str | None:
    """A factor in the name, such as "x10" or "tenths", that `unit` has no scale to account for."""
    before, _, after = _around_unit(label)
    is_explained = unit is not None and unit.is_scaled
    found = _SCALE.search(f" {after}" if is_explained else f"{before} {after}")
    return found[0] if found else None


def unread_unit(label: Label, quantity: Quantity, unit: Unit | None, *, said: bool) -> str | None:
    """What the name gives as a unit of `quantity`, other than the `unit` that it is read in.

    `said` tells that the file or the user gave `unit`, which is then no mere default.
    """
    before, bracket, after = _around_unit(label)
    if bracket:
        others = filter(None, map(find_unit, BRACKETS.findall(after)))
        return next((x.name for x in others if x.quantity is quantity and x != unit), None)
    is_si_motion = quantity in (Quantity.SPEED, Quantity.ACCELERATION) and unit and unit.size == 1
    for found in _form(quantity).finditer(_CIRCUMSTANCE.sub(" ", before)):
        text = found[0]
        named = find_unit(" ".join(name_words(text)))
        if named and unit and (named.quantity, named.size) == (unit.quantity, unit.size):
            continue
        if is_si_motion and _IN_SI.fullmatch(text):
            continue
        if said and (found["reading"] or text.lower() in _ALSO_WORDS):
            continue
        # The user may tell what a short form such as "fps" stands for, but not gainsay "m/min".
        is_known = named is not None and named.quantity is quantity
        is_short = quantity in MOTION and text.isalnum() and not is_known
        if not (said and unit and not label.unit and (unit.is_scaled or is_short)):
            return text
    return None


def _around_unit(label: Label) -> tuple[str, str, str]:
    """The name before, at and after the first brackets that hold a known unit and nothing else."""
    name = unicodedata.normalize("NFKC", label.text).replace("_", " ").replace("−", "-")
    bracket = next((found[0] for found in BRACKETS.finditer(name) if find_unit(found[1])), None)
    return name.partition(bracket) if bracket else (name, "", "")
