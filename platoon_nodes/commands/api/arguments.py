"""The functions' arguments, checked as the command line checks its options."""

import logging
import numbers
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.plain import plain

File = str | os.PathLike[str]

FORMATS = ("pdf", "svg", "png")
DEFAULT_PLOTS = ("peak_position_error", "min_gap", "collision_rate")  # of a sweep


def warn(message: str) -> None:
    """The `Say` of a caller that gives none: a warning of the package's logger."""
    logging.getLogger("platoon_nodes").warning("%s", message)


def number(name: str, value: Any) -> float:
    """An argument as a float, if it is a number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}: expected a number, not {value!r}")
    return float(value)


def stated(**values: Any) -> dict[str, Any]:
    """The arguments that are not None, each as a float."""
    return {name: number(name, value) for name, value in values.items() if value is not None}


def whole(name: str, value: Any, low: int, high: int) -> int:
    """An argument as a whole number from `low` to `high`."""
    if not low <= number(name, value) <= high or value != int(value):
        raise InputError(f"{name}: expected a whole number from {low} to {high:,}, not {value!r}")
    return int(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """An argument that is one of these words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}: there is no {value!r}; {suggest(value, choices)}")
    return value


def several(value: Any) -> list[Any]:
    """The values of an option that may be repeated: a list, or one value by itself."""
    value = plain(value)
    return value if isinstance(value, list) else [] if value is None else [value]


def optional_path(value: File | None) -> Path | None:
    """A path, if one is given."""
    return None if value is None else Path(value)
