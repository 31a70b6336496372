"""One signal of a frame, between SI values and the raw numbers on the wire."""

import math
import sys

from cantools.database.can import Signal

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.rig.can import j1939
from platoon_nodes.rig.can.marks import Range, find_marks

_FLOAT32_MAX = 3.4028234e38
_ROUNDING = 1e-6  # of a step: limits in a DBC are decimal text
_TRUTHS = {True: ("on", "true", "yes"), False: ("off", "false", "no")}


class Field:
    """A signal whose value in SI units is `factor` times its value in the DBC's unit.

    `given_range`, in the DBC's unit, replaces the [minimum|maximum] that the DBC declares.
    """

    def __init__(
        self,
        signal: Signal,
        *,
        factor: float = 1.0,
        is_j1939: bool = False,
        given_range: Range | None = None,
    ) -> None:
        if signal.scale == 0:
            raise InputError(f"the DBC gives {signal.name} a factor of 0")
        self.signal = signal
        self.name = signal.name
        self._step = signal.scale * factor
        self._zero = signal.offset * factor
        self._reserves = is_j1939 and not (
            signal.is_signed or signal.is_float or signal.length == 1
        )
        self._range = given_range or (signal.minimum, signal.maximum)
        if given_range:
            self._check_fits(given_range)
        self._absent, self._faulty = find_marks(
            signal, self._width(), self._declared_range(), is_range_sure=bool(given_range)
        )
        self._low, self._high = self._valid_range()

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest value that it carries."""
        low, high = sorted(raw * self._step + self._zero for raw in (self._low, self._high))
        return low, high

    @property
    def capacity(self) -> Range:
        """The least and the greatest value that its bits hold, in the DBC's unit."""
        low, high = sorted(end * self.signal.scale + self.signal.offset for end in self._width())
        return low, high

    def describe(self, raw: float) -> str:
        """A raw number, with its name in the value table if it has one."""
        names = [name for number, name in (self.signal.choices or {}).items() if number == raw]
        return f'{raw}, "{names[0]}"' if names else str(raw)

    def encode(self, value: float | None) -> tuple[float, bool]:
        """The raw number for a value, and whether the value had to be cut to the range."""
        if value is None or math.isnan(value):
            return (min(self._absent) if self._absent else self.idle()), False
        exact = (value - self._zero) / self._step
        held = min(max(exact, self._low), self._high)
        if self.signal.is_float:
            return float(held), held != exact
        return round(held), abs(held - exact) > 0.5

    def decode(self, raw: float) -> tuple[float, bool]:
        """The value of a raw number, and whether it had to be cut to the range."""
        held = min(max(raw, self._low), self._high)
        return held * self._step + self._zero, held != raw

    def is_absent(self, raw: float) -> bool:
        """Whether a raw number says "not available"."""
        if self._reserves and raw >= j1939.reserved_values(self.signal.length)[1]:
            return True
        return raw in self._absent

    def is_faulty(self, raw: float) -> bool:
        """Whether a raw number is neither a value nor "not available"."""
        if self.is_absent(raw):
            return False
        if self._reserves and raw >= j1939.reserved_values(self.signal.length)[0]:
            return True
        return raw in self._faulty or not math.isfinite(raw)

    def idle(self) -> float:
        """The raw number to send where nothing gives the signal a value."""
        if self._reserves:
            return (1 << self.signal.length) - 1
        start = self.signal.raw_initial
        low, high = self._width()
        return start if start is not None and low <= start <= high else self.encode(0.0)[0]

    def level(self, level: float | str | bool) -> float:
        """The raw number for a constant in the DBC's unit, or for a name in its value table."""
        names = {str(name): raw for raw, name in (self.signal.choices or {}).items()}
        if isinstance(level, bool):
            spelled = [raw for name, raw in names.items() if name.lower() in _TRUTHS[level]]
            raw: float = spelled[0] if spelled else self._exact(float(level))
        elif isinstance(level, str):
            if level not in names:
                hint = suggest(level, names) if names else "it has no value table, so give a number"
                raise InputError(f"{self.name} has no value named {level!r}; {hint}")
            raw = names[level]
        else:
            raw = self._exact(level)
        low, high = self._width() if raw in names.values() else self._declared_range()
        if not low <= raw <= high:
            ends = sorted(end * self.signal.scale + self.signal.offset for end in (low, high))
            raise InputError(f"{self.name} holds {ends[0]:g} to {ends[1]:g}, not {level}")
        return raw

    def _check_fits(self, given: Range) -> None:
        (low, high), slack = self.capacity, abs(self.signal.scale) * (1 + _ROUNDING)
        if given[0] < low - slack or given[1] > high + slack:
            raise InputError(
                f"range: the signal's {self.signal.length} bits hold only {low:g} to {high:g}"
            )

    def _exact(self, level: float) -> float:
        raw = (level - self.signal.offset) / self.signal.scale
        return raw if self.signal.is_float or not math.isfinite(raw) else round(raw)

    def _width(self) -> tuple[float, float]:
        bits = self.signal.length
        if self.signal.is_float:
            most = _FLOAT32_MAX if bits == 32 else sys.float_info.max
            return -most, most
        if self.signal.is_signed:
            return -(1 << (bits - 1)), (1 << (bits - 1)) - 1
        return 0, (1 << bits) - 1

    def _declared_range(self) -> tuple[float, float]:
        """The raw numbers that both the bits and the range allow."""
        signal, (minimum, maximum) = self.signal, self._range
        low, high = self._width()
        if minimum is None or maximum is None or minimum >= maximum:
            return low, high
        ends = sorted((end - signal.offset) / signal.scale for end in (minimum, maximum))
        low, high = max(low, ends[0]), min(high, ends[1])
        if low > high:
            return self._width()
        if signal.is_float:
            return low, high
        least, most = self._width()
        return max(least, math.ceil(low - _ROUNDING)), min(most, math.floor(high + _ROUNDING))

    def _valid_range(self) -> tuple[float, float]:
        """The declared range less its marks, so that a large value never reads as an error."""
        low, high = self._declared_range()
        if self._reserves:
            high = min(high, j1939.reserved_values(self.signal.length)[0] - 1)
        marks = self._absent | self._faulty
        while high in marks and high > low:
            high -= 1
        while low in marks and low < high:
            low += 1
        return low, high
