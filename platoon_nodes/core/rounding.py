"""Figures for people. A proved bound is rounded away from what it bounds, so it stays true."""

import decimal
import math
from typing import SupportsFloat


def figure(value: float | None, digits: int = 4, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """A number to so many significant digits, or "none"."""
    if value is None:
        return "none"
    rounded = decimal.Context(digits, rounding).create_decimal(repr(float(value)))
    return f"{float(rounded):.{digits}g}"


def at_most(value: float | None, digits: int = 4) -> str:
    """An upper bound as text, rounded up."""
    return figure(value, digits, decimal.ROUND_CEILING)


def at_least(value: float | None, digits: int = 4) -> str:
    """A lower bound as text, rounded down."""
    return figure(value, digits, decimal.ROUND_FLOOR)


def number(value: float | None) -> str:
    """A figure for a table, to three digits or in whole units."""
    return "-" if value is None else f"{value:.0f}" if 1e3 <= abs(value) < 1e6 else f"{value:.3g}"


def finite(value: SupportsFloat) -> float | None:
    """A number for JSON, or None if it is not finite."""
    return float(value) if math.isfinite(value) else None
