"""The values of the functions' arguments. Their types are checked before, by `checked` or click."""

import logging
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.core.plain import plain

File = str | os.PathLike[str]

MOST_EDITS, MOST_PROCESSES = 1_000_000, 1024
FORMATS = ("pdf", "svg", "png")
DEFAULT_PLOTS = ("peak_position_error", "min_gap", "collision_rate")  # of a sweep


def warn(message: str) -> None:
    """The `Say` of a caller that gives none: a warning of the package's logger."""
    logging.getLogger("platoon_nodes").warning("%s", message)


def whole(name: str, value: int, low: int, high: int) -> int:
    """An argument that must lie from `low` to `high`."""
    if not low <= value <= high:
        raise InputError(f"{name}: expected a whole number from {low} to {high:,}, not {value!r}")
    return value


def choice(name: str, value: str, choices: Collection[str]) -> str:
    """An argument that is one of these words."""
    if value not in choices:
        raise InputError(f"{name}: there is no {value!r}; {suggest(value, choices)}")
    return value


def several(value: object) -> list[Any]:
    """The values of an option that may be repeated: a list, or one value by itself."""
    value = plain(value)
    return value if isinstance(value, list) else [] if value is None else [value]


def optional_path(value: File | None) -> Path | None:
    """A path, if one is given."""
    return None if value is None else Path(value)
