"""The type of settings, which are flat: `settings["shield.lag"]` is a node's `shield.lag`.

A group of settings is a `TypedDict` of keys (see `keys.py`). One that may differ between vehicles
is declared as `Seconds | Many`. So a node's `ShieldSettings[One]` holds plain values, batch's
`ShieldSettings[np.ndarray]` may hold an array from the leader on, and a function that serves both
takes `ShieldSettings[Many]`.
"""

from collections.abc import Callable, Mapping
from typing import NoReturn, TypeVar, cast

import numpy as np

Many = TypeVar("Many", bound=np.ndarray)
One = NoReturn  # which adds nothing to a union

Group = TypeVar("Group", bound=Mapping[str, object])
Value = TypeVar("Value")


def part(group: Callable[..., Group], settings: Mapping[str, object], prefix: str = "") -> Group:
    """The settings that a group declares. With `prefix`, those under a name such as a link's."""
    start = f"{prefix}." if prefix else ""
    return group(**{name: settings[start + name] for name in group.__annotations__})


def with_named(settings: Group, named: Mapping[str, object]) -> Group:
    """These settings, and others whose names are only made at run time."""
    return cast(Group, {**settings, **named})


def of_vehicle(settings: Mapping[str, Value], index: int) -> dict[str, Value]:
    """One vehicle's share of each value, as a plain Python value."""
    own = {k: v[index] if isinstance(v, np.ndarray) else v for k, v in settings.items()}
    return {k: v.item() if isinstance(v, np.generic) else v for k, v in own.items()}
