"""The raw numbers of a signal that are no measurement: errors, start values, "not available".

Outside J1939 a DBC tells of them only in the signal's value table, in its author's language. So
where a named number lies counts for more than what it is called.
"""

import re
import unicodedata
from typing import NamedTuple

from cantools.database.can import Signal

Range = tuple[float, float]

_FEWEST_BITS_OF_A_MEASURE = 6  # a narrower signal lists states, and names them all
_ABSENT = re.compile(
    r"(signal_?)?(not|un)_?available|s_?n_?a|n_?a|nicht_?verfue?gbar|(non_?|no_?|in)disponib[i]?le"
)
_FAULTY = re.compile(r"error(_?indicator)?|fault|invalid(_?value)?")
_WORD_OF_A_FAULT = re.compile(
    r"err(or|ore|eur)?|fault\w*|fail\w*|invalid\w*|init\w*|unknown|undefined|reserved|snv"
    r"|fehler\w*|stoe?rung|ungue?ltig|startwert|defe[ck]t|defaut|guasto|fallo|fel"
)


class Marks(NamedTuple):
    """A signal's raw numbers that mean "not available", and those that mean a fault."""

    absent: frozenset[float]
    faulty: frozenset[float]


def find_marks(signal: Signal, width: Range, allowed: Range, *, is_range_sure: bool) -> Marks:
    """A signal's marks. `width` is what its bits hold and `allowed` its range, both raw.

    A range that the scenario gives is sure: no number within it is a mark by its place alone.
    """
    names = {
        raw: _plain(str(name))
        for raw, name in (signal.choices or {}).items()
        if width[0] <= raw <= width[1]
    }
    is_measure = signal.length >= _FEWEST_BITS_OF_A_MEASURE
    last = _last_numbers(signal, width) if is_measure else []
    # ECUs keep the last numbers for errors, whether or not the DBC names them.
    faulty = {raw for raw in [*names, *last] if not allowed[0] <= raw <= allowed[1]}
    faulty |= {raw for raw, name in names.items() if _FAULTY.fullmatch(name)}
    absent = {raw for raw, name in names.items() if _ABSENT.fullmatch(name)}
    for raw, name in names.items():
        if not is_measure or abs(raw + signal.offset / signal.scale) < 0.5:
            continue  # a name for zero, such as "no fault", describes a true value
        if re.search(rf"(^|_)({_ABSENT.pattern})(_|$)", name):
            absent.add(raw)
        elif any(map(_WORD_OF_A_FAULT.fullmatch, name.split("_"))) or (
            not is_range_sure and last and _leads_to_the_end(raw, names, last)
        ):
            faulty.add(raw)
    return Marks(frozenset(absent), frozenset(faulty - absent))


def _last_numbers(signal: Signal, width: Range) -> list[float]:
    if signal.is_float:
        return []
    low, high = width
    return [high - 1, high, *([low] if signal.is_signed else [])]


def _leads_to_the_end(raw: float, names: dict[int, str], last: list[float]) -> bool:
    """Whether a number is one of the last, or in an unbroken run of named ones up to them."""
    while raw not in last and raw + 1 in names:
        raw += 1
    return raw in last


def _plain(name: str) -> str:
    """Lower-case words without accents, joined by underscores."""
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", letters).lower()))
